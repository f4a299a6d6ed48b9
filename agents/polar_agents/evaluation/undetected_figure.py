"""Plots undetected errors against the FER, to show what a receiver pays for rejecting frames."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from polar_agents.evaluation.axes import AXES
from polar_agents.evaluation.curves import Point
from polar_agents.evaluation.layout import channel_title, legend_name
from polar_agents.evaluation.result import Evaluation
from polar_agents.output.style import draw_fers, log_fer_axis, new_figure, unformatted

_LONGEST_IN_TWO_COLUMNS = 40  # characters of a name in the legend
_NOTE_OFFSET = (5, 4)  # points from a marker to the threshold that is written beside it


def undetected_figure(evaluation: Evaluation) -> Figure:
    """Return the plot as a figure.

    If the receivers have several confidence thresholds, each line joins those at one noise level.
    Otherwise each line joins the levels of one curve.
    """
    curves = evaluation.curves
    by_threshold = len({curve.first_scenario.receiver.min_confidence for curve in curves}) > 1
    if by_threshold:
        lines = _lines_across_thresholds(evaluation)
    else:
        lines = {legend_name(curve, curves, curve.name): list(curve.points) for curve in curves}

    figure = new_figure()
    axes = figure.add_subplot()
    for index, (name, points) in enumerate(lines.items()):
        _draw_line(axes, points, name, index)
        if by_threshold:
            _write_thresholds(axes, points)
    axes.set(xscale="log", yscale="log", xlabel="Frame error rate, rejected frames included")
    _draw_diagonal(axes)
    log_fer_axis(axes, "Undetected error rate")

    channel = unformatted(channel_title(curves))
    varied = "confidence threshold" if by_threshold else "noise level"
    axes.set_title(f"{channel}, a point for each {varied}", fontsize=11)
    columns = 2 if max(map(len, lines)) <= _LONGEST_IN_TWO_COLUMNS else 1
    key = "bars: 95% intervals; arrows: no undetected errors seen"
    figure.legend(
        loc="outside lower center", ncols=columns, fontsize=8, title=key, title_fontsize=8
    )
    return figure


def _lines_across_thresholds(evaluation: Evaluation) -> dict[str, list[Point]]:
    """Return the points that differ only in their threshold, under a name for each such line."""
    axis = AXES[evaluation.axis]
    lines = defaultdict(list)
    for curve in evaluation.curves:
        threshold = curve.first_scenario.receiver.phrase("min_confidence")
        name = legend_name(curve, evaluation.curves, curve.name.removesuffix(f", {threshold}"))
        for point in curve.points:
            lines[f"{name}, {axis.text(point.level_db)}"].append(point)
    return lines


def _draw_line(axes: Axes, points: list[Point], name: str, index: int) -> None:
    """Draw those of the points that have both rates, in the order of their FER."""
    by_fer = sorted(points, key=lambda point: point.fer)
    pairs = [(point.fer, point.undetected) for point in by_fer if point.fer and point.undetected]
    if pairs:
        fers, undetected = zip(*pairs, strict=True)
        draw_fers(axes, list(fers), undetected, name, index)


def _write_thresholds(axes: Axes, points: list[Point]) -> None:
    """Write each point's confidence threshold beside its marker."""
    for point in points:
        threshold = point.scenario.receiver.min_confidence
        if threshold and point.fer and point.undetected and point.undetected.fer:
            at = (point.fer, point.undetected.fer)
            axes.annotate(str(threshold), at, _NOTE_OFFSET, textcoords="offset points", fontsize=7)


def _draw_diagonal(axes: Axes) -> None:
    """Draw the line on which every error is undetected, without widening the plot."""
    x_range = np.array(axes.get_xlim())
    y_range = axes.get_ylim()
    axes.plot(x_range, x_range, ":", color="0.4", linewidth=1, label="no error is detected")
    axes.set(xlim=x_range, ylim=y_range)
