"""Recognises complex numbers in text: cells such as 1+2j, or columns headed re and im."""

import re
from collections.abc import Sequence

import numpy as np

from polar_gym.text.cells import COMMENT, NUMBER, TOKEN, as_number, no_number
from polar_gym.text.table import Rows

_UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_IMAGINARY = re.compile(r"[0-9.][ij]\b")
COMPLEX = re.compile(rf"{NUMBER.pattern}|([-+]?{_UNSIGNED}(?=[-+]))?[-+]?{_UNSIGNED}[ij]", re.I)
_BOTH_PARTS = re.compile(rf"[0-9.] *[-+] *{_UNSIGNED}[ij]\b", re.I)
_SPACED_SIGN = re.compile(rf"(?<=[0-9.]) ?([-+]) (?={_UNSIGNED}[ij]\b)", re.I)  # as in 1 - 2i
_PADDED_SIGN = re.compile(rf"(?<=[0-9.]) +([-+]) *(?={_UNSIGNED}[ij]\b)", re.I)  # as in 1.  -2.j
_IN_PARENTHESES = re.compile(r"\(([^\s(),;]+j)\)")  # as Python and numpy.savetxt write one number
_REAL_HEADING = re.compile(r"(?i)(.*[_ .])?(re|real|i)([_ (].*)?")
_IMAGINARY_HEADING = re.compile(r"(?i)(.*[_ .])?(im|imag|imaginary|q)([_ (].*)?")


def with_whole_cells(text: str) -> str:
    """Return the text without the spaces on both sides of an imaginary part's sign."""
    return _SPACED_SIGN.sub(r"\1", text)


def with_whole_samples(text: str) -> str:
    """Return the text with each sample as one bare cell.

    Unlike a gain, a sample has both parts, so 1 -2j is one number too.
    """
    return _IN_PARENTHESES.sub(r"\1", _PADDED_SIGN.sub(r"\1", with_whole_cells(text)))


def has_imaginary_cell(text: str) -> bool:
    """Return whether some cell outside the comments is a number with an imaginary part."""
    cells = TOKEN.findall(COMMENT.sub("", text))
    return any(_IMAGINARY.search(cell) and COMPLEX.fullmatch(cell) for cell in cells)


def has_samples(text: str) -> bool:
    """Return whether some number outside the comments has both a real and an imaginary part."""
    return bool(_IMAGINARY.search(text) and _BOTH_PARTS.search(COMMENT.sub("", text)))


def columns_of_parts(headings: Sequence[str]) -> tuple[list[int], list[int]]:
    """Return the columns whose headings name a real part, and those that name an imaginary one."""
    real = [place for place, each in enumerate(headings) if _REAL_HEADING.fullmatch(each)]
    imaginary = [place for place, each in enumerate(headings) if _IMAGINARY_HEADING.fullmatch(each)]
    return real, imaginary


def as_complex(rows: Rows) -> tuple[np.ndarray, list[int]]:
    """Return the values of cells such as 2, 1+2j and 1-2i, and the length of each row."""
    values = []
    for line, cell in rows.numbered_cells():
        if not COMPLEX.fullmatch(cell):
            raise no_number(line, cell)
        is_imaginary = cell[-1] in "ijIJ"
        values.append(complex(f"{cell[:-1]}j") if is_imaginary else as_number(cell))
    return np.array(values, complex), [*map(len, rows.cells)]
