"""`sweep`: find the level at which each code reaches a target FER, at every size."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from polar_agents.evaluation.inputs import named_codes
from polar_agents.evaluation.receivers import pair_with_receivers, receivers_by_code
from polar_agents.evaluation.report_files import PLOT_FORMATS
from polar_agents.evaluation.request import require_estimates
from polar_agents.learners.plugins import check_can_be_sent
from polar_agents.output.execution import Execution, Progress
from polar_agents.output.runs import Growth, Out, Run
from polar_agents.output.tables import write_csv
from polar_agents.sweeping.planning import Planner, PointPlan
from polar_agents.sweeping.required import RequiredLevel
from polar_agents.sweeping.result import Sweep, SweepPoint
from polar_agents.sweeping.running import run_searches
from polar_agents.sweeping.target import Target
from polar_gym import InputError, checks
from polar_gym.channel.models import Channel, channel_model
from polar_gym.codes.size import Size
from polar_gym.files import write_text
from polar_gym.simulation.binary_equivalent import binary_equivalent

_REPORT = "results.json"
_CSV = "results.csv"
_TABLE = "table.txt"
_CHART = "sweep"
_SNR_AXES = {"esn0_db": "esn0_db", "ebn0_db": "ebn0_db", "esn0": "esn0_db", "ebn0": "ebn0_db"}
# A measurement is stored under all that decides it, so a run can take over any that it meets.
_MAY_GROW: Growth = {
    **dict.fromkeys(("payload", "length", "symbols"), lambda before, now: {*now} >= {*before}),
    "codes": lambda before, now: all(code in now for code in before),
    "tolerance_db": lambda before, now: now <= before,
    "max_frames": lambda before, now: now >= before,
}
logger = logging.getLogger("polar_gym")


def sweep(
    codes: Any,
    *,
    payload: int | Iterable[int] | str | None = None,
    length: int | Iterable[int] | str | None = None,
    symbols: int | Iterable[int] | str | None = None,
    target_fer: float = 1e-3,
    tolerance_db: float = 0.05,
    n: int | None = None,
    crc: str | None = None,
    precoder: Any = None,
    rate_matching: str | None = None,
    interleaver: Any = None,
    modulation: str | None = None,
    scheme: str | None = None,
    shaping: Any = None,
    list_size: int | Iterable[int] | str | None = None,
    decoder: Any = None,
    receiver: Any = None,
    channel: Any = "awgn",
    baseline: str | None = None,
    rare: bool | None = None,
    max_frames: int = 10**8,
    axis: str | None = None,
    plot: str = "png",
    policy: Any = None,
    file_options: dict[str, Any] | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    client: Any = None,
    out: Out = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Sweep:
    """Find the SNR that each code needs for a target frame error rate (FER), at many sizes.

    Every payload is combined with every length. Where a code does not exist at a size, or never
    reaches the target, the result has a gap with the reason, and the sweep goes on.

    Args:
        codes: The codes, as for `evaluate`. "gaussian" and "learned" are built for about the SNR
            that each size turns out to need, and `gaussian@2.5` for that Eb/N0. A file or a
            `PolarCode` is measured only at its own size.
        payload, length, symbols: The sizes, as numbers or as text such as "12:4:100,128", in which
            a range is start:step:stop. By default they are those of the files and `PolarCode`
            objects in `codes`.
        target_fer: The FER that the codes must reach.
        tolerance_db: The precision. The search at each size ends once both ends of the SNR's 95%
            interval are within this many dB of it.
        crc, precoder, rate_matching, interleaver: These apply to the constructions. 5G's codes,
            such as "5g-uplink", keep those of the standard.
        list_size, receiver: One or several. Each code is measured with each.
        baseline: The name of the code that the others are compared with. By default it is the
            first.
        rare: Whether to use `estimate` in place of counting errors. By default that is done for a
            target below 1e-4, where the channel and the receiver allow it.
        max_frames: The most frames to decode for one code at one size.
        axis: Whether the chart and the table use "esn0_db" or "ebn0_db". The default is Es/N0,
            unless codes of the same size send different numbers of symbols.
        plot: The chart's file format, which is "png", "pdf" or "svg".
        policy, file_options: As for `evaluate`.

    Returns:
        A `Sweep`. Print it for a table, or call its `figure()` for a chart.

    >>> result = pa.sweep(["5g", "beta"], payload="16:8:32", length=64, target_fer=0.1)
    >>> [row["payload"] for row in result.rows()]
    [16, 24, 32, 16, 24, 32]
    """
    target = Target(target_fer, tolerance_db, max_frames, rare, checks.seed(seed))
    model = _checked_channel(channel)
    chart_file = f"{_CHART}.{checks.choice('plot', plot, PLOT_FORMATS)}"
    if out is None and plot != "png":
        checks.warn("plot has no effect without out, the plots' folder.")
    axis = _checked_axis(axis, model)
    named = named_codes(codes)
    receivers = receivers_by_code(named, receiver, list_size, decoder)
    baseline, pairings = pair_with_receivers(receivers, baseline or next(iter(named)))

    parts = Size(n, None, crc, precoder, None, rate_matching, None, interleaver)
    options = replace(parts, modulation=modulation, scheme=scheme, shaping=shaping)
    sizes = {"payload": payload, "length": length, "symbols": symbols}
    planner = Planner(named, sizes, options, receivers, model, file_options, policy)
    plans = planner.points(pairings)
    searched = [plan for plan in plans if plan.scenario]
    if rare:
        for scenario in filter(None, (plan.scenario for plan in searched)):
            require_estimates(binary_equivalent(scenario))
    if client is not None:
        check_can_be_sent([plan.scenario for plan in searched])

    def report(plan: PointPlan, fraction: float) -> None:
        if progress:
            payload, extent = plan.place
            progress(f"{plan.pairing.name}, payload {payload}, {planner.unit} {extent}", fraction)

    settings = target.settings() | {"channel": model.record()}
    identity = settings | planner.identity(pairings)
    execution = Execution(workers, client, out, overwrite)
    outputs = [_REPORT, _CSV, _TABLE, chart_file]
    with execution.open("sweep", identity, outputs, _MAY_GROW) as (pool, run):
        if run.state:
            logger.warning("Reusing the measurements of an earlier run.")
        outcomes = iter(run_searches(searched, target, pool, run, report))
        points = [_point(plan, next(outcomes) if plan.scenario else None) for plan in plans]
        result = Sweep(points, settings, axis or _usual_axis(searched), planner.unit, baseline)
        _write_files(result, run, chart_file)
    _warn_of_caveats(result)
    return result


def _checked_channel(channel: Any) -> Channel:
    """Return the channel, once it is sure that its noise can be made weaker and stronger."""
    if isinstance(channel, list | tuple):
        raise InputError(
            "A sweep varies the noise of one channel, so it cannot take a list of channels "
            "or recordings; give one channel, or use evaluate."
        )
    model = channel_model(channel)
    if model.has_one_level:
        raise InputError(
            f"A sweep varies the SNR, but {model.label} has one fixed SNR; use evaluate, or sweep "
            "on its profile()."
        )
    return model


def _checked_axis(axis: Any, channel: Channel) -> str | None:
    """Return the chart's axis, or None if it is left to the codes."""
    if channel.is_discrete:
        return checks.choice("axis", axis or "probability", ["probability"])
    return None if axis is None else _SNR_AXES[checks.choice("axis", axis, _SNR_AXES)]


