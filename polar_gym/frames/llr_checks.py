"""Checks that a file's numbers are LLRs, before any of them is decoded."""

from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError
from polar_gym.decoding import plausibility
from polar_gym.frames.reading import Frames
from polar_gym.frames.signed_words import MOST_BITS
from polar_gym.receiver import Receiver

_LARGEST_SCALE = 1e30


def check_number_options(scale: Any, signed_bits: Any) -> None:
    """Refuse a wrong value of the options that turn a file's numbers into LLRs."""
    if scale is not None and not checks.number("--scale", scale, -_LARGEST_SCALE, _LARGEST_SCALE):
        raise InputError("--scale is 0, which would erase every bit; use another number.")
    if signed_bits is not None:
        checks.integer("--signed-bits", signed_bits, 2, MOST_BITS)


def scaled(numbers: np.ndarray, scale: float | None) -> np.ndarray:
    """Return the numbers times the `scale`, if there is one."""
    with np.errstate(over="ignore"):
        return numbers if scale is None else numbers * np.float64(scale)


def check_llrs(frames: Frames, scale: float | None, receiver: Receiver | None) -> None:
    """Refuse numbers that cannot be the receiver's LLRs, and warn of unlikely ones.

    The `receiver` is None for frames that any may come to decode.
    """
    path = frames.source.path
    frames_before = 0
    has_negative = False
    are_whole = True
    positive_block = None  # the first that has a positive value
    for block in frames.blocks():
        is_float = block.dtype.kind == "f"
        if is_float and np.isnan(block).any():
            row, bit = np.argwhere(np.isnan(block))[0]
            raise InputError(
                f"{path} has NaN at frame {frames_before + row}, bit {bit}; use 0 for unknown bits."
            )
        if not has_negative:
            has_negative = bool((block < 0).any())
        if positive_block is None and (block > 0).any():
            positive_block = block
        if are_whole and is_float:
            are_whole = bool((np.round(block) == block).all())
        frames_before += len(block)
    if positive_block is None:
        checks.warn(f"{path} holds no positive value, which LLRs rarely do; check the file.")
    elif not has_negative:
        _check_unsigned(positive_block, frames)
    if are_whole and scale is None:
        _require_scale(frames, receiver)


def _check_unsigned(sample: np.ndarray, frames: Frames) -> None:
    """Warn of a file without negative values, or refuse it if the `sample` is surely not LLRs."""
    path = frames.source.path
    doubt = plausibility.doubt_about(sample)
    if doubt and doubt.is_certain:
        raise InputError(f"{path} {doubt.text}")
    if frames.wanted.signed_bits:
        checks.warn(f"{path} {plausibility.NO_NEGATIVE} Check --signed-bits.")
    elif doubt:
        checks.warn(f"{path} {doubt.text}")
    else:
        checks.warn(
            f"{path} {plausibility.NO_NEGATIVE} Unless that codeword was sent, check that these "
            "are LLRs with their signs; words in two's complement need --signed-bits."
        )


def _require_scale(frames: Frames, receiver: Receiver | None) -> None:
    """Refuse whole numbers of an unknown scale if the results depend on it, or warn if they may."""
    if receiver is None or not receiver.algorithm.runs_on_list_kernel:
        affected = (
            "the estimated SNR and most decoders" if receiver is None else receiver.algorithm.name
        )
        checks.warn(
            f"{frames.source.path} holds only whole numbers, which are taken as LLRs. If they "
            f"count quantisation steps, give the size of a step as {checks.option('scale')}, since "
            f"{affected} may depend on it."
        )
        return
    fraction = receiver.fixed_point.fraction if receiver.fixed_point else 0
    if fraction or receiver.min_confidence:
        step = f"{2.0**-fraction:g}" if fraction else "the size of a step"
        raise InputError(
            f"{frames.source.path} holds only whole numbers, and this receiver needs their scale. "
            f"If they count quantisation steps, give --scale {step}; if they are LLRs, --scale 1."
        )
