"""Reads and writes a mask in hex: one long number, or words such as C's 0xff, 0x17."""

import re

import numpy as np

from polar_gym.checks import MAX_LENGTH, InputError, option, shown
from polar_gym.codes.formats.conventions import Conventions
from polar_gym.codes.formats.tables import is_number

_WORD = re.compile("(0x)?[0-9a-f_]*[0-9a-f][0-9a-f_]*|0x[0-9a-f]+ul?l?")
_DIGIT_BITS = 4
_FEWEST_BITS = 16  # that are taken for hex without a 0x or an option that says so


def parse_hex(words: list[str], given: Conventions) -> tuple[np.ndarray, int] | None:
    """Return the bits as they are written and the width of a word, or None if this is not hex."""
    words = [word.lower() for word in words]
    strays = [word for word in words or [""] if not _WORD.fullmatch(word)]
    if strays and given.kind == "hex":
        raise InputError(f"It has {shown(strays[0])}, which is not hex; start a title with #.")
    if strays or not (given.kind == "hex" or _looks_like_hex(words, given)):
        return None
    digits = _with_leading_zeros(words, given.mother_length())
    n = _DIGIT_BITS * sum(map(len, digits))
    if n > MAX_LENGTH:
        raise InputError(f"It has {n:,} bits; a code has at most {MAX_LENGTH:,}.")
    if n.bit_count() != 1 and given.n is None:
        raise InputError(f"It has {n} bits; if leading zeros are left out, give {option('n')}.")
    value = int("".join(digits), 16)
    bits = np.array([int(bit) for bit in f"{value:0{n}b}"])
    word_bits = _DIGIT_BITS * len(digits[0]) if _are_equally_long(digits) else n
    return bits, word_bits


def _digits(word: str) -> str:
    """Return a word without its 0x, its underscores and C's suffix for unsigned or long."""
    return word.removeprefix("0x").replace("_", "").rstrip("ul")


def _are_equally_long(words: list[str]) -> bool:
    return len({len(word) for word in words}) == 1


def _looks_like_hex(words: list[str], given: Conventions) -> bool:
    """Return whether words of hex digits are meant as hex, though no option says so."""
    if all(word.startswith("0x") for word in words):
        return True
    n = _DIGIT_BITS * sum(len(_digits(word)) for word in words)
    fills_a_mask = n >= _FEWEST_BITS and n.bit_count() == 1 and given.n in (None, n)
    if not all(map(is_number, words)):
        lacks_leading_zeros = len(words) == 1 and _FEWEST_BITS <= n < (given.n or 0)
        return lacks_leading_zeros or (fills_a_mask and _are_equally_long(words))
    if fills_a_mask and len(words) == 1 and given.n:
        raise InputError(f"{shown(words[0])} may be hex or a number; give {option('kind')}.")
    return False


def _with_leading_zeros(words: list[str], n: int | None) -> list[str]:
    """Return each word's digits, with the leading zeros that a number may leave out.

    A lone word is a number, and so are words that all start with 0x. Other words are pieces of
    one number, which leave nothing out.
    """
    digits = [_digits(word) for word in words]
    width = max(map(len, digits))
    if len(words) > 1:
        if not all(word.startswith("0x") for word in words):
            return digits
        width = 1 << (width - 1).bit_length()  # a machine word's width is a power of two
    if n:
        width = max(width, n // _DIGIT_BITS // len(words))
    return [each.zfill(width) for each in digits]


def format_hex(bits: np.ndarray) -> str:
    """Return the bits as one hex number, with the first in the highest place."""
    return np.packbits(bits).tobytes().hex()[: len(bits) // _DIGIT_BITS].upper()
