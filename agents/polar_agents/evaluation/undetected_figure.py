"""The undetected errors against the FER: what a receiver pays for being sure."""

from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure

from polar_agents.evaluation.axes import AXES
from polar_agents.evaluation.curves import Evaluation, Point
from polar_agents.output.style import draw_fers, log_fer_axis, new_figure

_LONGEST_IN_TWO_COLUMNS = 40  # characters of a name in the legend


def _lines(evaluation: Evaluation) -> tuple[str, dict[str, list[Point]]]:
    """Across the thresholds at each level, if there are several; or else across the levels."""
    receivers = [curve.points[0].scenario.receiver for curve in evaluation.curves]
    if len({receiver.min_confidence for receiver in receivers}) == 1:
        return "level", {curve.name: [*curve.points] for curve in evaluation.curves}
    lines = defaultdict(list)
    for curve, receiver in zip(evaluation.curves, receivers, strict=True):
        name = curve.name.removesuffix(f", {receiver.phrase('min_confidence')}")
        for point in curve.points:
            lines[f"{name}, {AXES[evaluation.axis].text(point.level_db)}"].append(point)
    return "threshold", lines


def undetected_figure(evaluation: Evaluation) -> Figure:
    figure, (varied, lines) = new_figure(), _lines(evaluation)
    axes = figure.add_subplot()
    for index, (name, points) in enumerate(lines.items()):
        if pairs := [(p.fer, p.undetected) for p in points if p.fer and p.undetected]:
            fers, rates = zip(*sorted(pairs, key=lambda pair: pair[0]), strict=True)
            draw_fers(axes, [*fers], rates, name, index)
        for point in points if varied == "threshold" else ():
            least = point.scenario.receiver.min_confidence
            if least and point.fer and point.undetected and point.undetected.fer:
                at = point.fer, point.undetected.fer
                axes.annotate(f"{least}", at, (5, 4), textcoords="offset points", fontsize=7)
    axes.set(xscale="log", yscale="log", xlabel="Frame error rate, flagged frames included")
    ends, heights = np.array(axes.get_xlim()), axes.get_ylim()
    axes.plot(ends, ends, ":", color="0.4", linewidth=1, label="nothing detected")
    axes.set(xlim=ends, ylim=heights)
    log_fer_axis(axes, "Undetected error rate")
    first = evaluation.curves[0].points[0].scenario
    axes.set_title(f"{first.noise.plot_title}, a point for each {varied}", fontsize=11)
    columns = 2 if max(map(len, lines)) <= _LONGEST_IN_TWO_COLUMNS else 1
    key = "bars: 95% intervals; arrows: no undetected errors seen"
    figure.legend(
        loc="outside lower center", ncols=columns, fontsize=8, title=key, title_fontsize=8
    )
    return figure
