"""Draws a sequence's FER over the baseline's at each tested size."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from polar_agents.output import style
from polar_agents.sequences.final_test import BASELINE, SEQUENCE, Measured
from polar_agents.sequences.result import SequenceResult
from polar_agents.sequences.summary import is_resolved

_PANELS = {True: "Your sizes", False: "Unseen sizes, which the search never tried"}


def sequence_figure(result: SequenceResult) -> Figure:
    """Return a panel for the fitted sizes and one for the others, with a series for each n."""
    figure = style.new_figure(width=10)
    panels = figure.subplots(1, len(_PANELS), sharey=True, sharex=True)
    resolved = [each for each in result.tested if is_resolved(each)]
    lengths = sorted({each.case.scenario.n for each in resolved})
    for axes, (is_fitted, title) in zip(panels, _PANELS.items(), strict=True):
        for index, n in enumerate(lengths):
            own = [each for each in resolved if each.case.scenario.n == n]
            _draw(axes, [each for each in own if each.case.is_fitted == is_fitted], n, index)
        axes.axhline(1, color="0.25", linewidth=1)
        axes.set(title=title, xlabel="Code rate (payload bits per sent bit)", xlim=(0, 1))
    for axes, label in zip(panels, ("FER divided by the baseline's", ""), strict=True):
        style.log_fer_axis(axes, label)
    if lengths:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.suptitle(f"The sequence against {result.baseline_title}, with 95% intervals")
    return figure


def _draw(axes: Axes, tested: list[Measured], n: int, index: int) -> None:
    """Draw the ratios of one n. A code without errors has none to draw."""
    points = []
    for each in tested:
        ratio = each.test.ratio(SEQUENCE, BASELINE)
        if ratio.ratio:
            points.append([each.case.scenario.rate, ratio.ratio, *ratio.interval])
    rates, ratios, low, high = np.reshape(points, (-1, 4)).T
    look: dict[str, Any] = style.series_style(index) | {"linestyle": "none", "elinewidth": 0.6}
    axes.errorbar(rates, ratios, [ratios - low, high - ratios], label=f"n = {n:,}", **look)
