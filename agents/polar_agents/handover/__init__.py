"""What the implementer of a code needs: its export, and files of bits and LLRs to test against."""
