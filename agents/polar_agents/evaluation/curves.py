"""Measured FER curves, and the gain between them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from polar_agents.evaluation.axes import AXES
from polar_agents.evaluation.references import Reference
from polar_agents.output.tables import printable, table
from polar_gym import ErrorRates, Estimate, FerResult, LowWeights, PolarCode, Scenario
from polar_gym.codes.precoders import precoder_name


@dataclass(frozen=True)
class Point:
    level_db: float  # or the probability, on a channel that has one
    scenario: Scenario
    code: PolarCode
    result: FerResult | Estimate
    weights: LowWeights | None = None  # for the union bound
    false_alarms: FerResult | None = None

    @property
    def is_estimated(self) -> bool:
        return isinstance(self.result, Estimate)

    @property
    def fer(self) -> float:
        """0 where there are only bounds: without errors, or for an estimate that is not trusted."""
        return 0.0 if getattr(self.result, "doubt", None) else self.result.fer

    @property
    def undetected(self) -> FerResult | Estimate | None:
        """The wrong frames that were accepted, if that was measured."""
        return getattr(self.result, "undetected", None)

    @property
    def detects_errors(self) -> bool:
        """Whether the undetected errors were measured, and may be fewer than all."""
        return bool(self.undetected) and self.scenario.receiver.detects_errors(self.code.crc)

    def to_dict(self) -> dict[str, Any]:
        floor = {"union_bound": self.weights.floor(self.scenario)} if self.weights else {}
        alarms = self.false_alarms.entries("false_alarm") if self.false_alarms else {}
        return self.result.to_dict() | {"method": self.method} | floor | alarms

    @property
    def method(self) -> str:
        return "estimated" if self.is_estimated else "counted"

    def cells(self, with_ber: bool = True) -> dict[str, Any]:
        """For a table, by column."""
        result = self.result
        cells: dict[str, Any] = {"FER [95% interval]": result.estimate}
        if isinstance(result, Estimate):
            cells["errors"] = "estimated" if result.is_trusted else "not trusted"
        else:
            cells |= {"errors": result.errors, "frames": f"{result.frames:,}"}
        if isinstance(result, ErrorRates) and with_ber:
            cells["BER"] = result.ber_estimate
        if self.undetected and (self.detects_errors or not self.is_estimated):
            cells["undetected"] = self.undetected.estimate
        if self.weights:
            cells["union bound"] = f"{self.weights.floor(self.scenario):.3g}"
        if self.false_alarms:
            cells["false alarms"] = self.false_alarms.estimate
        return cells


@dataclass(frozen=True)
class Decibels:
    value: float
    low: float
    high: float

    def __sub__(self, other: "Decibels") -> "Decibels":
        """The interval treats the two as independent, which shared noise makes cautious."""
        value = self.value - other.value
        below = math.hypot(self.value - self.low, other.high - other.value)
        above = math.hypot(self.high - self.value, other.value - other.low)
        return Decibels(value, value - below, value + above)

    def __format__(self, form: str) -> str:
        return "{:{form}} [{:{form}}, {:{form}}]".format(*vars(self).values(), form=form or ".2f")

    def __str__(self) -> str:
        return f"{self}"


@dataclass(frozen=True)
class Curve:
    name: str
    points: Sequence[Point]
    baseline: str | None = None  # the curve that its gain is over, if not the evaluation's

    @property
    def levels(self) -> list[float]:
        return [point.level_db for point in self.points]

    def level_at(self, fer: float) -> Decibels | None:
        """Where log FER crosses `fer`. None unless two points with a FER enclose it."""
        for left, right in itertools.pairwise(self.points):
            before, after = left.result, right.result
            if left.fer >= fer >= right.fer > 0 and before.fer > after.fer:
                share = math.log(before.fer / fer) / math.log(before.fer / after.fer)
                slope = (right.level_db - left.level_db) / math.log(before.fer / after.fer)
                level = left.level_db + share * (right.level_db - left.level_db)
                low, high = (
                    (1 - share) * math.log(a / before.fer) + share * math.log(b / after.fer)
                    for a, b in zip(before.interval, after.interval, strict=True)
                )
                return Decibels(level, *sorted([level + slope * low, level + slope * high]))
        return None


def _description(curve: Curve) -> str:
    case = curve.points[0].scenario
    return f"{printable(curve.name)}: {case.parts_name}, {case.decoder_name}, {case.channel_name}"


def _columns(scenario: Scenario) -> dict[str, Any]:
    named = {"precoder": precoder_name(scenario.precoder)} if scenario.precoder else {}
    columns, receiver = scenario.to_dict() | named, scenario.receiver
    for name in columns.pop("receiver", ()):
        value = vars(receiver)[name]
        columns[name] = value if isinstance(value, float) else str(value)
    return columns


def _flat(point: dict[str, Any], seed: int) -> dict[str, Any]:
    """A point's CSV columns, in which an interval is two."""
    row: dict[str, Any] = {}
    for name, value in point.items():
        stem = name.removesuffix("interval") or "fer_"
        is_interval = name.endswith("interval")
        row |= {f"{stem}low": value[0], f"{stem}high": value[1]} if is_interval else {name: value}
        row |= {"seed": seed} if name == "frames" else {}
    return row


