"""The look that all figures share, and how they reach the disk.

Import this and the figure modules where they are used, since matplotlib is slow to load.
"""

import textwrap
import warnings
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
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
_MARKER_SIZE = 5  # points, as are the next two
_MARKER_GROWTH = 4  # for each curve that lies underneath
_WHITE_CENTRE_SIZE = 3.6
_ARROW_SHARE = 0.55  # of an upper bound, by which its arrow reaches down
_DOTS_PER_INCH = 160
# Publishers refuse Type 3 fonts, and without a salt an SVG's ids change each time.
_FOR_PRINT: dict[Any, Any] = {"pdf.fonttype": 42, "svg.hashsalt": "polar-gym"}
_BASELINE_DASHES = ("--", ":", "-.", (0, (8, 2)))

_LONGEST_LABEL = 60  # characters
_KEPT_START = 18  # characters of a longer label; the rest are taken from its end

# A logarithmic axis whose ends have less than such a ratio gets ticks between the powers of ten.
_NARROW_RATIO = 50
_NARROW_TICKS = (1, 2, 5)
_VERY_NARROW_RATIO = 6
_VERY_NARROW_TICKS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)


def new_figure(width: float = 6.4, height: float = 4.6) -> Figure:
    """Return an empty figure of that size in inches, which needs no window."""
    return Figure((width, height), layout="constrained")


def series_style(index: int) -> dict[str, Any]:
    """Return the arguments of `plot` that give a figure's `index`-th curve its look."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": _MARKER_SIZE,
        "linewidth": 1.5,
    }


def literal(text: str) -> str:
    """Return a user's text as a short label that matplotlib neither takes for maths nor hides."""
    text = printable(text)
    if len(text) > _LONGEST_LABEL:  # names may differ at either end, and notes follow them
        kept_end = _LONGEST_LABEL - _KEPT_START - 1
        text = f"{text[:_KEPT_START]}…{text[-kept_end:]}"
    if text.startswith("_"):  # a legend would leave it out
        text = f" {text}"
    return unformatted(text)


def unformatted(text: str) -> str:
    """Return text that holds a user's names, in a form that matplotlib does not take for maths."""
    return printable(text).replace("$", r"\$")


def wrapped(text: str, width: int) -> str:
    """Return `unformatted` text in lines. Matplotlib's own wrapping lays out every word in turn."""
    return textwrap.fill(unformatted(text), width)


def log_fer_axis(axes: Axes, label: str = "Frame error rate") -> None:
    """Make the y axis logarithmic, with a grid, and with plain numbers if its range is narrow.

    Call this after plotting, when the range is known.
    """
    axes.set_yscale("log")
    axes.set_ylabel(label)
    low, high = axes.get_ylim()
    if high / low < _NARROW_RATIO:
        ticks = _NARROW_TICKS if high / low > _VERY_NARROW_RATIO else _VERY_NARROW_TICKS
        axes.yaxis.set_major_locator(LogLocator(subs=ticks, numticks=99))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.3g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(True, "major", color="0.85")
    axes.grid(True, "minor", color="0.95")
    axes.set_axisbelow(True)


def budget_ticks(axes: Axes, shares: Sequence[float]) -> None:
    """Label a logarithmic x axis with these shares of a budget, as fractions such as 1/8."""
    axes.set_xticks(shares, [str(Fraction(share)) for share in shares], fontsize=8)
    axes.set_xticks([], minor=True)


def draw_fers(
    axes: Axes,
    x: list[float],
    fers: Sequence[FerResult | Estimate],
    label: str,
    index: int,
    covers: int = 0,
    changes: dict[str, Any] | None = None,
) -> None:
    """Draw a curve of error rates with their intervals, in the style of the series `index`.

    A point without errors is an arrow down from its upper bound. An estimate has a white centre.
    One that is not trusted is a question mark, off the curve.

    Args:
        covers: How many earlier curves lie under this one. It is then dashed, with wide open
            markers, so that they show through.
        changes: These replace parts of the series' usual style.
    """
    style = series_style(index) | (changes or {})
    if covers:
        style["markersize"] = _MARKER_SIZE + _MARKER_GROWTH * covers
        style["fillstyle"] = "none"
        style["dashes"] = (3, 3 * covers)
    colour = style["color"]
    at = np.array(x)
    estimated = np.array([isinstance(fer, Estimate) for fer in fers])
    untrusted = np.array([isinstance(fer, Estimate) and not fer.is_trusted for fer in fers])
    values = np.array([fer.fer or np.nan for fer in fers])
    low, high = np.array([fer.interval for fer in fers]).T

    curve = np.where(untrusted, np.nan, values)
    on_curve = ~np.isnan(curve)
    axes.plot(at, curve, label=literal(label), **style)
    bars = [(curve - low)[on_curve], (high - curve)[on_curve]]
    axes.errorbar(at[on_curve], curve[on_curve], bars, fmt="none", ecolor=colour, capsize=2)
    if estimated.any():
        _draw_white_centres(axes, at[estimated], curve[estimated], style)
        marked = untrusted & (values >= LOWEST_FER)
        axes.plot(at[marked], values[marked], ls="none", marker="$?$", ms=9, color=colour)
    without_errors = ~on_curve & ~estimated
    if without_errors.any():
        _draw_upper_bounds(axes, at[without_errors], high[without_errors], style)


def _draw_white_centres(axes: Axes, x: np.ndarray, y: np.ndarray, style: dict[str, Any]) -> None:
    """Draw a smaller white marker on top of each of these points."""
    axes.plot(
        x,
        y,
        linestyle="none",
        marker=style["marker"],
        markersize=_WHITE_CENTRE_SIZE,
        markeredgewidth=0,
        color="white",
        zorder=3,
    )


def _draw_upper_bounds(
    axes: Axes, x: np.ndarray, bounds: np.ndarray, style: dict[str, Any]
) -> None:
    """Draw an open marker at each bound, with an arrow down from it."""
    axes.errorbar(
        x,
        bounds,
        _ARROW_SHARE * bounds,
        uplims=True,
        fmt=style["marker"],
        markersize=style["markersize"],
        fillstyle="none",
        color=style["color"],
        ecolor=style["color"],
        lw=1,
        capsize=3,
    )


def draw_baselines(axes: Axes, fers: dict[str, float]) -> None:
    """Draw horizontal lines at the first distinct FERs. Codes with equal FERs share a line."""
    for fer, dashes in zip(dict.fromkeys(fers.values()), _BASELINE_DASHES, strict=False):
        if fer:  # 0 has no place on a logarithmic axis
            label = " = ".join(name for name in fers if fers[name] == fer)
            axes.axhline(fer, color="0.25", linestyle=dashes, linewidth=1, label=label)


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write the figure in the format of the path's suffix, without a date that would vary."""
    kind = Path(path).suffix[1:]
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    with atomic_file(path) as file, warnings.catch_warnings(), rc_context(_FOR_PRINT):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        figure.savefig(file, format=kind, dpi=_DOTS_PER_INCH, metadata=undated.get(kind))
