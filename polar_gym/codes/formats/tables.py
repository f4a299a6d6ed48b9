"""Finds the rows or the column of a text file that hold the code.

A "counter" is a column that numbers the rows, from 0 or from 1.
"""

import logging
import re
from typing import NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option, shown
from polar_gym.codes.formats.conventions import Conventions
from polar_gym.codes.formats.suspicion import violations
from polar_gym.text.cells import NUMBER, TOKEN, as_number, split_cells

_FEWEST_ROWS = 3  # in which a counter or a column of text can be recognised
_SHORTEST_MASK = 8  # bits; shorter rows of equal weight arise by chance
_MOST_VIOLATIONS = 0.75  # of the partial order, for each bit on the smaller side of a mask
_BINARY_WORD = re.compile("[01]{8,}")
_DELIMITERS = "\t;|,"

Line = tuple[int, str]  # its number, and its text
Row = tuple[int, list[str]]  # a line's number, and its cells
logger = logging.getLogger("polar_gym")


class Column(NamedTuple):
    """The numbers that were picked from a table, with their heading."""

    values: np.ndarray
    name: str = ""
    word_bits: int = 0  # the width of each word, if a mask is written in words such as 00010111
    others: tuple[tuple[str, np.ndarray], ...] = ()  # the named columns that were not picked


def is_number(token: str) -> bool:
    """Return whether the token is a finite number, or true or false."""
    return bool(NUMBER.fullmatch(token)) and "inf" not in token.lower()


def numbers(rows: list[Row]) -> np.ndarray:
    """Return the values of all the cells, row by row, or refuse a cell that is no number."""
    for line, tokens in rows:
        for token in tokens:
            if not is_number(token):
                raise InputError(
                    f"Line {line} has {shown(token)}; use numbers, or start a note with #."
                )
    return np.array([as_number(token) for _, tokens in rows for token in tokens])


def counts_rows(values: np.ndarray) -> bool:
    """Return whether at least three values count up in steps of one, from 0 or from 1."""
    return len(values) >= _FEWEST_ROWS and values[0] in (0, 1) and (np.diff(values) == 1).all()


def read(header: str, lines: list[Line], given: Conventions) -> Column:
    """Return the code's numbers under `header`, or a matrix if the user has yet to pick a code."""
    rows, names = _without_notes(header, lines)
    cells = [cell for _, row in rows for cell in row]
    if not rows or given.kind == "scores" or not all(map(_BINARY_WORD.fullmatch, cells)):
        return _code_column(rows, header, names, given)
    widths = {len(word) for word in cells}
    word_bits = widths.pop() if len(widths) == 1 else 0
    bits = [(line, list("".join(row))) for line, row in rows]
    return _code_column(bits, header, names, given)._replace(word_bits=word_bits)


def _code_column(rows: list[Row], header: str, names: list[str], given: Conventions) -> Column:
    """Return the numbers that the options pick, or else those that the table's layout suggests."""
    if given.row or given.column:
        return _picked(rows, names, given)
    flat = numbers(rows)
    if (paired := _side_by_side(rows, flat)) is not None:
        return Column(paired, names[1] if len(names) > 1 else "")
    widths = {len(row) for _, row in rows}
    if len(widths) != 1 or len(rows) == 1 or widths == {1}:
        return Column(flat, header if len(names) < 3 else "")
    grid = flat.reshape(len(rows), -1)
    if grid.shape[1] == 2 and (key := _key_column(grid)) is not None:
        other = 1 - key
        return Column(
            _by_bit(grid[:, key], grid[:, other]), names[other] if len(names) == 2 else ""
        )
    is_matrix = (
        (given.kind is None and np.isin(grid, (0, 1)).all() and not _is_one_mask(flat, given))
        or _is_population(grid)
        or counts_rows(grid[:, 0])
        or given.kind == "scores"
    )
    return Column(grid if is_matrix and given.n != grid.size else flat)


def _key_column(grid: np.ndarray) -> int | None:
    """Return which of two columns is a counter, or else which says what bit each row is about."""
    for column in (0, 1):
        if counts_rows(grid[:, column]):
            return column
    for column in (0, 1):
        if _is_key(grid[:, column], grid[:, 1 - column]):
            return column
    return None


def _picked(rows: list[Row], names: list[str], given: Conventions) -> Column:
    """Return the row or the column that the options name."""
    if given.row and given.column:
        raise InputError(f"Got both {option('row')} and {option('column')}; give one.")
    if given.row:  # rows may be lists of different lengths
        return Column(numbers([rows[checks.integer("row", given.row, 1, len(rows)) - 1]]))
    widths = {len(row) for _, row in rows}
    if len(widths) != 1:
        raise InputError(f"Its rows differ in length, so {option('column')} cannot pick one.")
    (width,) = widths
    column = checks.integer("column", given.column, 1, width) - 1
    grid = numbers(rows).reshape(len(rows), -1)
    values = _by_bit(grid[:, 0], grid[:, column]) if column else grid[:, 0]
    if len(names) != width or not all(names[1:]):
        return Column(values)
    others = [i for i in range(width) if i != column and not counts_rows(np.sort(grid[:, i]))]
    return Column(values, names[column], others=tuple((names[i], grid[:, i]) for i in others))


