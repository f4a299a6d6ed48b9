"""Lays measured curves out as lines of text, as a table, and as rows of CSV."""

from collections.abc import Sequence
from typing import Any

from polar_agents.evaluation.axes import Axis
from polar_agents.evaluation.curves import Curve, Point, doubt_about
from polar_agents.output.tables import printable, table
from polar_gym import ErrorRates, Estimate, Scenario
from polar_gym.codes.interleavers import interleaver_name
from polar_gym.codes.modulation import BPSK
from polar_gym.codes.precoders import precoder_name

_COLUMN_NOTES = {
    "FER [95% interval]": "FER is the frame error rate: the share of frames that are lost.",
    "BER": "BER is the bit error rate: the share of payload bits that are wrong.",
    "undetected": '"undetected" is the share of frames that are wrong, yet accepted.',
    "union bound": '"union bound" is the FER that the low-weight codewords predict.',
    "false alarms": '"false alarms" is the share of frames of pure noise that are accepted.',
}


def with_interval_named(text: str) -> str:
    """Return the text, with its first pair of brackets marked as a 95% interval."""
    return text.replace("[", "[95% interval: ", 1)


def channel_title(curves: Sequence[Curve]) -> str:
    """Return the channel for a plot's title, under the modulations that the curves have."""
    scenarios = [curve.first_scenario for curve in curves]
    titles = dict.fromkeys(each.modulation_title for each in scenarios)
    if len(titles) > 1:  # the legend then has each curve's scheme
        constellations = (each.constellation for each in scenarios)
        titles = dict.fromkeys(each.modulation_title if each else BPSK for each in constellations)
    return scenarios[0].noise.title_under(" / ".join(titles))


def legend_name(curve: Curve, curves: Sequence[Curve], name: str) -> str:
    """Return a `name` for one of the curves, with its modulation if theirs differ."""
    titles = {each.first_scenario.modulation_title for each in curves}
    return f"{name}, {curve.first_scenario.modulation_title}" if len(titles) > 1 else name


def description(curve: Curve) -> str:
    """Return lines that say what the curve measures, and which of its points are not trusted."""
    name = printable(curve.name)
    scenario = curve.first_scenario
    link = printable(f"{scenario.decoder_name}, {scenario.channel_name}")
    lines = [f"{name}: {scenario.parts_name}, {link}"]
    weights = {str(point.weights) for point in curve.points if point.weights}
    if len(weights) == 1:  # a code that is designed anew at each level may have several
        lines.append(f"{name}: {weights.pop()}")
    for point in curve.points:
        if doubt := doubt_about(point.result):
            where = f"{name} at {point.level_db:g} dB"
            lines.append(f"The estimate for {where} is not trusted, since {doubt}.")
    return "\n".join(lines)


def name_cells(curve: Curve, curves: Sequence[Curve]) -> dict[str, str]:
    """Return the cells that begin a curve's rows, with the modulation unless all are on BPSK."""
    if not any(each.first_scenario.modulation for each in curves):
        return {"code": curve.name}
    return {"code": curve.name, "modulation": curve.first_scenario.modulation_title}


def modulation_entries(scenario: Scenario) -> dict[str, Any]:
    """Return what a report says of a modulation, with the number of shaping bits."""
    if not scenario.modulation:
        return {}
    named = {name: getattr(scenario, name) for name in ("modulation", "scheme", "symbols")}
    return named | {"shaping": len(scenario.shaping)}


def column_notes(curves: Sequence[Curve], with_ber: bool) -> list[str]:
    """Return a line that explains each column of error rates in the `points_table`."""
    points = [point for curve in curves for point in curve.points]
    columns = {name for point in points for name in _table_cells(point, with_ber)}
    notes = [note for column, note in _COLUMN_NOTES.items() if column in columns]
    if any(not point.is_estimated and not point.fer for point in points):
        notes.append("Where no error was seen, < gives the upper end of the 95% interval.")
    return notes


def gain_note(axis: Axis, baseline: str) -> str:
    """Return the sentence that says what a gain on this axis means."""
    benefit = (
        "needs that many dB less" if axis.is_snr else "tolerates a probability that much higher"
    )
    return f"A positive gain means that the code {benefit} than {printable(baseline)} does."


def points_table(curves: Sequence[Curve], axis: Axis, with_ber: bool) -> str:
    """Return a table with a row for each point of each curve."""
    rows = [
        name_cells(curve, curves)
        | {axis.column(axis.title): f"{point.level_db:g}"}
        | _table_cells(point, with_ber)
        for curve in curves
        for point in curve.points
    ]
    # Rows may lack some columns, so the fullest row sets their order.
    fullest_first = sorted(rows, key=len)[::-1]
    columns = list(dict.fromkeys(name for row in fullest_first for name in row))
    return table(columns, [[row.get(column, "") for column in columns] for row in rows])


def _table_cells(point: Point, with_ber: bool) -> dict[str, Any]:
    """Return the point's measurements, by the headings of their columns."""
    result = point.result
    cells: dict[str, Any] = {"FER [95% interval]": result.estimate}
    if isinstance(result, Estimate):
        cells["errors"] = "estimated" if result.is_trusted else "not trusted"
    else:
        cells["errors"] = result.errors
        cells["frames"] = f"{result.frames:,}"
    if point.is_held_out:
        cells["recording"] = "second half"
    if isinstance(result, ErrorRates) and with_ber:
        cells["BER"] = result.ber_estimate
    if point.undetected and (point.detects_errors or not point.is_estimated):
        cells["undetected"] = point.undetected.estimate
    if point.weights:
        cells["union bound"] = f"{point.weights.floor(point.scenario):.3g}"
    if point.false_alarms:
        cells["false alarms"] = point.false_alarms.estimate
    return cells


def scenario_columns(scenario: Scenario) -> dict[str, Any]:
    """Return a scenario as columns of CSV, with one for each property of its receiver."""
    columns = scenario.to_dict() | modulation_entries(scenario)
    if scenario.precoder:
        columns["precoder"] = precoder_name(scenario.precoder)
    if isinstance(scenario.interleaver, tuple):
        columns["interleaver"] = interleaver_name(scenario.interleaver)
    columns["decoder"] = scenario.receiver.algorithm.name
    if not isinstance(scenario.channel, str):
        columns["channel"] = scenario.channel_name
    for name in columns.pop("receiver", ()):
        value = getattr(scenario.receiver, name)
        columns[name] = value if isinstance(value, float) else str(value)
    return columns


def point_columns(point: Point, seed: int) -> dict[str, Any]:
    """Return a point's measurements as columns of CSV, with two for each interval."""
    columns: dict[str, Any] = {}
    for name, value in point.to_dict().items():
        if name.endswith("interval"):
            prefix = name.removesuffix("interval") or "fer_"
            columns[f"{prefix}low"] = value[0]
            columns[f"{prefix}high"] = value[1]
        else:
            columns[name] = value
        if name == "frames":
            columns["seed"] = seed
    return columns
