"""LLRs as hardware writes them: words of a fixed number of bits, in two's complement."""

import logging
import re
from dataclasses import dataclass

import numpy as np

from polar_gym import InputError
from polar_gym.checks import shown
from polar_gym.text.table import Rows

WORD = re.compile(r"-?(0[xb])?[0-9a-f][0-9a-f_]*", re.IGNORECASE)
MOST_BITS = 32
_BINARY, _DECIMAL, _HEXADECIMAL = 2, 10, 16
_NAMES = {_BINARY: "binary", _DECIMAL: "decimal", _HEXADECIMAL: "hexadecimal"}
_LETTER = re.compile("[a-fx]", re.IGNORECASE)
logger = logging.getLogger("polar_gym")


def with_sign(words: np.ndarray, bits: int) -> np.ndarray:
    """Return the values of whole numbers whose low `bits` are in two's complement."""
    lowest, highest = -(2 ** (bits - 1)), 2**bits - 1
    with np.errstate(invalid="ignore"):
        is_word = (words >= lowest) & (words <= highest) & (words % 1 == 0)
    if not is_word.all():
        stray = shown(words[~is_word][0])
        raise InputError(f"It holds {stray}, which is no {bits}-bit word; check --signed-bits.")
    values = words.astype(np.int64)
    return np.where(values >= -lowest, values - 2**bits, values)


@dataclass(frozen=True)
class WordText:
    """How a text writes its words."""

    bits: int
    base: int
    length: int | None  # of every word, if they are padded with zeros

    @classmethod
    def of(cls, words: list[str], bits: int, is_hexadecimal: bool) -> "WordText":
        """Return the way in which most of these first `words` are written."""
        base = _HEXADECIMAL if is_hexadecimal else _base_of(words, bits)
        digits = [*map(_digits, words)]
        is_padded = any(len(each) > 1 and each[0] == "0" for each in digits)
        lengths = sorted(map(len, digits))
        length = lengths[len(lengths) // 2] if is_padded else None
        if base == _BINARY and (length or lengths[-1]) != bits:
            raise InputError(
                f"Its binary words have {length or lengths[-1]} digits, but --signed-bits is "
                f"{bits}; give the number of bits in one LLR's word."
            )
        logger.warning(f"The words are read as {_NAMES[base]}, in {bits}-bit two's complement.")
        return cls(bits, base, length)

    def convert(self, rows: Rows) -> tuple[np.ndarray, list[int]]:
        """Convert a table's cells into LLRs. A file has few distinct words."""
        cells = rows.flat()
        values = {word: self._value(word) for word in set(cells)}
        if None in values.values():
            line, word = next(each for each in rows.numbered_cells() if values[each[1]] is None)
            raise InputError(
                f"Line {line} has {shown(word)}, which is no {self.bits}-bit word in "
                f"{_NAMES[self.base]} like the others; mend it, or check --signed-bits."
            )
        return np.array([values[word] for word in cells], float), [*map(len, rows.cells)]

    def _value(self, word: str) -> int | None:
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
    """Return a word without its prefix. Alone, 0b and 0b1 are hexadecimal digits."""
    return re.sub(r"(?i)^0x|^0b(?=[01]{3})|_", "", word)


def _base_of(words: list[str], bits: int) -> int:
    hex_digits = -(-bits // 4)
    digits = [*map(_digits, words)]
    binary = [each for each in digits if not each.strip("01")]
    has_prefix = any(word.lower().startswith("0x") for word in words)
    if not has_prefix and 2 * len(binary) > len(words) and max(map(len, binary)) > hex_digits:
        return _BINARY
    if any(map(_LETTER.search, words)):
        return _HEXADECIMAL
    numbers = [word for word in words if re.fullmatch("-?[0-9]{1,20}", word)]
    if any(word[0] == "-" or int(word, 16) >> bits for word in numbers):
        return _DECIMAL
    if all(len(word) == hex_digits for word in words) or all(len(word) == 1 for word in words):
        return _HEXADECIMAL
    raise InputError(
        "Its words have only the digits 0 to 9, and fit both as hexadecimal and as decimal. For "
        "hexadecimal give --source-format hex; for decimal, save them as .npy."
    )