def _is_key(bits: np.ndarray, values: np.ndarray) -> bool:
    """Return whether `bits` names every bit once, beside `values` that are not indices too."""
    return counts_rows(np.sort(bits)) and not (_are_indices(values) and values.max() > 1)


def _are_indices(values: np.ndarray) -> bool:
    """Return whether the values are distinct whole numbers, small enough to be bits' indices."""
    is_whole = (values == np.floor(values)).all() and values.min() >= 0
    return is_whole and values.max() <= 2 * len(values) and len(np.unique(values)) == len(values)


def _by_bit(bits: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the values, sorted by `bits` if that column says which bit each belongs to."""
    return values[np.argsort(bits)] if _is_key(bits, values) else values


def _is_population(grid: np.ndarray) -> bool:
    """Return whether the rows are masks of equal weight, as a genetic search saves them.

    The rows of a single mask that runs over several lines would grow heavier instead.
    """
    weights = np.abs(grid).sum(axis=1)
    are_masks = grid.shape[1] >= _SHORTEST_MASK and np.isin(grid, (-1, 0, 1)).all()
    return bool(are_masks and 0 < weights[0] < grid.shape[1] and (weights == weights[0]).all())


def _is_one_mask(bits: np.ndarray, given: Conventions) -> bool:
    """Return whether a table's bits are one mask that runs over several lines.

    Such a mask mostly keeps to the partial order of the bits, which a code's matrix does not.
    """
    if len(bits).bit_count() != 1:
        return False
    ones = bits == 1
    masks = {"info": ones, "frozen": ~ones}
    readings = [masks[given.one_means]] if given.one_means else masks.values()
    smaller_side = min(mask.sum() for mask in masks.values())
    return min(map(violations, readings)) <= _MOST_VIOLATIONS * smaller_side


def _side_by_side(rows: list[Row], flat: np.ndarray) -> np.ndarray | None:
    """Return the values in order, if each row has several (counter, value) pairs, as 3GPP's do."""
    widest = max((len(row) for _, row in rows), default=0)
    if widest < 4 or len(rows) < 2 or any(len(row) % 2 for _, row in rows):
        return None
    counter = flat[::2]
    values = flat[1::2]
    if len(np.unique(flat)) == len(flat) or not counts_rows(np.sort(counter)):
        return None
    return values[np.argsort(counter)]


def _without_notes(header: str, lines: list[Line]) -> tuple[list[Row], list[str]]:
    """Return each line's cells and the columns' names, leaving out any column of text."""
    filled = [(number, text) for number, text in lines if TOKEN.search(text)]
    as_tokens = [(number, TOKEN.findall(text)) for number, text in filled]
    delimiter = next((d for d in _DELIMITERS if all(d in text for _, text in filled)), None)
    if delimiter is None or len(filled) < _FEWEST_ROWS:
        return as_tokens, TOKEN.findall(header)
    names = _cells(header, delimiter)
    cells = [_cells(text, delimiter) for _, text in filled]
    if len({len(row) for row in cells}) > 1:
        return as_tokens, [name for name in names if name]
    names += [""] * len(cells[0])  # the header may be too short

    columns = {i: column for i, column in enumerate(zip(*cells, strict=True)) if any(column)}
    notes = [i for i, column in columns.items() if _is_notes(column, names[i])]
    kept = [i for i in columns if i not in notes]
    counters = [i for i in kept if _is_counter(columns[i])]
    if not kept or not (notes or counters):
        return as_tokens, [names[i] for i in kept]
    if notes and len(kept) == 1 and counters:
        raise InputError(
            f"Beside its row numbers it has only text, such as {shown(max(columns[notes[0]]))}; "
            "write 0 or 1 for each bit."
        )

    rows = [(line, [row[i] for i in kept]) for (line, _), row in zip(filled, cells, strict=True)]
    for line, row in rows:
        if "" in row:
            raise InputError(f"Line {line} has an empty cell; fill it in.")
    for i in notes:
        logger.warning(f"Column {i + 1} ({names[i] or 'unnamed'}) is text, so it is left out.")
    return rows, [names[i] for i in kept]


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = split_cells(0, line, delimiter)
    except InputError:  # a cell longer than any table's
        cells = [line]
    return [cell.strip() for cell in cells]


def _is_notes(column: tuple[str, ...], name: str) -> bool:
    """Return whether a column is text. Under a heading, a minority of its cells may be numbers."""
    numeric = [all(map(is_number, TOKEN.findall(cell))) for cell in column if cell]
    if name:
        return sum(numeric) < len(numeric) / 2
    return not any(numeric)


def has_leading_note(line: str, last: str) -> bool:
    """Return whether `line` and the file's `last` are rows of a table that starts with text."""
    for delimiter in _DELIMITERS:
        numeric = [is_number(cell) for cell in _cells(line, delimiter)]
        numeric_in_last = [is_number(cell) for cell in _cells(last, delimiter)]
        if numeric == numeric_in_last and any(numeric) and not numeric[0]:
            return True
    return False


def _is_counter(column: tuple[str, ...]) -> bool:
    return all(map(is_number, column)) and counts_rows(numbers([(0, list(column))]))
