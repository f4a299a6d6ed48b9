"""What an implementer gets: files of bits and LLRs, and the export."""
