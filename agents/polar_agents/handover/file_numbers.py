"""Finds the numbers in a file of any format, in the shape in which the file has them."""

import functools
import io
import math
from typing import IO

import numpy as np

from polar_agents.handover.frames import RAW_TYPES, FrameFile, Wanted, unknown_format
from polar_agents.handover.stored_array import StoredArray
from polar_agents.handover.text_reading import read_text
from polar_gym import InputError, checks
from polar_gym.codes.formats.binary import NPY_MAGIC, is_mat, mat_variables
from polar_gym.text import encoding

_MOST_MAT_MEGABYTES = 2000  # a .mat file is read whole
_START_BYTES = 4096  # enough to tell the format
_NPY_HEADERS = {
    (1, 0): np.lib.format.read_array_header_1_0,
    (2, 0): np.lib.format.read_array_header_2_0,
}


def stored_numbers(file: IO[bytes], source: FrameFile, wanted: Wanted) -> StoredArray:
    """Return the numbers in an open file. Packed bits stay in their bytes, with a row per frame."""
    start = file.read(_START_BYTES)
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    if source.format == "mat" or (not source.format and is_mat(start)):
        return _mat_array(file, size, wanted.variable)
    if wanted.variable is not None:
        checks.warn("--variable has no effect on a file that is no .mat.")
    if source.format == "npy" or start.startswith(NPY_MAGIC):
        return _npy_array(file, size)
    if source.format in RAW_TYPES:
        dtype = RAW_TYPES[source.format]
        return StoredArray(file, dtype, (_item_count(size, dtype.itemsize),))
    if source.format == "packed":
        if wanted.in_columns:
            checks.warn("--in-columns has no effect on packed bits.")
        frame_bytes = math.ceil(wanted.width / 8)
        return StoredArray(file, np.dtype(np.uint8), (_item_count(size, frame_bytes), frame_bytes))
    if not source.format and not _is_text(start):
        raise unknown_format(source.path, "source")
    blocks = iter(functools.partial(file.read, encoding.PIECE_SIZE), b"")
    return read_text(encoding.pieces(blocks), source.path, wanted, source.format == "hex")


def _is_text(start: bytes) -> bool:
    """Return whether a file's first bytes are printable text in some common encoding."""
    try:
        return "".join(encoding.decode(start).split()).isprintable()
    except InputError:
        return False


def _item_count(size: int, item_size: int) -> int:
    """Return how many items fill a file of `size` bytes, or raise `InputError` if some remain."""
    if size % item_size:
        raise InputError(f"Its {size:,} bytes are no multiple of {item_size}; check the format.")
    return size // item_size


def _npy_array(file: IO[bytes], size: int) -> StoredArray:
    """Return the array of an .npy file of `size` bytes, of which only the header is read."""
    try:
        version = np.lib.format.read_magic(file)
        shape, is_by_columns, dtype = _NPY_HEADERS[version](file)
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
    """Return the array called `variable` in a .mat file of `size` bytes, or its only array."""
    if size > _MOST_MAT_MEGABYTES * 10**6:
        raise InputError(f"It is over {_MOST_MAT_MEGABYTES} MB; use .npy or a raw format.")
    variables = mat_variables(file.read())
    arrays = {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}
    if not arrays:
        raise InputError("It holds no array of real numbers that is small enough; use .npy.")
    if variable is None and len(arrays) > 1:
        raise InputError(f"It has the arrays {', '.join(arrays)}; choose one with --variable.")
    name = checks.keyword("--variable", variable or next(iter(arrays)), arrays)
    return StoredArray.of(arrays[name])
