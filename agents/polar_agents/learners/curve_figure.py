"""A training run's FER against its episodes."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from polar_agents.learners.result import TrainResult
from polar_agents.output.style import (
    COLOURS,
    draw_baselines,
    draw_fers,
    log_fer_axis,
    new_figure,
)

_SMOOTHED_POINTS = 50


def learning_figure(result: TrainResult) -> Figure:
    figure = new_figure()
    axes, agent = figure.add_subplot(), result.agent
    history = np.array([(0, 0.0), *agent.history])
    history = history[:: -max(1, len(history) // _SMOOTHED_POINTS)][::-1]
    episodes, returns = np.diff(history, axis=0).T
    failures = np.where(returns < 0, -returns / np.maximum(episodes, 1), np.nan)
    if agent.curriculum:  # its first, quiet levels would stretch the axis
        failures[failures < min(each.fer for each in result.curve.values()) / 10] = np.nan
    scenario = agent.config.scenario
    label = f"while exploring, {'as the level moves to' if agent.curriculum else 'at'} "
    label += scenario.level_name
    if rise := agent.settings.get("race_db"):
        label += f", and later {rise:g} dB quieter"
    axes.plot(history[1:, 0], failures, color=COLOURS[4], linewidth=1.2, label=label)
    draw_fers(axes, list(result.curve), list(result.curve.values()), "greedy code, fresh noise", 0)
    draw_baselines(axes, {name: result.test.result(name).fer for name in result.ratios})
    log_fer_axis(axes)
    axes.set(xlabel="Training episodes", title=f"{agent.name}: {result.scenario}")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend(fontsize=9)
    return figure
