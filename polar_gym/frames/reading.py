"""Reads a file of frames block by block, so that its size does not matter."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError
from polar_gym.files import PathLike, limited_blocks
from polar_gym.frames.file_numbers import stored_numbers
from polar_gym.frames.frame_file import FrameFile, Wanted
from polar_gym.frames.signed_words import with_sign
from polar_gym.frames.stored_array import StoredArray, spool

_MOST_PIPE_MEGABYTES = 2000  # a pipe may be endless
_NUMBERS_AT_ONCE = 2**21


@dataclass(frozen=True)
class Frames:
    """The frames of a file, which can be gone through more than once."""

    source: FrameFile
    wanted: Wanted
    stored: StoredArray  # a row for each frame

    def __len__(self) -> int:
        return self.stored.shape[0]

    @property
    def width(self) -> int:
        """The numbers in a frame. If none was asked for, a single row or column is one frame."""
        return self.wanted.width or self.stored.shape[1]

    def blocks(self, frames: int | None = None) -> Iterator[np.ndarray]:
        """Yield arrays of the shape (frames, width). By default each has a few megabytes."""
        if frames is None:
            frames = _NUMBERS_AT_ONCE // self.width
        with errors_naming(self.source.path):
            yield from map(self._unpacked, self.stored.blocks(max(1, frames)))

    def _unpacked(self, block: np.ndarray) -> np.ndarray:
        """Return a stored block as one number for each bit, LLR or sample, in the frame's order."""
        width = self.width
        if self.wanted.signed_bits:
            block = with_sign(block, self.wanted.signed_bits)
        if self.wanted.in_pairs:
            return block.astype(np.float64, order="C").view(np.complex128)
        if self.source.format == "hex" and self.source.bit_order == "low":
            return block[:, ::-1]
        if self.source.format != "packed":
            return block
        bits = np.unpackbits(block, axis=1, bitorder=self.source.order_in_bytes)
        if bits[:, width:].any():
            raise InputError(
                f"The bits that fill up a frame of {width} are not 0; check "
                f"{self.source.names.bit_order}."
            )
        return bits[:, :width]


@contextlib.contextmanager
def open_frames(source: FrameFile, wanted: Wanted, remedy: str) -> Iterator[Frames]:
    """Open a file of frames and check its shape. The error for a wrong one ends with `remedy`."""
    if not wanted.are_bits and source.format == "packed":
        raise InputError("packed holds bits, not LLRs; use text, npy, mat or a raw format.")
    if not wanted.are_bits and source.format == "hex" and not wanted.signed_bits:
        raise InputError(
            "hex holds bits, not LLRs. If each word is an LLR in two's complement, give "
            "--signed-bits."
        )
    with contextlib.ExitStack() as files:
        file: IO[bytes] = files.enter_context(source.path.open("rb"))
        if not source.path.is_file():  # a pipe can be read only once, so it is copied
            blocks = limited_blocks(file, source.path, _MOST_PIPE_MEGABYTES, "stream of frames")
            file = files.enter_context(spool(blocks))
        with errors_naming(source.path):
            stored = stored_numbers(file, source, wanted)
        files.enter_context(stored.file)
        if stored.dtype.kind == "c" and stored.size:
            _check_takes_complex(wanted, source.path)
            wanted = replace(wanted, in_pairs=False)
        elif stored.dtype.kind not in "biuf" or not stored.size:
            what = "samples" if wanted.may_be_complex else "real numbers"
            raise InputError(f"{source.path} holds no {what}; check the file.")
        elif wanted.in_pairs:
            stored = _pairs_in_turn(stored, wanted)
            files.enter_context(stored.file)
        elif wanted.must_be_complex:
            raise InputError(
                f"{source.path} holds real numbers, where complex samples are expected. If they "
                "are I and Q in turn, add --iq. If they are LLRs, leave out the noise level."
            )
        if source.format != "packed":
            stored = _as_frames(stored, wanted, source.path, remedy)
        yield Frames(source, wanted, stored)


def _check_takes_complex(wanted: Wanted, path: Path) -> None:
    """Refuse a file of complex numbers, unless samples are wanted."""
    if wanted.are_bits:
        raise InputError(f"{path} holds no real numbers, but complex ones; give a file of bits.")
    if not wanted.may_be_complex:
        raise InputError(
            f"{path} holds no real numbers, but complex samples, which are not LLRs. `decode` "
            "demaps them, given their noise as --noise-variance or --esn0."
        )
    if wanted.signed_bits:
        raise InputError(
            f"{path} holds complex numbers, not words in two's complement; leave out --signed-bits."
        )


def _pairs_in_turn(numbers: StoredArray, wanted: Wanted) -> StoredArray:
    """Return a matrix with one pair in each row as a stream, and any other array as it is."""
    pairs = numbers.transposed() if wanted.in_columns else numbers
    if pairs.shape[1:] != (2,):
        return numbers
    if not pairs.is_by_columns:
        return replace(pairs, shape=(pairs.size,))
    file = spool(block.tobytes() for block in pairs.blocks(_NUMBERS_AT_ONCE))
    return StoredArray(file, pairs.dtype, (pairs.size,))


@contextlib.contextmanager
def errors_naming(path: PathLike) -> Iterator[None]:
    """Put the path before the message of any `InputError` in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _as_frames(numbers: StoredArray, wanted: Wanted, path: Path, remedy: str) -> StoredArray:
    """Return a matrix with a frame in each row, from a matrix or from a stream of frames."""
    width = wanted.real_width
    in_columns = wanted.in_columns
    is_stream = max(numbers.shape, default=1) == numbers.size
    if width is None:
        if not is_stream and len(numbers.shape) > 2:
            raise InputError(f"{path} has the shape {numbers.shape}; save a row for each frame.")
        width = numbers.size if is_stream else numbers.shape[0 if in_columns else 1]
    if is_stream and numbers.size % width == 0:
        return numbers.as_rows_of(width)
    frames = numbers.transposed() if in_columns else numbers
    is_matrix = len(frames.shape) == 2
    if is_matrix and frames.shape[1] == width:
        if frames.shape[0] == width and path.suffix.lower() == ".mat" and not in_columns:
            checks.warn(f"{path} is square, and is read by rows; for columns, add --in-columns.")
        return frames
    if is_matrix and frames.shape[0] == width:
        if in_columns:
            remedy = " If each frame is a row, drop --in-columns."
        else:
            remedy = " If each frame is a column, add --in-columns."
    if is_stream and wanted.may_be_complex:
        whole, rest = divmod(numbers.size, width)
        remedy = (
            f" After {whole:,} whole frames, {rest:,} are left over; cut the file to whole frames, "
            f"or check the code's size.{remedy}"
        )
    shape = " × ".join(f"{size:,}" for size in numbers.shape)
    raise InputError(f"{path} holds {shape} numbers, but a frame has {width:,}.{remedy}")
