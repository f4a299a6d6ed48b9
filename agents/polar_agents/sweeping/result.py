"""`Sweep`: the levels that `sweep` returns, and the gains between them."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from polar_agents.evaluation import layout
from polar_agents.evaluation.axes import AXES
from polar_agents.evaluation.curves import Decibels
from polar_agents.output.tables import printable, table
from polar_agents.sweeping.planning import Place
from polar_agents.sweeping.required import RequiredLevel, level_on_axis, limit_level
from polar_gym import InputError, PolarCode, Scenario
from polar_gym.checks import shown
from polar_gym.codes.precoders import precoder_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SNR_AXES = ("ebn0_db", "esn0_db")
_PLACES_IN_A_REMARK = 4
_NUMBER = re.compile(r"[0-9][0-9.,]*(e-[0-9]+)?")


@dataclass(frozen=True)
class SweepPoint:
    """One code under one receiver at one size."""

    name: str
    baseline: str  # the name of the code that its gain is over
    place: Place
    found: RequiredLevel | None  # None if the code cannot have this size
    gap: str | None  # why there is no level, if there is none

    @property
    def code(self) -> PolarCode | None:
        """The code that was measured."""
        return self.found.code if self.found else None

    @property
    def note(self) -> str | None:
        """Why the level is less precise than was asked, if it is."""
        return self.found.reason if self.found and not self.gap else None

    def level(self, axis: str = "ebn0_db") -> Decibels | None:
        """Return the required level as "ebn0_db", "esn0_db" or "probability"."""
        return self.found.on_axis(axis) if self.found else None


@dataclass(frozen=True)
class Sweep:
    """The SNR that each code needs at each size, as `sweep` found it. Print it for a table.

    Attributes:
        points: The result for each code at each size, ordered by code, then by length, then by
            payload. `point` looks one up.
        settings: The target FER, the tolerance, the channel and the seed, as a dict.
        axis: The measure of noise in the chart and the table, which is "ebn0_db", "esn0_db" or
            "probability".
        unit: Whether a size is a payload with a "length", or with a number of "symbols".
        baseline: The name of the code that the others are compared with.
    """

    points: Sequence[SweepPoint]
    settings: dict[str, Any]
    axis: str
    unit: str
    baseline: str

    @functools.cached_property
    def names(self) -> list[str]:
        """The codes' names, each with its receiver if there are several."""
        return list(dict.fromkeys(point.name for point in self.points))

    def point(self, name: str, payload: int, length: int) -> SweepPoint:
        """Return the result for the named code at one size.

        In a sweep over symbols, give their number as the `length`.

        Returns:
            An object with the measured `code`, and a method `level(axis)` that returns the SNR
            which it needs, as "ebn0_db" or "esn0_db". If there is no result, `gap` says why.
        """
        if (name, Place(payload, length)) not in self._by_key:
            raise InputError(
                f"The sweep has no point of {shown(name)} with the payload {shown(payload)} and "
                f"the {self.unit} {shown(length)}; rows() lists those that it has."
            )
        return self._by_key[name, Place(payload, length)]

    def gain(self, name: str, payload: int, length: int) -> Decibels | None:
        """Return how many dB less Eb/N0 than the baseline the named code needs at one size.

        On the BSC and the BEC, it is how much higher a flip or erasure probability it tolerates.

        Returns:
            An object with the gain as `value`, and its 95% interval from `low` to `high`. It is
            None for the baseline itself, and if either code has no result at that size.
        """
        point = self.point(name, payload, length)
        axis = "ebn0_db" if self._has_snr else "probability"
        own = point.level(axis)
        other = self.point(point.baseline, payload, length).level(axis)
        if own is None or other is None or name == point.baseline:
            return None
        return other - own if self._has_snr else own - other

    def limit(self, point: SweepPoint, axis: str) -> float | None:
        """Return the level at which the normal approximation has the target FER, if it has one."""
        if point.found is None or (limit_db := self._limits[point.found.scenario]) is None:
            return None
        return level_on_axis(point.found.scenario, limit_db, axis)

    def rows(self) -> list[dict[str, Any]]:
        """Return a dict for each code at each size, with the columns of `results.csv`.

        Where there is no result, the entry `gap` has the reason.
        """
        rows = [self._row(point) for point in self.points]
        blank = dict.fromkeys(key for row in rows for key in row)
        return [blank | row for row in rows]

    def figure(self) -> "Figure":
        """Return a matplotlib figure of the SNR that each code needs, with the gains beneath."""
        from polar_agents.sweeping.figure import sweep_figure  # matplotlib is slow to import

        return sweep_figure(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the settings and the rows as plain data."""
        return {"settings": self.settings, "baseline": self.baseline, "rows": self.rows()}

    def __str__(self) -> str:
        heading = (
            f"The {AXES[self.axis].title} at which each code reaches a frame error rate (FER) of "
            f"{self.settings['target_fer']:g}, with its 95% interval."
        )
        descriptions = "\n".join([heading, *map(self._description, self.names)])
        notes = "\n".join([*self._column_notes(), *self._remarks()])
        return "\n\n".join(filter(None, [descriptions, self._table(), notes]))

    @functools.cached_property
    def _by_key(self) -> dict[tuple[str, Place], SweepPoint]:
        return {(point.name, point.place): point for point in self.points}

    @functools.cached_property
    def _limits(self) -> dict[Scenario, float | None]:
        scenarios = {point.found.scenario for point in self.points if point.found}
        return {each: limit_level(each, self.settings["target_fer"]) for each in scenarios}

    @property
    def _has_snr(self) -> bool:
        return AXES[self.axis].is_snr

    # --- Rows ------------------------------------------------------------------------------------

    def _row(self, point: SweepPoint) -> dict[str, Any]:
        found = point.found
        axes = _SNR_AXES if self._has_snr else ("probability",)
        row: dict[str, Any] = {"code": point.name, "payload": point.place.payload}
        row["length"] = found.scenario.length if found else None
        row[self.unit] = point.place.extent
        for axis in dict.fromkeys([*axes, *_SNR_AXES]):
            row |= _interval_columns(axis, point.level(axis))
        row["baseline"] = point.baseline
        gain = self.gain(point.name, *point.place)
        row |= _interval_columns("gain_db" if self._has_snr else "gain", gain)
        row |= {f"normal_approximation_{axis}": self.limit(point, axis) for axis in axes}
        row |= {f"design_{axis}": _design_level(found, axis) for axis in axes}
        row["method"] = found.method if found and found.frames else None
        row["errors"] = found.errors if found else 0
        row["frames"] = found.frames if found else 0
        row |= {"gap": point.gap, "note": point.note or (found.caveat if found else None)}
        row |= {name: self.settings[name] for name in ("target_fer", "seed")}
        if found:
            columns = layout.scenario_columns(found.scenario)
            row |= {name: value for name, value in columns.items() if name not in row}
        return row

    # --- Text ------------------------------------------------------------------------------------

    def _description(self, name: str) -> str:
        """Return a line with the code's parts, its receiver and its channel."""
        found = [point.found for point in self.points if point.name == name and point.found]
        if not found:
            return f"{printable(name)}: has none of these sizes"
        scenarios = [each.scenario for each in found]
        crcs = dict.fromkeys(each.crc or "no CRC" for each in scenarios)
        parts = [" or ".join(crcs)]
        precoders = {each.precoder and precoder_name(each.precoder) for each in scenarios}
        if len(precoders) > 1:
            parts.append("parity bits that depend on the size")
        elif precoder := precoders.pop():
            parts.append(str(precoder))
        first = scenarios[0]
        parts += [first.modulation_title, first.decoder_name, first.channel_name]
        if any(each.design_db is not None for each in found):
            parts.append("built anew for each size")
        return printable(f"{name}: {', '.join(parts)}")

    def _table(self) -> str:
        rows = [self._cells(point) for point in self.points]
        used = [name for name in rows[0] if any(row[name] != "" for row in rows)]
        return table(used, [[row[name] for name in used] for row in rows])

    def _cells(self, point: SweepPoint) -> dict[str, Any]:
        """Return a point's cells by their headings. Lone levels are on the chart's axis."""
        axis = AXES[self.axis]
        form = ".2f" if axis.is_snr else ".3g"

        def text(value: Decibels | float | None) -> str:
            return "" if value is None else format(value, form)

        cells = {"code": point.name, self.unit: point.place.extent, "payload": point.place.payload}
        cells[axis.column(axis.title)] = text(point.level(self.axis)) or "no result"
        for other in set(_SNR_AXES) - {self.axis} if axis.is_snr else ():
            level = point.level(other)
            cells[axis.column(AXES[other].title)] = text(level.value if level else None)
        gain = self.gain(point.name, *point.place)
        cells[axis.column(f"gain over {self.baseline}")] = text(gain)
        cells[axis.column("normal approximation")] = text(self.limit(point, self.axis))
        cells[axis.column("built for")] = text(_design_level(point.found, self.axis))
        return cells

    def _column_notes(self) -> list[str]:
        """Return a line that explains each of the table's last three columns, if it has them."""
        axis = AXES[self.axis]
        notes = []
        if any(self.gain(point.name, *point.place) for point in self.points):
            notes.append(layout.gain_note(axis, self.baseline))
        if any(limit is not None for limit in self._limits.values()):
            notes.append(
                f"The normal approximation is about the best {axis.title} that is possible for any "
                "code of that size."
            )
        if any(_design_level(point.found, self.axis) is not None for point in self.points):
            notes.append(f'"built for" is the {axis.title} that the construction was given.')
        return notes

    def _remarks(self) -> list[str]:
        """Return a line for each kind of reason for a gap or a wide interval, with its sizes."""
        alike: dict[tuple[str, str], list[SweepPoint]] = {}
        for point in self.points:
            if reason := point.gap or point.note:
                kind = f"{bool(point.gap)} {_NUMBER.sub('', reason)}"
                alike.setdefault((point.name, kind), []).append(point)
        return [_remark(points, self.unit) for points in alike.values()]


def _remark(points: Sequence[SweepPoint], unit: str) -> str:
    """Return a line on points whose reasons differ at most in their numbers."""
    first = points[0]
    trouble = "has no result" if first.gap else "is less precise than the tolerance"
    listed = ", ".join(str(tuple(each.place)) for each in points[:_PLACES_IN_A_REMARK])
    if len(points) > _PLACES_IN_A_REMARK:
        listed += f" and {len(points) - _PLACES_IN_A_REMARK} more"
    if len({each.gap or each.note for each in points}) > 1:
        listed += ". At the first of these"
    reason = first.gap or first.note
    return printable(f"{first.name} {trouble} at (payload, {unit}) = {listed}: {reason}")


def _interval_columns(name: str, interval: Decibels | None) -> dict[str, float | None]:
    """Return the columns of a value and of its interval's ends, which are empty without one."""
    values = (interval.value, interval.low, interval.high) if interval else (None, None, None)
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def _design_level(found: RequiredLevel | None, axis: str) -> float | None:
    """Return the level that the code was made for, if the search chose one."""
    if found is None or found.design_db is None:
        return None
    return level_on_axis(found.scenario, found.design_db, axis)
