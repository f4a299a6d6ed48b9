"""Estimated error rates, and how far they can be trusted."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from polar_gym.simulation.intervals import Ratio

LOWEST_FER = 1e-30
_WIDENING = 1.25  # the runs are skewed, so their spread is more often too small than too large
_UNSEEN = 0.04  # added to the relative width, for minor failures that all the runs lose
_MOST_SPREAD = 1.0  # of the runs, over their mean
_MOST_UNKNOWN_SHARE = 0.1
_COMMON_FER = 0.01  # above it no failure that matters is rare


@dataclass(frozen=True)
class Estimate:
    """A FER from weighted samples, with a 95% interval.

    If there is a `doubt`, the FER may be far higher, and the interval holds only loose bounds.
    `errors` and `frames` say what it rests on. Those frames were chosen to fail, so their ratio
    is no FER.
    """

    fer: float
    interval: tuple[float, float]
    errors: int
    frames: int
    doubt: str | None = None

    @classmethod
    def of_runs(
        cls, fers: Sequence[float], errors: int, frames: int, unknown_word: float, most: float
    ) -> "Estimate":
        """`unknown_word` is what one undiscovered codeword could add, and `most` a sure bound."""
        from scipy.special import stdtrit

        mean = statistics.fmean(fers)
        if mean < LOWEST_FER:
            return cls(mean, (0.0, most), errors, frames, f"it is below {LOWEST_FER:g}")
        spread = statistics.stdev([fer / mean for fer in fers])
        if spread > _MOST_SPREAD:
            doubt = "its independent runs disagree; raise the effort"
        elif mean < _COMMON_FER and unknown_word > _MOST_UNKNOWN_SHARE * mean:
            doubt = "light codewords that were not found may dominate; raise the effort"
        else:
            width = _WIDENING * stdtrit(len(fers) - 1, 0.975) * spread / math.sqrt(len(fers))
            width = math.hypot(width, _UNSEEN)
            interval = mean * math.exp(-width), min(1.0, mean * math.exp(width))
            return cls(min(1.0, mean), interval, errors, frames)
        low = mean * 0.025  # Markov's inequality, which needs no more than an unbiased mean
        return cls(mean, (low, max(mean, most)), errors, frames, doubt)

    @property
    def is_trusted(self) -> bool:
        """If not, `doubt` says why, and the interval holds only loose bounds."""
        return self.doubt is None

    @property
    def estimate(self) -> str:
        """The FER with its interval, or only the bounds if it is not trusted."""
        bounds = "[{:.3g}, {:.3g}]".format(*self.interval)
        return f"{self.fer:.3g} {bounds}" if self.is_trusted else f"? {bounds}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "fer": self.fer if self.is_trusted else None,
            "interval": list(self.interval),
            "errors": None,
            "frames": self.frames,
            "method": "estimated",
            "doubt": self.doubt,
        }

    def __str__(self) -> str:
        text = f"{self.estimate}, estimated from {self.frames:,} decodes"
        return text if self.is_trusted else f"{text}. Not trusted ({self.fer:.1g}): {self.doubt}"


@dataclass(frozen=True)
class EstimatedRatio(Ratio):
    """One code's FER over a baseline's, from independent estimates."""

    own: Estimate
    baseline: Estimate
    same_code: bool = False

    @property
    def ratio(self) -> float | None:
        if self.same_code:
            return 1.0
        is_known = self.own.is_trusted and self.baseline.is_trusted
        return self.own.fer / self.baseline.fer if is_known else None

    @property
    def interval(self) -> tuple[float, float]:
        own, baseline, ratio = self.own, self.baseline, self.ratio
        if self.same_code:
            return 1.0, 1.0
        if ratio is None:
            low = baseline.interval[0]
            return 0.0, own.interval[1] / low if low else math.inf
        width = math.hypot(*(math.log(each.fer / each.interval[0]) for each in (own, baseline)))
        return ratio * math.exp(-width), ratio * math.exp(width)
