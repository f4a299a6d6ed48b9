"""Decoders that are written as a user's would be, with numpy, numba and `PolarCode` alone."""
