"""The figure of a design for symbols: what the code sends, and its curve beside the baseline's."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from polar_agents.evaluation.curve_fit import has_limit
from polar_agents.output import style
from polar_agents.search.outcome import Outcome
from polar_agents.search.qam.breakdown import Breakdown
from polar_gym import PolarCode, Scenario, normal_approximation
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.hashing import random_payloads

_SIZE = (11.0, 4.8)  # in inches
_COUNTED_SYMBOLS = 2**18
_GRID_POINTS = 230  # the constellation's width, in the unit of the markers' sizes
_LARGEST_MARKER = 45
_LIMIT_POINTS = 30
_HIGHEST_LIMIT = 0.5


def design_figure(outcome: Outcome, breakdown: Breakdown) -> Figure:
    """Return the returned code's constellation, beside the FER curves."""
    figure = style.new_figure(*_SIZE)
    left, right = figure.subplots(1, 2)
    draw_constellation(left, outcome.code)
    _draw_curves(right, outcome, breakdown)
    scenario = outcome.scenario
    size = f"{scenario.payload_bits} bits in {scenario.symbols} symbols"
    figure.suptitle(style.unformatted(f"{size}, {scenario.decoder_name}, {scenario.channel_name}"))
    return figure


def sent_points(code: PolarCode) -> tuple[np.ndarray, np.ndarray]:
    """Return the complex points that random payloads are sent as, and each one's share."""
    frames = np.arange(-(-_COUNTED_SYMBOLS // code.symbols))
    symbols = code.modulate(random_payloads(0, frames, code.payload_bits))
    points, counts = np.unique(symbols, return_counts=True)
    return points, counts / symbols.size


def draw_constellation(axes: Axes, code: PolarCode) -> None:
    """Draw each point that is sent, with its probability as its area and its colour."""
    assert code.constellation
    points, shares = sent_points(code)
    widest = min(_LARGEST_MARKER, _GRID_POINTS / 2**code.constellation.digits)
    areas = widest**2 * shares / shares.max()
    axes.plot(points.real, points.imag, ".", color="0.3", markersize=1.5, zorder=1)
    dots = axes.scatter(points.real, points.imag, areas, shares, vmin=0, linewidths=0, zorder=2)
    axes.figure.colorbar(dots, ax=axes, label="Probability that the point is sent")
    axes.margins(0.5 / (2**code.constellation.digits - 1))
    axes.set(aspect="equal", xlabel="In-phase (mean symbol energy 1)", ylabel="Quadrature")
    shaping = f", {len(code.shaping)} shaping bits" if code.shaping else ""
    axes.set_title(f"{code.modulation_title}{shaping}")


def _draw_curves(axes: Axes, outcome: Outcome, breakdown: Breakdown) -> None:
    curves = {name: points for name, points in breakdown.curves.items() if points}
    for index, (name, points) in enumerate(curves.items()):
        levels, results = zip(*points, strict=True)
        label = f"{name}, {outcome.test.codes[name].modulation_title}"
        style.draw_fers(axes, list(levels), results, label, index)
        if needed := breakdown.esn0_db[name]:
            bars = [[needed.value - needed.low], [needed.high - needed.value]]
            colour = style.series_style(index)["color"]
            axes.errorbar(needed.value, breakdown.fer, xerr=bars, fmt="|", color=colour, capsize=4)
    if not curves:
        axes.set_title("The budget was too small to measure the curves")
    if has_limit(outcome.scenario):
        rates = [point.result.fer for points in curves.values() for point in points]
        _draw_limit(axes, outcome.scenario, min(filter(None, [*rates, breakdown.fer])))
    axes.axhline(breakdown.fer, color="0.25", linewidth=0.8, linestyle=":")
    axes.set_xlabel("Es/N0 per symbol (dB)")
    style.log_fer_axis(axes)
    if curves or has_limit(outcome.scenario):
        axes.figure.legend(loc="outside lower right", ncols=3, frameon=False)


def _draw_limit(axes: Axes, scenario: Scenario, lowest_fer: float) -> None:
    """Draw the normal approximation of the complex Gaussian channel, down to that FER."""
    low_db, high_db = (ebn0_at_limit(scenario, fer) for fer in (_HIGHEST_LIMIT, lowest_fer))
    levels = [scenario.at(each) for each in np.linspace(low_db, high_db, _LIMIT_POINTS)]
    fers = [normal_approximation(each) for each in levels]
    label = "normal approximation, Gaussian inputs"
    axes.plot([each.esn0_db for each in levels], fers, "--", color="0.25", lw=1, label=label)