def _notes(curve: Curve) -> list[str]:
    name, weights = printable(curve.name), {str(p.weights) for p in curve.points if p.weights}
    notes = [f"{name}: {each}" for each in weights] if len(weights) == 1 else []
    return notes + [
        f"{name} at {point.level_db:g} dB is not trusted, since {doubt}."
        for point in curve.points
        if (doubt := getattr(point.result, "doubt", None))
    ]


@dataclass(frozen=True)
class Evaluation:
    """The curves that `evaluate` measured. It prints as their tables."""

    curves: list[Curve]
    settings: dict[str, Any]  # the decoder, channel, stop rule and seed
    axis: str  # "ebn0_db", "esn0_db" or "probability"
    target_fer: float
    baseline: str
    references: Sequence[Reference] = ()

    @property
    def points(self) -> list[Point]:
        """The points of all the curves."""
        return [point for curve in self.curves for point in curve.points]

    def curve(self, name: str) -> Curve:
        """Return the curve of that name."""
        return {curve.name: curve for curve in self.curves}[name]

    def gain(self, name: str) -> Decibels | None:
        """How many dB less than the baseline this code needs for `target_fer`.

        On a channel with a probability, it is how much more of that the code bears.
        """
        baseline = self.curve(name).baseline or self.baseline
        own, standard = (self.curve(n).level_at(self.target_fer) for n in (name, baseline))
        if not (own and standard) or name == baseline:
            return None
        return standard - own if AXES[self.axis].sign > 0 else own - standard

    def mismatch(self, name: str) -> str | None:
        """How this code's payload or length differs from its baseline's, if it does."""
        curve = self.curve(name)
        own, other = (
            c.points[0].code for c in (curve, self.curve(curve.baseline or self.baseline))
        )
        sizes = {"payload": "payload_bits", "length": "length"}
        pairs = {word: (getattr(own, size), getattr(other, size)) for word, size in sizes.items()}
        return (
            "; ".join(f"{word} {a} against {b}" for word, (a, b) in pairs.items() if a != b) or None
        )

    def _text(self, level: Decibels | None) -> str:
        return format(level, ".2f" if AXES[self.axis].unit else ".3g") if level else ""

    def _gain_text(self, name: str) -> str:
        mismatch = self.mismatch(name)
        return (
            f"{self._text(self.gain(name))} {f'(unequal: {mismatch})' if mismatch else ''}".strip()
        )

    def curve_dict(self, curve: Curve) -> dict[str, Any]:
        level, gain = curve.level_at(self.target_fer), self.gain(curve.name)
        is_fixed = len({point.code for point in curve.points}) == 1
        settings = {name: value for name, value in self.settings.items() if name != "receivers"}
        unit = "_db" if AXES[self.axis].unit else ""
        return {
            "name": curve.name,
            "settings": settings | curve.points[0].scenario.receiver.arguments(),
            "code": curve.points[0].code.to_dict() if is_fixed else None,
            "target_fer": self.target_fer,
            f"level_at_target{unit}": level and vars(level),
            "baseline": curve.baseline or self.baseline,
            f"gain{unit}": gain and vars(gain),
            "differs_from_baseline": self.mismatch(curve.name),
            "points": [
                point.scenario.level
                | {self.axis: point.level_db}
                | point.to_dict()
                | ({} if is_fixed else {"code": point.code.to_dict()})
                for point in curve.points
            ],
        }

    def to_dict(self) -> dict[str, Any]:
        references = {"references": [*map(vars, self.references)]} if self.references else {}
        return {"curves": [self.curve_dict(curve) for curve in self.curves]} | references

    def rows(self) -> list[dict[str, Any]]:
        """One for each point. `fer` is empty where there was no error; `fer_high` bounds it."""
        return [
            {"code": curve.name, **_columns(point.scenario), self.axis: point.level_db}
            | _flat(point.to_dict(), self.settings["seed"])
            for curve in self.curves
            for point in curve.points
        ]

    def __str__(self) -> str:
        axis, with_ber = AXES[self.axis], self.settings.get("ber", False)
        points = [
            {"code": curve.name, axis.column(axis.title): f"{point.level_db:g}"}
            | point.cells(with_ber)
            for curve in self.curves
            for point in curve.points
        ]
        columns = [*dict.fromkeys(name for row in sorted(points, key=len)[::-1] for name in row)]
        gains = [
            [
                c.name,
                self._text(c.level_at(self.target_fer)) or "not crossed",
                self._gain_text(c.name),
            ]
            for c in self.curves
        ]
        baselines = {curve.baseline or self.baseline for curve in self.curves}
        has_own = len(baselines) > 1
        gain_header = axis.column(f"gain over {self.baseline}{' with the same receiver' * has_own}")
        return "\n\n".join(
            [
                "\n".join(line for c in self.curves for line in [_description(c), *_notes(c)]),
                table(columns, [[row.get(column, "") for column in columns] for row in points]),
                table(
                    ["code", axis.column(f"{axis.title} for FER {self.target_fer:g}"), gain_header],
                    gains,
                ),
            ]
        )
