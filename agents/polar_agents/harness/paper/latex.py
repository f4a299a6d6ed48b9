"""Writes a paper's table in LaTeX. A user's text in it is never taken for a command."""

import numpy as np

from polar_agents.harness.board.aggregates import FEWEST_SEEDS, Interval, interquartile_mean
from polar_agents.harness.paper.series import Series
from polar_agents.output.tables import printable

_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}  # or the end of a row would take them
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
_HEADER = ("Agent", "Score", "Efficiency", "FER ratio", "Seeds")


def latex_table(all_series: list[Series], scale: str) -> str:
    """Return a tabular with a row for each agent, after comments that a caption can draw on."""
    lines = [
        r"% This table needs \usepackage{booktabs}.",
        f"% A score is {scale}.",
        "% Score: that of the final codes, as the interquartile mean over tasks and seeds.",
        "% Efficiency: the same for the mean score along a run's learning curve.",
        "% FER ratio: the final codes' FER divided by the baseline's, as a geometric mean.",
        f"% Brackets hold 95% intervals, which need {FEWEST_SEEDS} seeds.",
        r"\begin{tabular}{lllrr}",
        r"\toprule",
        _line(_HEADER),
        r"\midrule",
        *(_line(_cells(series)) for series in all_series),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _cells(series: Series) -> tuple[str, ...]:
    score = series.interval(interquartile_mean, series.scores[-1])
    efficiency = series.interval(interquartile_mean, series.curves.mean(axis=0))
    ratios = series.ratios[-1]
    ratio = np.exp(np.log(ratios).mean()) if ratios.all() else 0.0
    label = printable(series.label).translate(_ESCAPES)
    return label, _with_ends(score), _with_ends(efficiency), _number(ratio), str(series.seeds)


def _with_ends(interval: Interval) -> str:
    value, low, high = interval
    if low is None or high is None or np.isclose(low, high):
        return _number(value)
    return f"{_number(value)} [{_number(low)}, {_number(high)}]"


def _number(value: float) -> str:
    """Return the value in maths mode, for a real minus sign, or a dash if it was not measured."""
    return "--" if np.isnan(value) else f"${round(value, 2) + 0:.2f}$"  # adding 0 drops a -0's sign


def _line(cells: tuple[str, ...]) -> str:
    return " & ".join(cells) + r" \\"
