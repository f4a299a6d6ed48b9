"""`evaluate`: simulate every code at every level, on the same noise."""

import functools
import logging
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from polar_agents.evaluation.axes import AXES, parse_levels
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.curves import Curve, Evaluation, Point
from polar_agents.evaluation.inputs import Source, named_codes, parse_sources, receivers_by_code
from polar_agents.evaluation.measuring import Measurer
from polar_agents.evaluation.references import read_references
from polar_agents.output.runs import Growth, Out, Run, open_run
from polar_agents.output.tables import write_csv
from polar_gym import ErrorRates, Estimate, InputError, Receiver, Scenario, checks, low_weights
from polar_gym.channel.models import CHANNELS
from polar_gym.codes.size import Size
from polar_gym.files import write_text
from polar_gym.receiver import DEFAULT_DECODER, DEFAULT_LIST_SIZE, SHORTHAND
from polar_gym.simulation.counting import FEW_ERRORS, StopRule
from polar_gym.simulation.false_alarms import count_false_alarms
from polar_gym.simulation.rare import check_effort, check_estimable, obstacle
from polar_gym.simulation.rare.result import LOWEST_FER
from polar_gym.simulation.workers import open_pool

PLOT_FORMATS = ("png", "pdf", "svg")
_REPORT, _CSV, _TABLE = "results.json", "results.csv", "table.txt"
_WATERFALL, _UNDETECTED = "waterfall", "undetected"
# A count is a valid start for any run that would have passed through it.
_MAY_GROW: Growth = {
    "min_errors": lambda before, now: now is None or (before is not None and now >= before),
    "max_frames": lambda before, now: now >= before,
    **dict.fromkeys(AXES, lambda before, now: set(now) >= set(before)),
    "codes": lambda before, now: now[: len(before)] == before,
    **dict.fromkeys(("rare", "effort", "ber"), lambda before, now: True),  # these are kept apart
}
logger = logging.getLogger("polar_gym")


