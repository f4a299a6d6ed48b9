"""`evaluate`: simulate every code at every level, on the same noise."""

import re
from collections.abc import Callable
from typing import Any

from polar_agents.evaluation.curves import Curve, Evaluation, Point
from polar_agents.evaluation.inputs import parse_levels, parse_sources
from polar_agents.output.runs import Out, Run, fingerprint, open_run
from polar_agents.output.tables import write_csv
from polar_gym import FerResult, PolarCode, Scenario, checks
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.files import write_text
from polar_gym.simulation.counting import StopRule, count_errors
from polar_gym.simulation.workers import Pool, open_pool

PLOT_FORMATS = ("png", "pdf", "svg")
_REPORT, _CSV, _TABLE = "results.json", "results.csv", "table.txt"


def evaluate(
    codes: Any,
    ebn0_db: Any = None,
    *,
    esn0_db: Any = None,
    n: int | None = None,
    k: int | None = None,
    crc: str | None = None,
    list_size: int = 8,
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
) -> Evaluation:
    """FER curves for `codes`: a list, or a dict by name, of codes, files and constructions.

    A construction is designed at each level, or at one as in "gaussian@2.5". Its size is n, k and
    crc, or the first code's. Levels are numbers or text such as "1:0.5:4". Gains at `target_fer`
    are over `baseline`, by default the first construction. Each point equals that of `simulate`.
    The folder `out` gets tables and a plot, and lets an interrupted call resume.
    """
    axis = "ebn0_db" if esn0_db is None else "esn0_db"
    if (ebn0_db is None) == (esn0_db is None):
        Scenario(2, 1, ebn0_db=ebn0_db, esn0_db=esn0_db)  # raises the usual error
    levels = parse_levels(axis, ebn0_db if esn0_db is None else esn0_db)
    sources = parse_sources(codes, {"n": n, "k": k, "crc": crc}, axis, channel)
    decoding = {"list_size": list_size, "decoder": decoder, "channel": channel}
    plan = [(s, x, Scenario.of(s.code, **decoding, **{axis: x})) for s in sources for x in levels]
    stop, seed = StopRule(min_errors, max_frames), checks.seed(seed)
    target_fer = checks.number("target_fer", target_fer, 1e-15, 1)
    usual = next((source for source in sources if source.is_standard), sources[0]).name
    baseline = checks.choice("baseline", baseline or usual, [source.name for source in sources])
    picture = f"waterfall.{checks.choice('plot', plot, PLOT_FORMATS)}"

    settings = decoding | {"list_size": plan[0][2].list_size} | vars(stop) | {"seed": seed}
    named = [[s.name, s.method, s.code.to_dict()] for s in sources]
    identity = settings | {axis: levels, "codes": named}
    curve_files = [_curve_file(number, source.name) for number, source in enumerate(sources, 1)]
    outputs = [_REPORT, _CSV, _TABLE, picture, *curve_files]
    with (
        open_pool(workers, client) as pool,
        open_run(out, "evaluate", identity, outputs, overwrite) as run,
    ):
        points: dict[str, list[Point]] = {source.name: [] for source in sources}
        for done, (source, level, scenario) in enumerate(plan):

            def report(
                part: float, at: str = f"{source.name}, {level:g} dB", done: int = done
            ) -> None:
                if progress:
                    progress(at, (done + part) / len(plan))

            report(0)
            code = source.code_for(scenario)
            result = _measure(scenario, code, seed, stop, pool, run, report)
            points[source.name].append(Point(level, scenario, code, result))
        curves = [Curve(name, measured) for name, measured in points.items()]
        evaluation = Evaluation(curves, settings, axis, target_fer, baseline)
        run.save()
        _write(evaluation, run, curve_files, picture, normal_approximation)
        return evaluation


def _curve_file(number: int, name: str) -> str:
    slug = re.sub(r"[^A-Za-z0-9]+", "-", name.removesuffix(".json"))[-40:].strip("-")
    return f"curve-{number}-{slug}.json"


def _measure(
    scenario: Scenario,
    code: PolarCode,
    seed: int,
    stop: StopRule,
    pool: Pool,
    run: Run,
    report: Callable[[float], None],
) -> FerResult:
    """One point, from where the checkpoint left it. Equal codes share their count."""
    name = fingerprint([scenario.to_dict(), code.info_set])[:16]

    def note(count: FerResult) -> None:
        run.state[name] = [count.errors, count.frames]
        run.save_if_due()
        report(stop.fraction(count))

    start = FerResult(*run.state.get(name, (0, 0)))
    return count_errors(scenario, code, noise_key(seed, Stream.SIMULATION), stop, pool, start, note)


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
