"""Files of bits and of LLRs, and captures as channels."""
