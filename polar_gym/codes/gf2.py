"""Linear algebra over the bits."""

import numpy as np


def transform(bits: np.ndarray) -> np.ndarray:
    """Multiply by G^(⊗m) along the last axis, in place. It is its own inverse."""
    for layer in range(bits.shape[-1].bit_length() - 1):
        halves = bits.reshape(-1, 2, 1 << layer)
        halves[:, 0] ^= halves[:, 1]
    return bits


def reduced(matrix: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """A basis of the rows, and the column of each one's first 1, where all the others have 0."""
    rows, pivots = np.packbits(matrix, axis=1), {}
    for number, row in enumerate(rows):
        if row.any():
            pivots[number] = pivot = int(np.unpackbits(row).argmax())
            has_it = rows[:, pivot >> 3] >> (7 - pivot % 8) & 1 == 1
            has_it[number] = False
            rows[has_it] ^= row
    return np.unpackbits(rows[list(pivots)], axis=1, count=matrix.shape[1]), list(pivots.values())


def null_space(matrix: np.ndarray) -> np.ndarray:
    """A basis of the rows that are orthogonal to all those of `matrix`."""
    (rows, pivots), width = reduced(matrix), matrix.shape[1]
    free = np.setdiff1d(np.arange(width), pivots)
    basis = np.zeros((len(free), width), np.uint8)
    basis[range(len(free)), free] = 1
    basis[:, pivots] = rows[:, free].T
    return basis


def product(bits: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Multiply along the last axis. It only adds, so each integer may hold bits of many frames."""
    by_bit = np.moveaxis(bits, -1, 0).copy()  # whole rows are quick to pick and to add
    return np.stack([np.bitwise_xor.reduce(by_bit[each]) for each in matrix.T == 1], axis=-1)


def inverse(matrix: np.ndarray) -> np.ndarray | None:
    """The inverse of a square matrix, or None if its rows are dependent."""
    size = len(matrix)
    rows, pivots = reduced(np.hstack([matrix, np.eye(size, dtype=np.uint8)]))
    return rows[np.argsort(pivots), size:] if max(pivots) < size else None