def _usual_axis(plans: Sequence[PointPlan]) -> str:
    """Return Es/N0, unless that would compare codes whose symbols differ in number."""
    sizes = {(plan.place, plan.scenario.symbols) for plan in plans if plan.scenario}
    return "esn0_db" if len(sizes) == len(dict(sizes)) else "ebn0_db"


def _point(plan: PointPlan, found: RequiredLevel | None) -> SweepPoint:
    gap = found.reason if found and found.level is None else plan.gap
    return SweepPoint(plan.pairing.name, plan.pairing.baseline, plan.place, found, gap)


def _write_files(result: Sweep, run: Run, chart_file: str) -> None:
    """Write the report, the tables and the chart into the run's folder, if it has one."""
    if run.folder is None:
        return
    from polar_agents.output.style import save_figure  # matplotlib is slow to import

    run.write_report(_REPORT, result.to_dict())
    write_csv(run.folder / _CSV, result.rows())
    write_text(run.folder / _TABLE, f"{result}\n")
    save_figure(result.figure(), run.folder / chart_file)


def _warn_of_caveats(result: Sweep) -> None:
    """Pass on one warning for each code whose construction gave any."""
    for name in result.names:
        found = [point.found for point in result.points if point.name == name and point.found]
        caveats = [each.caveat for each in found if each.caveat]
        if caveats:
            others = f" The rows of {name} have such a note at {len(caveats)} sizes."
            checks.warn(caveats[0] + others if len(caveats) > 1 else caveats[0])
