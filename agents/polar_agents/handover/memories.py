"""Writes arrays as Verilog's `$readmemh` reads them: a word in hexadecimal on each line."""

import numpy as np

from polar_gym.frames.text_writing import format_hex


def memory_of_bits(bits: np.ndarray) -> str:
    """Return a word for each row, whose highest bit is the row's first."""
    words, width = bits.shape
    return f"// reg [0:{width - 1}] words [0:{words - 1}];\n{format_hex(bits)}"


def memory_of_integers(values: np.ndarray, width: int) -> str:
    """Return a word of `width` bits in two's complement for each value, row after row."""
    digits = -(-width // 4)
    words = (values.ravel().astype(np.int64) % 2**width).tolist()
    declaration = f"// reg signed [{width - 1}:0] words [0:{len(words) - 1}];\n"
    return declaration + "".join(f"{word:0{digits}x}\n" for word in words)
