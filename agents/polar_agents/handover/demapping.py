"""Turns a file of received samples into LLRs, block by block."""

import itertools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from polar_gym import InputError, PolarCode, Receiver, checks
from polar_gym.decoding.modem.samples import llrs_of_samples
from polar_gym.frames.llr_checks import scaled
from polar_gym.frames.reading import Frames, errors_naming

_SAMPLES_AT_ONCE = 2**16  # each has up to 30 LLRs


@dataclass(frozen=True)
class FileDemapper:
    """A file of samples with all that is known of them. Making one checks the whole file."""

    code: PolarCode
    receiver: Receiver
    samples: Frames
    scale: float | None  # multiplies the file's numbers
    noise_variance: float  # N0, after that
    gains: np.ndarray | Frames | None  # one for each symbol of a frame, or for each sample

    def __post_init__(self) -> None:
        has_imaginary_part = _check_finite(self.samples)
        if self.code.modulation and not has_imaginary_part:
            raise InputError(
                f"{self.samples.source.path} has no imaginary part other than 0, but "
                f"{self.code.modulation_title} has; check that it holds the received samples."
            )
        if isinstance(self.gains, Frames):
            _check_finite(self.gains)
            if len(self.gains) != len(self.samples):
                raise InputError(
                    f"{self.gains.source.path} has gains for {len(self.gains):,} frames, but there "
                    f"are {len(self.samples):,}; give one for each sample, or use --gains."
                )
        elif self.gains is not None and len(self.gains) != self.code.symbols:
            raise InputError(
                f"--gains has {len(self.gains):,} gains, but a frame has {self.code.symbols:,} "
                "symbols; give one for each. For gains that change, use --sample-gains."
            )

    def blocks(self) -> Iterator[np.ndarray]:
        """Yield the LLRs of each block of frames. Only the first block in doubt draws a warning."""
        frames = _SAMPLES_AT_ONCE // self.code.symbols
        gains: Iterator[np.ndarray | None]
        if isinstance(self.gains, Frames):
            gains = (block.astype(complex) for block in self.gains.blocks(frames))
        else:
            gains = itertools.repeat(self.gains)
        has_warned = False
        for samples, own_gains in zip(self.samples.blocks(frames), gains, strict=False):
            with warnings.catch_warnings(record=True, action="always") as doubts:
                llr = self._demapped(samples, own_gains)
            if doubts and not has_warned:
                checks.warn(str(doubts[0].message))
                has_warned = True
            yield llr

    def _demapped(self, samples: np.ndarray, gains: np.ndarray | None) -> np.ndarray:
        received = scaled(samples.astype(complex), self.scale)
        is_exact = self.receiver.demaps_exactly
        with errors_naming(self.samples.source.path):
            return llrs_of_samples(self.code, received, self.noise_variance, gains, is_exact)


def _check_finite(frames: Frames) -> bool:
    """Refuse a file with a NaN or an infinity, and return whether it has an imaginary part."""
    frames_before = 0
    has_imaginary_part = False
    for block in frames.blocks():
        is_finite = np.isfinite(block)
        if not is_finite.all():
            row, symbol = np.argwhere(~is_finite)[0]
            raise InputError(
                f"{frames.source.path} has {block[row, symbol]} at frame {frames_before + row}, "
                f"symbol {symbol}; check its format, and give a lost sample the value 0 and a "
                "gain of 0."
            )
        has_imaginary_part = has_imaginary_part or bool(block.imag.any())
        frames_before += len(block)
    return has_imaginary_part
