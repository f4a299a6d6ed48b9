"""Estimated error rates, and how far they can be trusted."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from polar_gym.simulation.intervals import Ratio

LOWEST_FER = 1e-30
_WIDENING = 1.25  # the runs are skewed, so their spread is more often too small than too large
UNSEEN = 0.04  # added to the relative width, for minor failures that all the runs lose
_MOST_SPREAD = 1.0  # of the runs, over their mean
_MOST_UNKNOWN_SHARE = 0.1
_FEWEST_UNDETECTED, _TOO_FEW = 30, "too few of the failures were undetected; raise the effort"
_MARKOV = 0.025  # by his inequality, which needs no more than an unbiased mean
_COMMON_FER = 0.01  # above it no failure that matters is rare


@dataclass(frozen=True)
class Estimate:
    """A frame error rate that was estimated from weighted samples, as `estimate` returns it.

    Attributes:
        fer: The estimated frame error rate.
        interval: Its 95% interval, as (low, high).
        errors: The number of decoded frames that failed. The frames were chosen to fail, so `errors
            / frames` is not the FER.
        frames: The number of frames that were decoded.
        doubt: Why the estimate cannot be trusted, or None if it can.
        undetected: An `Estimate` of the rate of wrong frames that the receiver accepts. It is None
            for the genie decoder.
    """

    fer: float
    interval: tuple[float, float]
    errors: int
    frames: int
    doubt: str | None = None
    undetected: "Estimate | None" = field(default=None, repr=False)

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
            doubt = "low-weight codewords that were not found may dominate; raise the effort"
        else:
            width = _WIDENING * stdtrit(len(fers) - 1, 0.975) * spread / math.sqrt(len(fers))
            width = math.hypot(width, UNSEEN)
            interval = mean * math.exp(-width), min(1.0, mean * math.exp(width))
            return cls(min(1.0, mean), interval, errors, frames)
        return cls(mean, (mean * _MARKOV, max(mean, most)), errors, frames, doubt)

    def with_undetected(
        self,
        rates: Sequence[float],
        errors: int,
        frames: int,
        unknown_word: float,
        by_looking: float,
        by_chance: float,
    ) -> "Estimate":
        """From the same runs. A share `by_looking` of the failures could escape their notice.

        Wrong words that no guide knows pass in a share of about `by_chance`.
        """
        most = self.interval[1]
        part = self.of_runs(rates, errors, frames, unknown_word, most)
        hidden = most * min(by_looking, by_chance)
        if errors < _FEWEST_UNDETECTED or hidden > part.fer / 2:
            part = replace(part, doubt=_TOO_FEW)
        ends = part.interval[0], part.interval[1] + hidden
        if self.doubt or part.doubt:
            ends = (
                part.fer * _MARKOV,
                most if self.doubt else part.fer / _MARKOV + most * by_looking,
            )
        interval = min(ends[0], self.interval[0]), min(ends[1], most)
        part = Estimate(min(part.fer, self.fer), interval, errors, frames, self.doubt or part.doubt)
        return replace(self, undetected=part)

    def or_fails(self, other: "Estimate") -> "Estimate":
        """For a frame that also has the `other` block, whose noise is independent."""

        def either(first: float, second: float) -> float:
            return first + second - first * second

        def accepted_wrongly(first: float, second: float) -> float:
            return first * (1 - other.fer) + second * (1 - self.fer) + first * second

        frame = self._joined(other, either)
        if self.undetected and other.undetected:
            undetected = self.undetected._joined(other.undetected, accepted_wrongly)
            return replace(frame, undetected=undetected)
        return frame

    def _joined(self, other: "Estimate", rate: Callable[[float, float], float]) -> "Estimate":
        low, high = map(rate, self.interval, other.interval)
        errors, frames = self.errors, self.frames
        if other is not self:  # equal blocks share one estimate
            errors, frames = errors + other.errors, frames + other.frames
        return Estimate(
            rate(self.fer, other.fer), (low, high), errors, frames, self.doubt or other.doubt
        )

    @property
    def is_trusted(self) -> bool:
        """Whether the estimate passed its own checks.

        If not, `doubt` says why, and `interval` gives only loose bounds.
        """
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
        } | (self.undetected.as_undetected() if self.undetected else {})

    def as_undetected(self) -> dict[str, Any]:
        rate = self.fer if self.is_trusted else None
        return {"undetected": rate, "undetected_interval": list(self.interval)}

    def __str__(self) -> str:
        text = f"{self.estimate}, estimated from {self.frames:,} decodes"
        if self.undetected and self.undetected.errors != self.errors:
            text += f"; undetected {self.undetected.estimate}"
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
