"""Sums up a sequence's test: mean ratios over the sizes, and the worst size."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from polar_agents.evaluation.curves import Z_95
from polar_agents.sequences.final_test import BASELINE, SEQUENCE, Measured

_FEWEST_ERRORS = 10  # of either code; with fewer, the logarithm of a ratio says nothing


@dataclass(frozen=True)
class MeanRatio:
    """The geometric mean of one code's FER over another's, in which each line counts equally.

    The interval covers the noise at the sizes that were tested, and not the choice of those sizes.
    """

    ratio: float
    interval: tuple[float, float]
    sizes: int

    def to_dict(self) -> dict[str, Any]:
        return {"ratio": self.ratio, "interval": list(self.interval), "sizes": self.sizes}

    def __str__(self) -> str:
        return f"{self.ratio:.3f} [{self.interval[0]:.3f}, {self.interval[1]:.3f}]"


def is_resolved(tested: Measured, name: str = SEQUENCE, other: str = BASELINE) -> bool:
    """Return whether both codes were tested at that size, and made enough errors for a ratio."""
    test = tested.test
    if not {name, other} <= test.codes.keys():
        return False
    # Asking this of each code would drop the sizes at which one is far ahead.
    return test.result(name).errors + test.result(other).errors >= 2 * _FEWEST_ERRORS


def mean_ratio(tested: Iterable[Measured], name: str, other: str) -> MeanRatio | None:
    """Return the mean over the sizes that resolve this ratio, or None if there is none."""
    by_line: dict[int, list[tuple[float, float]]] = {}
    for each in tested:
        if is_resolved(each, name, other):
            by_line.setdefault(each.case.line, []).append(_log_ratio(each, name, other))
    if not by_line:
        return None
    mean = variance = 0.0
    for logs in by_line.values():
        weight = 1 / (len(by_line) * len(logs))
        mean += weight * sum(value for value, _ in logs)
        variance += weight**2 * sum(spread for _, spread in logs)
    reach = Z_95 * math.sqrt(variance)
    interval = math.exp(mean - reach), math.exp(mean + reach)
    return MeanRatio(math.exp(mean), interval, sum(map(len, by_line.values())))


def highest_ratios(tested: Iterable[Measured]) -> list[Measured]:
    """Return the resolved sizes, from the one where the sequence does worst beside the baseline."""
    resolved = filter(is_resolved, tested)
    return sorted(resolved, key=lambda each: -_log_ratio(each, SEQUENCE, BASELINE)[0])


def _log_ratio(tested: Measured, name: str, other: str) -> tuple[float, float]:
    """Return the logarithm of a ratio and its variance. Half an error keeps them finite."""
    pair = tested.test.ratio(name, other)
    if pair.same_code:
        return 0.0, 0.0
    first, second = pair.errors + 0.5, pair.baseline_errors + 0.5
    return math.log(first / second), (first + second - 2 * pair.shared_errors) / (first * second)
