"""Turns a table's cells into numbers, and holds its rows to one width."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from polar_gym.checks import InputError, shown
from polar_gym.text.cells import NUMBER, as_number, no_number
from polar_gym.text.table import Rows, Table

# A conversion returns the values of all the rows in one flat array, and how many each row has.
Conversion = Callable[[Rows], tuple[np.ndarray, list[int]]]
_BEYOND_PLAIN_DECIMALS = re.compile(r"[^-+.0-9eE]")  # `float` takes more than `NUMBER` does


def as_numbers(rows: Rows) -> tuple[np.ndarray, list[int]]:
    """Convert cells of any real numbers."""
    cells, widths = rows.flat(), [*map(len, rows.cells)]
    if not _BEYOND_PLAIN_DECIMALS.search("".join(cells)):
        try:
            return np.array(cells, float), widths
        except ValueError:
            pass  # the slower way below finds the cell
    for line, cell in rows.numbered_cells():
        if not NUMBER.fullmatch(cell):
            raise no_number(line, cell)
    return np.array([*map(as_number, cells)]), widths


def as_bits(rows: Rows) -> tuple[np.ndarray, list[int]]:
    """Convert cells of 0s and 1s. Bits need nothing between them."""
    strings = [*map("".join, rows.cells)]
    if any(string.strip("01") for string in strings):
        numbered = zip(rows.lines, rows.cells, strict=True)
        strings = ["".join(_bits_in(line, cell) for cell in row) for line, row in numbered]
    return np.frombuffer("".join(strings).encode(), np.uint8) - ord("0"), [*map(len, strings)]


def _bits_in(line: int, cell: str) -> str:
    if not cell.strip("01"):
        return cell
    if not NUMBER.fullmatch(cell):
        raise no_number(line, cell)
    if as_number(cell) not in (0, 1):
        raise InputError(f"Line {line} holds {shown(cell)[1:-1]}; use only the bits 0 and 1.")
    return f"{as_number(cell):.0f}"


class Grid:
    """The numbers of a table with rows of one length. `shape` is known once all are read."""

    def __init__(self, table: Table, convert: Conversion) -> None:
        self._table, self._convert = table, convert
        self.shape = (0, 0)

    def __iter__(self) -> Iterator[np.ndarray]:
        """Yield the numbers in flat blocks, row after row."""
        begun = 0  # numbers of a row that is unfinished
        for rows in self._table.blocks():
            values, widths = self._convert(rows)
            widths[0] += begun
            begun = widths.pop() if rows.is_unfinished else 0
            self._add_rows(rows, widths)
            yield values

    def _add_rows(self, rows: Rows, widths: list[int]) -> None:
        count, width = self.shape
        if widths and not count:
            width = widths[0]
        if set(widths) - {width}:
            odd = next(place for place, each in enumerate(widths) if each != width)
            raise InputError(
                f"Line {rows.lines[odd]} has {widths[odd]:,} numbers in a row, after rows of "
                f"{width:,} from line {self._table.first.lines[0]} on; make all rows equally long."
            )
        self.shape = (count + len(widths), width)
