"""Which of a text file's rows and columns hold the code."""

import logging
import re
from typing import NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option, shown
from polar_gym.codes.constructions.fixed import dominating
from polar_gym.codes.formats.conventions import Conventions
from polar_gym.text.cells import NUMBER, TOKEN, as_number, split_cells

_FEWEST_ROWS = 3
_DELIMITERS = "\t;|,"

Line = tuple[int, str]  # its number, and its text
Row = tuple[int, list[str]]  # a line's number, and its cells
logger = logging.getLogger("polar_gym")


class Column(NamedTuple):
    values: np.ndarray
    name: str = ""
    word_bits: int = 0  # of a mask that is written in words such as 00010111
    others: tuple[tuple[str, np.ndarray], ...] = ()  # the named columns that were not picked


def is_number(token: str) -> bool:
    return bool(NUMBER.fullmatch(token)) and "inf" not in token.lower()


def numbers(rows: list[Row]) -> np.ndarray:
    """All the cells, row by row."""
    for line, tokens in rows:
        if (word := next((token for token in tokens if not is_number(token)), None)) is not None:
            raise InputError(f"Line {line} has {shown(word)}; use numbers, or start a note with #.")
    return np.array([as_number(token) for _, tokens in rows for token in tokens])


def counts_rows(values: np.ndarray) -> bool:
    return len(values) >= _FEWEST_ROWS and values[0] in (0, 1) and (np.diff(values) == 1).all()


def read(header: str, lines: list[Line], given: Conventions) -> Column:
    """The numbers under `header`. They are a matrix if the caller has yet to pick a code."""
    rows, names = _without_notes(header, lines)
    if (
        rows
        and given.kind != "scores"
        and all(re.fullmatch("[01]{8,}", t) for _, row in rows for t in row)
    ):
        sizes = {len(word) for _, row in rows for word in row}
        bits = [(line, list("".join(row))) for line, row in rows]
        return _column(bits, header, names, given)._replace(
            word_bits=min(sizes) * (len(sizes) == 1)
        )
    return _column(rows, header, names, given)


def _column(rows: list[Row], header: str, names: list[str], given: Conventions) -> Column:
    if given.row or given.column:
        return _picked(rows, names, given)
    flat, widths = numbers(rows), {len(row) for _, row in rows}
    if (paired := _side_by_side(rows, flat)) is not None:
        return Column(paired, names[1] if len(names) > 1 else "")
    if len(widths) != 1 or len(rows) == 1 or widths == {1}:
        return Column(flat, header if len(names) < 3 else "")
    grid = flat.reshape(len(rows), -1)
    names = names if len(names) == grid.shape[1] else [""] * grid.shape[1]
    if grid.shape[1] == 2:
        for key in sorted((0, 1), key=lambda key: not counts_rows(grid[:, key])):
            if counts_rows(grid[:, key]) or _is_key(grid[:, key], grid[:, 1 - key]):
                return Column(_by_bit(grid[:, key], grid[:, 1 - key]), names[1 - key])
    is_matrix = (
        (given.kind is None and np.isin(grid, (0, 1)).all() and not _is_one_mask(flat, given))
        or _is_population(grid)
        or counts_rows(grid[:, 0])
        or given.kind == "scores"
    )
    return Column(grid if is_matrix and given.n != grid.size else flat)


def _picked(rows: list[Row], names: list[str], given: Conventions) -> Column:
    if given.row and given.column:
        raise InputError(f"Got both {option('row')} and {option('column')}; give one.")
    if given.row:  # rows may be lists of different lengths
        return Column(numbers([rows[checks.integer("row", given.row, 1, len(rows)) - 1]]))
    if len(widths := {len(row) for _, row in rows}) != 1:
        raise InputError(f"Its rows differ in length, so {option('column')} cannot pick one.")
    column = checks.integer("column", given.column, 1, *widths) - 1
    grid = numbers(rows).reshape(len(rows), -1)
    values = _by_bit(grid[:, 0], grid[:, column]) if column else grid[:, 0]
    if {len(names)} != widths or not all(names[1:]):
        return Column(values)
    others = (i for i in range(len(names)) if i != column and not counts_rows(np.sort(grid[:, i])))
    return Column(values, names[column], others=tuple((names[i], grid[:, i]) for i in others))


