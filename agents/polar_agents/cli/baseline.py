"""`polar-maze baseline`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Context, Option

import polar_gym as pg
from polar_agents.cli import options as o
from polar_agents.cli.display import code_text, progress_bar, say
from polar_agents.cli.encoding_options import EncodingOptions
from polar_agents.cli.groups import given, warn_of_no_effect
from polar_agents.cli.values import count_option
from polar_agents.evaluation.sources import STANDARDS, depends_on_level, nr_code_for, sequence_in
from polar_agents.output.runs import CODE_FILE, open_run
from polar_agents.output.tables import printable
from polar_agents.policy.learned import LEARNED, find_policy
from polar_gym import checks
from polar_gym.abilities import Ability
from polar_gym.channel.models import channel_model
from polar_gym.codes.constructions.nr import NR_CODES
from polar_gym.codes.scenario import warn_of_idle_demapper
from polar_gym.codes.size import Size
from polar_gym.simulation.counting import FEW_ERRORS
from polar_gym.simulation.sampler import StopRule

_DEFAULT_BITS_DECODED = 2**27
_FOR_MEASURING = (
    *o.ReceiverOptions.names(),
    *o.ChannelOptions.names(),
    "min_errors",
    "max_frames",
    *o.RunOptions.names(),
)
_FIXED_BY_5G = (
    "n",
    "crc",
    "precoder",
    "rate_matching",
    "interleaver",
    "scheme",
    "shaping",
    "fidelity",
)


class _Made(NamedTuple):
    """A code, the scenario in which it would be measured, and the record of how it was made.

    If the code was fitted to a recording, that scenario has only the frames that it did not see.
    """

    code: pg.PolarCode
    scenario: pg.Scenario
    made_by: dict[str, Any]


def baseline(
    context: Context,
    method: Annotated[
        str,
        Argument(
            help=f"The construction: {', '.join(STANDARDS)}; or the file or folder of a "
            "reliability sequence. 5g uses only 5G's sequence, whereas 5g-uplink, 5g-downlink "
            "and 5g-pbch are the standard's whole chains. learned is the code that the package's "
            "trained policy chooses."
        ),
    ],
    size: o.SizeOptions,
    encoding: EncodingOptions,
    receiver: o.ReceiverOptions,
    channel: o.ChannelOptions,
    level: o.LevelOptions,
    run: o.RunOptions,
    output: o.OutputOptions,
    fidelity: Annotated[
        int | None,
        Option(
            help="For tal-vardy, the size of the alphabet to which it quantises each bit's "
            "channel. Larger is more exact and slower."
        ),
    ] = None,
    policy: o.Policy = None,
    min_errors: o.MinErrors = 500,
    max_frames: Annotated[
        int | None,
        count_option(
            "Stop the simulation after this many frames, even with fewer errors; 2^27/n by default."
        ),
    ] = None,
) -> None:
    """Write a standard code, such as 5G's, to a file.

    Given an SNR or a recording, it also measures the code's frame error rate (FER). A code that is
    fitted to a recording uses its first half, and is measured on the second.
    """
    sequence = sequence_in(method)
    if not sequence:
        method = checks.choice("method", method, STANDARDS, ", or the file or folder of a sequence")
    if method != LEARNED:
        warn_of_no_effect(given(context, ["policy"]), f"on {method}")
    link = {"channel": channel.checked(), **level.arguments()}
    needs_level = not sequence and depends_on_level(method)
    has_level = needs_level or bool(level.given()) or channel_model(link["channel"]).has_one_level
    if not has_level:
        link = {"ebn0_db": 0.0}  # a scenario needs some level, though nothing will use it
    link["receiver"] = receiver.checked()

    if method in NR_CODES:
        code, scenario, made_by = _nr_code(context, method, size.asked, link)
    elif method == LEARNED:
        code, scenario, made_by = _learned_code(context, size.asked, link, policy)
    else:
        code, scenario, made_by = _construction(
            context, sequence or method, size.asked, link, has_level
        )
    if not code.link:
        warn_of_no_effect(given(context, ["rnti"]), f"on {method}")
        encoding = replace(encoding, rnti=None)
    code = encoding.applied_to(code)
    made_by |= code.stored_conventions()
    if has_level:
        warn_of_idle_demapper([code], [scenario.receiver])
    if max_frames is None:
        max_frames = _DEFAULT_BITS_DECODED // scenario.n
    stop = StopRule(min_errors, max_frames)
    if not has_level:
        warn_of_no_effect(given(context, _FOR_MEASURING), "without --ebn0, --esn0 or --probability")

    with open_run(output.folder, "baseline", made_by, [CODE_FILE], output.overwrite) as folder:
        folder.write_code(code, {"command": "baseline"} | made_by)
    report = made_by | {"code": code.to_dict()}
    paragraphs = [f"{printable(method)}, {scenario.parts_name}", code_text(code)]
    if has_level:
        result = _measure(code, scenario, stop, run)
        report |= {"scenario": scenario.to_dict(), "test": result.to_dict()}
        paragraphs.append(f"{scenario}: FER {result}")
        if result.errors < min(FEW_ERRORS, min_errors) and scenario.can(Ability.ESTIMATES):
            say(
                f"Fewer than {FEW_ERRORS} errors were counted, so this FER is rough. "
                "`evaluate --rare` estimates such low rates."
            )
    output.show(report, *paragraphs)


def _nr_code(context: Context, method: str, size: Size, link: dict[str, Any]) -> _Made:
    """Return the code of one of 5G's links."""
    code, used = nr_code_for(method, size)
    unused = given(context, _FIXED_BY_5G).keys() - used
    warn_of_no_effect(unused, f"on {method}, where the standard decides")
    made_by = {"method": method, "payload": code.payload_bits, "length": code.length}
    if code.modulation:
        made_by["modulation"] = code.modulation
    return _Made(code, pg.Scenario.of(code, **link), made_by)


