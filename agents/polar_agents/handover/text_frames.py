"""Frames in text: rows of numbers, of bits, of hardware's words, or of one hexadecimal number."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from polar_agents.handover.signed_words import WORD, WordText
from polar_agents.handover.stored_array import StoredArray, spool
from polar_gym import InputError, checks
from polar_gym.checks import shown
from polar_gym.text.cells import NUMBER
from polar_gym.text.grid import Conversion, Grid, as_bits, as_numbers
from polar_gym.text.table import Rows, Table

_NUMBERED_HEADING = re.compile(r"\D+(\d{1,9})\D?")


@dataclass(frozen=True)
class Wanted:
    """What a command expects of a file of frames."""

    width: int
    are_bits: bool  # or else LLRs
    in_columns: bool = False
    variable: str | None = None
    signed_bits: int | None = None


def read_text(
    pieces: Iterator[str], path: Path, wanted: Wanted, is_hexadecimal: bool
) -> StoredArray:
    """Read and check the whole table, and keep its numbers in a temporary file."""
    has_words = is_hexadecimal or bool(wanted.signed_bits)
    is_pair_decimal = not (has_words or wanted.are_bits or wanted.in_columns or wanted.width == 2)
    try:
        table = Table(pieces, WORD if has_words else NUMBER, is_pair_decimal)
        if not is_hexadecimal:
            _look_for_counter(table, path, wanted)
        grid = Grid(table, _conversion(table, wanted, is_hexadecimal))
        file = spool(grid)
    except InputError as error:
        raise InputError(f"{error}{_hint_at_words(str(error), wanted, has_words)}") from None
    _check_headings(table.headings)
    table.passed.report(path)
    return StoredArray(file, np.dtype(np.uint8 if wanted.are_bits else float), grid.shape)


def _hint_at_words(message: str, wanted: Wanted, has_words: bool) -> str:
    """Return a further remedy, if the cell that the message names may be hexadecimal."""
    if has_words or not re.search(r"has '(0[xb])?[0-9a-f_]+' in place", message, re.IGNORECASE):
        return ""
    if wanted.are_bits:
        return " For hexadecimal, give --source-format hex."
    return " For words in two's complement, give --signed-bits."


def _conversion(table: Table, wanted: Wanted, is_hexadecimal: bool) -> Conversion:
    if wanted.signed_bits:
        first = table.first_data().flat()
        return WordText.of(first, wanted.signed_bits, is_hexadecimal).convert
    if is_hexadecimal:
        return functools.partial(_from_hexadecimal, wanted.width)
    return as_bits if wanted.are_bits else as_numbers


def _look_for_counter(table: Table, path: Path, wanted: Wanted) -> None:
    """Skip a first column that counts the rows, unless the frames need it to be long enough."""
    cells = len(table.first.cells[0])
    if cells == wanted.width and not wanted.in_columns:
        if table.has_counter():
            checks.warn(
                f"The first column of {path} counts the rows, but is read as data, since a frame "
                f"has {wanted.width} numbers. Check that none is missing."
            )
    elif table.has_counter() or (table.headings and table.has_counter(fewest_rows=1)):
        is_one_stream = len(table.first.cells) == 1 and cells != wanted.width + 1
        if not is_one_stream:
            table.skip_counter()


def _check_headings(cells: list[str]) -> None:
    numbers = [int(found[1]) for found in map(_NUMBERED_HEADING.fullmatch, cells) if found]
    if len(numbers) + 1 >= len(cells) and numbers != sorted(numbers):
        checks.warn(
            f"The headings {shown(cells)} do not count up, but the columns are read from left to "
            "right; put a frame's first value first."
        )


def _from_hexadecimal(width: int, rows: Rows) -> tuple[np.ndarray, list[int]]:
    """Convert rows that are each one number of `width` bits, which come out highest first."""
    strings = []
    for line, cells in zip(rows.lines, rows.cells, strict=True):
        digits = re.sub("(?i)0x|_", "", "".join(cells))
        is_hexadecimal = re.fullmatch("[0-9a-fA-F]+", digits)
        if not is_hexadecimal or len(digits) > 2 * -(-width // 8) or int(digits, 16) >> width:
            raise InputError(
                f"Line {line} has {shown(' '.join(cells))}; use a {width}-bit hex number."
            )
        strings.append(f"{int(digits, 16):0{width}b}")
    return as_bits(rows._replace(cells=[[string] for string in strings]))


def format_numbers(frames: np.ndarray, separator: str) -> str:
    """Return a line for each frame. Nine digits give back the very same float32."""
    form = "{:.9g}" if frames.dtype.kind == "f" else "{}"
    return "".join(separator.join(map(form.format, row)) + "\n" for row in frames.tolist())


def format_bits(bits: np.ndarray, separator: str = "") -> str:
    """Return a line for each frame of 0s and 1s. The separator is one character at most."""
    step = 1 + len(separator)
    characters = np.full(
        (len(bits), step * (bits.shape[1] - 1) + 2), ord(separator or " "), np.uint8
    )
    characters[:, :-1:step] = bits + ord("0")
    characters[:, -1] = ord("\n")
    return characters.tobytes().decode()


def format_hex(bits: np.ndarray) -> str:
    digits = -(-bits.shape[1] // 4)
    return "".join(f"{int(row, 2):0{digits}x}\n" for row in format_bits(bits).split())
