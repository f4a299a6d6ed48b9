"""Draws the waterfall plot, which has the FER of each curve against the noise level."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from polar_agents.evaluation.axes import AXES
from polar_agents.evaluation.curves import Curve, doubt_about
from polar_agents.evaluation.layout import channel_title, legend_name
from polar_agents.evaluation.references import Reference
from polar_agents.evaluation.result import Evaluation
from polar_agents.output.style import (
    draw_fers,
    literal,
    log_fer_axis,
    new_figure,
    series_style,
    unformatted,
)
from polar_gym import ErrorRates, Estimate, FerResult, Scenario, normal_approximation
from polar_gym.codes.interleavers import interleaver_name

_OVERLAP = 0.03  # the relative difference of two FERs at which one marker hides the other
_MOST_LAYERS = 4  # of overlapping curves, beyond which the markers grow no further
_HIGHEST_FER = 1.15  # the top of the plot, with room for a marker at 1
_THIN: dict[str, Any] = {"linewidth": 1, "markersize": 3}

# Bounds are clipped this many times below the plot, since a logarithmic axis cannot show 0.
_UNION_BOUND_DEPTH = 1e6
_LIMIT_DEPTH = 10
_LIMIT_POINTS = 60  # at which the normal approximation is computed
_LIMIT_DASHES = ("--", ":", "-.")

# A larger legend stands beside the plot, in a wider figure.
_MOST_LEGEND_ROWS = 8
_WIDEST_LEGEND = 40  # characters
_WIDE_FIGURE_INCHES = 10.5
_MARKS_PER_LINE = 2  # in the legend's key


def waterfall_figure(evaluation: Evaluation, with_limit: bool = False) -> Figure:
    """Return the waterfall plot as a figure. `with_limit` adds the normal approximation."""
    figure = new_figure()
    axes = figure.add_subplot()
    draw_waterfall(axes, evaluation, with_limit)
    legend = axes.get_legend()
    assert legend is not None
    labels = [text.get_text() for text in legend.texts]
    is_large = len(labels) > _MOST_LEGEND_ROWS or max(map(len, labels)) > _WIDEST_LEGEND
    is_corner_taken = any(map(_undetected_rates, evaluation.curves))
    if is_large or is_corner_taken:
        figure.set_figwidth(_WIDE_FIGURE_INCHES)
        legend.set_loc("lower left")
        legend.set_bbox_to_anchor((1.01, 0))
    return figure


def draw_waterfall(axes: Axes, evaluation: Evaluation, with_limit: bool = False) -> None:
    """Draw the waterfall plot into existing axes. `with_limit` adds the normal approximation."""
    curves = evaluation.curves
    axis = AXES[evaluation.axis]
    with_ber = evaluation.settings.get("ber", False)
    for index, (curve, label) in enumerate(zip(curves, _labels(curves), strict=True)):
        covers = sum(_overlap(curve, earlier) for earlier in curves[:index])
        results = [point.result for point in curve.points]
        draw_fers(axes, curve.levels, results, label, index, min(covers, _MOST_LAYERS))
        if with_ber:
            _draw_ber(axes, curve, index)
        _draw_undetected(axes, curve, index)
    for index, reference in enumerate(evaluation.references, len(curves)):
        _draw_reference(axes, reference, index)

    # The measurements set the bottom of the plot. The bounds may run far below it.
    axes.set_yscale("log")
    bottom = axes.get_ylim()[0]
    for index, curve in enumerate(curves):
        _draw_union_bound(axes, curve, index, bottom / _UNION_BOUND_DEPTH)
    if with_limit:
        _draw_limits(axes, evaluation, bottom / _LIMIT_DEPTH)
    axes.set_ylim(bottom, min(_HIGHEST_FER, axes.get_ylim()[1]))

    has_other_rates = with_ber or any(curve.points[0].detects_errors for curve in curves)
    log_fer_axis(axes, "Error rate" if has_other_rates else "Frame error rate")
    axes.set_title(unformatted(_title(curves)), fontsize=11, wrap=True)
    is_modulated = any(curve.first_scenario.modulation for curve in curves)
    is_per_symbol = is_modulated and evaluation.axis == "esn0_db"
    axes.set_xlabel(f"{axis.label}, per symbol" if is_per_symbol else axis.label)
    corner: Any = "lower left" if axis.is_snr else "lower right"
    axes.legend(loc=corner, fontsize=9, title=_key(evaluation), title_fontsize=8, alignment="left")


def _overlap(first: Curve, second: Curve) -> bool:
    """Return whether the two run so close at some level that one marker would hide the other."""
    pairs = zip(first.points, second.points, strict=False)
    return any(a.fer and math.isclose(a.fer, b.fer, rel_tol=_OVERLAP) for a, b in pairs)


def _undetected_rates(curve: Curve) -> dict[float, FerResult | Estimate]:
    """Return the undetected errors by level, without the estimates that are not trusted."""
    return {
        point.level_db: point.undetected
        for point in curve.points
        if point.detects_errors and point.undetected and not doubt_about(point.undetected)
    }


def _draw_ber(axes: Axes, curve: Curve, index: int) -> None:
    """Draw the BER where wrong bits were counted, in the style of the series `index`."""
    bers = {
        point.level_db: point.result.ber
        for point in curve.points
        if isinstance(point.result, ErrorRates) and point.result.ber
    }
    if bers:
        style = series_style(index) | _THIN
        label = f"{literal(curve.name)}, BER"
        axes.plot(list(bers), list(bers.values()), linestyle="-.", label=label, **style)


def _draw_undetected(axes: Axes, curve: Curve, index: int) -> None:
    """Draw the undetected errors where they were measured, in the style of the series `index`."""
    if rates := _undetected_rates(curve):
        label = f"{curve.name}, undetected"
        dashed = _THIN | {"linestyle": "--"}
        draw_fers(axes, list(rates), list(rates.values()), label, index, changes=dashed)


def _draw_reference(axes: Axes, reference: Reference, index: int) -> None:
    """Draw someone else's curve, dotted and with small open markers."""
    style = series_style(index)
    style.update(linewidth=1, markersize=4, fillstyle="none")
    label = f"{literal(reference.name)} (reference)"
    axes.plot(reference.levels, reference.fers, linestyle=":", label=label, **style)


