"""Files of bits, LLRs, gains and permutations, and captures as channels."""
