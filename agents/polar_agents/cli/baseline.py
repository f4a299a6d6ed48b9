"""`polar-maze baseline`."""

from typing import Annotated, Any

from typer import Argument, Context, Option

import polar_gym as pg
from polar_agents.cli import options as o
from polar_agents.cli.display import code_text, progress_bar, say, show
from polar_agents.evaluation.sources import STANDARDS, depends_on_level, nr_code_for
from polar_agents.output.runs import CODE_FILE, AutoFolder, open_run
from polar_agents.policy.learned import LEARNED, find_policy
from polar_gym import checks
from polar_gym.abilities import Ability
from polar_gym.channel.models import channel_model
from polar_gym.codes.constructions.nr import NR_CODES
from polar_gym.simulation.counting import FEW_ERRORS
from polar_gym.simulation.sampler import StopRule

_FOR_MEASURING = (*o.RECEIVER_OPTIONS, "channel", "min_errors", "max_frames", "seed", "workers")


def baseline(
    context: Context,
    method: Annotated[str, Argument(help=f"One of {', '.join(STANDARDS)}.")],
    n: o.N = None,
    k: o.K = None,
    crc: o.Crc = None,
    precoder: o.Precoder = None,
    payload: o.Payload = None,
    length: o.Length = None,
    rate_matching: o.RateMatching = None,
    list_size: o.ListSize = 8,
    ebn0: o.Ebn0 = None,
    esn0: o.Esn0 = None,
    decoder: o.Decoder = "scl",
    fixed_point: o.FixedPoint = None,
    min_confidence: o.MinConfidence = None,
    channel: o.Channel = "awgn",
    probability: o.Probability = None,
    fidelity: Annotated[int | None, Option(help="The alphabet size of tal-vardy.")] = None,
    rnti: Annotated[
        int, Option(parser=o.any_base, metavar="NUMBER", help="For 5g-downlink, such as 0x4601.")
    ] = 0,
    policy: o.Policy = None,
    min_errors: o.MinErrors = 500,
    max_frames: Annotated[
        int | None, o.count_option("Or after this many; 2^27/n by default.")
    ] = None,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Write a standard or the learned code. Given a noise level, also measure its FER."""
    method = checks.choice("method", method, STANDARDS)
    if method != LEARNED:
        o.warn_of_no_effect(o.given(context, ["policy"]), f"on {method}")
    channel_model(channel)
    has_level = depends_on_level(method) or bool(o.given(context, o.LEVEL_OPTIONS))
    unused: dict[str, Any] = {} if has_level else {"channel": "awgn", "ebn0": 0.0}
    if method in NR_CODES:
        code, made_by = _nr_code(context, method)
        scenario = pg.Scenario.of(code, **o.link_of(context, **unused))
    elif method == LEARNED:
        o.warn_of_no_effect(o.given(context, ["rnti", "fidelity"]), f"on {method}")
        scenario, chosen = o.scenario_of(context), find_policy(policy)
        code = chosen.code(scenario)
        made_by = {"method": method, "policy": chosen.digest} | scenario.to_dict()
    else:
        scenario = o.scenario_of(context, **unused)
        code, made_by = _construction(context, method, scenario, has_level)
    stop = StopRule(min_errors, 2**27 // scenario.n if max_frames is None else max_frames)
    report, paragraphs = (
        made_by | {"code": code.to_dict()},
        [f"{method}, {scenario.parts_name}", code_text(code)],
    )
    if not has_level:
        o.warn_of_no_effect(
            o.given(context, _FOR_MEASURING), "without --ebn0, --esn0 or --probability"
        )
    folder = out or AutoFolder()
    with open_run(folder, "baseline", made_by, [CODE_FILE], overwrite) as run:
        run.write_code(code, {"command": "baseline"} | made_by)
    if has_level:
        with progress_bar() as progress:
            result = pg.simulate(
                code,
                **o.link_of(context),
                ber=bool(min_confidence),
                **vars(stop),
                seed=seed,
                workers=workers,
                progress=lambda count: progress("simulating", stop.fraction(count)),
            )
        report |= {"scenario": scenario.to_dict(), "test": result.to_dict()}
        paragraphs.append(f"{scenario}: FER {result}")
        if result.errors < min(FEW_ERRORS, min_errors) and scenario.can(Ability.ESTIMATES):
            say(f"That is under {FEW_ERRORS} errors; `evaluate --rare` estimates such rates.")
    show(as_json, report, folder, *paragraphs)


def _construction(
    context: Context, method: str, scenario: pg.Scenario, has_level: bool
) -> tuple[pg.PolarCode, dict[str, Any]]:
    """The code, and what it was made from."""
    o.warn_of_no_effect(o.given(context, ["rnti"]), f"on {method}")
    unwanted = (*scenario.receiver.arguments(),) + ("channel", "ebn0_db") * (not has_level)
    arguments = {key: value for key, value in scenario.to_dict().items() if key not in unwanted}
    arguments |= o.given(context, ["fidelity"])
    arguments |= {"seed": context.params["seed"]} if method == "monte-carlo" else {}
    return pg.construct(method, **arguments), {"method": method} | arguments


def _nr_code(context: Context, method: str) -> tuple[pg.PolarCode, dict[str, Any]]:
    code, used = nr_code_for(method, o.size_of(context), context.params["rnti"])
    others = o.given(context, ["n", "crc", "precoder", "rate_matching", "fidelity"])
    o.warn_of_no_effect(others.keys() - used, f"on {method}, where the standard decides")
    return code, {"method": method, "payload": code.payload_bits, "length": code.length}
