"""Reads a generator or parity-check matrix from text, and finds the code that it describes."""

import logging
from dataclasses import replace

import numpy as np

from polar_gym.checks import InputError, option
from polar_gym.codes.bch import in_standard_order
from polar_gym.codes.code import MAX_MATRIX_LENGTH, PolarCode
from polar_gym.codes.formats.conventions import CYCLIC, GENERATOR, PARITY_CHECK, Conventions
from polar_gym.codes.gf2 import null_space, reduced, transform
from polar_gym.codes.interleavers import check_interleaver, in_turn, receiving_order
from polar_gym.codes.linear import spanned_by
from polar_gym.codes.mapping import check_mapping
from polar_gym.codes.rate_matching import bit_reversal
from polar_gym.text.grid import Grid, as_bits
from polar_gym.text.table import Table

KIND_OF_NAME = {"G": GENERATOR, "H": PARITY_CHECK}
AS_A_MATRIX = f"If it is a code's matrix, give {option('kind')} as generator or parity-check."
_MOST_DEPENDENT_SHARE = 1 / 4  # a published matrix rarely has a larger share of redundant checks
logger = logging.getLogger("polar_gym")


def kind_of_name(name: str, given: Conventions) -> str | None:
    """Return the kind of a matrix called G or H, unless the options are for an information set."""
    is_a_set = any([given.row, given.column, given.one_means, given.lists, given.first])
    return None if is_a_set else KIND_OF_NAME.get(name)


def read_matrix(numbers: np.ndarray, rules: Conventions) -> PolarCode:
    """Return the code, without a CRC, whose generator or parity-check matrix the numbers are."""
    matrix = _binary_matrix(numbers)
    if _is_transposed(matrix, rules.length):
        matrix = matrix.T
    length = matrix.shape[1]
    if rules.length not in (None, length):
        raise InputError(f"It has {length} columns, not {rules.length}; check {option('length')}.")
    if rules.precoder not in (None, "none"):
        raise InputError(
            f"A matrix holds the whole code, with any precoder; leave out {option('precoder')}."
        )
    if rules.bit_reversed and length & (length - 1):
        raise InputError(
            f"The matrix has {length} columns, but bit reversal needs a power of two; leave out "
            "--bit-reversed."
        )
    if rules.bit_reversed:
        matrix = matrix[:, bit_reversal(length)]
    if rules.bit_order == "low":
        matrix = matrix[:, ::-1]
    words = np.ascontiguousarray(matrix if rules.kind == GENERATOR else null_space(matrix))
    if not words.any():
        raise InputError(
            f"As a {rules.kind} matrix it has no codeword but the all-zero one; check "
            f"{option('kind')}."
        )
    if rules.bit_order == CYCLIC:
        words = in_standard_order(words)
    code = _spanned_behind_interleaver(words, rules)
    if rules.kind != GENERATOR:
        return code
    if len(words) > code.k:
        logger.warning(
            f"The matrix has {len(words)} rows, of which only {code.k} are independent. The code "
            "has their codewords, but `encode` cannot give the file's rows. `polar-maze convert "
            "--to-kind generator` writes the mapping that it uses."
        )
        return code
    return _encoding_as(code, words)


def _spanned_behind_interleaver(words: np.ndarray, rules: Conventions) -> PolarCode:
    """Return the code that the `words` span, given that they have passed any stated interleaver."""
    length = words.shape[1]
    interleaver = check_interleaver(rules.interleaver, length)
    before = words.take(receiving_order(interleaver, length), axis=1)
    code = spanned_by(before, rules.n, rules.rate_matching)
    if interleaver is None:
        return code
    # The words may fit best behind the uplink's interleaver as well.
    return code.with_interleaver(in_turn(code.interleaver, interleaver, length))


def _encoding_as(code: PolarCode, words: np.ndarray) -> PolarCode:
    """Return the code with the mapping under which `words` are its generator matrix."""
    mother = np.zeros((code.k, code.n), np.uint8)
    mother[:, code.sent_positions] = words
    shows_payload = np.array_equal(mother[:, code.info_set], np.eye(code.k, dtype=np.uint8))
    mapped = replace(code, mapping=check_mapping(transform(mother)[:, code.info_set], code.k))
    if mapped.mapping and shows_payload and not code.precoder:
        return replace(code, systematic=True)
    return mapped


def _is_transposed(matrix: np.ndarray, length: int | None) -> bool:
    """Return whether the words are the matrix's columns, and tell the user of any such choice.

    A tall matrix is a transpose, or else it has redundant rows. Read as it stands, a transpose
    gives a code with hardly any information bits, or hardly any parity bits.
    """
    rows, columns = matrix.shape
    if rows <= columns or length == columns:
        return False
    dependent = columns - len(reduced(matrix)[1])
    has_polar_height = rows.bit_count() == 1 and columns.bit_count() > 1
    if length == rows or has_polar_height or dependent <= max(1, _MOST_DEPENDENT_SHARE * columns):
        logger.warning(
            f"The matrix has more rows than columns, so its transpose is read, as a code of {rows} "
            f"bits. If it has redundant rows instead, give {option('length')} as {columns}."
        )
        return True
    logger.warning(
        f"The matrix is read as a code of {columns} bits with redundant rows. If it is the "
        f"transpose of a code's matrix, give {option('length')} as {rows}."
    )
    return False


def _binary_matrix(numbers: np.ndarray) -> np.ndarray:
    """Return the numbers as a matrix of bits, or raise `InputError`."""
    matrix = np.atleast_2d(numbers)
    if matrix.ndim > 2 or matrix.dtype.kind not in "biuf" or not matrix.shape[1]:
        raise InputError(f"It holds {matrix.dtype} in the shape {matrix.shape}; save a matrix.")
    if (stray := matrix[(matrix != 0) & (matrix != 1)]).size:
        raise InputError(f"It holds {stray[0]:g}, so it is not a binary matrix; check its numbers.")
    check_shape(*matrix.shape)
    return matrix.astype(np.uint8)


def check_shape(rows: int, columns: int) -> None:
    """Refuse a matrix that is too large to read."""
    if max(rows, columns) > MAX_MATRIX_LENGTH:
        raise InputError(
            f"It is {rows:,} × {columns:,}; matrices are limited to {MAX_MATRIX_LENGTH:,} rows and "
            "columns."
        )


def parse_rows(table: Table) -> np.ndarray:
    """Return the table's rows of 0s and 1s. A first line may give their sizes."""
    sizes = _take_sizes(table)
    if table.has_counter():
        table.skip_counter()
    grid = Grid(table, as_bits)
    matrix = np.concatenate([*grid]).reshape(grid.shape)
    rows, width = grid.shape
    # Beside the length may stand the number of rows, or that of the dual code's matrix.
    fitting = [sorted([width, other]) for other in (rows, width - rows)]
    if sizes and sorted(sizes) not in fitting:
        raise InputError(
            f"It announces the sizes {sizes[0]} and {sizes[1]}, but is {rows} × {width}; export "
            "it again."
        )
    return matrix


def _take_sizes(table: Table) -> list[int] | None:
    """Take a first row of two whole numbers out of the table, if it is unlike the next row."""
    first, *others = table.first.cells
    if len(first) != 2 or not others or not all(map(str.isdecimal, first)):
        return None
    is_like_next = len(others[0]) <= 2 and len("".join(first)) == len("".join(others[0]))
    if is_like_next or max(map(len, first)) > len(str(MAX_MATRIX_LENGTH)):
        return None
    return [*map(int, table.take_first_row())]
