"""The gain over the baseline in dB, divided into multilevel coding, shaping and the rest."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from polar_agents.evaluation.curves import Decibels
from polar_gym import FerResult

# The names of codes in the final test, beside those in `trial.py`.
STANDARD_BICM = "standard BICM"  # stands in where 5G has no code
MULTILEVEL = "plain multilevel"
SHAPED = "plain shaped"

TOTAL, REST = "total", "rest"
_PART_ADDED_BY = {MULTILEVEL: "multilevel", SHAPED: "shaping"}
_NOTHING = Decibels(0.0, 0.0, 0.0)


class CurvePoint(NamedTuple):
    """A code's errors at one level."""

    esn0_db: float
    result: FerResult


@dataclass(frozen=True)
class Breakdown:
    """The Es/N0 at which the baseline, the returned code and the steps between have one FER."""

    fer: float
    steps: tuple[str, ...]  # the codes' names, from the baseline to the returned code
    esn0_db: dict[str, Decibels | None]  # by those names; None if the budget could not find it
    curves: dict[str, list[CurvePoint]]  # of the returned code and the baseline

    @property
    def gains(self) -> dict[str, Decibels | None]:
        """The "total" gain in dB, and its parts, which add up to it.

        Those are "multilevel" and "shaping" if the code has them, and the "rest".
        """
        baseline, *between, ours = self.steps
        gains = {TOTAL: self._gain(baseline, ours)}
        before = baseline
        for name in between:
            gains[_PART_ADDED_BY[name]] = self._gain(before, name)
            before = name
        return gains | {REST: self._gain(before, ours)}

    def _gain(self, before: str, after: str) -> Decibels | None:
        first, second = self.esn0_db[before], self.esn0_db[after]
        if first is None or second is None:
            return None
        return _NOTHING if first == second else first - second  # one code under two names

    def to_dict(self) -> dict[str, Any]:
        """Return it as a report holds it."""
        curves = {
            name: [{"esn0_db": level} | result.to_dict() for level, result in points]
            for name, points in self.curves.items()
        }
        return {
            "fer": self.fer,
            "steps": list(self.steps),
            "esn0_db": {name: _record(level) for name, level in self.esn0_db.items()},
            "gains_db": {part: _record(gain) for part, gain in self.gains.items()},
            "curves": curves,
        }


def read_breakdown(record: dict[str, Any]) -> Breakdown:
    """Return the breakdown that a report holds."""
    levels = {
        name: each and Decibels(each["value"], *each["interval"])
        for name, each in record["esn0_db"].items()
    }
    curves = {
        name: [CurvePoint(row["esn0_db"], FerResult(row["errors"], row["frames"])) for row in rows]
        for name, rows in record["curves"].items()
    }
    return Breakdown(record["fer"], tuple(record["steps"]), levels, curves)


def _record(decibels: Decibels | None) -> dict[str, Any] | None:
    if decibels is None:
        return None
    return {"value": decibels.value, "interval": [decibels.low, decibels.high]}
