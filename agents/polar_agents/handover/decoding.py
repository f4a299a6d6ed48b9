"""Decodes a file of LLRs, once it has been checked that they are such, and sums up the verdicts."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from polar_agents.handover.reading import Frames
from polar_gym import InputError, Receiver, checks
from polar_gym.decoding import plausibility
from polar_gym.decoding.batch import BatchDecoder

_MOST_LISTED = 10
_HOPELESS_SHARE = 0.9  # of rejected frames, from which the LLRs are more likely wrong than noisy


class Decoded(NamedTuple):
    """A block of frames."""

    first: int  # the number of the first one in the file
    payloads: np.ndarray
    accepted: np.ndarray
    confidences: np.ndarray


def check_llrs(frames: Frames, scale: float | None, receiver: Receiver) -> None:
    """Refuse numbers that cannot be this receiver's LLRs, and warn of unlikely ones."""
    path, first = frames.source.path, 0
    has_negative, has_positive, are_whole, sample = False, False, True, None
    for block in frames.blocks():
        if block.dtype.kind == "f" and np.isnan(block).any():
            frame, bit = np.argwhere(np.isnan(block))[0]
            raise InputError(
                f"{path} has NaN at frame {first + frame}, bit {bit}; use 0 for unknown bits."
            )
        has_negative = has_negative or bool((block < 0).any())
        if not has_positive and (block > 0).any():
            has_positive, sample = True, block
        are_whole = are_whole and (block.dtype.kind != "f" or (np.round(block) == block).all())
        first += len(block)
    if sample is not None and not has_negative:
        _doubt_unsigned(sample, frames)
    elif not has_positive:
        checks.warn(f"{path} holds no positive value, which LLRs rarely do; check the file.")
    if are_whole and scale is None:
        _ask_for_scale(frames, receiver)


def _doubt_unsigned(sample: np.ndarray, frames: Frames) -> None:
    path, doubt = frames.source.path, plausibility.doubt_about(sample)
    if doubt and doubt.is_certain:
        raise InputError(f"{path} {doubt.text}")
    if frames.wanted.signed_bits:
        checks.warn(f"{path} {plausibility.NO_NEGATIVE} Check --signed-bits.")
    elif doubt:
        checks.warn(f"{path} {doubt.text}")
    else:
        checks.warn(
            f"{path} {plausibility.NO_NEGATIVE} Unless that word was sent, check that these are "
            "LLRs with their signs; words in two's complement need --signed-bits."
        )


def _ask_for_scale(frames: Frames, receiver: Receiver) -> None:
    fraction = receiver.fixed_point.fraction if receiver.fixed_point else 0
    if fraction or receiver.min_confidence:
        step = f"{2.0**-fraction:g}" if fraction else "the size of a step"
        raise InputError(
            f"{frames.source.path} holds only whole numbers, and this receiver needs their scale. "
            f"If they count steps, give --scale {step}; if they are LLRs, --scale 1."
        )


@dataclass
class FileDecoder:
    """Decodes the blocks of a file, and counts what the user should hear of."""

    decoder: BatchDecoder
    scale: float | None
    with_confidence: bool
    frames: int = 0
    rejected: int = 0
    first_rejected: list[int] = field(default_factory=list)
    silent: int = 0
    first_silent: int = 0

    def decode(self, frames: Frames) -> Iterator[Decoded]:
        for block in frames.blocks():
            with np.errstate(over="ignore"):
                llr = block if self.scale is None else block * np.float64(self.scale)
            out = self.decoder.decode(llr, with_confidence=self.with_confidence)
            payloads = self.decoder.payloads(out.words[:, 0])
            yield Decoded(self.frames, payloads, out.accepted, out.confidences)
            self._count(out.accepted, plausibility.accepted_in_silence(self.decoder, llr, out))
        if self.silent:
            checks.warn(plausibility.silence_warning(self.silent, self.first_silent))

    def _count(self, accepted: np.ndarray, silent: np.ndarray) -> None:
        rejected = self.frames + np.flatnonzero(~accepted)
        self.first_rejected += rejected[: _MOST_LISTED - len(self.first_rejected)].tolist()
        if len(silent) and not self.silent:
            self.first_silent = self.frames + int(silent[0])
        self.rejected += len(rejected)
        self.silent += len(silent)
        self.frames += len(accepted)

    def verdict(self) -> str:
        """Say which frames were rejected."""
        if not self.decoder.receiver.detects_errors(self.decoder.code.crc):
            return "Without a CRC or --min-confidence, wrong ones cannot be told."
        if not self.rejected:
            return "All were accepted."
        listed = ", ".join(map(str, self.first_rejected))
        if self.rejected > _MOST_LISTED:
            listed += ", …"
        verdict = f"{self.rejected:,} rejected, counting from 0: {listed}."
        if self.rejected > _HOPELESS_SHARE * self.frames:
            return f"{verdict} Check the code, and the LLRs' order and sign (--scale -1)."
        return verdict
