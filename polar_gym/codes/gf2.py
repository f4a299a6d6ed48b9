"""Linear algebra over the bits."""

import numpy as np


def null_space(matrix: np.ndarray) -> np.ndarray:
    """A basis of the rows that are orthogonal to all those of `matrix`, which has full row rank."""
    rows, pivots, width = np.packbits(matrix, axis=1), [], matrix.shape[1]
    for number, row in enumerate(rows):
        pivot = int(np.unpackbits(row).argmax())
        has_it = rows[:, pivot >> 3] >> (7 - pivot % 8) & 1 == 1
        has_it[number] = False
        rows[has_it] ^= row
        pivots.append(pivot)
    free = np.setdiff1d(np.arange(width), pivots)
    basis = np.zeros((len(free), width), np.uint8)
    basis[range(len(free)), free] = 1
    basis[:, pivots] = np.unpackbits(rows, axis=1)[:, free].T
    return basis
