"""`sweep`: find the level at which each code reaches a target FER, at every size."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from polar_agents.evaluation.inputs import named_codes
from polar_agents.evaluation.receivers import pair_with_receivers, receivers_by_code
from polar_agents.evaluation.report_files import PLOT_FORMATS
from polar_agents.learners.plugins import check_can_be_sent
from polar_agents.output.execution import Execution
from polar_agents.output.runs import Growth, Out, Run
from polar_agents.output.tables import write_csv
from polar_agents.sweeping.planning import Planner, PointPlan
from polar_agents.sweeping.required import RequiredLevel
from polar_agents.sweeping.result import Sweep, SweepPoint
from polar_agents.sweeping.running import run_searches
from polar_agents.sweeping.target import Target
from polar_gym import InputError, checks
from polar_gym.abilities import Ability
from polar_gym.channel.models import Channel, channel_model
from polar_gym.codes.size import Size
from polar_gym.files import write_text
from polar_gym.simulation.binary_equivalent import binary_equivalent

Progress = Callable[[str, float], None]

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
    """Find the SNR at which each code reaches a target FER, for every payload at every length.

    A size that a code cannot have, or at which it misses the target, is a gap with its reason.

    Args:
        codes: As for `evaluate`. "gaussian" and "learned" are made for about the level that each
            size needs, and "gaussian@2.5" for that Eb/N0. A file or an object has one size.
        payload, length, symbols: Numbers, or text such as "12:4:100,128". Without them, the sizes
            are those of the files and the objects.
        target_fer, tolerance_db: A search ends when the 95% interval of the level with this FER
            reaches no further than the tolerance from it.
        crc, precoder, rate_matching, interleaver: For the constructions. A 5G link has its own.
        list_size, receiver: Several give a line each.
        baseline: The code that gains are over; by default the first.
        rare: Whether to use `estimate`. By default it does below a FER of 1e-4, where it can.
        max_frames: The most that one search may decode.
        axis: "esn0_db" or "ebn0_db", for the chart and the table. By default it is Es/N0, unless
            the codes of one size differ in their symbols.
        plot: "png", "pdf" or "svg".
        policy, file_options: As for `evaluate`.

    >>> result = pa.sweep(["5g", "beta"], payload="16:8:32", length=64, target_fer=0.1)
    >>> [row["payload"] for row in result.rows()]
    [16, 24, 32, 16, 24, 32]
    """
    target = Target(target_fer, tolerance_db, max_frames, rare, checks.seed(seed))
    model = _checked_channel(channel)
    chart_file = f"{_CHART}.{checks.choice('plot', plot, PLOT_FORMATS)}"
    if out is None and plot != "png":
        checks.warn("plot has no effect without out, where plots go.")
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
        _require_estimates(searched)
    if client is not None:
        check_can_be_sent([plan.scenario for plan in searched])

    def report(plan: PointPlan, fraction: float) -> None:
        if progress:
            progress(f"{plan.pairing.name}, {plan.place}", fraction)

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
            "A sweep searches for the noise level of one channel, so it takes no list of channels "
            "or recordings; give one channel, or use evaluate."
        )
    model = channel_model(channel)
    if model.has_one_level:
        raise InputError(
            f"A sweep searches for a noise level, but {model.label} has only its own; use "
            "evaluate, or sweep on its profile()."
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


def _require_estimates(plans: Sequence[PointPlan]) -> None:
    """Refuse `rare` if any code's rare errors cannot be estimated."""
    for scenario in filter(None, (plan.scenario for plan in plans)):
        if reason := binary_equivalent(scenario).obstacle(Ability.ESTIMATES):
            raise InputError(f"{reason} Leave out {checks.option('rare')}.")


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
