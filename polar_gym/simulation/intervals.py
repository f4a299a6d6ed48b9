"""Error counts, and 95% confidence intervals for rates and for ratios of rates."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

TAIL = 0.025
_Z = 1.959964


@dataclass(frozen=True)
class FerResult:
    """A frame error rate (FER) that was measured by counting errors.

    It prints as the FER with its 95% interval in brackets. If there was no error, it prints only
    the upper end of that interval.

    Attributes:
        errors: The number of frames that were decoded wrongly or rejected.
        frames: The number of frames that were simulated.

    >>> print(pg.FerResult(errors=500, frames=10_000))
    0.05 [0.0458, 0.0545], 500 errors in 10,000 frames
    >>> print(pg.FerResult(errors=0, frames=10_000))
    < 0.000369, 0 errors in 10,000 frames
    """

    errors: int
    frames: int

    @property
    def fer(self) -> float:
        """The frame error rate, which is `errors / frames`."""
        return self.errors / self.frames

    @property
    def interval(self) -> tuple[float, float]:
        """The exact (Clopper-Pearson) 95% confidence interval of the FER, as (low, high).

        It is also valid for a simulation that stopped at `min_errors`.
        """
        from scipy.special import betaincinv

        errors, successes = self.errors, self.frames - self.errors
        low = betaincinv(errors, successes + 1, TAIL) if errors else 0.0
        high = betaincinv(errors + 1, successes, 1 - TAIL) if successes else 1.0
        return float(low), float(high)

    @property
    def estimate(self) -> str:
        """The FER with its interval, or only a bound if there was no error."""
        low, high = self.interval
        return f"{self.fer:.3g} [{low:.3g}, {high:.3g}]" if self.errors else f"< {high:.3g}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "fer": self.fer if self.errors else None,
            "interval": list(self.interval),
            "errors": self.errors,
            "frames": self.frames,
        }

    def entries(self, name: str) -> dict[str, Any]:
        """For the record of another result, beside which this is the rate of that `name`."""
        return {
            name: self.fer or None,
            f"{name}_interval": list(self.interval),
            f"{name}_errors": self.errors,
        }

    def __str__(self) -> str:
        return f"{self.estimate}, {self.errors:,} errors in {self.frames:,} frames"


class Ratio(ABC):
    """One code's FER over a baseline's."""

    same_code: bool

    @property
    @abstractmethod
    def ratio(self) -> float | None: ...

    @property
    @abstractmethod
    def interval(self) -> tuple[float, float]: ...

    @property
    def is_better(self) -> bool:
        return self.interval[1] < 1

    def to_dict(self) -> dict[str, Any]:
        low, high = self.interval
        return {"ratio": self.ratio, "interval": [low, high if high < math.inf else None]}

    def __str__(self) -> str:
        if self.same_code:
            return "1 (same code)"
        if self.ratio is None:
            return "unresolved"
        form = ".3f" if self.ratio >= 0.01 else ".2g"
        return f"{self.ratio:{form}} [{self.interval[0]:{form}}, {self.interval[1]:{form}}]"


@dataclass(frozen=True)
class PairedRatio(Ratio):
    """One code's FER divided by a baseline's, from their errors on the same frames.

    A ratio below 1 means that the code is better. `is_better` tells whether the whole 95% interval
    is below 1.

    Attributes:
        errors: The number of frames on which the code failed.
        baseline_errors: The number on which the baseline failed.
        shared_errors: The number on which both failed.
        same_code: Whether the two are the same code, so that the ratio is exactly 1.
    """

    errors: int
    baseline_errors: int
    shared_errors: int
    same_code: bool = False

    @property
    def ratio(self) -> float | None:
        """The code's FER divided by the baseline's, or None if the baseline made no error."""
        if self.same_code:
            return 1.0
        return self.errors / self.baseline_errors if self.baseline_errors else None

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of the ratio, as (low, high).

        It is Bonett and Price's hybrid of two Wilson intervals, for paired proportions.
        """
        if self.same_code:
            return 1.0, 1.0
        first, second = self.errors, self.baseline_errors
        either = first + second - self.shared_errors
        if not either:
            return 0.0, math.inf
        paired = math.sqrt((either - self.shared_errors + 2) / ((first + 1) * (second + 1)))
        apart = sum(math.sqrt(1 / (count + 1) - 1 / (either + 2)) for count in (first, second))
        z = _Z * paired / apart

        def wilson(count: int, side: int) -> float:
            spread = z * math.sqrt(z * z + 4 * count * (1 - count / either))
            return max(0.0, 2 * count + z * z + side * spread)

        high = wilson(first, 1) / wilson(second, -1) if second else math.inf
        return wilson(first, -1) / wilson(second, 1), high
