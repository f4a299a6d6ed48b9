"""Reads frames from text: rows of numbers, samples, bits or signed words, or of one hex number."""

import functools
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.frames import complex_text
from polar_gym.frames.frame_file import FrameFile, Wanted
from polar_gym.frames.signed_words import WORD, WordText
from polar_gym.frames.stored_array import StoredArray, spool
from polar_gym.text.cells import NUMBER
from polar_gym.text.grid import Conversion, Grid, as_bits, as_numbers
from polar_gym.text.table import Rows, Table

_NUMBERED_HEADING = re.compile(r"\D+(\d{1,9})\D?")  # such as llr3 or x[3]


def read_text(pieces: Iterator[str], source: FrameFile, wanted: Wanted) -> StoredArray:
    """Check the whole table, and return its numbers, which are kept in a temporary file."""
    path = source.path
    is_hexadecimal = source.format == "hex"
    has_words = is_hexadecimal or bool(wanted.signed_bits)
    first = next(pieces, "")
    pieces = itertools.chain([first] if first else [], pieces)
    if not (has_words or wanted.are_bits) and complex_text.has_samples(first):
        return _read_samples(pieces, path, wanted)
    wanted = replace(wanted, width=wanted.real_width, in_pairs=False)
    # A line such as 1,5 is one LLR with a decimal comma, unless a row could have two cells.
    may_have_two_cells = wanted.in_columns or wanted.width == 2 or wanted.may_be_complex
    is_pair_decimal = not (has_words or wanted.are_bits or may_have_two_cells)
    try:
        table = Table(pieces, WORD if has_words else NUMBER, is_pair_decimal)
        if not is_hexadecimal:
            _skip_any_counter(table, path, wanted)
        grid = Grid(table, _conversion(table, source, wanted))
        file = spool(grid)
    except InputError as error:
        hint = "" if has_words else _hint_at_words(str(error), source, wanted)
        raise InputError(f"{error}{hint}") from None
    _check_headings(table.headings)
    table.passed.report(path)
    rows, columns = grid.shape
    if columns == 2 and not (has_words or wanted.are_bits) and _name_both_parts(table.headings):
        return StoredArray(file, np.dtype(complex), (rows,))
    return StoredArray(file, np.dtype(np.uint8 if wanted.are_bits else float), grid.shape)


def _read_samples(pieces: Iterator[str], path: Path, wanted: Wanted) -> StoredArray:
    """Do as `read_text` does, for cells such as 1+2j."""
    table = Table(map(complex_text.with_whole_samples, pieces), complex_text.COMPLEX)
    _skip_any_counter(table, path, wanted)
    grid = Grid(table, complex_text.as_complex)
    file = spool(grid)
    _check_headings(table.headings)
    table.passed.report(path)
    return StoredArray(file, np.dtype(complex), grid.shape)


def _name_both_parts(headings: list[str]) -> bool:
    """Return whether the last two headings name a real part and then an imaginary one."""
    real, imaginary = complex_text.columns_of_parts(headings[-2:])
    if (real, imaginary) == ([1], [0]):
        raise InputError(f"It has the columns {shown(headings)}; put the real part first.")
    return (real, imaginary) == ([0], [1])


def _hint_at_words(message: str, source: FrameFile, wanted: Wanted) -> str:
    """Return a further remedy, if the cell that the message names may be hexadecimal."""
    if not re.search(r"has '(0[xb])?[0-9a-f_]+' in place", message, re.IGNORECASE):
        return ""
    if wanted.are_bits:
        return f" For hexadecimal, give {source.names.format} hex."
    return " For words in two's complement, give --signed-bits."


def _conversion(table: Table, source: FrameFile, wanted: Wanted) -> Conversion:
    """Return the function that turns the table's cells into numbers."""
    if wanted.signed_bits:
        first = table.first_data().flat()
        return WordText.of(first, wanted.signed_bits, source).convert
    if source.format == "hex":
        assert wanted.width
        return functools.partial(_from_hexadecimal, wanted.width)
    return as_bits if wanted.are_bits else as_numbers


def _skip_any_counter(table: Table, path: Path, wanted: Wanted) -> None:
    """Skip a first column that counts the rows, unless the frames need it to be long enough."""
    cells = len(table.first.cells[0])
    if cells == wanted.width and not wanted.in_columns:
        if table.has_counter():
            checks.warn(
                f"The first column of {path} counts the rows, but is read as data, since a frame "
                f"has {wanted.width} numbers. Check that none is missing."
            )
    elif wanted.width is None:
        if table.has_counter():
            table.skip_counter()
    elif table.has_counter() or (table.headings and table.has_counter(fewest_rows=1)):
        is_one_stream = len(table.first.cells) == 1 and cells != wanted.width + 1
        if not is_one_stream:
            table.skip_counter()


def _check_headings(cells: list[str]) -> None:
    """Warn if the columns have numbered headings that do not count up from left to right."""
    numbers = [int(found[1]) for found in map(_NUMBERED_HEADING.fullmatch, cells) if found]
    are_numbered = len(numbers) >= len(cells) - 1  # a column that counts the rows may not be
    if are_numbered and numbers != sorted(numbers):
        checks.warn(
            f"The headings {shown(cells)} do not count up, but the columns are read from left to "
            "right; put a frame's first value first."
        )


def _from_hexadecimal(width: int, rows: Rows) -> tuple[np.ndarray, list[int]]:
    """Return the bits of rows that are each one hex number, highest first, and their lengths."""
    most_digits = 2 * math.ceil(width / 8)  # a number may be padded to whole bytes
    strings = []
    for line, cells in zip(rows.lines, rows.cells, strict=True):
        digits = re.sub("(?i)0x|_", "", "".join(cells))
        is_hexadecimal = re.fullmatch("[0-9a-fA-F]+", digits)
        if not is_hexadecimal or len(digits) > most_digits or int(digits, 16) >> width:
            raise InputError(
                f"Line {line} has {shown(' '.join(cells))}; use a {width}-bit hex number."
            )
        strings.append(f"{int(digits, 16):0{width}b}")
    return as_bits(rows._replace(cells=[[string] for string in strings]))
