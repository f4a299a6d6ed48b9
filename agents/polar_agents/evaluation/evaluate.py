"""`evaluate`: simulate every code at every level, on the same noise."""

import functools
import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from polar_agents.evaluation.axes import AXES
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.curves import Curve
from polar_agents.evaluation.held_out import held_out_points
from polar_agents.evaluation.inputs import named_codes, parse_sources
from polar_agents.evaluation.links import Links
from polar_agents.evaluation.measuring import Measurer
from polar_agents.evaluation.receivers import receivers_by_code
from polar_agents.evaluation.references import read_references
from polar_agents.evaluation.report_files import ReportFiles
from polar_agents.evaluation.request import (
    CHANNEL_TRIALS,
    EvaluationRequest,
    Measurements,
    plan_curves,
)
from polar_agents.evaluation.result import Evaluation
from polar_agents.learners.plugins import check_can_be_sent
from polar_agents.output.execution import Execution, Progress
from polar_agents.output.runs import Growth, Out
from polar_gym import checks
from polar_gym.abilities import Ability
from polar_gym.channel import limits
from polar_gym.channel.levels import stated_level
from polar_gym.codes.size import Size
from polar_gym.simulation.counting import FEW_ERRORS
from polar_gym.simulation.rare.result import LOWEST_FER
from polar_gym.simulation.sampler import StopRule

# A count is a valid start for any run that would have passed through it.
_MAY_GROW: Growth = {
    "min_errors": lambda before, now: now is None or (before is not None and now >= before),
    "max_frames": lambda before, now: now >= before,
    **dict.fromkeys(AXES, lambda before, now: set(now) >= set(before)),
    CHANNEL_TRIALS: lambda before, now: all(trial in now for trial in before),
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
    list_size: int | Iterable[int] | str | None = None,
    decoder: Any = None,
    channel: Any = "awgn",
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
    progress: Progress | None = None,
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
    interleaver: Any = None,
    modulation: str | None = None,
    symbols: int | None = None,
    scheme: str | None = None,
    shaping: Any = None,
    systematic: bool | None = None,
) -> Evaluation:
    """Measure the frame error rate (FER) of several codes over a range of SNRs, and compare them.

    Each counted point is the same as `simulate` gives for that code and seed. With `out`, the
    folder gets the results as JSON and CSV, a table and a plot of the curves.

    Args:
        codes: A list of codes, or a dict of them by name. Each is a `PolarCode`, a code file, a
            run's folder, a reliability sequence, a construction's name, "learned", or one of 5G's
            codes "5g-uplink", "5g-downlink" and "5g-pbch". A construction that depends on the SNR
            is built anew at each one, unless its name fixes one, as in `gaussian@2.5`. A name can
            also set that code's modulation, as in `5g-uplink@16qam`. The code in a design's folder
            is measured with the receiver it was designed for, except where your arguments differ.
        ebn0_db, esn0_db, probability: The noise levels to measure at, in one of these three forms.
            Give a number, a list, or text such as "1:0.5:4", which is start:step:stop.
        channel: The channel. A `Recorded` needs no SNR, and a list of them gives one point for
            each. If any code is made from a recording, all are measured on its second half.
        interleaver: The interleaver for constructions, and for files that have only an information
            set.
        modulation: The modulation for constructions. Any other code that has none is sent on it
            too, with the scheme "bicm".
        systematic: True or False turns systematic encoding on or off for all the codes. It lowers
            the bit error rate. By default each code keeps its own encoding.
        list_size, receiver: One or several. Each code gets a curve for each.
        target_fer: The FER at which the gains in dB are read off the curves.
        baseline: The name of the code that the others are compared with. By default it is the
            first construction, or else the first code.
        rare: Whether to use `estimate` at the points where errors are too rare to count quickly.
        effort: The effort of those estimates, as for `estimate`.
        ber: Whether to measure the bit error rate and the rate of undetected errors too.
        false_alarms: Whether to measure how often the receiver accepts pure noise as a frame, as
            the function `false_alarms` does.
        normal_approximation: Whether to plot the normal approximation, which is about the lowest
            FER that any code of this size can have.
        union_bound: Whether to add the FER that each code's low-weight codewords predict.
        reference: One or more files with other people's curves, as CSV or as AFF3CT's output, to
            draw in the same plot.
        plot: The plots' file format, which is "png", "pdf" or "svg".
        file_options: A dict of arguments for `load_code`, for reading the code files.
        policy: The policy that "learned" stands for, as for `learned_code`.

    Returns:
        An `Evaluation`. Print it for tables of the points and of the gains.

    >>> result = pa.evaluate(["5g", "beta"], "1:1:3", n=64, k=32)
    >>> len(result.rows())
    6
    """
    links = Links.of(channel, stated_level(ebn0_db, esn0_db, probability))
    axis = links.axis
    codes = named_codes(codes)
    receivers = receivers_by_code(codes, receiver, list_size, decoder)
    stop = StopRule(min_errors, max_frames)
    target_fer = checks.number("target_fer", target_fer, LOWEST_FER, 1)
    wanted = Measurements(rare, effort, ber, union_bound, false_alarms)
    files = ReportFiles(plot, normal_approximation)
    if normal_approximation:
        links.channels[0].check_has_bounds()
    if out is None and (normal_approximation or files.plot_format != "png"):
        checks.warn("plot and normal_approximation have no effect without out, the plots' folder.")

    size = Size(n, k, crc, precoder, length, rate_matching, payload, interleaver)
    size = replace(size, modulation=modulation, symbols=symbols, scheme=scheme, shaping=shaping)
    reader = CodeReader(size, file_options)
    sources = parse_sources(codes, reader, axis, receivers, links.channels, policy)
    if systematic is not None:
        sources = [source.encoded(checks.flag("systematic", systematic)) for source in sources]
    references = read_references(reference, axis, [source.code for source in sources])
    held_out = held_out_points(sources, links)
    baseline, plans = plan_curves(sources, receivers, links, held_out, baseline)
    request = EvaluationRequest(plans, axis, links.levels, stop, checks.seed(seed), wanted)
    if normal_approximation:
        for plan in plans:
            limits.normal_approximation(plan.scenarios[0])  # refuses QAM in fading before counting
    if client is not None:
        check_can_be_sent([plan.scenarios[0] for plan in plans])

    execution = Execution(workers, client, out, overwrite)
    outputs = files.names(plan.name for plan in plans)
    with execution.open("evaluate", request.identity(), outputs, _MAY_GROW) as (pool, run):
        curves = _measure_curves(Measurer(request, pool, run), progress)
        evaluation = Evaluation(curves, request.settings(), axis, target_fer, baseline, references)
        _remark_on(evaluation, request)
        run.save()
        files.write(evaluation, run)
        return evaluation


