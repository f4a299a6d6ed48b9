"""`evaluate`: simulate every code at every level, on the same noise."""

import functools
import logging
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.curves import Curve, Evaluation, Point
from polar_agents.evaluation.inputs import Source, parse_levels, parse_list_sizes, parse_sources
from polar_agents.evaluation.measuring import Measurer
from polar_agents.evaluation.references import read_references
from polar_agents.output.runs import Growth, Out, Run, open_run
from polar_agents.output.tables import write_csv
from polar_gym import ErrorRates, Estimate, InputError, Scenario, checks, low_weights
from polar_gym.channel.levels import CHANNELS
from polar_gym.codes.scenario import DECODERS
from polar_gym.codes.size import Size
from polar_gym.files import write_text
from polar_gym.simulation.counting import FEW_ERRORS, StopRule
from polar_gym.simulation.rare import check_effort
from polar_gym.simulation.rare.result import LOWEST_FER
from polar_gym.simulation.workers import open_pool

PLOT_FORMATS = ("png", "pdf", "svg")
_REPORT, _CSV, _TABLE = "results.json", "results.csv", "table.txt"
# A count is a valid start for any run that would have passed through it.
_MAY_GROW: Growth = {
    "min_errors": lambda before, now: now is None or (before is not None and now >= before),
    "max_frames": lambda before, now: now >= before,
    "ebn0_db": lambda before, now: set(now) >= set(before),
    "esn0_db": lambda before, now: set(now) >= set(before),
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
    list_size: int | Iterable[int] | str = 8,
    decoder: str = "scl",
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
) -> Evaluation:
    """FER curves for `codes`: a list, or a dict by name, of codes, files and constructions.

    A construction is designed at each level, or at one as in "gaussian@2.5". Its size is n, k and
    crc, or the first code's. Levels are numbers or text such as "1:0.5:4". Gains at `target_fer`
    are over `baseline`, by default the first construction. Each point equals that of `simulate`.
    Several list sizes give a curve each. `reference` names files of others' curves to draw, and
    `file_options` are those of `load_code`. The folder `out` gets tables and a plot. It lets an
    interrupted call resume, and one with more levels, errors, frames or codes reuse its counts.

    With `rare`, a point that would be slow to count is that of `estimate`, with its `effort`.
    `ber` adds bit and undetected errors, and `union_bound` the floor of the lightest codewords.
    The size and the parts go to the constructions, and to files that are no complete code.
    `payload` may replace k, and a `length` may replace n. "5g-uplink" and "5g-downlink" are
    `nr_code`'s codes for those two. "learned" is `learned_code`'s, with its `policy`.
    """
    axis = "ebn0_db" if esn0_db is None else "esn0_db"
    if (ebn0_db is None) == (esn0_db is None):
        Scenario(2, 1, ebn0_db=ebn0_db, esn0_db=esn0_db)  # raises the usual error
    levels = parse_levels(axis, ebn0_db if esn0_db is None else esn0_db)
    sizes = parse_list_sizes(list_size)
    decoder = checks.choice("decoder", decoder, DECODERS)
    channel = checks.choice("channel", channel, CHANNELS)
    stop, seed = StopRule(min_errors, max_frames), checks.seed(seed)
    target_fer = checks.number("target_fer", target_fer, LOWEST_FER, 1)
    for name, flag in {"rare": rare, "ber": ber, "union_bound": union_bound}.items():
        checks.flag(name, flag)
    if rare:
        effort = check_effort(channel, effort)
    elif effort != 1:
        checks.warn(f"{checks.option('effort')} has no effect without {checks.option('rare')}.")
    if union_bound and decoder == "genie":
        raise InputError("The union bound is no floor for the genie decoder; use scl, or drop it.")
    picture = f"waterfall.{checks.choice('plot', plot, PLOT_FORMATS)}"
    reader = CodeReader(Size(n, k, crc, precoder, length, rate_matching, payload), file_options)
    uses: dict[str, Any] = {"list_size": sizes, "decoder": [decoder], "channel": [channel]}
    sources = parse_sources(codes, reader, axis, uses, policy)
    references = read_references(reference, axis)
    baseline, plans = _plan_curves(sources, sizes, baseline)
    if out is None and (normal_approximation or plot != "png"):
        checks.warn("plot and normal_approximation have no effect without out, where plots go.")

    decoding = {
        "list_size": sizes if sizes[1:] else sizes[0],
        "decoder": decoder,
        "channel": channel,
    }
    settings = decoding | vars(stop) | {"seed": seed}
    settings |= ({"rare": True, "effort": effort} if rare else {}) | ({"ber": True} if ber else {})
    named = [[s.name, s.method, s.code.to_dict()] for s in sources]
    identity = settings | {axis: levels, "codes": named}
    curve_files = [_curve_file(number, plan.name) for number, plan in enumerate(plans, 1)]
    outputs = [_REPORT, _CSV, _TABLE, picture, *curve_files]
    scenarios = [
        [
            Scenario.of(plan.source.code, **decoding | {"list_size": plan.list_size, axis: x})
            for x in levels
        ]
        for plan in plans
    ]
    for first, *_ in scenarios if ber else ():
        ErrorRates.start(first)  # refuses the genie before any folder is made
    with (
        open_pool(workers, client) as pool,
        open_run(out, "evaluate", identity, outputs, overwrite, _MAY_GROW) as run,
    ):
        measurer, curves = Measurer(seed, stop, ber, effort, pool, run), list[Curve]()
        if reused := measurer.frames_counted():
            logger.warning(f"Reusing {reused:,} frames that an earlier run counted.")

        def report(phase: str, part: float) -> None:
            if progress:
                progress(f"{plans[len(curves)].name}, {phase}", (len(curves) + part) / len(plans))

        for plan, cases in zip(plans, scenarios, strict=True):
            points = _points(
                plan.source, dict(zip(levels, cases, strict=True)), measurer, rare, report
            )
            if union_bound:
                points = _with_floors(points)
            curves.append(Curve(plan.name, points, plan.baseline))
        _remark_on(curves, stop, rare, ber)
        evaluation = Evaluation(curves, settings, axis, target_fer, baseline, references)
        run.save()
        _write(evaluation, run, curve_files, picture, normal_approximation)
        return evaluation


