"""Draws a leaderboard. Matplotlib is slow to import, so import this only to draw."""

import functools
import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from polar_agents.harness.board.aggregates import interquartile_mean
from polar_agents.harness.board.board import Board
from polar_agents.harness.board.entries import BUDGET_SHARES, LOWEST_SCORE
from polar_agents.harness.board.leaderboard import Leaderboard
from polar_agents.harness.board.run_table import Row
from polar_agents.harness.board.suite_board import SuiteBoard
from polar_agents.harness.tasks import Task
from polar_agents.output.style import (
    budget_ticks,
    draw_baselines,
    literal,
    log_fer_axis,
    new_figure,
    series_style,
    unformatted,
)

_TITLE_WIDTH = 52  # characters that fit above one task's panel
_SUITE_TITLE_WIDTH = 145
_PANELS_IN_A_ROW = 3
_LEFT_EDGE = LOWEST_SCORE - 0.1  # a lower score is drawn here, with its value beside it
_ANCHOR_SCORES = (0, 1)  # the two that fix the scale
_ANCHOR_STYLE: dict[str, Any] = {"color": "0.25", "linestyle": "--", "linewidth": 1}
_INTERVAL_STYLE: dict[str, Any] = {"lw": 5, "alpha": 0.4, "solid_capstyle": "butt"}
_GRID_COLOR = "0.92"


@functools.singledispatch
def board_figure(board: Board) -> Figure:
    """Return the figure that suits this kind of board."""
    raise NotImplementedError(f"No figure is registered for {type(board).__name__}.")


@board_figure.register
def _figure_of_tasks(board: Leaderboard) -> Figure:
    """Return a panel of learning curves for each task, above one legend."""
    count = len(board.tasks)
    columns = 2 if count == 4 else min(_PANELS_IN_A_ROW, count)  # four make a square
    rows = math.ceil(count / columns)
    figure = new_figure(max(6.4, 4.3 * columns), 3.5 * rows + 1.0)
    legend: dict[str, Any] = {}
    for panel, task in enumerate(board.tasks, 1):
        axes = figure.add_subplot(rows, columns, panel)
        _draw_ratio_curves(axes, board, task)
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    figure.legend(
        legend.values(),
        legend,
        title="Lines are medians over the seeds, and bands reach from the best to the worst.",
        title_fontsize=9,
        loc="outside lower center",
        ncols=2 * columns,
        frameon=False,
    )
    return figure


@board_figure.register
def _figure_of_suite(board: SuiteBoard) -> Figure:
    """Return three panels: each agent's score, its efficiency, and its score against the budget."""
    rows = board.summary()
    figure = new_figure(11.5, max(4.0, 1.9 + 0.27 * len(rows)))
    by_score, by_efficiency, by_budget = figure.subplots(1, 3, width_ratios=(3, 3, 4))
    _draw_ranking(by_score, rows, "score", "Final score")
    _draw_ranking(by_efficiency, rows, "efficiency", "Efficiency: mean score while learning")
    _draw_score_curves(by_budget, board)

    by_score.set_yticks(range(len(rows)), [literal(row["agent"]) for row in rows])
    for label, row in zip(by_score.get_yticklabels(), rows, strict=True):
        label.set_fontweight("normal" if row["published"] else "bold")
    by_efficiency.set_yticks(range(len(rows)), [""] * len(rows))
    title = (
        f"Suite {literal(board.suite.title)}. A score is {board.scale}. Higher is better. Points "
        "are interquartile means over tasks and seeds, and bars are 95% intervals."
    )
    figure.suptitle(textwrap.fill(title, _SUITE_TITLE_WIDTH), fontsize=10)
    return figure


def _draw_ratio_curves(axes: Axes, board: Leaderboard, task: Task) -> None:
    """Draw each agent's median FER ratio on a task, in a band from its best seed to its worst."""
    final_ratios = {
        row["agent"]: row["ratio"] for row in board.summary() if row["task"] == task.name
    }
    for index, agent in enumerate(board.agents):
        frames, ratios = board.curves(task.name, agent)
        style = series_style(index)
        color = style["color"]
        if len(frames):
            axes.plot(frames, np.median(ratios, axis=0), label=literal(agent), **style)
            best = ratios.min(axis=0)
            worst = ratios.max(axis=0)
            axes.fill_between(frames, best, worst, color=color, alpha=0.13, linewidth=0)
        elif final_ratios[agent]:  # it used no frames, so it has one ratio and no curve
            axes.axhline(final_ratios[agent], linestyle="-.", label=literal(agent), color=color)
    draw_baselines(axes, {"baseline": 1.0})
    if not axes.collections:  # there is no curve to set the range
        axes.set_xlim(task.frames / 1000, task.frames)
    axes.set(xscale="log", xlabel="Frames used for learning")
    scenario = map(unformatted, textwrap.wrap(str(task.scenario), _TITLE_WIDTH))
    axes.set_title("\n".join([literal(task.name), *scenario]), fontsize=10)
    log_fer_axis(axes, f"Frame error rate / that of {board.standard_of(task)}\n(lower is better)")


def _draw_ranking(axes: Axes, rows: list[Row], key: str, label: str) -> None:
    """Draw the column `key` of a suite's summary, as a point and an interval for each agent."""
    for place, row in enumerate(rows):
        style = series_style(place)
        if row[f"{key}_low"] is not None:
            ends = np.clip([row[f"{key}_low"], row[f"{key}_high"]], _LEFT_EDGE, None)
            axes.plot(ends, [place, place], color=style["color"], **_INTERVAL_STYLE)
        axes.plot(max(row[key], _LEFT_EDGE), place, **style)
        if row[key] < _LEFT_EDGE:
            axes.annotate(f"   ← {row[key]:.1f}", (_LEFT_EDGE, place), va="center", fontsize=8)
    axes.set(xlabel=label, ylim=(max(1, len(rows)) - 0.5, -0.5))
    axes.grid(True, color=_GRID_COLOR)
    for score in _ANCHOR_SCORES:
        axes.axvline(score, **_ANCHOR_STYLE)


def _draw_score_curves(axes: Axes, board: SuiteBoard) -> None:
    """Draw the score against the share of the budget, for each agent that used any frames."""
    for place, entry in enumerate(board.entries.values()):
        if entry.budget_used:
            axes.plot(BUDGET_SHARES, interquartile_mean(entry.curves), **series_style(place))
    for score in _ANCHOR_SCORES:
        axes.axhline(score, **_ANCHOR_STYLE)
    axes.set(xscale="log", xlabel="Share of the budget of frames used")
    axes.set_ylabel(f"Score (counted as at least {LOWEST_SCORE})")
    budget_ticks(axes, BUDGET_SHARES)
    axes.set_xlim(0.8 * BUDGET_SHARES[0], 1.25)
    axes.grid(True, color=_GRID_COLOR)
