"""Reads a capture: the LLRs that were received and the bits that were sent, as files or arrays."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option
from polar_gym.frames.file_numbers import has_named_arrays
from polar_gym.frames.frame_file import FrameFile, OptionNames, Wanted
from polar_gym.frames.llr_checks import check_llrs, check_number_options, scaled
from polar_gym.frames.reading import Frames, errors_naming, open_frames
from polar_gym.frames.signed_words import with_sign

_LLR = OptionNames(option("llr_format"), "--llr-variable (variable=)")
_SENT = OptionNames(option("sent_format"), option("sent_variable"), "--sent-bit-order (bit_order=)")
_LENGTH = "--frame-length (length=)"
_MOST_LLRS = 2**30  # a recording is held in memory, with four bytes for each


@dataclass(frozen=True)
class CaptureLayout:
    """How a capture's numbers are laid out. `Recorded` describes each field."""

    length: int | None
    scale: float | None
    signed_bits: int | None
    in_columns: bool
    variable: str | None
    sent_variable: str | None
    llr_format: str | None
    sent_format: str | None
    bit_order: str | None

    def __post_init__(self) -> None:
        check_number_options(self.scale, self.signed_bits)
        checks.flag("in_columns", self.in_columns)
        if self.length is not None:
            checks.integer(_LENGTH, self.length, 1, checks.MAX_LENGTH)

    def read(self, llr: Any, sent: Any) -> tuple[Any, Any]:
        """Return the LLRs and the sent bits, each with a frame in each row.

        What is no file and no array of numbers comes back unchecked, for the caller to refuse.
        """
        if sent is None:  # its array must be named, or a file's only one would serve as both
            named = replace(self, sent_variable=self.sent_variable or "sent")
            return named.read(llr, _file_with_both(llr))
        received = self._llr_file(Path(llr)) if _is_path(llr) else self._llr_array(llr)
        if not isinstance(received, np.ndarray):
            return received, sent
        is_stream = received.ndim == 1
        length = self.length if is_stream else received.shape[1]
        bits = self._sent_file(Path(sent), length) if _is_path(sent) else self._sent_array(sent)
        if not isinstance(bits, np.ndarray):
            return received, bits
        length = length or _length_shown_by(bits, received.size)
        return _as_rows("llr", received, length), _as_rows("sent", bits, length)

    def _llr_file(self, path: Path) -> np.ndarray:
        source = FrameFile.checked(path, _LLR, self.llr_format, None, are_bits=False)
        wanted = Wanted(self.length, False, self.in_columns, self.variable, self.signed_bits, "llr")
        with open_frames(source, wanted, f" Check {_LENGTH}.") as frames:
            if frames.stored.size > _MOST_LLRS:
                raise InputError(f"{path} has over {_MOST_LLRS:,} LLRs; use a part of the capture.")
            check_llrs(frames, self.scale, receiver=None)
            with np.errstate(over="ignore"):
                blocks = [scaled(each, self.scale).astype(np.float32) for each in frames.blocks()]
            return _joined(blocks, frames)

    def _sent_file(self, path: Path, length: int | None) -> np.ndarray:
        source = FrameFile.checked(path, _SENT, self.sent_format, self.bit_order, are_bits=True)
        if not source.hides_width:
            _warn_of_unused({_SENT.bit_order: self.bit_order}, "unless the bits are hex or packed")
        elif length is None:
            raise _unknown_length()
        in_columns = self.in_columns and not source.hides_width
        wanted = Wanted(length, True, in_columns, self.sent_variable, usual_variable="sent")
        with open_frames(source, wanted, " Give the bits that went over the channel.") as frames:
            blocks = [checks.bits(str(path), each, frames.width) for each in frames.blocks()]
            return _joined(blocks, frames)

    def _llr_array(self, llr: Any) -> Any:
        _warn_of_unused({_LLR.format: self.llr_format, _LLR.variable: self.variable}, "on an array")
        numbers = self._by_rows(llr)
        if not isinstance(numbers, np.ndarray):
            return llr
        if numbers.ndim == 2 and self.length not in (None, numbers.shape[1]):
            raise InputError(
                f"length is {self.length:,}, but llr has frames of {numbers.shape[1]:,}; leave it "
                f"out, or check {option('in_columns')}."
            )
        if self.signed_bits:
            with errors_naming("llr"):
                numbers = with_sign(numbers, self.signed_bits)
        return scaled(numbers, self.scale)

    def _sent_array(self, sent: Any) -> Any:
        given = (self.sent_format, self.sent_variable, self.bit_order)
        _warn_of_unused(dict(zip(_SENT, given, strict=True)), "on an array")
        return self._by_rows(sent)

    def _by_rows(self, values: Any) -> Any:
        """Return a vector or a matrix with a frame in each row. Anything else stays no array."""
        try:
            array = np.asarray(values)
        except ValueError:  # its rows differ in length
            return values
        if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or not array.size:
            return array.tolist()
        return array.T if self.in_columns else array


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _file_with_both(llr: Any) -> Any:
    """Return the file of the LLRs, if it can hold the sent bits too."""
    if not _is_path(llr) or not has_named_arrays(Path(llr)):
        raise InputError(
            f"A recording needs the bits that were sent; give {option('sent')}, or one .npz or "
            ".mat file with the arrays llr and sent."
        )
    return llr


def _joined(blocks: list[np.ndarray], frames: Frames) -> np.ndarray:
    """Return a file's blocks as one matrix, or as a vector if it shows no length of a frame."""
    numbers = np.concatenate(blocks)
    return numbers[0] if frames.wanted.width is None and len(frames) == 1 else numbers


def _length_shown_by(bits: np.ndarray, llrs: int) -> int:
    """Return the length of a frame, from the bits that were sent for a stream of so many LLRs."""
    is_one_frame_for_all = bits.size < llrs
    if bits.ndim == 1 and not is_one_frame_for_all:
        raise _unknown_length()
    return bits.shape[-1]


def _unknown_length() -> InputError:
    return InputError(
        "Neither llr nor sent shows where a frame ends; give both the shape (frames, length), or "
        f"give {_LENGTH}."
    )


def _as_rows(name: str, numbers: np.ndarray, length: int) -> np.ndarray:
    """Return a stream of numbers as frames of that length, and a matrix as it is."""
    if numbers.ndim == 2:
        return numbers
    if numbers.size % length:
        raise InputError(
            f"{name} holds {numbers.size:,} numbers, which is not a multiple of a frame's "
            f"{length:,}; check the capture and {_LENGTH}."
        )
    return numbers.reshape(-1, length)


def _warn_of_unused(options: dict[str, Any], reason: str) -> None:
    """Warn of each option that has a value. The `reason` follows "... has no effect"."""
    for name, value in options.items():
        if value is not None:
            checks.warn(f"{name} has no effect {reason}.")
