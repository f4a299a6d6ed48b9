"""Draws a training run's FER against its episodes."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from polar_agents.learners.base import Learner
from polar_agents.learners.baselines import baseline_title
from polar_agents.learners.result import TrainResult
from polar_agents.output.style import (
    COLOURS,
    draw_baselines,
    draw_fers,
    log_fer_axis,
    new_figure,
    wrapped,
)

_TITLE_WIDTH = 60  # characters
_SMOOTHED_POINTS = 50
_DEPTH_SHOWN = 10  # a curriculum's FERs are drawn down to the best code's FER over this


def learning_figure(result: TrainResult) -> Figure:
    """Return a plot of the FER while exploring, the greedy code's FER, and the baselines' FERs."""
    figure = new_figure(6.4, 5.2)
    axes = figure.add_subplot()
    agent = result.agent
    episodes, fers = _exploring_fers(result)
    axes.plot(episodes, fers, color=COLOURS[4], linewidth=1.2, label=_exploring_label(agent))
    greedy_label = "the greedy policy's code, with 95% intervals"
    draw_fers(axes, list(result.curve), list(result.curve.values()), greedy_label, 0)
    baselines = {baseline_title(name): result.test.result(name).fer for name in result.ratios}
    draw_baselines(axes, baselines)
    log_fer_axis(axes, "Frame error rate (lower is better)")
    axes.set_xlabel("Training episodes")
    axes.set_title(wrapped(f"Training {agent.name} on {result.scenario}", _TITLE_WIDTH))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    figure.legend(loc="outside lower center", frameon=False, fontsize=9)
    return figure


def _exploring_fers(result: TrainResult) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of stretches of episodes, and each one's FER, or NaN if it is not drawn."""
    history = np.array([(0, 0.0), *result.agent.history])
    stride = max(1, len(history) // _SMOOTHED_POINTS)
    history = history[::-stride][::-1]  # counted from the end, so that the last point stays
    episodes, returns = np.diff(history, axis=0).T
    fers = np.where(returns < 0, -returns / np.maximum(episodes, 1), np.nan)
    if result.agent.curriculum:  # its start at a high SNR would stretch the axis
        best_fer = min(point.fer for point in result.curve.values())
        fers[fers < best_fer / _DEPTH_SHOWN] = np.nan
    return history[1:, 0], fers


def _exploring_label(agent: Learner) -> str:
    """Return the legend's entry for those FERs, which says at what noise level they were met."""
    relation = "as the noise rises to" if agent.curriculum else "at"
    label = f"training episodes, which explore, {relation} {agent.config.scenario.level_name}"
    if rise := agent.settings.get("race_db"):
        label += f", later {rise:g} dB higher"
    return label