def evaluate(
    codes: Any,
    ebn0_db: Any = None,
    *,
    esn0_db: Any = None,
    n: int | None = None,
    k: int | None = None,
    crc: str | None = None,
    list_size: int | Iterable[int] | str = DEFAULT_LIST_SIZE,
    decoder: str = DEFAULT_DECODER,
    channel: str = "awgn",
    min_errors: int | None = 500,
    max_frames: int = 10**7,
    target_fer: float = 1e-3,
    baseline: str | None = None,
    normal_approximation: bool = False,
    plot: str = "png",
    seed: int | None = 0,
    workers: int | None = None,
    client: Any = None,
    out: Out = None,
    overwrite: bool = False,
    progress: Callable[[str, float], None] | None = None,
    reference: Any = None,
    file_options: dict[str, Any] | None = None,
    rare: bool = False,
    effort: float = 1,
    ber: bool = False,
    union_bound: bool = False,
    precoder: Any = None,
    payload: int | None = None,
    length: int | None = None,
    rate_matching: str | None = None,
    policy: Any = None,
    receiver: Any = None,
    probability: Any = None,
    false_alarms: bool = False,
) -> Evaluation:
    """Measure FER curves. Each counted point equals that of `simulate`.

    Args:
        codes: A list, or a dict by name, of codes, files and constructions, "learned",
            "5g-uplink" and "5g-downlink". "gaussian@2.5" is designed once, not at each level. A
            design's folder brings its receiver, where the other arguments leave that open.
        ebn0_db, esn0_db, probability: Levels, as numbers or text such as "1:0.5:4".
        list_size, receiver: Several give a curve each.
        target_fer, baseline: Gains are at this FER, over this code: by default the first
            construction.
        rare, effort: Use `estimate`, with that effort, where a point would be slow to count.
        ber, false_alarms: Add bit and undetected errors, and the function of that name.
        normal_approximation, union_bound: Draw those too.
        reference: Files of others' curves to draw.
        plot: "png", "pdf" or "svg".
        file_options: Those of `load_code`.
        policy: For "learned", as in `learned_code`.

    >>> result = pa.evaluate(["5g", "beta"], "1:1:3", n=64, k=32)
    >>> len(result.rows())
    6
    """
    channel = checks.choice("channel", channel, CHANNELS)
    axis, levels = _levels(channel, ebn0_db=ebn0_db, esn0_db=esn0_db, probability=probability)
    codes = named_codes(codes)
    by_code = receivers_by_code(codes, receiver, list_size, decoder)
    receivers = list(dict.fromkeys(each for own in by_code.values() for each in own))
    stop, seed = StopRule(min_errors, max_frames), checks.seed(seed)
    target_fer = checks.number("target_fer", target_fer, LOWEST_FER, 1)
    for name, flag in {
        "rare": rare,
        "ber": ber,
        "union_bound": union_bound,
        "false_alarms": false_alarms,
    }.items():
        checks.flag(name, flag)
    if rare:
        effort = check_effort(effort)
        for each in receivers:
            check_estimable(each, channel)
    elif effort != 1:
        checks.warn(f"{checks.option('effort')} has no effect without {checks.option('rare')}.")
    if union_bound and any(each.decoder == "genie" for each in receivers):
        raise InputError("The union bound is no floor for the genie decoder; use scl, or drop it.")
    plot = checks.choice("plot", plot, PLOT_FORMATS)
    reader = CodeReader(Size(n, k, crc, precoder, length, rate_matching, payload), file_options)
    uses = _uses(receivers) | {"channel": [channel]}
    sources = parse_sources(codes, reader, axis, by_code, channel, policy)
    references = read_references(reference, axis, {source.code.rate for source in sources})
    baseline, plans = _plan_curves(sources, by_code, baseline)
    if out is None and (normal_approximation or plot != "png"):
        checks.warn("plot and normal_approximation have no effect without out, where plots go.")

    decoding = {name: each if each[1:] else each[0] for name, each in uses.items()}
    if any(each.extras() for each in receivers):
        decoding["receivers"] = [each.to_dict() for each in receivers]
    settings = decoding | vars(stop) | {"seed": seed}
    settings |= ({"rare": True, "effort": effort} if rare else {}) | ({"ber": True} if ber else {})
    named = [[s.name, s.method, s.code.to_dict()] for s in sources]
    identity = settings | {axis: levels, "codes": named}
    curve_files = [_curve_file(number, plan.name) for number, plan in enumerate(plans, 1)]
    outputs = [_REPORT, _CSV, _TABLE, f"{_WATERFALL}.{plot}", f"{_UNDETECTED}.{plot}", *curve_files]
    scenarios = [
        [
            Scenario.of(plan.source.code, receiver=plan.receiver, channel=channel, **{axis: x})
            for x in levels
        ]
        for plan in plans
    ]
    for first, *_ in scenarios if ber or false_alarms else ():
        ErrorRates.start(first)  # refuses the genie before any folder is made
    detects = any(first.receiver.detects_errors(first.crc) for first, *_ in scenarios)
    is_rate_wanted = (rare and detects) or any(each.min_confidence for each in receivers)

    def wants_kinds(scenario: Scenario) -> bool:
        return ber or (is_rate_wanted and not scenario.receiver.is_genie)

    with (
        open_pool(workers, client) as pool,
        open_run(out, "evaluate", identity, outputs, overwrite, _MAY_GROW) as run,
    ):
        measurer, curves = Measurer(seed, stop, wants_kinds, effort, pool, run), list[Curve]()
        if reused := measurer.frames_counted():
            logger.warning(f"Reusing {reused:,} frames that an earlier run counted.")

        def report(phase: str, part: float) -> None:
            if progress:
                progress(f"{plans[len(curves)].name}, {phase}", (len(curves) + part) / len(plans))

        for plan, cases in zip(plans, scenarios, strict=True):
            points = _points(
                plan.source, dict(zip(levels, cases, strict=True)), measurer, rare, axis, report
            )
            if union_bound:
                points = _with_floors(points)
            if false_alarms:
                points = [
                    replace(
                        p, false_alarms=count_false_alarms(p.scenario, p.code, seed, stop, pool)
                    )
                    for p in points
                ]
            curves.append(Curve(plan.name, points, plan.baseline))
        _remark_on(curves, stop, rare, ber)
        evaluation = Evaluation(curves, settings, axis, target_fer, baseline, references)
        run.save()
        _write(evaluation, run, curve_files, plot, normal_approximation)
        return evaluation


def _levels(channel: str, **given: Any) -> tuple[str, list[float]]:
    """The axis that the caller chose, and the levels on it."""
    stated = {name: levels for name, levels in given.items() if levels is not None}
    if len(stated) != 1 or ("probability" in stated) != CHANNELS[channel].is_discrete:
        Scenario(2, 1, channel=channel, **given)  # raises the usual error
    ((axis, levels),) = stated.items()
    return axis, parse_levels(axis, levels, AXES[axis])


def _uses(receivers: list[Receiver]) -> dict[str, list[Any]]:
    return {name: [*dict.fromkeys(vars(each)[name] for each in receivers)] for name in SHORTHAND}