def _learned_code(context: Context, size: Size, link: dict[str, Any], path: Path | None) -> _Made:
    """Return the code that the shipped policy chooses, or the policy at `path`."""
    warn_of_no_effect(given(context, ["fidelity"]), f"on {LEARNED}")
    scenario = pg.Scenario(**vars(size), **link)
    fitted_to, test = scenario.split()
    policy = find_policy(path)
    made_by = {"method": LEARNED, "policy": policy.digest} | fitted_to.to_dict()
    return _Made(policy.code(fitted_to), test, made_by)


def _construction(
    context: Context,
    method: str | pg.ReliabilitySequence,
    size: Size,
    link: dict[str, Any],
    has_level: bool,
) -> _Made:
    """Return the code of a standard construction, none of which depends on the receiver."""
    scenario = pg.Scenario(**vars(size), **link)
    is_fitted = isinstance(method, str) and depends_on_level(method)
    fitted_to, test = scenario.split() if is_fitted else (scenario, scenario)
    unused = [*scenario.receiver.arguments()]
    if not has_level:
        unused += ["channel", "ebn0_db"]
    arguments = {name: value for name, value in fitted_to.to_dict().items() if name not in unused}
    arguments |= given(context, ["fidelity"])
    if method == "monte-carlo":
        arguments["seed"] = context.params["seed"]
    made_by: dict[str, Any] = {"method": method}
    if isinstance(method, pg.ReliabilitySequence):
        made_by = {"method": "sequence", "sequence": method.digest}
    return _Made(pg.construct(method, **arguments), test, made_by | arguments)


def _measure(
    code: pg.PolarCode, scenario: pg.Scenario, stop: StopRule, run: o.RunOptions
) -> pg.FerResult:
    with progress_bar() as progress:
        return pg.simulate(
            code,
            receiver=scenario.receiver,
            channel=scenario.channel,
            **scenario.level,
            ber=bool(scenario.receiver.min_confidence),
            **vars(stop),
            **run.arguments(),
            progress=lambda count: progress("simulating", stop.fraction(count)),
        )