def _points(
    source: Source,
    cases: dict[float, Scenario],
    measurer: Measurer,
    rare: bool,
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
        note, code = reporter(f"{level:g} dB"), code_at(scenario)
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
        logger.warning("Only counted points have a BER and an undetected error rate.")
    few = sum(
        point.result.errors < min(FEW_ERRORS, stop.min_errors or FEW_ERRORS) for point in points
    )
    if few and not rare and points[0].scenario.channel == "awgn":
        logger.warning(
            f"{few} of {len(points)} points ended with under {FEW_ERRORS} errors; "
            f"{checks.option('rare')} estimates such rates in seconds."
        )


class _CurvePlan(NamedTuple):
    name: str
    source: Source
    list_size: int
    baseline: str


def _plan_curves(
    sources: list[Source], sizes: list[int], baseline: str | None
) -> tuple[str, list[_CurvePlan]]:
    """The baseline's name, and a curve for each code and list size.

    A code as the baseline serves at each list size. A lone code is held to its first curve.
    """

    def title(name: str, size: int) -> str:
        return f"{name}, L = {size}" if sizes[1:] else name

    codes = [source.name for source in sources]
    usual = next((source for source in sources if source.is_standard), sources[0]).name
    curves = {title(source.name, size): (source, size) for source in sources for size in sizes}
    baseline = checks.choice("baseline", baseline or usual, dict.fromkeys([*codes, *curves]))
    if baseline in codes and len(codes) == 1:
        baseline = next(iter(curves))
    return baseline, [
        _CurvePlan(name, source, size, baseline if baseline in curves else title(baseline, size))
        for name, (source, size) in curves.items()
    ]


def _curve_file(number: int, name: str) -> str:
    slug = re.sub(r"[^A-Za-z0-9]+", "-", name.removesuffix(".json"))[-40:].strip("-")
    return f"curve-{number}-{slug}.json"


def _write(
    evaluation: Evaluation, run: Run, curve_files: list[str], picture: str, with_limit: bool
) -> None:
    if run.folder is None:
        return
    from polar_agents.evaluation.figure import waterfall_figure
    from polar_agents.output.style import save_figure

    for name, curve in zip(curve_files, evaluation.curves, strict=True):
        run.write_report(name, evaluation.curve_dict(curve))
    run.write_report(_REPORT, evaluation.to_dict())
    write_csv(run.folder / _CSV, evaluation.rows())
    write_text(run.folder / _TABLE, f"{evaluation}\n")
    save_figure(waterfall_figure(evaluation, with_limit), run.folder / picture)
