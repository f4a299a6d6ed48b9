"""Draws a sweep's chart: the required level against the payload, with the gains beneath."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

from polar_agents.evaluation.axes import AXES
from polar_agents.evaluation.curves import Decibels
from polar_agents.output.style import COLOURS, literal, new_figure, series_style, unformatted
from polar_agents.sweeping.result import Sweep, SweepPoint

_WIDTH_INCHES = 9.0
_HEIGHT_INCHES = 4.8
_GAIN_INCHES = 2.0
_DASHES = ("-", "--", "-.", (0, (7, 1.5)), (0, (4, 1, 1, 1, 1, 1)))
_LIMIT_STYLE: dict[str, Any] = {"linestyle": ":", "linewidth": 1.1}
_GAP_STYLE: dict[str, Any] = {"linestyle": "none", "marker": "x", "markersize": 4}
_GAP_ROW = 0.022  # of the plot's height, for each line's marks of gaps
_MOST_GAP_ROWS = 6
_NEUTRAL = "0.25"
_MANY_POINTS = 20  # on a line, from which its markers are small
_WIDE_RATIO = 8  # of the largest payload to the smallest, from which their axis is logarithmic
_MOST_OWN_TICKS = 8  # up to so many payloads each get a tick
_MOST_LENGTHS_IN_LEGEND = 12
_SHADES = 0.0, 0.88  # the part of the colour map that shows on white


def sweep_figure(sweep: Sweep) -> Figure:
    """Return the chart. It has a panel of gains if any code has one."""
    has_gains = any(sweep.gain(point.name, *point.place) for point in sweep.points)
    figure = new_figure(_WIDTH_INCHES, _HEIGHT_INCHES + _GAIN_INCHES * has_gains)
    heights = [_HEIGHT_INCHES, _GAIN_INCHES] if has_gains else [_HEIGHT_INCHES]
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    chart = _Chart(sweep)
    chart.draw_levels(panels[0])
    if has_gains:
        chart.draw_gains(panels[1])
    chart.label_sizes(panels[-1])
    for axes in panels:
        axes.grid(True, color="0.88")
        axes.set_axisbelow(True)
    panels[0].set_title(unformatted(_title(sweep)), fontsize=11, wrap=True)
    panels[0].legend(handles=chart.legend(), loc="upper left", bbox_to_anchor=(1.01, 1), fontsize=9)
    return figure


class _Chart:
    """A line for each code and length. With several lengths, those have the colours.

    One payload at several lengths is drawn against the length.
    """

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        payloads = sorted({point.place.payload for point in sweep.points})
        extents = sorted({point.place.extent for point in sweep.points})
        self._is_by_extent = len(payloads) == 1 < len(extents)
        self._sizes = extents if self._is_by_extent else payloads
        self._groups = payloads if self._is_by_extent else extents
        self._lines: dict[tuple[str, int], list[SweepPoint]] = {}
        for point in sweep.points:
            group = point.place.payload if self._is_by_extent else point.place.extent
            self._lines.setdefault((point.name, group), []).append(point)

    def draw_levels(self, axes: Axes) -> None:
        """Draw the required levels, the normal approximation, and a mark for each gap."""
        sweep = self._sweep
        for key, points in self._lines.items():
            self._draw_line(axes, key, [point.level(sweep.axis) for point in points])
        limits = self._limits()
        for key, levels in limits.items():
            colour = self._style(*key)["color"] if len(limits) > 1 else _NEUTRAL
            if len(self._sizes) == 1:
                axes.axhline(levels.item(), color=colour, **_LIMIT_STYLE)
            else:
                marker = "_" if np.isfinite(levels).sum() == 1 else ""
                axes.plot(self._sizes, levels, color=colour, marker=marker, ms=14, **_LIMIT_STYLE)
        self._draw_gaps(axes)
        axis = AXES[sweep.axis]
        axes.set_ylabel(f"Required {axis.label}" if axis.is_snr else axis.label)

    def draw_gains(self, axes: Axes) -> None:
        """Draw each line's gain over its baseline."""
        sweep = self._sweep
        axes.axhline(0, color=_NEUTRAL, linewidth=0.8)
        for key, points in self._lines.items():
            self._draw_line(axes, key, [sweep.gain(each.name, *each.place) for each in points])
        unit = " (dB)" if AXES[sweep.axis].is_snr else ""
        axes.set_ylabel(f"Gain{unit}")
        axes.set_title(f"Gain over {literal(sweep.baseline)}", fontsize=9, loc="left")

    def label_sizes(self, axes: Axes) -> None:
        """Scale and name the axis of the sizes."""
        sizes = self._sizes
        if sizes[-1] >= _WIDE_RATIO * sizes[0]:
            axes.set_xscale("log", base=2)
            axes.xaxis.set_major_locator(LogLocator(base=2, numticks=99))
            axes.xaxis.set_major_formatter(ScalarFormatter())
            axes.xaxis.set_minor_formatter(NullFormatter())
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        if len(sizes) <= _MOST_OWN_TICKS:
            axes.set_xticks(sizes)
        if len(sizes) == 1:
            axes.set_xlim(sizes[0] - 1, sizes[0] + 1)
        extent = "Symbols" if self._sweep.unit == "symbols" else "Length (bits sent)"
        label = f"{extent}, for a payload of {self._groups[0]} bits"
        axes.set_xlabel(label if self._is_by_extent else "Payload (bits)")

    def legend(self) -> list[Line2D]:
        """Return the legend's entries: the codes, the lengths and the marks."""
        has_lengths = len(self._groups) > 1
        entries = []
        for name in self._sweep.names:
            style = self._style(name, self._groups[0])
            if has_lengths:
                style["color"] = _NEUTRAL
            entries.append(_entry(literal(name), style))
        if self._limits():
            entries.append(_entry("normal approximation", _LIMIT_STYLE))
        if any(point.gap for point in self._sweep.points):
            entries.append(_entry("no result", _GAP_STYLE))
        shown = np.linspace(0, len(self._groups) - 1, _MOST_LENGTHS_IN_LEGEND).round().astype(int)
        for group in dict.fromkeys(self._groups[index] for index in shown if has_lengths):
            label = _extent_text(self._sweep, group)
            entries.append(_entry(label, {"color": self._colour(group), "linewidth": 4}))
        return entries

    def _style(self, name: str, group: int) -> dict[str, Any]:
        index = self._sweep.names.index(name)
        style = series_style(index) | {"linestyle": _DASHES[index % len(_DASHES)]}
        if len(self._sizes) >= _MANY_POINTS:
            style |= {"markersize": 2.5, "linewidth": 1.1}
        if index:
            style["markerfacecolor"] = "none"  # so that the first code shows through
        return style | {"color": self._colour(group)} if len(self._groups) > 1 else style

    def _colour(self, group: int) -> Any:
        index = self._groups.index(group)
        if len(self._groups) <= len(COLOURS):
            return COLOURS[index]
        return colormaps["viridis"](np.interp(index, [0, len(self._groups) - 1], _SHADES))

    def _size_of(self, point: SweepPoint) -> int:
        return point.place.extent if self._is_by_extent else point.place.payload

    def _position(self, point: SweepPoint) -> float:
        """Return where a point is drawn. At a lone size, the codes stand side by side."""
        if len(self._sizes) > 1:
            return self._size_of(point)
        names = self._sweep.names
        return self._size_of(point) + (names.index(point.name) + 0.5) / len(names) - 0.5

    def _draw_line(
        self, axes: Axes, key: tuple[str, int], values: Sequence[Decibels | None]
    ) -> None:
        """Draw values with their intervals. The line breaks where one is missing."""
        sizes = [self._position(point) for point in self._lines[key]]
        missing = Decibels(math.nan, math.nan, math.nan)
        known = [each or missing for each in values]
        style = self._style(*key)
        axes.plot(sizes, [each.value for each in known], **style)
        lows, highs = [each.low for each in known], [each.high for each in known]
        axes.vlines(sizes, lows, highs, color=style["color"], linewidth=0.7)

    def _limits(self) -> dict[tuple[str, int], np.ndarray]:
        """Return the normal approximation at each size, once for each length and modulation."""
        sweep = self._sweep
        owners: dict[tuple[int, str | None], tuple[str, int]] = {}
        limits: dict[tuple[str, int], np.ndarray] = {}
        for key, points in self._lines.items():
            for point in points:
                if point.found and (limit := sweep.limit(point, sweep.axis)) is not None:
                    owner = owners.setdefault((key[1], point.found.scenario.modulation), key)
                    line = limits.setdefault(owner, np.full(len(self._sizes), np.nan))
                    line[self._sizes.index(self._size_of(point))] = limit
        return limits

    def _draw_gaps(self, axes: Axes) -> None:
        """Mark the sizes without a result along the bottom, in a row for each line."""
        gaps = {
            key: sizes
            for key, points in self._lines.items()
            if (sizes := [self._position(point) for point in points if point.gap])
        }
        bottom, top = axes.get_ylim()
        row_height = _GAP_ROW * (top - bottom)
        for row, (key, sizes) in enumerate(gaps.items()):
            heights = [bottom - row_height * (row % _MOST_GAP_ROWS)] * len(sizes)
            axes.plot(sizes, heights, color=self._style(*key)["color"], **_GAP_STYLE)


def _entry(label: str, style: dict[str, Any]) -> Line2D:
    """Return an entry of the legend, which is grey unless its style has a colour."""
    style = {"color": _NEUTRAL} | style
    return Line2D([], [], label=label, **style)


def _extent_text(sweep: Sweep, extent: int) -> str:
    return f"{extent:,} symbols" if sweep.unit == "symbols" else f"{extent:,} bits sent"


def _title(sweep: Sweep) -> str:
    """Return the target, and what all the lines have in common."""
    parts = [f"FER {sweep.settings['target_fer']:g}"]
    extents = {point.place.extent for point in sweep.points}
    if len(extents) == 1:
        parts.append(_extent_text(sweep, extents.pop()))
    scenarios = [point.found.scenario for point in sweep.points if point.found]
    if len({each.receiver for each in scenarios}) == 1:
        parts.append(" / ".join(dict.fromkeys(each.decoder_name for each in scenarios)))
    if scenarios:
        modulations = dict.fromkeys(each.modulation_title for each in scenarios)
        parts.append(scenarios[0].noise.title_under(" / ".join(modulations)))
    return ", ".join(parts)
