"""`evaluate` measures the FER curves of several codes over a range of noise levels."""
