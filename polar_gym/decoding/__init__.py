"""The list decoder, and the SIMD lane operations that it is written in."""