def _draw_union_bound(axes: Axes, curve: Curve, index: int, lowest: float) -> None:
    """Draw the union bound of the code's low-weight codewords, if those were counted."""
    weights = [point.weights for point in curve.points if point.weights]
    if not weights:
        return
    bounds = [each.floor(point.scenario) for each, point in zip(weights, curve.points, strict=True)]
    label = f"{literal(curve.name)}, union bound"
    if not all(each.is_exact for each in weights):
        label += ", from the codewords found so far"
    colour = series_style(index)["color"]
    axes.plot(curve.levels, np.maximum(bounds, lowest), ":", color=colour, lw=1.2, label=label)


def _draw_limits(axes: Axes, evaluation: Evaluation, lowest: float) -> None:
    """Draw the normal approximation for each size that the curves have."""
    by_label = {_limit_label(curve.first_scenario): curve for curve in evaluation.curves}
    for (label, curve), dashes in zip(by_label.items(), itertools.cycle(_LIMIT_DASHES)):
        scenario = curve.first_scenario
        without_level: dict[str, Any] = scenario.to_dict() | dict.fromkeys(scenario.level)
        levels = np.linspace(curve.levels[0], curve.levels[-1], _LIMIT_POINTS)
        scenarios = [Scenario(**without_level | {evaluation.axis: level}) for level in levels]
        fers = [normal_approximation(each) for each in scenarios]
        axes.plot(levels, np.maximum(fers, lowest), dashes, color="0.3", lw=1.2, label=label)


def _limit_label(scenario: Scenario) -> str:
    """Return the normal approximation's name, which is the same wherever that is the same."""
    payload, symbols = scenario.payload_bits, scenario.symbols
    if scenario.modulation:
        return f"normal approximation, Gaussian inputs, {payload} bits in {symbols} symbols"
    return f"normal approximation ({symbols},{payload})"


def _size_name(scenario: Scenario) -> str:
    """Return the size in the terms that codes are compared in: on a modulation, its symbols."""
    if not scenario.modulation:
        return scenario.size_name
    return f"({scenario.payload_bits} bits in {scenario.symbols} symbols)"


def _labels(curves: list[Curve]) -> list[str]:
    """Return each curve's name in the legend, with notes on how it differs from the others."""
    scenarios = [curve.first_scenario for curve in curves]
    sizes_differ = len({*map(_size_name, scenarios)}) > 1
    # Between modulations, an interleaver is the lesser difference, and would crowd out their names.
    orders = {(scenario.modulation_title, scenario.interleaver) for scenario in scenarios}
    interleavers_differ = len(orders) > len({scenario.modulation_title for scenario in scenarios})
    detecting = [scenario.receiver.detects_errors(scenario.crc) for scenario in scenarios]
    labels = []
    for curve, detects in zip(curves, detecting, strict=True):
        label = curve.name
        if sizes_differ:
            label += f" {_size_name(curve.first_scenario)}"
        label = legend_name(curve, curves, label)
        if interleavers_differ:
            label += f", {interleaver_name(curve.first_scenario.interleaver)}"
        if any(detecting) and not detects:
            label += ", detects no errors"
        labels.append(label)
    return labels


def _title(curves: list[Curve]) -> str:
    """Return a title with the decoders and the channel, and whatever else all curves share."""
    scenarios = [curve.first_scenario for curve in curves]
    first = scenarios[0]
    parts = []
    if len({*map(_size_name, scenarios)}) == 1:
        parts.append(_size_name(first))
    decoders = [each.receiver.algorithm.title(each.list_size, bool(each.crc)) for each in scenarios]
    parts.append(" / ".join(dict.fromkeys(decoders)))
    if all(each.receiver.extras() == first.receiver.extras() for each in scenarios):
        parts += first.receiver.extras()
    if first.interleaver and all(each.interleaver == first.interleaver for each in scenarios):
        parts.append(interleaver_name(first.interleaver))
    parts.append(channel_title(curves))
    return ", ".join(parts)


def _key(evaluation: Evaluation) -> str:
    """Return the lines that explain the marks which are drawn."""
    curves = evaluation.curves
    points = evaluation.points
    rates = [point.result for point in points]
    rates += [rate for curve in curves for rate in _undetected_rates(curve).values()]
    counts = [rate for rate in rates if isinstance(rate, FerResult)]
    estimated = [point for point in points if point.is_estimated]
    some_overlap = any(_overlap(*pair) for pair in itertools.combinations(curves, 2))
    marks = {
        "bars: 95% intervals": True,
        "arrows: no errors seen": any(not count.errors for count in counts),
        "white centres: estimates": any(point.fer for point in estimated),
        "?: estimate not trusted": any(not point.fer for point in estimated),
        "large open markers: on top of another curve": some_overlap,
        "frames that a code was fitted to are left out": any(each.is_held_out for each in points),
        "small open markers: reference curves": bool(evaluation.references),
    }
    drawn = [text for text, is_drawn in marks.items() if is_drawn]
    starts = range(0, len(drawn), _MARKS_PER_LINE)
    return "\n".join("; ".join(drawn[start : start + _MARKS_PER_LINE]) for start in starts)
