"""An array of numbers that stays in its file, and is read a block of frames at a time."""

import math
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

_MOST_BYTES_IN_MEMORY = 2**24


def spool(blocks: Iterable[Any]) -> IO[bytes]:
    """Return a temporary file with these blocks of bytes or arrays. A small one stays in memory."""
    file = tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115
    for block in blocks:
        file.write(block)
    file.seek(0)
    return file


@dataclass(frozen=True)
class StoredArray:
    """Says where in an open file an array lies, and how it is laid out."""

    file: IO[bytes]
    dtype: np.dtype
    shape: tuple[int, ...]
    start: int = 0  # the byte at which the numbers begin
    is_by_columns: bool = False  # as Fortran and MATLAB store a matrix

    @classmethod
    def of(cls, array: np.ndarray) -> "StoredArray":
        """Return a copy of an array, stored in a temporary file."""
        return cls(spool([array.tobytes()]), array.dtype, array.shape)

    @property
    def size(self) -> int:
        """The number of its entries."""
        return math.prod(self.shape)

    def transposed(self) -> "StoredArray":
        """Return the transpose, which shares the file."""
        return replace(self, shape=self.shape[::-1], is_by_columns=not self.is_by_columns)

    def as_rows_of(self, width: int) -> "StoredArray":
        """Return this vector's numbers as a matrix with rows of that width."""
        return replace(self, shape=(self.size // width, width), is_by_columns=False)

    def whole(self) -> np.ndarray:
        """Return all of it in memory."""
        return self._read(0, self.size).reshape(
            self.shape, order="F" if self.is_by_columns else "C"
        )

    def blocks(self, step: int) -> Iterator[np.ndarray]:
        """Yield a matrix in blocks of `step` rows."""
        rows, width = self.shape
        for first in range(0, rows, step):
            count = min(step, rows - first)
            if self.is_by_columns:
                columns = [self._read(column * rows + first, count) for column in range(width)]
                yield np.column_stack(columns)
            else:
                yield self._read(first * width, count * width).reshape(count, width)

    def _read(self, first: int, count: int) -> np.ndarray:
        """Return `count` numbers in the order of the file, from the number `first` on."""
        self.file.seek(self.start + first * self.dtype.itemsize)
        return np.frombuffer(self.file.read(count * self.dtype.itemsize), self.dtype, count)
