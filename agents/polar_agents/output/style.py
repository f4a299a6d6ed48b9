"""The look that all figures share, and how they reach the disk.

Import this and the figure modules where they are used, since matplotlib is slow to load.
"""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from polar_agents.output.tables import printable
from polar_gym import Estimate, FerResult
from polar_gym.files import PathLike, atomic_file
from polar_gym.simulation.rare.result import LOWEST_FER

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_MARKERS = "osD^v<>PX*h"
_LONGEST_LABEL, _KEPT_START = 60, 18


def new_figure(width: float = 6.4, height: float = 4.6) -> Figure:
    return Figure((width, height), layout="constrained")


def series_style(index: int) -> dict[str, Any]:
    colour, marker = COLOURS[index % len(COLOURS)], _MARKERS[index % len(_MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 5, "linewidth": 1.5}


def literal(text: str) -> str:
    """A user's text as a label that matplotlib takes neither as maths nor as hidden."""
    text = printable(text)
    if len(text) > _LONGEST_LABEL:  # names may differ at either end, and notes follow them
        text = f"{text[:_KEPT_START]}…{text[1 + _KEPT_START - _LONGEST_LABEL :]}"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def log_fer_axis(axes: Axes, label: str = "Frame error rate") -> None:
    """Call after plotting: a range of under two decades gets plain numbers."""
    axes.set_yscale("log")
    axes.set_ylabel(label)
    low, high = axes.get_ylim()
    if high / low < 50:
        steps = (1, 2, 5) if high / low > 6 else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)
        axes.yaxis.set_major_locator(LogLocator(subs=steps, numticks=99))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.3g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(True, "major", color="0.85")
    axes.grid(True, "minor", color="0.95")
    axes.set_axisbelow(True)


def draw_fers(
    axes: Axes,
    x: list[float],
    fers: Sequence[FerResult | Estimate],
    label: str,
    index: int,
    covers: int = 0,
    changes: dict[str, Any] | None = None,
) -> None:
    """A curve with intervals. A point without errors is an arrow down from its upper bound.

    An estimate has a white centre. One that is not trusted is a question mark, off the curve.

    A curve that `covers` earlier ones is dashed, with wide open markers, so that they show through.
    `changes` replace parts of the series' usual style.
    """
    style, at = series_style(index) | (changes or {}), np.array(x)
    if covers:
        style |= {"markersize": 5 + 4 * covers, "fillstyle": "none", "dashes": (3, 3 * covers)}
    estimated = np.array([isinstance(fer, Estimate) for fer in fers])
    doubted = np.array([isinstance(fer, Estimate) and not fer.is_trusted for fer in fers])
    values = np.array([fer.fer or np.nan for fer in fers])
    middle = np.where(doubted, np.nan, values)
    seen = ~np.isnan(middle)
    low, high = np.array([fer.interval for fer in fers]).T
    axes.plot(at, middle, label=literal(label), **style)
    spread = [(middle - low)[seen], (high - middle)[seen]]
    axes.errorbar(at[seen], middle[seen], spread, fmt="none", ecolor=style["color"], capsize=2)
    if estimated.any():
        centres: dict[str, Any] = {
            "marker": style["marker"],
            "color": "white",
            "zorder": 3,
            "mew": 0,
        }
        axes.plot(at[estimated], middle[estimated], ls="none", markersize=3.6, **centres)
        shown = doubted & (values >= LOWEST_FER)
        axes.plot(at[shown], values[shown], ls="none", marker="$?$", ms=9, color=style["color"])
    if (unseen := ~seen & ~estimated).any():
        bound = high[unseen]
        arrows = {
            "ecolor": style["color"],
            "uplims": True,
            "lw": 1,
            "capsize": 3,
            "markersize": style["markersize"],
            "fillstyle": "none",
        }
        axes.errorbar(
            at[unseen], bound, 0.55 * bound, fmt=style["marker"], color=style["color"], **arrows
        )


def draw_baselines(axes: Axes, fers: dict[str, float]) -> None:
    """Level lines for the standard codes; those with one FER share a line."""
    for fer, dashes in zip(dict.fromkeys(fers.values()), ("--", ":"), strict=False):
        names: Sequence[str] = [name for name in fers if fers[name] == fer]
        if fer:
            axes.axhline(fer, color="0.25", linestyle=dashes, linewidth=1, label=" = ".join(names))


def save_figure(figure: Figure, path: PathLike) -> None:
    kind = Path(path).suffix[1:]
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    with atomic_file(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        figure.savefig(file, format=kind, dpi=160, metadata=undated.get(kind))
