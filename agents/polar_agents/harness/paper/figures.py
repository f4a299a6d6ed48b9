"""Draws a paper's figures. Matplotlib is slow to import, so import this only to draw."""

import functools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from polar_agents.harness.board.aggregates import interquartile_mean
from polar_agents.harness.board.entries import LOWEST_SCORE
from polar_agents.harness.paper.series import Series
from polar_agents.output.style import (
    COLOURS,
    budget_ticks,
    literal,
    log_fer_axis,
    new_figure,
    series_style,
)

_BAND: dict[str, Any] = {"alpha": 0.15, "linewidth": 0}
_GRID_COLOUR = "0.92"
_LEGEND_COLUMNS = 2
_LEGEND_ROW_INCHES = 0.24
_PANELS_IN_A_ROW = 3
_THRESHOLDS = 60  # at which a profile is drawn
_MARGIN = 0.05  # of a score, beyond the highest one


def curves_figure(all_series: list[Series]) -> Figure:
    """Return the score over all tasks against the share of the budget, with a band for each."""
    figure = new_figure(5.6, 3.4 + _legend_inches(all_series))
    axes = figure.add_subplot()
    for index, series in enumerate(all_series):
        shares = series.grid.shares
        bands = [series.band(interquartile_mean, scores) for scores in series.curves]
        _draw(axes, shares, np.array(bands).T.clip(LOWEST_SCORE), series, index)
    axes.set(xscale="log", xlabel="Share of the budget of frames used")
    budget_ticks(axes, all_series[0].grid.shares)
    axes.set_ylabel(f"Score (interquartile mean, at least {LOWEST_SCORE})")
    axes.grid(True, color=_GRID_COLOUR)
    _add_legend(figure, axes, all_series, notes_seeds=True)
    return figure


def profiles_figure(all_series: list[Series]) -> Figure:
    """Return performance profiles: the share of an agent's final scores above each threshold."""
    figure = new_figure(5.6, 3.4 + _legend_inches(all_series))
    axes = figure.add_subplot()
    highest = max(1.0, *(series.curves[-1].max() for series in all_series))
    thresholds = np.linspace(LOWEST_SCORE, highest + _MARGIN, _THRESHOLDS)
    for index, series in enumerate(all_series):
        statistics = (functools.partial(_share_above, each) for each in thresholds)
        bands = [series.band(statistic, series.curves[-1]) for statistic in statistics]
        _draw(axes, thresholds, np.array(bands).T.clip(0, 1), series, index, markevery=6)
    axes.set(xlabel="Threshold τ", ylabel="Share of runs with a final score above τ")
    axes.grid(True, color=_GRID_COLOUR)
    _add_legend(figure, axes, all_series, notes_seeds=True)
    return figure


def tasks_figure(all_series: list[Series]) -> Figure:
    """Return a panel for each task: the median FER ratio against the frames, in the seeds' range.

    On a family, a seed's ratio is the geometric mean over the tested scenarios.
    """
    grid = all_series[0].grid
    tasks = list(dict.fromkeys(grid.tasks))
    columns = min(_PANELS_IN_A_ROW, len(tasks))
    rows = math.ceil(len(tasks) / columns)
    figure = new_figure(max(5.6, 3.3 * columns), 2.7 * rows + _legend_inches(all_series))
    for panel, task in enumerate(tasks):
        axes = figure.add_subplot(rows, columns, panel + 1)
        frames = np.array(grid.shares) * grid.budgets[grid.tasks.index(task)]
        for index, series in enumerate(all_series):
            ratios = series.ratios[..., np.array(grid.tasks) == task]
            by_seed = ratios.prod(axis=-1) ** (1 / ratios.shape[-1])
            _draw(axes, frames, np.quantile(by_seed, [0.5, 0, 1], axis=1), series, index)
        axes.set(xscale="log", xlabel="Budget of frames so far")
        axes.set_title(literal(task), fontsize=10)
        log_fer_axis(axes, "" if panel % columns else "FER / baseline's FER")
    _add_legend(figure, axes, all_series, notes_seeds=False)
    return figure


def _share_above(threshold: float, scores: np.ndarray) -> np.ndarray:
    return (scores > threshold).mean(axis=(-2, -1))


def _draw(
    axes: Axes,
    x: Any,
    curve: np.ndarray,
    series: Series,
    index: int,
    markevery: int = 1,
) -> None:
    """Draw the three rows of `curve`: its values, and its band's ends. A rule's is dashed."""
    values, low, high = curve
    style: dict[str, Any] = series_style(index) | {"markevery": markevery}
    if not series.uses_frames:
        style["linestyle"] = "--"
        if len(COLOURS) > index:  # beyond that, only its marker tells it from an earlier curve
            style["marker"] = None
    axes.plot(x, values, **style)
    axes.fill_between(x, low, high, color=style["color"], **_BAND)


def _legend_inches(all_series: list[Series]) -> float:
    return _LEGEND_ROW_INCHES * math.ceil(len(all_series) / _LEGEND_COLUMNS)


def _add_legend(figure: Figure, axes: Axes, all_series: list[Series], notes_seeds: bool) -> None:
    """Name the curves below the figure.

    With `notes_seeds`, an agent's name also says if it has too few seeds for a 95% interval.
    """
    labels = []
    for series in all_series:
        note = ""
        if notes_seeds and series.has_few_seeds:
            note = " (one seed)" if series.seeds == 1 else f" (range of {series.seeds} seeds)"
        labels.append(literal(series.label + note))
    figure.legend(
        axes.lines,
        labels,
        loc="outside lower center",
        ncols=_LEGEND_COLUMNS,
        frameon=False,
        fontsize=9,
    )
