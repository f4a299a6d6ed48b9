"""Measured FER curves, their points, and the level at which a curve reaches a given FER."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from polar_gym import Estimate, FerResult, LowWeights, PolarCode, Scenario

Z_95 = 1.96  # standard deviations to each end of a 95% interval


def doubt_about(rate: FerResult | Estimate) -> str | None:
    """Return why an error rate is not trusted, or None if it is. A count always is."""
    return rate.doubt if isinstance(rate, Estimate) else None


@dataclass(frozen=True)
class Point:
    """All that was measured of one code at one noise level."""

    level_db: float  # or the probability, on a channel that has one
    scenario: Scenario
    code: PolarCode
    result: FerResult | Estimate
    weights: LowWeights | None = None  # the low-weight codewords, for the union bound
    false_alarms: FerResult | None = None
    is_held_out: bool = False  # then it was measured on the second half of a recording alone

    @property
    def is_estimated(self) -> bool:
        """Whether its errors were too rare to count."""
        return isinstance(self.result, Estimate)

    @property
    def method(self) -> str:
        """How its FER was found, as reports put it."""
        return "estimated" if self.is_estimated else "counted"

    @property
    def fer(self) -> float:
        """The FER, or 0 if it is only bounded: no error was seen, or an estimate is not trusted."""
        return 0.0 if doubt_about(self.result) else self.result.fer

    @property
    def undetected(self) -> FerResult | Estimate | None:
        """The rate of wrong frames that were accepted, if that was measured."""
        return getattr(self.result, "undetected", None)

    @property
    def detects_errors(self) -> bool:
        """Whether the undetected errors were measured, and may be fewer than all errors."""
        return bool(self.undetected) and self.scenario.receiver.detects_errors(self.code.crc)

    def levels(self, axis: str) -> dict[str, float]:
        """Return its level on that axis, and also as its scenario and any modulation state it."""
        per_symbol = {"esn0_db": self.scenario.esn0_db} if self.code.modulation else {}
        return self.scenario.level | per_symbol | {axis: self.level_db}

    def to_dict(self) -> dict[str, Any]:
        """Return the measurements as plain data."""
        record = self.result.to_dict() | {"method": self.method}
        if self.weights:
            record["union_bound"] = self.weights.floor(self.scenario)
        if self.false_alarms:
            record |= self.false_alarms.entries("false_alarm")
        if self.is_held_out:
            record["held_out"] = True
        return record


@dataclass(frozen=True)
class Decibels:
    """A level or a gain, with the ends of its 95% interval."""

    value: float
    low: float
    high: float

    @property
    def reach(self) -> float:
        """The distance from the value to the further end of its interval."""
        return max(self.value - self.low, self.high - self.value)

    def __sub__(self, other: "Decibels") -> "Decibels":
        """Return the difference, with an interval that treats the two as independent.

        Where they were measured on the same noise, that errs on the wide side.
        """
        value = self.value - other.value
        below = math.hypot(self.value - self.low, other.high - other.value)
        above = math.hypot(self.high - self.value, other.value - other.low)
        return Decibels(value, value - below, value + above)

    def __format__(self, form: str) -> str:
        form = form or ".2f"
        return f"{self.value:{form}} [{self.low:{form}}, {self.high:{form}}]"

    def __str__(self) -> str:
        return format(self)


@dataclass(frozen=True)
class Curve:
    """The points of one code under one receiver, the noisiest first."""

    name: str
    points: Sequence[Point]
    baseline: str | None = None  # the curve that its gain is over, if not the evaluation's

    @property
    def levels(self) -> list[float]:
        """The noise level of each point."""
        return [point.level_db for point in self.points]

    @property
    def first_scenario(self) -> Scenario:
        """The first point's scenario. The others differ from it only in their level or capture."""
        return self.points[0].scenario

    def level_at(self, fer: float) -> Decibels | None:
        """Return the level at which the curve has that FER, or None if no two points enclose it."""
        for left, right in itertools.pairwise(self.points):
            if left.fer >= fer >= right.fer > 0 and left.fer > right.fer:
                return _interpolated_level(left, right, fer)
        return None


def _interpolated_level(left: Point, right: Point, fer: float) -> Decibels:
    """Return where the straight line between two points' log FERs crosses `fer`.

    The interval is where the lines through the ends of the points' intervals would cross it, if
    they had the same slope.
    """
    log_drop = math.log(left.fer / right.fer)
    step = right.level_db - left.level_db
    share = math.log(left.fer / fer) / log_drop
    level = left.level_db + share * step
    slope = step / log_drop
    ends = []
    for left_end, right_end in zip(left.result.interval, right.result.interval, strict=True):
        left_shift = math.log(left_end / left.fer)
        right_shift = math.log(right_end / right.fer)
        ends.append(level + slope * ((1 - share) * left_shift + share * right_shift))
    return Decibels(level, *sorted(ends))
