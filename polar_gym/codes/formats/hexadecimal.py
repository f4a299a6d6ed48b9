"""A mask in hex: one long number, or words such as C's 0xff, 0x17."""

import re

import numpy as np

from polar_gym.checks import MAX_LENGTH, InputError, option, shown
from polar_gym.codes.formats.conventions import Conventions
from polar_gym.codes.formats.tables import is_number

_WORD = re.compile("(0x)?[0-9a-f_]*[0-9a-f][0-9a-f_]*|0x[0-9a-f]+ul?l?")


def parse_hex(words: list[str], given: Conventions) -> tuple[np.ndarray, int] | None:
    """The bits as they are written, and how many a word has. None if the words are not hex."""
    words = [word.lower() for word in words]
    stray = next((word for word in words if not _WORD.fullmatch(word)), None if words else "")
    if stray is not None and given.kind == "hex":
        raise InputError(f"It has {shown(stray)}, which is not hex; start a title with #.")
    if stray is not None or not (given.kind == "hex" or _looks_like_hex(words, given)):
        return None
    digits = _with_leading_zeros(words, given.mother_length())
    if (n := 4 * sum(map(len, digits))) > MAX_LENGTH:
        raise InputError(f"It has {n:,} bits; a code has at most {MAX_LENGTH:,}.")
    if n & (n - 1) and given.n is None:
        raise InputError(f"It has {n} bits; if leading zeros are left out, give {option('n')}.")
    bits = np.array([int(bit) for bit in f"{int(''.join(digits), 16):0{n}b}"])
    return bits, 4 * len(digits[0]) if len({*map(len, digits)}) == 1 else n


def _digits(word: str) -> str:
    return word.removeprefix("0x").replace("_", "").rstrip("ul")


def _looks_like_hex(words: list[str], given: Conventions) -> bool:
    n = 4 * sum(len(_digits(word)) for word in words)
    is_whole = n >= 16 and n & (n - 1) == 0 and given.n in (None, n)
    if all(word.startswith("0x") for word in words):
        return True
    if not all(map(is_number, words)):
        is_short = len(words) == 1 and 16 <= n < (given.n or 0)
        return is_short or (is_whole and len({*map(len, words)}) == 1)
    if is_whole and len(words) == 1 and given.n:
        raise InputError(f"{shown(words[0])} may be hex or a number; give {option('kind')}.")
    return False


def _with_leading_zeros(words: list[str], n: int | None) -> list[str]:
    """A lone word, or each that starts with 0x, is a number. Other words are parts of one."""
    digits = [_digits(word) for word in words]
    if words[1:] and not all(word.startswith("0x") for word in words):
        return digits
    widest = max(map(len, digits))
    width = 1 << (widest - 1).bit_length() if words[1:] else widest
    return [each.zfill(max(width, (n or 0) // 4 // len(words))) for each in digits]


def format_hex(bits: np.ndarray) -> str:
    return np.packbits(bits).tobytes().hex()[: len(bits) // 4].upper()
