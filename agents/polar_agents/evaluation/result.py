"""`Evaluation`: the curves that `evaluate` returns, and the gains between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from polar_agents.evaluation import layout
from polar_agents.evaluation.axes import AXES
from polar_agents.evaluation.curves import Curve, Decibels, Point
from polar_agents.evaluation.references import Reference
from polar_agents.output.tables import table
from polar_gym import checks


@dataclass(frozen=True)
class Evaluation:
    """The FER curves that `evaluate` measured. Print it for tables of the points and the gains.

    Attributes:
        curves: A curve for each code and receiver, with its `name` and its `points`. Each point
            has the `code`, its `scenario` and the measured `result`.
        settings: The receiver, the channel, the stopping rule and the seed, as a dict.
        axis: The argument that gave the noise levels, which is "ebn0_db", "esn0_db" or
            "probability".
        target_fer: The FER at which the gains are read off the curves.
        baseline: The name of the code that the others are compared with.
        references: The curves that were read from the `reference` files.
    """

    curves: list[Curve]
    settings: dict[str, Any]
    axis: str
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
        """Return how many dB less SNR than the baseline the named code needs for `target_fer`.

        On the BSC and the BEC, it is how much higher a flip or erasure probability it tolerates.

        Returns:
            An object with the gain as `value`, and its 95% interval from `low` to `high`. It is
            None for the baseline itself, and if either curve does not cross `target_fer`.
        """
        curve = self.curve(name)
        baseline = self._baseline_of(curve)
        own_level = curve.level_at(self.target_fer)
        baseline_level = self.curve(baseline).level_at(self.target_fer)
        if own_level is None or baseline_level is None or name == baseline:
            return None
        if AXES[self.axis].is_snr:
            return baseline_level - own_level
        return own_level - baseline_level

    def mismatch(self, name: str) -> str | None:
        """Return how this code's payload, length or symbols differ from its baseline's, if so."""
        curve = self.curve(name)
        own = curve.points[0].code
        other = self.curve(self._baseline_of(curve)).points[0].code
        differences = []
        if own.payload_bits != other.payload_bits:
            differences.append(f"payload {own.payload_bits} against {other.payload_bits}")
        if own.symbols != other.symbols:
            unit = "symbols" if own.modulation or other.modulation else "length"
            differences.append(f"{unit} {own.symbols} against {other.symbols}")
        return "; ".join(differences) or None

    def curve_dict(self, curve: Curve) -> dict[str, Any]:
        """Return one curve as plain data, with its settings and its gain."""
        level = curve.level_at(self.target_fer)
        gain = self.gain(curve.name)
        settings = {name: value for name, value in self.settings.items() if name != "receivers"}
        unit = "_db" if AXES[self.axis].is_snr else ""
        has_one_code = len({point.code for point in curve.points}) == 1
        points = []
        for point in curve.points:
            record = point.levels(self.axis) | point.to_dict()
            if not has_one_code:
                record["code"] = point.code.to_dict()
            points.append(record)
        return {
            "name": curve.name,
            **layout.modulation_entries(curve.first_scenario),
            "settings": settings | curve.first_scenario.receiver.arguments(),
            "code": curve.points[0].code.to_dict() if has_one_code else None,
            "target_fer": self.target_fer,
            f"level_at_target{unit}": vars(level) if level else None,
            "baseline": self._baseline_of(curve),
            f"gain{unit}": vars(gain) if gain else None,
            "differs_from_baseline": self.mismatch(curve.name),
            "points": points,
        }

    def to_dict(self) -> dict[str, Any]:
        """Return all the curves, and any references, as plain data."""
        record = {"curves": [self.curve_dict(curve) for curve in self.curves]}
        if self.references:
            record["references"] = [vars(reference) for reference in self.references]
        return record

    def rows(self) -> list[dict[str, Any]]:
        """Return a dict for each point, with the columns of `results.csv`.

        Where no error was seen, `fer` is None, and `fer_high` is an upper bound on it.
        """
        return [
            {
                "code": curve.name,
                **layout.scenario_columns(point.scenario),
                **point.levels(self.axis),
                **layout.point_columns(point, self.settings["seed"]),
            }
            for curve in self.curves
            for point in curve.points
        ]

    def __str__(self) -> str:
        with_ber = self.settings.get("ber", False)
        descriptions = "\n".join(map(layout.description, self.curves))
        points = layout.points_table(self.curves, AXES[self.axis], with_ber)
        notes = "\n".join([*layout.column_notes(self.curves, with_ber), *self._notes_on_gains()])
        return "\n\n".join([descriptions, points, notes, self._gains_table()])

    def _baseline_of(self, curve: Curve) -> str:
        """Return the name of the curve that this one's gain is over."""
        return curve.baseline or self.baseline

    def _notes_on_gains(self) -> list[str]:
        """Return the lines that say how to read the table of gains."""
        axis = AXES[self.axis]
        notes = [
            f"The next table has the {axis.title} at which each code reaches a FER of "
            f"{self.target_fer:g}, interpolated between its points, with the 95% interval."
        ]
        if any(self.gain(curve.name) for curve in self.curves):
            notes.append(layout.gain_note(axis, self.baseline))
        if not all(curve.level_at(self.target_fer) for curve in self.curves):
            notes.append(
                '"not crossed" means that no two points with errors enclose that FER; measure '
                f"more points, or change {checks.option('target_fer')}."
            )
        if any(self.mismatch(curve.name) for curve in self.curves):
            notes.append('"unequal" marks a code of another size than the baseline.')
        return notes

    def _gains_table(self) -> str:
        """Return a table of the level that each curve needs for `target_fer`, and of its gain."""
        axis = AXES[self.axis]
        form = ".2f" if axis.is_snr else ".3g"
        rows = []
        for curve in self.curves:
            level = curve.level_at(self.target_fer)
            gain = self.gain(curve.name)
            level_text = format(level, form) if level else "not crossed"
            gain_text = format(gain, form) if gain else ""
            if mismatch := self.mismatch(curve.name):
                gain_text = f"{gain_text} (unequal: {mismatch})".strip()
            rows.append([*layout.name_cells(curve, self.curves).values(), level_text, gain_text])
        level_heading = f"{axis.title} for FER {self.target_fer:g}"
        gain_heading = f"gain over {self.baseline}"
        if len({self._baseline_of(curve) for curve in self.curves}) > 1:
            gain_heading += " with the same receiver"
        names = layout.name_cells(self.curves[0], self.curves)
        return table([*names, axis.column(level_heading), axis.column(gain_heading)], rows)
