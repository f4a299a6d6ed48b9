"""Finds the numbers in a file of any format, in the shape in which the file has them."""

import functools
import io
import math
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import IO

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError
from polar_gym.codes.formats.binary import NPY_MAGIC, is_mat, mat_variables
from polar_gym.files import limited_blocks
from polar_gym.frames.frame_file import RAW_TYPES, FrameFile, Wanted, unknown_format
from polar_gym.frames.stored_array import StoredArray, spool
from polar_gym.frames.text_reading import read_text
from polar_gym.text import encoding

_MOST_MAT_MEGABYTES = 2000  # a .mat file is read whole
_MOST_NPZ_MEGABYTES = 2000  # of an array once it is unpacked, which may be far more than the file
_ZIP_MAGIC = b"PK\x03\x04"
_START_BYTES = 4096  # enough to tell the format
_NPY_HEADERS = {
    (1, 0): np.lib.format.read_array_header_1_0,
    (2, 0): np.lib.format.read_array_header_2_0,
}


def stored_numbers(file: IO[bytes], source: FrameFile, wanted: Wanted) -> StoredArray:
    """Return the numbers in an open file. Packed bits stay in their bytes, with a row per frame."""
    stored = binary_numbers(file, source, wanted)
    if stored is not None:
        return stored
    _warn_of_variable(source, wanted)
    blocks = iter(functools.partial(file.read, encoding.PIECE_SIZE), b"")
    return read_text(encoding.pieces(blocks), source, wanted)


def has_named_arrays(path: Path) -> bool:
    """Return whether the file is a .mat or an .npz, which can hold several arrays."""
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    return is_mat(start) or start.startswith(_ZIP_MAGIC)


def binary_numbers(file: IO[bytes], source: FrameFile, wanted: Wanted) -> StoredArray | None:
    """Do as `stored_numbers` does, but return None for a file of text."""
    start = file.read(_START_BYTES)
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    if source.format == "mat" or (not source.format and is_mat(start)):
        return _mat_array(file, size, source, wanted)
    if source.format in (None, "npy") and start.startswith(_ZIP_MAGIC):
        return _npz_array(file, source, wanted)
    is_npy = source.format == "npy" or start.startswith(NPY_MAGIC)
    if not is_npy and source.format in (None, "text", "hex"):
        if not source.format and not _is_text(start):
            raise unknown_format(source.path, source.names)
        return None
    _warn_of_variable(source, wanted)
    if is_npy:
        return _npy_array(file, size)
    if source.format in RAW_TYPES:
        dtype = RAW_TYPES[source.format]
        return StoredArray(file, dtype, (_item_count(size, dtype.itemsize),))
    if wanted.in_columns:
        checks.warn("--in-columns has no effect on packed bits.")
    assert wanted.width  # the format that remains is packed, which does not show it
    frame_bytes = math.ceil(wanted.width / 8)
    return StoredArray(file, np.dtype(np.uint8), (_item_count(size, frame_bytes), frame_bytes))


def _warn_of_variable(source: FrameFile, wanted: Wanted) -> None:
    if wanted.variable is not None:
        checks.warn(
            f"{source.names.variable} has no effect on a file that is neither .mat nor .npz."
        )


def _is_text(start: bytes) -> bool:
    """Return whether a file's first bytes are printable text in some common encoding."""
    try:
        return "".join(encoding.decode(start).split()).isprintable()
    except InputError:
        return False


def _item_count(size: int, item_size: int) -> int:
    """Return how many items fill a file of `size` bytes, or raise `InputError` if some remain."""
    if size % item_size:
        raise InputError(f"Its {size:,} bytes are not a multiple of {item_size}; check the format.")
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
    if dtype.kind in "biufc" and (size != expected or min(shape, default=0) < 0):
        raise InputError(
            f"It has {size:,} bytes, but its header announces {expected:,}; write it again, with "
            "one call of numpy.save."
        )
    return stored


def _npz_array(file: IO[bytes], source: FrameFile, wanted: Wanted) -> StoredArray:
    """Return the wanted array of an .npz file, unpacked into a temporary file."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = [name for name in archive.namelist() if name.endswith(".npy")]
            if not members:
                raise InputError("It is an archive without NumPy's arrays; use .npy, .mat or CSV.")
            name = _chosen([each.removesuffix(".npy") for each in members], source, wanted)
            with archive.open(f"{name}.npy") as member:
                unpacked = spool(limited_blocks(member, name, _MOST_NPZ_MEGABYTES, "array"))
    except (InputError, OSError):
        raise
    except Exception as error:  # a damaged archive can raise nearly anything
        raise InputError(
            f"It cannot be read as an .npz file ({error}); write it with numpy.savez."
        ) from None
    size = unpacked.seek(0, io.SEEK_END)
    unpacked.seek(0)
    return _npy_array(unpacked, size)


def _mat_array(file: IO[bytes], size: int, source: FrameFile, wanted: Wanted) -> StoredArray:
    """Return the wanted array of a .mat file of `size` bytes."""
    if size > _MOST_MAT_MEGABYTES * 10**6:
        raise InputError(f"It is over {_MOST_MAT_MEGABYTES} MB; use .npy or a raw format.")
    variables = mat_variables(file.read(), keeps_complex=True)
    arrays = {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}
    if not arrays:
        raise InputError("It holds no array of real numbers that is small enough; use .npy.")
    real = [name for name, array in arrays.items() if array.dtype.kind != "c"]
    if real and not wanted.may_be_complex:
        arrays = {name: arrays[name] for name in real}
    return StoredArray.of(arrays[_chosen(arrays, source, wanted)])


def _chosen(names: Collection[str], source: FrameFile, wanted: Wanted) -> str:
    """Return which of a file's arrays to read: the one asked for, the usual one or the only one."""
    if wanted.variable is not None:
        is_usual = wanted.variable == wanted.usual_variable
        if is_usual and wanted.variable not in names:
            raise InputError(
                f"It has no array called {wanted.variable}, only {', '.join(names)}; add that, or "
                f"name another with {source.names.variable}."
            )
        return checks.keyword(source.names.variable, wanted.variable, names)
    usual = [name for name in names if name.lower() == wanted.usual_variable]
    candidates = usual or list(names)
    if len(candidates) > 1:
        raise InputError(
            f"It has the arrays {', '.join(names)}; choose one with {source.names.variable}."
        )
    return candidates[0]
