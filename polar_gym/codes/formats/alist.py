"""Reads and writes sparse binary matrices in MacKay's alist format.

It gives the numbers of columns and rows, their largest weights, and the weight of each. Then come
the rows of each column's ones and the columns of each row's, counted from 1 and padded with zeros.
AFF3CT ends a generator matrix with the positions of its information bits.
"""

import re
from typing import NamedTuple

import numpy as np

from polar_gym.checks import InputError
from polar_gym.codes.formats.matrices import check_shape
from polar_gym.codes.formats.tables import Line
from polar_gym.text.cells import TOKEN
from polar_gym.text.grid import as_numbers
from polar_gym.text.table import Table

_HEADER_NUMBERS = 4  # two sizes and two largest weights
_FEWEST_LINES = 5  # two of the header, two of weights, and a list


class Alist(NamedTuple):
    matrix: np.ndarray
    is_generator: bool  # it ends with information positions, and is systematic there


def is_alist(lines: list[Line]) -> bool:
    """Return whether the lines go: two sizes, two largest weights, and each column's weight."""
    heads = [TOKEN.findall(text) for _, text in lines[:3]]
    is_whole = all(re.fullmatch("[0-9]{1,9}", token) for head in heads for token in head)
    if len(lines) < _FEWEST_LINES or not is_whole:
        return False
    sizes, largest_weights, column_weights = heads
    if len(sizes) != 2 or len(largest_weights) != 2:
        return False
    columns = int(sizes[0])
    return columns > 2 and len(column_weights) == columns


def parse_alist(table: Table) -> Alist:
    """Return the matrix that an alist describes, once its parts are found to agree."""
    columns, rows = map(int, table.first.cells[0])
    check_shape(rows, columns)
    blocks = [(block.lines, *as_numbers(block)) for block in table.blocks()]
    numbers = np.concatenate([values for _, values, _ in blocks])[_HEADER_NUMBERS:]
    lines = np.concatenate([np.repeat(own, widths) for own, _, widths in blocks])[_HEADER_NUMBERS:]
    weights, lists = np.split(numbers, [columns + rows])
    ones = np.flatnonzero(lists)  # zeros only pad the lists
    is_valid = np.isin(numbers, np.arange(max(rows, columns) + 1)).all()
    if not is_valid or len(weights) != columns + rows or weights.sum() > len(ones):
        raise InputError("Its alist's weights and entries do not agree; export it again.")
    ones, further = np.split(ones, [int(weights.sum())])
    matrix = _matrix_of_lists(weights.astype(int), lists[ones].astype(int) - 1, rows, columns)
    if not len(further):
        return Alist(matrix, is_generator=False)
    lines = lines[columns + rows :]
    first_line = int(lines[further[0]])
    if len(ones) and lines[ones[-1]] == first_line:
        raise InputError(f"Line {first_line} has more entries than its weight; correct it.")
    positions = _information_positions(lists[lines >= first_line].astype(int), first_line)
    table.passed.add_other(f"the information positions, from line {first_line} on")
    return Alist(matrix, _is_systematic(matrix, positions))


def _matrix_of_lists(
    weights: np.ndarray, entries: np.ndarray, rows: int, columns: int
) -> np.ndarray:
    """Return the matrix on which the lists of the columns and those of the rows agree."""
    of_columns, of_rows = np.split(entries, [weights[:columns].sum()])
    owners = np.repeat([*range(columns), *range(rows)], weights)
    by_column = of_columns * columns + owners[: len(of_columns)]
    by_row = owners[len(of_columns) :] * columns + of_rows
    places = np.unique(by_column)
    is_inside = (of_columns < rows).all() and (of_rows < columns).all()
    is_alike = len(places) == len(by_column) and np.array_equal(places, np.sort(by_row))
    if not (is_inside and is_alike):
        raise InputError("Its alist's columns and rows do not agree; export it again.")
    matrix = np.zeros((rows, columns), np.uint8)
    matrix.flat[places] = 1
    return matrix


def _information_positions(numbers: np.ndarray, line: int) -> np.ndarray:
    """Return the positions, without the count that may come first."""
    positions = numbers[1:] if numbers[0] == len(numbers) - 1 else numbers
    if len(np.unique(positions)) < len(positions):
        raise InputError(
            f"The alist ends before line {line}, and what follows is not a list of information "
            "positions; remove it."
        )
    return positions


def _is_systematic(matrix: np.ndarray, positions: np.ndarray) -> bool:
    """Return whether the columns at `positions`, counted from 0 or 1, make an identity matrix."""
    wide = matrix if len(matrix) <= matrix.shape[1] else matrix.T
    for columns in (positions, positions - 1):
        if len(columns) == len(wide) and 0 <= columns.min() <= columns.max() < wide.shape[1]:
            square = wide[:, columns]
            if (square.sum(axis=0) == 1).all() and (square.sum(axis=1) == 1).all():
                return True
    return False


def format_alist(matrix: np.ndarray) -> bytes:
    """Return the alist file of a binary matrix."""
    weights = [matrix.sum(axis=axis, dtype=int) for axis in (0, 1)]
    largest_weights = [each.max(initial=0) for each in weights]
    lines = [matrix.shape[::-1], largest_weights, *weights]
    for vectors, width in zip((matrix.T, matrix), largest_weights, strict=True):
        for vector in vectors:
            ones = np.flatnonzero(vector) + 1
            lines.append(np.pad(ones, (0, width - len(ones))))
    return "".join(" ".join(map(str, line)) + "\n" for line in lines).encode()
