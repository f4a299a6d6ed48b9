"""Reads a file of frames block by block, so that its size does not matter."""

import contextlib
import functools
import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from polar_agents.handover.frames import RAW_TYPES, FrameFile, unknown_format
from polar_agents.handover.signed_words import with_sign
from polar_agents.handover.stored_array import StoredArray, spool
from polar_agents.handover.text_frames import Wanted, read_text
from polar_gym import InputError, checks
from polar_gym.codes.formats.binary import NPY_MAGIC, is_mat, mat_variables
from polar_gym.files import limited_blocks
from polar_gym.text import encoding

_MOST_MEGABYTES = 2000  # of a pipe, which may be endless, and of a .mat file, which is read whole
_NUMBERS_AT_ONCE = 2**21
_START_BYTES = 4096  # enough to tell the format
_NPY_HEADERS = {
    (1, 0): np.lib.format.read_array_header_1_0,
    (2, 0): np.lib.format.read_array_header_2_0,
}


@dataclass(frozen=True)
class Frames:
    """The frames of a file, which can be gone through more than once."""

    source: FrameFile
    wanted: Wanted
    stored: StoredArray  # a row for each frame

    def __len__(self) -> int:
        return self.stored.shape[0]

    def blocks(self, frames: int | None = None) -> Iterator[np.ndarray]:
        """Yield arrays of the shape (frames, width). By default each has a few megabytes."""
        frames = max(1, _NUMBERS_AT_ONCE // self.wanted.width if frames is None else frames)
        with _naming(self.source.path):
            yield from map(self._unpacked, self.stored.blocks(frames))

    def _unpacked(self, block: np.ndarray) -> np.ndarray:
        width = self.wanted.width
        if self.wanted.signed_bits:
            return with_sign(block, self.wanted.signed_bits)
        if self.source.format == "hex" and self.source.bit_order == "low":
            return block[:, ::-1]
        if self.source.format != "packed":
            return block
        bits = np.unpackbits(block, axis=1, bitorder=self.source.order_in_bytes)
        if bits[:, width:].any():
            raise InputError(
                f"The bits that fill up a frame of {width} are not 0; check --bit-order."
            )
        return bits[:, :width]


@contextlib.contextmanager
def open_frames(source: FrameFile, wanted: Wanted, remedy: str) -> Iterator[Frames]:
    """Open a file and check its shape. The `remedy` is a further one for a wrong shape."""
    if not wanted.are_bits and source.format == "packed":
        raise InputError("packed holds bits, not LLRs; use text, npy, mat or a raw format.")
    if not wanted.are_bits and source.format == "hex" and not wanted.signed_bits:
        raise InputError(
            "hex holds bits, not LLRs. If each word is an LLR in two's complement, give "
            "--signed-bits."
        )
    with contextlib.ExitStack() as files:
        file: IO[bytes] = files.enter_context(source.path.open("rb"))
        if not source.path.is_file():
            blocks = limited_blocks(file, source.path, _MOST_MEGABYTES, "stream of frames")
            file = files.enter_context(spool(blocks))
        with _naming(source.path):
            stored = _numbers(file, source, wanted)
        files.enter_context(stored.file)
        if stored.dtype.kind not in "biuf" or not stored.size:
            raise InputError(f"{source.path} holds no real numbers; check the file.")
        if source.format != "packed":
            stored = _as_frames(stored, wanted, source.path, remedy)
        yield Frames(source, wanted, stored)


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _numbers(file: IO[bytes], source: FrameFile, wanted: Wanted) -> StoredArray:
    """Return the numbers in the shape that the file has. Packed bits are still in their bytes."""
    start, size = file.read(_START_BYTES), file.seek(0, io.SEEK_END)
    file.seek(0)
    if source.format == "mat" or (not source.format and is_mat(start)):
        return _mat_array(file, size, wanted.variable)
    if wanted.variable is not None:
        checks.warn("--variable has no effect on a file that is no .mat.")
    if source.format == "npy" or start.startswith(NPY_MAGIC):
        return _npy_array(file, size)
    if source.format in RAW_TYPES:
        dtype = RAW_TYPES[source.format]
        return StoredArray(file, dtype, (_whole_count(size, dtype.itemsize),))
    if source.format == "packed":
        if wanted.in_columns:
            checks.warn("--in-columns has no effect on packed bits.")
        row = -(-wanted.width // 8)
        return StoredArray(file, np.dtype(np.uint8), (_whole_count(size, row), row))
    if not source.format and not _is_text(start):
        raise unknown_format(source.path, "source")
    blocks = iter(functools.partial(file.read, encoding.PIECE_SIZE), b"")
    return read_text(encoding.pieces(blocks), source.path, wanted, source.format == "hex")


def _is_text(start: bytes) -> bool:
    try:
        return "".join(encoding.decode(start).split()).isprintable()
    except InputError:
        return False


def _whole_count(size: int, each: int) -> int:
    if size % each:
        raise InputError(f"Its {size:,} bytes are no multiple of {each}; check the format.")
    return size // each


def _npy_array(file: IO[bytes], size: int) -> StoredArray:
    try:
        shape, is_by_columns, dtype = _NPY_HEADERS[np.lib.format.read_magic(file)](file)
    except Exception as error:  # a damaged header can raise nearly anything
        raise InputError(
            f"It is not a plain array of numbers ({error}); write it with numpy.save."
        ) from None
    stored = StoredArray(file, dtype, shape, file.tell(), is_by_columns)
    expected = stored.start + stored.size * dtype.itemsize
    if dtype.kind in "biuf" and (size != expected or min(shape, default=0) < 0):
        raise InputError(
            f"It has {size:,} bytes, but its header announces {expected:,}; write it again, with "
            "one call of numpy.save."
        )
    return stored


def _mat_array(file: IO[bytes], size: int, variable: str | None) -> StoredArray:
    if size > _MOST_MEGABYTES * 10**6:
        raise InputError(f"It is over {_MOST_MEGABYTES} MB; use .npy or a raw format.")
    variables = mat_variables(file.read())
    arrays = {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}
    if not arrays:
        raise InputError("It holds no array of real numbers that is small enough; use .npy.")
    if variable is None and len(arrays) > 1:
        raise InputError(f"It has the arrays {', '.join(arrays)}; choose one with --variable.")
    name = checks.keyword("--variable", variable or next(iter(arrays)), arrays)
    return StoredArray.of(arrays[name])


def _as_frames(numbers: StoredArray, wanted: Wanted, path: Path, remedy: str) -> StoredArray:
    """Return a matrix with a frame in each row, from a matrix or from a stream of frames."""
    width, in_columns = wanted.width, wanted.in_columns
    if max(numbers.shape, default=1) == numbers.size and numbers.size % width == 0:
        return numbers.as_rows_of(width)
    frames = numbers.transposed() if in_columns else numbers
    is_matrix = len(frames.shape) == 2
    if is_matrix and frames.shape[1] == width:
        if frames.shape[0] == width and path.suffix.lower() == ".mat" and not in_columns:
            checks.warn(f"{path} is square, and is read by rows; for columns, add --in-columns.")
        return frames
    if is_matrix and frames.shape[0] == width:
        remedy = f" If each frame is a {'row, drop' if in_columns else 'column, add'} --in-columns."
    shape = " × ".join(f"{size:,}" for size in numbers.shape)
    raise InputError(f"{path} holds {shape} numbers, but a frame has {width:,}.{remedy}")
