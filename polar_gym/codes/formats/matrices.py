"""Generator and parity-check matrices: as text, as MacKay's alist, and as a code."""

import logging
import re

import numpy as np

from polar_gym.checks import InputError, option
from polar_gym.codes.bch import in_standard_order
from polar_gym.codes.code import MAX_MATRIX_LENGTH, PolarCode
from polar_gym.codes.formats import tables
from polar_gym.codes.formats.conventions import CYCLIC, GENERATOR, PARITY_CHECK, Conventions
from polar_gym.codes.formats.tables import TOKEN, Line
from polar_gym.codes.gf2 import null_space, reduced
from polar_gym.codes.linear import spanned_by
from polar_gym.codes.rate_matching import bit_reversal

KIND_OF_NAME = {"G": GENERATOR, "H": PARITY_CHECK}
AS_A_MATRIX = f"If it is a code's matrix, give {option('kind')} as generator or parity-check."
_BETWEEN_BITS = dict.fromkeys(map(ord, " \t,;|()[]{}\"'"))
logger = logging.getLogger("polar_gym")


def kind_of_name(name: str, given: Conventions) -> str | None:
    """That of a matrix called G or H, unless the options speak of a set."""
    is_a_set = any([given.row, given.column, given.one_means, given.lists, given.first])
    return None if is_a_set else KIND_OF_NAME.get(name)


def read_matrix(numbers: np.ndarray, rules: Conventions) -> PolarCode:
    """For the `rules` of either kind of matrix. It has no CRC yet."""
    matrix = _checked(numbers)
    length = matrix.shape[1]
    if len(matrix) > length and len(reduced(matrix)[1]) == length:
        logger.warning("The matrix has more rows than columns, so its transpose is read.")
        matrix, length = matrix.T, len(matrix)
    if rules.length not in (None, length):
        raise InputError(f"It has {length} columns, not {rules.length}; check {option('length')}.")
    if rules.precoder not in (None, "none"):
        raise InputError(f"A matrix holds the whole code; leave out {option('precoder')}.")
    if rules.bit_reversed and length & (length - 1):
        raise InputError(f"{length} columns have no bit reversal; leave out --bit-reversed.")
    matrix = matrix[:, bit_reversal(length)] if rules.bit_reversed else matrix
    matrix = matrix[:, ::-1] if rules.bit_order == "low" else matrix
    words = np.ascontiguousarray(matrix if rules.kind == GENERATOR else null_space(matrix))
    if not words.any():
        raise InputError(f"As a {rules.kind} matrix it has no word but 0; check {option('kind')}.")
    if rules.bit_order == CYCLIC:
        words = in_standard_order(words)
    return spanned_by(words, rules.n, rules.rate_matching)


def _checked(numbers: np.ndarray) -> np.ndarray:
    matrix = np.atleast_2d(numbers)
    if matrix.ndim > 2 or matrix.dtype.kind not in "biuf" or not matrix.shape[1]:
        raise InputError(f"It holds {matrix.dtype} in the shape {matrix.shape}; save a matrix.")
    if (stray := matrix[(matrix != 0) & (matrix != 1)]).size:
        raise InputError(f"It holds {stray[0]:g}, so it is no binary matrix; check its numbers.")
    _check_shape(*matrix.shape)
    return matrix.astype(np.uint8)


def _check_shape(rows: int, columns: int) -> None:
    if max(rows, columns) > MAX_MATRIX_LENGTH:
        raise InputError(f"It is {rows:,} × {columns:,}; matrices end at {MAX_MATRIX_LENGTH:,}.")


def parse_rows(lines: list[Line]) -> np.ndarray:
    """Rows of 0s and 1s, under any line that gives their sizes."""
    rows = [(number, _bits(number, text)) for number, text in _rows(lines) if TOKEN.search(text)]
    sizes = rows.pop(0)[1] if rows[1:] and len(rows[0][1]) == 2 < len(rows[1][1]) else None
    if not rows:
        raise InputError("It holds no numbers; list the matrix's rows of 0s and 1s.")
    width = len(rows[0][1])
    if odd := next(((number, row) for number, row in rows if len(row) != width), None):
        raise InputError(
            f"Line {odd[0]} has a row of {len(odd[1])}, after rows of {width}; mend it."
        )
    fitting = [sorted([width, other]) for other in (len(rows), width - len(rows))]
    if sizes is not None and sorted(sizes) not in fitting:
        raise InputError(
            f"It announces the sizes {sizes[0]:g} and {sizes[1]:g}, but is {len(rows)} × {width}; "
            "export it again."
        )
    return np.array([row for _, row in rows])


def _rows(lines: list[Line]) -> list[Line]:
    """In nested brackets a row may span lines, and in MATLAB's a line may hold several."""
    whole = "\n".join(text for _, text in lines)
    if re.match(r"[\s(]*[\[{]\s*[\[{]", whole):
        return [(lines[0][0], row) for row in re.split(r"[\]}]", whole.replace("\n", " "))]
    if whole.count("[") == 1:
        return [(number, row) for number, text in lines for row in text.split(";")]
    return lines


def _bits(number: int, text: str) -> np.ndarray:
    digits = text.translate(_BETWEEN_BITS)
    if not digits.strip("01"):
        return np.frombuffer(digits.encode(), np.uint8) - ord("0")
    return tables.numbers([(number, TOKEN.findall(text))])


def parse_alist(lines: list[Line]) -> np.ndarray | None:
    """The matrix, if the lines go: its two sizes, two largest weights, and each column's weight."""
    heads = [TOKEN.findall(text) for _, text in lines[:3]]
    is_whole = all(re.fullmatch("[0-9]{1,9}", token) for head in heads for token in head)
    if len(lines) < 5 or not is_whole or [*map(len, heads[:2])] != [2, 2]:
        return None
    columns, rows = map(int, heads[0])
    if not 2 < len(heads[2]) == columns:
        return None
    _check_shape(rows, columns)
    numbers = tables.numbers([(number, TOKEN.findall(text)) for number, text in lines[2:]])
    weights, entries = np.split(numbers, [columns + rows])
    entries = entries[entries != 0] - 1  # zeros pad the shorter lists
    is_valid = np.isin(numbers, np.arange(max(rows, columns) + 1)).all()
    if not is_valid or len(weights) != columns + rows or weights.sum() != len(entries):
        raise InputError("Its alist's weights and entries do not agree; export it again.")
    of_columns, of_rows = np.split(entries.astype(int), [int(weights[:columns].sum())])
    owners = np.repeat([*range(columns), *range(rows)], weights.astype(int))
    by_column = of_columns * columns + owners[: len(of_columns)]
    by_row = owners[len(of_columns) :] * columns + of_rows
    places = np.unique(by_column)
    is_inside = (of_columns < rows).all() and (of_rows < columns).all()
    if not (
        is_inside and len(places) == len(by_column) and np.array_equal(places, np.sort(by_row))
    ):
        raise InputError("Its alist's columns and rows do not agree; export it again.")
    matrix = np.zeros((rows, columns), np.uint8)
    matrix.flat[places] = 1
    return matrix


def format_alist(matrix: np.ndarray) -> bytes:
    weights = [matrix.sum(axis=axis, dtype=int) for axis in (0, 1)]
    lines = [matrix.shape[::-1], [each.max(initial=0) for each in weights], *weights]
    for side, most in zip((matrix.T, matrix), lines[1], strict=True):
        lists = (np.flatnonzero(each) + 1 for each in side)
        lines += [np.pad(each, (0, most - len(each))) for each in lists]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines).encode()
