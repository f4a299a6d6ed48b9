"""A suite's figure: each agent's score and efficiency, and its score against the budget."""

import numpy as np
from matplotlib.figure import Figure

from polar_agents.harness.aggregates import interquartile_mean
from polar_agents.harness.suite_results import HALVINGS, LOWEST_SCORE, SuiteBoard
from polar_agents.output.style import literal, new_figure, series_style


def suite_figure(board: SuiteBoard) -> Figure:
    rows = board.summary()
    figure = new_figure(11.5, max(3.6, 1.4 + 0.27 * len(rows)))
    by_score, by_efficiency, by_budget = figure.subplots(1, 3, width_ratios=(3, 3, 4))
    least = LOWEST_SCORE - 0.1
    for place, row in enumerate(rows):
        entry, style = board.entries[row["agent"]], series_style(place)
        for axes, key in ((by_score, "score"), (by_efficiency, "efficiency")):
            if row[f"{key}_low"] is not None:
                ends = np.clip([row[f"{key}_low"], row[f"{key}_high"]], least, None)
                bar = {"color": style["color"], "lw": 5, "alpha": 0.4, "solid_capstyle": "butt"}
                axes.plot(ends, [place] * 2, **bar)
            axes.plot(max(row[key], least), place, **style)
            if row[key] < least:
                axes.annotate(f"   ← {row[key]:.1f}", (least, place), va="center", fontsize=8)
        if entry.budget_used:
            shares = 2.0 ** np.arange(-HALVINGS, 1)
            by_budget.plot(shares, interquartile_mean(entry.curves), **style)
    names = [literal(row["agent"]) for row in rows]
    by_score.set_yticks(range(len(rows)), names)
    for label, row in zip(by_score.get_yticklabels(), rows, strict=True):
        label.set_fontweight("normal" if row["published"] else "bold")
    by_efficiency.set_yticks(range(len(rows)), [""] * len(rows))
    for axes, label in ((by_score, "Score"), (by_efficiency, "Sample efficiency")):
        axes.set(xlabel=f"{label}, interquartile mean", ylim=(max(1, len(rows)) - 0.5, -0.5))
        axes.grid(True, color="0.92")
        for anchor in (0, 1):
            axes.axvline(anchor, color="0.25", linestyle="--", linewidth=1)
    for anchor in (0, 1):
        by_budget.axhline(anchor, color="0.25", linestyle="--", linewidth=1)
    by_budget.set(
        xscale="log", xlabel="Share of the budget", ylabel=f"Score, from {LOWEST_SCORE} up"
    )
    by_budget.set_xlim(0.8 / 2**HALVINGS, 1.25)
    by_budget.grid(True, color="0.92")
    title = f"{literal(board.suite.name)}: 0 is the best standard set, and 1 the best known code"
    title += "; bars are 95% intervals"
    figure.suptitle(title, fontsize=11)
    return figure
