"""What the implementer of a code needs: its export, and a decoder for files of LLRs or samples."""
