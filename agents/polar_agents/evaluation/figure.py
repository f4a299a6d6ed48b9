"""FER against the noise level."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from polar_agents.evaluation.axes import AXES
from polar_agents.evaluation.curves import Curve, Evaluation
from polar_agents.output.style import draw_fers, literal, log_fer_axis, new_figure, series_style
from polar_gym import ErrorRates, Scenario, normal_approximation

_MOST_LAYERS = 4
_MOST_LEGEND_ROWS = 8  # a longer legend stands beside the plot


def waterfall_figure(evaluation: Evaluation, with_limit: bool = False) -> Figure:
    figure = new_figure()
    axes = figure.add_subplot()
    draw_waterfall(axes, evaluation, with_limit)
    if (legend := axes.get_legend()) and len(legend.texts) > _MOST_LEGEND_ROWS:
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
    counted = [(p.level_db, p.result) for p in curve.points if isinstance(p.result, ErrorRates)]
    missed = [(p.level_db, p.undetected) for p in curve.points if p.detects_errors]
    extras = {
        "BER": ("-.", [(x, rates.ber) for x, rates in counted if with_ber]),
        "undetected": (
            "--",
            [(x, rate.fer) for x, rate in missed if rate and not getattr(rate, "doubt", None)],
        ),
    }
    for name, (dashes, points) in extras.items():
        if seen := [point for point in points if point[1]]:
            style = series_style(index)
            style.update(linewidth=1, markersize=3, linestyle=dashes)
            axes.plot(*zip(*seen, strict=True), label=f"{literal(curve.name)}, {name}", **style)


def _draw_floor(axes: Axes, curve: Curve, index: int, lowest: float) -> None:
    if weights := [point.weights for point in curve.points if point.weights]:
        floors = [w.floor(p.scenario) for w, p in zip(weights, curve.points, strict=True)]
        partial = "" if all(each.is_exact for each in weights) else ", words found so far"
        label = f"{literal(curve.name)}, union bound{partial}"
        colour = series_style(index)["color"]
        axes.plot(curve.levels, np.maximum(floors, lowest), ":", color=colour, lw=1.2, label=label)


def _key(evaluation: Evaluation) -> str:
    points = [point for curve in evaluation.curves for point in curve.points]
    marks = {
        "bars: 95% intervals": True,
        "arrows: no errors seen": any(not (p.fer or p.is_estimated) for p in points),
        "white centres: estimates": any(p.fer and p.is_estimated for p in points),
        "?: not trusted": any(p.is_estimated and not p.fer for p in points),
    }
    return "; ".join(text for text, is_drawn in marks.items() if is_drawn)


def draw_waterfall(axes: Axes, evaluation: Evaluation, with_limit: bool = False) -> None:
    firsts = [curve.points[0].scenario for curve in evaluation.curves]
    axis = AXES[evaluation.axis]
    sizes = list(dict.fromkeys(scenario.size_name for scenario in firsts))
    for index, (curve, first) in enumerate(zip(evaluation.curves, firsts, strict=True)):
        label = curve.name if len(sizes) == 1 else f"{curve.name} {first.size_name}"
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
    names = (s.decoder_name if is_one else s.decoder_name.split(",")[0] for s in firsts)
    decoders = " / ".join(dict.fromkeys(names))
    channel = "Rayleigh fading" if firsts[0].channel == "rayleigh" else firsts[0].channel_name
    axes.set_title(", ".join([*sizes[: len(sizes) == 1], decoders, channel]), fontsize=11)
    axes.set_xlabel(axis.label)
    note = _key(evaluation)
    corner: Any = "lower left" if axis.sign > 0 else "lower right"
    axes.legend(loc=corner, fontsize=9, title=note, title_fontsize=8, alignment="left")