def _points(
    source: Source,
    cases: dict[float, Scenario],
    measurer: Measurer,
    rare: bool,
    axis: str,
    report: Callable[[str, float], None],
) -> list[Point]:
    """With `rare`, every level is estimated first, and then counted too if that is quick."""
    done, steps = 0, len(cases) * (1 + rare)

    def reporter(phase: str, share: int = 1) -> Callable[[float], None]:
        report(phase, done / steps)
        return lambda part: report(phase, (done + share * part) / steps)

    code_at, estimates = functools.cache(source.code_for), dict[Scenario, Estimate]()
    for code in dict.fromkeys(map(code_at, cases.values())) if rare else ():
        its = [scenario for scenario in cases.values() if code_at(scenario) == code]
        found = measurer.estimates(its, code, reporter("estimating", len(its)))
        estimates, done = estimates | dict(zip(its, found, strict=True)), done + len(its)
    points = []
    for level, scenario in cases.items():
        note, code = reporter(AXES[axis].text(level)), code_at(scenario)
        is_counted = not rare or measurer.is_countable(scenario, estimates[scenario])
        result = measurer.count(scenario, code, note) if is_counted else estimates[scenario]
        points.append(Point(level, scenario, code, result))
        done += 1
    return points


def _with_floors(points: list[Point]) -> list[Point]:
    weights = functools.cache(low_weights)
    return [replace(point, weights=weights(point.code)) for point in points]


def _remark_on(curves: list[Curve], stop: StopRule, rare: bool, ber: bool) -> None:
    points = [point for curve in curves for point in curve.points]
    if ber and any(point.is_estimated for point in points):
        logger.warning("Only counted points have a BER.")
    few = sum(
        point.result.errors < min(FEW_ERRORS, stop.min_errors or FEW_ERRORS) for point in points
    )
    if (
        few
        and not rare
        and not any(obstacle(p.scenario.receiver, p.scenario.channel) for p in points)
    ):
        logger.warning(
            f"{few} of {len(points)} points ended with under {FEW_ERRORS} errors; "
            f"{checks.option('rare')} estimates such rates in seconds."
        )


class _CurvePlan(NamedTuple):
    name: str
    source: Source
    receiver: Receiver
    baseline: str


def _plan_curves(
    sources: list[Source], by_code: dict[str, list[Receiver]], baseline: str | None
) -> tuple[str, list[_CurvePlan]]:
    """The baseline's name, and a curve for each code and each of its receivers.

    A code as the baseline serves under each receiver that it has, and otherwise with its first
    curve. A lone code is held to its first curve.
    """
    receivers = [each for own in by_code.values() for each in own]
    varied = [name for name in vars(receivers[0]) if len({vars(r)[name] for r in receivers}) > 1]

    def title(name: str, receiver: Receiver) -> str:
        return ", ".join([name, *map(receiver.phrase, varied)])

    usual = next((source for source in sources if source.is_standard), sources[0]).name
    curves = {title(s.name, each): (s, each) for s in sources for each in by_code[s.name]}
    chosen = checks.choice("baseline", baseline or usual, dict.fromkeys([*by_code, *curves]))
    if chosen in by_code and len(by_code) == 1:
        chosen = next(iter(curves))

    def baseline_under(receiver: Receiver) -> str:
        if chosen in curves:
            return chosen
        return title(chosen, receiver if receiver in by_code[chosen] else by_code[chosen][0])

    return chosen, [
        _CurvePlan(name, source, each, baseline_under(each))
        for name, (source, each) in curves.items()
    ]


def _curve_file(number: int, name: str) -> str:
    slug = re.sub(r"[^A-Za-z0-9]+", "-", name.removesuffix(".json"))[-40:].strip("-")
    return f"curve-{number}-{slug}.json"


def _write(
    evaluation: Evaluation, run: Run, curve_files: list[str], plot: str, with_limit: bool
) -> None:
    if run.folder is None:
        return
    from polar_agents.evaluation.figure import waterfall_figure
    from polar_agents.evaluation.undetected_figure import undetected_figure
    from polar_agents.output.style import save_figure

    for name, curve in zip(curve_files, evaluation.curves, strict=True):
        run.write_report(name, evaluation.curve_dict(curve))
    run.write_report(_REPORT, evaluation.to_dict())
    write_csv(run.folder / _CSV, evaluation.rows())
    write_text(run.folder / _TABLE, f"{evaluation}\n")
    save_figure(waterfall_figure(evaluation, with_limit), run.folder / f"{_WATERFALL}.{plot}")
    if any(
        point.detects_errors and point.fer for curve in evaluation.curves for point in curve.points
    ):
        save_figure(undetected_figure(evaluation), run.folder / f"{_UNDETECTED}.{plot}")
