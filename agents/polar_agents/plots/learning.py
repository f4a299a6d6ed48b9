"""FER against the frames that learning has used."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from polar_agents.plots.style import (
    COLOURS,
    draw_baselines,
    literal,
    log_fer_axis,
    new_figure,
    series_style,
)
from polar_gym import FerResult

if TYPE_CHECKING:
    from polar_agents.harness.results import Leaderboard
    from polar_agents.training import TrainResult

_SMOOTHED_POINTS = 50
_PANELS_IN_A_ROW = 3


def draw_fers(axes: Axes, x: list[float], fers: list[FerResult], label: str, index: int) -> None:
    """A curve with intervals. A point without errors is an arrow down from its upper bound."""
    style, at = series_style(index), np.array(x)
    seen = np.array([fer.errors > 0 for fer in fers])
    middle = np.array([fer.fer or np.nan for fer in fers])
    low, high = np.array([fer.interval for fer in fers]).T
    axes.plot(at, middle, label=literal(label), **style)
    spread = [(middle - low)[seen], (high - middle)[seen]]
    axes.errorbar(at[seen], middle[seen], spread, fmt="none", ecolor=style["color"], capsize=2)
    if not seen.all():
        bound = high[~seen]
        arrows = {
            "ecolor": style["color"],
            "uplims": True,
            "lw": 1,
            "capsize": 3,
            "fillstyle": "none",
        }
        axes.errorbar(
            at[~seen], bound, 0.55 * bound, fmt=style["marker"], color=style["color"], **arrows
        )


def learning_figure(result: "TrainResult") -> Figure:
    figure = new_figure()
    axes, agent = figure.add_subplot(), result.agent
    history = np.array([(0, 0.0), *agent.history])
    history = history[:: -max(1, len(history) // _SMOOTHED_POINTS)][::-1]
    episodes, returns = np.diff(history, axis=0).T
    failures = np.where(returns < 0, -returns / np.maximum(episodes, 1), np.nan)
    level = round(agent.config.scenario.ebn0_db, 2)
    label = f"while exploring (−mean return at {level:g} dB)"
    axes.plot(history[1:, 0], failures, color=COLOURS[4], linewidth=1.2, label=label)
    draw_fers(axes, list(result.curve), list(result.curve.values()), "greedy code, fresh noise", 0)
    draw_baselines(axes, {name: result.test.result(name).fer for name in result.ratios})
    log_fer_axis(axes)
    axes.set(xlabel="Training episodes", title=f"{agent.name}: {result.scenario}")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend(fontsize=9)
    return figure


def leaderboard_figure(board: "Leaderboard") -> Figure:
    """A panel for each task: the median over seeds, in a band from the best to the worst."""
    cols = min(_PANELS_IN_A_ROW, len(board.tasks)) if len(board.tasks) != 4 else 2
    rows = -(-len(board.tasks) // cols)
    figure = new_figure(max(6.4, 4.3 * cols), 3.5 * rows + 0.8)
    legend: dict[str, Any] = {}
    for panel, task in enumerate(board.tasks, 1):
        axes = figure.add_subplot(rows, cols, panel)
        for index, agent in enumerate(board.agents):
            frames, ratios = board.curves(task.name, agent)
            if len(frames):
                style = series_style(index)
                axes.plot(frames, np.median(ratios, axis=0), label=literal(agent), **style)
                band = ratios.min(axis=0), ratios.max(axis=0)
                axes.fill_between(frames, *band, color=style["color"], alpha=0.13, linewidth=0)
        draw_baselines(axes, {"standard code": 1.0})
        axes.set(xscale="log", xlabel="Channel frames used")
        axes.set_title(f"{literal(task.name)}\n{task.scenario}", fontsize=10)
        log_fer_axis(axes, f"FER over the {task.standard} code's")
        legend |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    figure.legend(
        legend.values(), legend, loc="outside lower center", ncols=2 * cols, frameon=False
    )
    return figure
