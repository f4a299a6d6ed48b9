"""The leaderboard's figure: FER against the frames that each agent has used."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from polar_agents.harness.results import Leaderboard
from polar_agents.output.style import (
    draw_baselines,
    literal,
    log_fer_axis,
    new_figure,
    series_style,
)

_PANELS_IN_A_ROW = 3


def leaderboard_figure(board: Leaderboard) -> Figure:
    """A panel for each task: the median over seeds, in a band from the best to the worst."""
    cols = min(_PANELS_IN_A_ROW, len(board.tasks)) if len(board.tasks) != 4 else 2
    rows = -(-len(board.tasks) // cols)
    figure = new_figure(max(6.4, 4.3 * cols), 3.5 * rows + 0.8)
    legend: dict[str, Any] = {}
    scores = {(row["task"], row["agent"]): row["ratio"] for row in board.summary()}
    for panel, task in enumerate(board.tasks, 1):
        axes = figure.add_subplot(rows, cols, panel)
        for index, agent in enumerate(board.agents):
            frames, ratios = board.curves(task.name, agent)
            style = series_style(index)
            if len(frames):
                axes.plot(frames, np.median(ratios, axis=0), label=literal(agent), **style)
                band = ratios.min(axis=0), ratios.max(axis=0)
                axes.fill_between(frames, *band, color=style["color"], alpha=0.13, linewidth=0)
            elif ratio := scores[task.name, agent]:  # it used no frames, so its score is a level
                axes.axhline(ratio, linestyle="-.", label=literal(agent), color=style["color"])
        draw_baselines(axes, {"standard code": 1.0})
        if not axes.collections:
            axes.set_xlim(task.frames / 1000, task.frames)
        axes.set(xscale="log", xlabel="Channel frames used")
        axes.set_title(f"{literal(task.name)}\n{task.scenario}", fontsize=10)
        log_fer_axis(axes, f"FER over the {task.standard} code's")
        legend |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    figure.legend(
        legend.values(), legend, loc="outside lower center", ncols=2 * cols, frameon=False
    )
    return figure