def _is_key(bits: np.ndarray, values: np.ndarray) -> bool:
    """Whether `bits` names every bit once, beside `values` that are not bits too."""
    return counts_rows(np.sort(bits)) and not (_are_indices(values) and values.max() > 1)


def _are_indices(values: np.ndarray) -> bool:
    is_whole = (values == np.floor(values)).all() and values.min() >= 0
    return is_whole and values.max() <= 2 * len(values) and len(np.unique(values)) == len(values)


def _by_bit(bits: np.ndarray, values: np.ndarray) -> np.ndarray:
    return values[np.argsort(bits)] if _is_key(bits, values) else values


def _is_population(grid: np.ndarray) -> bool:
    """Masks of one weight, as a genetic search saves them. One mask's rows would grow heavier."""
    weights = np.abs(grid).sum(axis=1)
    is_masks = grid.shape[1] >= 8 and np.isin(grid, (-1, 0, 1)).all()
    return bool(is_masks and 0 < weights[0] < grid.shape[1] and (weights == weights[0]).all())


def _is_one_mask(bits: np.ndarray, given: Conventions) -> bool:
    """A mask that runs over several lines keeps to the partial order, unlike a code's matrix."""
    ones, n = bits == 1, len(bits)
    sides = {"info": [ones], "frozen": [~ones]}.get(str(given.one_means), [ones, ~ones])
    breaches = (dominating(side).sum() - side.sum() for side in sides)
    return n & (n - 1) == 0 and min(breaches) <= 0.75 * min(ones.sum(), n - ones.sum())


def _side_by_side(rows: list[Row], flat: np.ndarray) -> np.ndarray | None:
    """The values of (counter, value) columns that stand side by side, as 3GPP prints them."""
    widest = max((len(row) for _, row in rows), default=0)
    if widest < 4 or len(rows) < 2 or any(len(row) % 2 for _, row in rows):
        return None
    counter, values = flat[::2], flat[1::2]
    if len(np.unique(flat)) == len(flat) or not counts_rows(np.sort(counter)):
        return None
    return values[np.argsort(counter)]


def _without_notes(header: str, lines: list[Line]) -> tuple[list[Row], list[str]]:
    """Each line's cells and the columns' names, without any column of text."""
    plain = [(number, tokens) for number, text in lines if (tokens := TOKEN.findall(text))]
    filled = [(number, text) for number, text in lines if TOKEN.search(text)]
    delimiter = next((d for d in _DELIMITERS if all(d in text for _, text in filled)), None)
    if delimiter is None or len(filled) < _FEWEST_ROWS:
        return plain, TOKEN.findall(header)
    names, *cells = (_cells(text, delimiter) for text in [header, *(text for _, text in filled)])
    if len({len(row) for row in cells}) > 1:
        return plain, [name for name in names if name]
    columns = {i: column for i, column in enumerate(zip(*cells, strict=True)) if any(column)}
    names += [""] * len(cells[0])
    notes = [i for i, column in columns.items() if _is_notes(column, names[i])]
    kept = [i for i in columns if i not in notes]
    rows = [(line[0], [row[i] for i in kept]) for line, row in zip(filled, cells, strict=True)]
    counters = [i for i in kept if _is_counter(columns[i])]
    if not kept or not (notes or counters):
        return plain, [names[i] for i in kept]
    if kept == counters[:1] and notes:
        raise InputError(
            f"Beside its row numbers it has only text, such as {shown(max(columns[notes[0]]))}; "
            "write 0 or 1 for each bit."
        )
    if gap := next((line for line, row in rows if "" in row), None):
        raise InputError(f"Line {gap} has an empty cell; fill it in.")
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
    """Under a heading, a few notes may be numbers."""
    numeric = [all(map(is_number, TOKEN.findall(cell))) for cell in column if cell]
    return sum(numeric) < (len(numeric) / 2 if name else 1)


def has_leading_note(line: str, last: str) -> bool:
    """Whether `line` and the file's `last` are rows of a table whose first column is text."""
    for delimiter in _DELIMITERS:
        own, other = ([*map(is_number, _cells(text, delimiter))] for text in (line, last))
        if own == other and any(own) and not own[0]:
            return True
    return False


def _is_counter(column: tuple[str, ...]) -> bool:
    return all(map(is_number, column)) and counts_rows(numbers([(0, list(column))]))
