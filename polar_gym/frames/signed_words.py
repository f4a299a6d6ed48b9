"""Reads LLRs as hardware writes them: words of a fixed number of bits, in two's complement."""

import logging
import math
import re
from dataclasses import dataclass

import numpy as np

from polar_gym.checks import InputError, shown
from polar_gym.frames.frame_file import FrameFile
from polar_gym.text.table import Rows

WORD = re.compile(r"-?(0[xb])?[0-9a-f][0-9a-f_]*", re.IGNORECASE)
MOST_BITS = 32
_BINARY = 2
_DECIMAL = 10
_HEXADECIMAL = 16
_BASE_NAMES = {_BINARY: "binary", _DECIMAL: "decimal", _HEXADECIMAL: "hexadecimal"}
_LETTER = re.compile("[a-fx]", re.IGNORECASE)
logger = logging.getLogger("polar_gym")


def with_sign(words: np.ndarray, bits: int) -> np.ndarray:
    """Return the values of whole numbers whose low `bits` are in two's complement."""
    half = 2 ** (bits - 1)
    with np.errstate(invalid="ignore"):
        is_word = (words >= -half) & (words <= 2 * half - 1) & (words % 1 == 0)
    if not is_word.all():
        stray = shown(words[~is_word][0])
        raise InputError(
            f"It holds {stray}, which is not a valid {bits}-bit word; check --signed-bits."
        )
    values = words.astype(np.int64)
    return np.where(values >= half, values - 2 * half, values)


@dataclass(frozen=True)
class WordText:
    """How a text writes its words: their width in bits, their base, and any padding."""

    bits: int
    base: int
    length: int | None  # the number of digits in every word, if they are padded with zeros

    @classmethod
    def of(cls, words: list[str], bits: int, source: FrameFile) -> "WordText":
        """Return the way in which most of these first `words` are written."""
        base = _HEXADECIMAL if source.format == "hex" else _base_of(words, bits, source)
        digits = [_digits(word) for word in words]
        is_padded = any(len(each) > 1 and each[0] == "0" for each in digits)
        lengths = sorted(map(len, digits))
        length = lengths[len(lengths) // 2] if is_padded else None
        full_length = length or max(lengths)
        if base == _BINARY and full_length != bits:
            raise InputError(
                f"Its binary words have {full_length} digits, but --signed-bits is "
                f"{bits}; give the number of bits in one LLR's word."
            )
        logger.warning(
            f"The words are read as {_BASE_NAMES[base]}, in {bits}-bit two's complement."
        )
        return cls(bits, base, length)

    def convert(self, rows: Rows) -> tuple[np.ndarray, list[int]]:
        """Return the LLRs in a table's cells, and the length of each row."""
        cells = rows.flat()
        values = {word: self._value(word) for word in set(cells)}  # few words are distinct
        if None in values.values():
            unreadable = (cell for cell in rows.numbered_cells() if values[cell[1]] is None)
            line, word = next(unreadable)
            raise InputError(
                f"Line {line} has {shown(word)}, which is not a valid {self.bits}-bit word in "
                f"{_BASE_NAMES[self.base]} like the others; correct it, or check --signed-bits."
            )
        return np.array([values[word] for word in cells], float), [len(row) for row in rows.cells]

    def _value(self, word: str) -> int | None:
        """Return a word's signed value, or None if it is not written as the others are."""
        if not WORD.fullmatch(word) or self.length not in (None, len(_digits(word))):
            return None
        try:
            value = int(word, self.base)
        except ValueError:
            return None
        half = 2 ** (self.bits - 1)
        if not -half <= value < 2 * half:
            return None
        return value - 2 * half if value >= half else value


def _digits(word: str) -> str:
    """Return a word without its prefix and underscores. In a word as short as 0b1, b is hex."""
    return re.sub(r"(?i)^0x|^0b(?=[01]{3})|_", "", word)


def _base_of(words: list[str], bits: int, source: FrameFile) -> int:
    """Return the base in which the words are written, or raise `InputError` if that is unclear."""
    hex_digits = math.ceil(bits / 4)
    digits = [_digits(word) for word in words]
    binary = [each for each in digits if not each.strip("01")]
    has_prefix = any(word.lower().startswith("0x") for word in words)
    are_mostly_binary = len(binary) > len(words) / 2
    if not has_prefix and are_mostly_binary and max(map(len, binary)) > hex_digits:
        return _BINARY
    if any(map(_LETTER.search, words)):
        return _HEXADECIMAL
    numbers = [word for word in words if re.fullmatch("-?[0-9]{1,20}", word)]
    # Hex words have no sign, and fit into their bits.
    if any(word[0] == "-" or int(word, _HEXADECIMAL) >= 2**bits for word in numbers):
        return _DECIMAL
    if all(len(word) == hex_digits for word in words) or all(len(word) == 1 for word in words):
        return _HEXADECIMAL
    raise InputError(
        "Its words have only the digits 0 to 9, and fit both as hexadecimal and as decimal. For "
        f"hexadecimal give {source.names.format} hex; for decimal, save them as .npy."
    )
