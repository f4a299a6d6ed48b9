"""Writes frames as text, with a line for each."""

import math

import numpy as np

_FORMS = {"f": "{:.9g}", "c": "{0.real:.9g}{0.imag:+.9g}j"}  # by NumPy's letter for a type


def format_numbers(frames: np.ndarray, separator: str) -> str:
    """Return a line for each frame. Nine digits give back the very same float32."""
    form = _FORMS.get(frames.dtype.kind, "{}")
    return "".join(separator.join(map(form.format, row)) + "\n" for row in frames.tolist())


def format_bits(bits: np.ndarray, separator: str = "") -> str:
    """Return a line for each frame of 0s and 1s. The separator is one character at most."""
    frames, width = bits.shape
    step = 1 + len(separator)
    line_length = width + len(separator) * (width - 1) + len("\n")
    characters = np.full((frames, line_length), ord(separator or " "), np.uint8)
    characters[:, :-1:step] = bits + ord("0")
    characters[:, -1] = ord("\n")
    return characters.tobytes().decode()


def format_hex(bits: np.ndarray) -> str:
    """Return each frame as a line with one hex number, whose highest bit is the frame's first."""
    digits = math.ceil(bits.shape[1] / 4)
    return "".join(f"{int(row, 2):0{digits}x}\n" for row in format_bits(bits).split())