def _measure_curves(measurer: Measurer, progress: Progress | None) -> list[Curve]:
    """Measure each planned curve in turn, and report the progress of them all."""
    plans = measurer.request.plans
    if reused := measurer.frames_counted():
        logger.warning(f"Reusing {reused:,} frames that an earlier run counted.")

    def report(number: int, phase: str, fraction: float) -> None:
        if progress:
            progress(f"{plans[number].name}, {phase}", (number + fraction) / len(plans))

    return [
        measurer.curve(plan, functools.partial(report, number)) for number, plan in enumerate(plans)
    ]


def _remark_on(evaluation: Evaluation, request: EvaluationRequest) -> None:
    """Tell the user of points that lack a BER, or that estimates would measure better."""
    points = evaluation.points
    if request.wanted.ber and any(point.is_estimated for point in points):
        logger.warning("Points whose FER is estimated have no bit error rate (BER).")
    enough = min(FEW_ERRORS, request.stop.min_errors or FEW_ERRORS)
    rough_points = sum(point.result.errors < enough for point in points)
    could_estimate = all(point.scenario.can(Ability.ESTIMATES) for point in points)
    if rough_points and could_estimate and not request.wanted.rare:
        logger.warning(
            f"{rough_points} of {len(points)} points have fewer than {enough} errors, so their FER "
            f"is imprecise; {checks.option('rare')} estimates such low rates in seconds."
        )
