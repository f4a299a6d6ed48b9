"""A small SIMD language for numba, and the compiling of kernels. It knows nothing of codes."""
