"""FER against the noise level."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from polar_agents.evaluation.axes import AXES
from polar_agents.evaluation.curves import Curve, Evaluation
from polar_agents.output.style import draw_fers, literal, log_fer_axis, new_figure, series_style
from polar_gym import ErrorRates, Estimate, FerResult, Scenario, normal_approximation

_MOST_LAYERS = 4
_MOST_LEGEND_ROWS, _WIDEST_LEGEND = 8, 40  # a larger legend stands beside the plot


def waterfall_figure(evaluation: Evaluation, with_limit: bool = False) -> Figure:
    figure = new_figure()
    axes = figure.add_subplot()
    draw_waterfall(axes, evaluation, with_limit)
    legend = axes.get_legend()
    labels = [text.get_text() for text in legend.texts] if legend else []
    is_large = len(labels) > _MOST_LEGEND_ROWS or max(map(len, labels)) > _WIDEST_LEGEND
    if legend and (is_large or any(map(_undetected, evaluation.curves))):  # those fill its corner
        figure.set_figwidth(10.5)
        legend.set_loc("lower left")
        legend.set_bbox_to_anchor((1.01, 0))
    return figure


def _overlap(first: Curve, second: Curve) -> bool:
    """Whether the two run so close at some level that one marker would hide the other."""
    pairs = zip(first.points, second.points, strict=False)
    return any(a.fer and math.isclose(a.fer, b.fer, rel_tol=0.03) for a, b in pairs)


def _draw_extras(axes: Axes, curve: Curve, index: int, with_ber: bool) -> None:
    """The BER and the undetected errors, where they were measured, in the curve's colour."""
    thin: dict[str, Any] = {"linewidth": 1, "markersize": 3}
    counted = [(p.level_db, p.result) for p in curve.points if isinstance(p.result, ErrorRates)]
    if with_ber and (bers := [(x, rates.ber) for x, rates in counted if rates.ber]):
        style = series_style(index) | thin
        axes.plot(*zip(*bers, strict=True), ls="-.", label=f"{literal(curve.name)}, BER", **style)
    if missed := _undetected(curve):
        label, dashed = f"{curve.name}, undetected", thin | {"linestyle": "--"}
        draw_fers(axes, [*missed], [*missed.values()], label, index, changes=dashed)


def _undetected(curve: Curve) -> dict[float, FerResult | Estimate]:
    """Return the undetected errors by level, without the estimates that are not trusted."""
    rates = {p.level_db: p.undetected for p in curve.points if p.detects_errors and p.undetected}
    return {x: rate for x, rate in rates.items() if not getattr(rate, "doubt", None)}


def _draw_floor(axes: Axes, curve: Curve, index: int, lowest: float) -> None:
    if weights := [point.weights for point in curve.points if point.weights]:
        floors = [w.floor(p.scenario) for w, p in zip(weights, curve.points, strict=True)]
        partial = "" if all(each.is_exact for each in weights) else ", words found so far"
        label = f"{literal(curve.name)}, union bound{partial}"
        colour = series_style(index)["color"]
        axes.plot(curve.levels, np.maximum(floors, lowest), ":", color=colour, lw=1.2, label=label)


def _key(evaluation: Evaluation) -> str:
    """Return the lines that explain the marks which are drawn."""
    curves = evaluation.curves
    points = [point for curve in curves for point in curve.points]
    rates = [point.result for point in points]
    rates += [rate for curve in curves for rate in _undetected(curve).values()]
    marks = {
        "bars: 95% intervals": True,
        "arrows: no errors seen": any(isinstance(r, FerResult) and not r.errors for r in rates),
        "white centres: estimates": any(p.fer and p.is_estimated for p in points),
        "?: not trusted": any(p.is_estimated and not p.fer for p in points),
        "large open markers: on top of another curve": any(
            _overlap(*pair) for pair in itertools.combinations(curves, 2)
        ),
        "small open markers: others' figures": bool(evaluation.references),
    }
    drawn = [text for text, is_drawn in marks.items() if is_drawn]
    return "\n".join("; ".join(drawn[first : first + 2]) for first in range(0, len(drawn), 2))


def _label(curve: Curve, with_size: bool, with_detection: bool) -> str:
    first, label = curve.points[0].scenario, curve.name
    if with_size:
        label += f" {first.size_name}"
    if with_detection and not first.receiver.detects_errors(first.crc):
        label += ", detects nothing"
    return label


def draw_waterfall(axes: Axes, evaluation: Evaluation, with_limit: bool = False) -> None:
    firsts = [curve.points[0].scenario for curve in evaluation.curves]
    axis = AXES[evaluation.axis]
    sizes = list(dict.fromkeys(scenario.size_name for scenario in firsts))
    some_detect = any(first.receiver.detects_errors(first.crc) for first in firsts)
    for index, curve in enumerate(evaluation.curves):
        label = _label(curve, len(sizes) > 1, some_detect)
        covers = sum(_overlap(curve, earlier) for earlier in evaluation.curves[:index])
        results = [point.result for point in curve.points]
        draw_fers(axes, curve.levels, results, label, index, min(covers, _MOST_LAYERS))
        _draw_extras(axes, curve, index, evaluation.settings.get("ber", False))
    for index, other in enumerate(evaluation.references, len(evaluation.curves)):
        style = series_style(index)
        style.update(linewidth=1, markersize=4, fillstyle="none")
        label = f"{literal(other.name)} (reference)"
        axes.plot(other.levels, other.fers, linestyle=":", label=label, **style)
    axes.set_yscale("log")
    floor = axes.get_ylim()[0]
    for index, curve in enumerate(evaluation.curves):
        _draw_floor(axes, curve, index, floor / 1e6)
    limits = {(s.length, s.rate): (s, c) for s, c in zip(firsts, evaluation.curves, strict=True)}
    for index, (first, curve) in enumerate(limits.values() if with_limit else ()):
        levels = np.linspace(curve.levels[0], curve.levels[-1], 60)
        unset: dict[str, Any] = first.to_dict() | dict.fromkeys(first.level)
        fers = [normal_approximation(Scenario(**unset | {evaluation.axis: x})) for x in levels]
        label = f"normal approximation ({first.length},{first.payload_bits})"
        dashes = ("--", ":", "-.")[index % 3]
        axes.plot(levels, np.maximum(fers, floor / 10), dashes, color="0.3", lw=1.2, label=label)
    axes.set_ylim(floor, min(1.15, axes.get_ylim()[1]))
    has_others = evaluation.settings.get("ber") or any(
        curve.points[0].detects_errors for curve in evaluation.curves
    )
    log_fer_axis(axes, "Error rate" if has_others else "Frame error rate")
    is_one = len({(*scenario.receiver.extras(),) for scenario in firsts}) == 1
    decoders = " / ".join(dict.fromkeys(s.decoder_name.split(",")[0] for s in firsts))
    shared_extras = firsts[0].receiver.extras() if is_one else []
    title = [*sizes[: len(sizes) == 1], decoders, *shared_extras, firsts[0].noise.plot_title]
    axes.set_title(", ".join(title), fontsize=11, wrap=True)
    axes.set_xlabel(axis.label)
    note = _key(evaluation)
    corner: Any = "lower left" if axis.sign > 0 else "lower right"
    axes.legend(loc=corner, fontsize=9, title=note, title_fontsize=8, alignment="left")
