"""`polar-maze baseline`."""

from typing import Annotated, Any

from typer import Argument, Context, Option

import polar_gym as pg
from polar_agents.cli import options as o
from polar_agents.cli.display import code_text, progress_bar, say, show
from polar_agents.output.runs import CODE_FILE, AutoFolder, open_run
from polar_gym import checks
from polar_gym.codes.constructions import needs_noise_level
from polar_gym.codes.precoders import stored
from polar_gym.simulation.counting import FEW_ERRORS, StopRule

_FOR_MEASURING = ("list_size", "decoder", "channel", "min_errors", "max_frames", "seed", "workers")


def baseline(
    context: Context,
    method: Annotated[str, Argument(help=f"One of {', '.join(pg.CONSTRUCTIONS)}.")],
    n: o.N = None,
    k: o.K = None,
    crc: o.Crc = None,
    precoder: o.Precoder = None,
    payload: o.Payload = None,
    list_size: o.ListSize = 8,
    ebn0: o.Ebn0 = None,
    esn0: o.Esn0 = None,
    decoder: o.Decoder = "scl",
    channel: o.Channel = "awgn",
    fidelity: Annotated[int | None, Option(help="The alphabet size of tal-vardy.")] = None,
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
    """Write a standard construction's code. Given a noise level, also measure its FER."""
    method = checks.choice("method", method, pg.CONSTRUCTIONS)
    has_level = needs_noise_level(method) or ebn0 is not None or esn0 is not None
    level = (ebn0, esn0) if has_level else (0.0, None)
    scenario = o.scenario_of(
        n, k, crc, list_size, decoder, channel, *level, precoder=precoder, payload=payload
    )
    stop = StopRule(min_errors, 2**27 // scenario.n if max_frames is None else max_frames)
    options: dict[str, Any] = {} if fidelity is None else {"fidelity": fidelity}
    options |= {"seed": seed} if method == "monte-carlo" else {}
    size: dict[str, Any] = {"n": scenario.n, "k": scenario.k, "crc": scenario.crc}
    size |= stored(scenario.precoder)
    options |= {"ebn0_db": scenario.ebn0_db, "channel": scenario.channel} if has_level else {}
    code, made_by = pg.construct(method, **size, **options), {"method": method} | size | options
    report, paragraphs = (
        made_by | {"code": code.to_dict()},
        [f"{method}, {scenario.parts_name}", code_text(code)],
    )
    if not has_level:
        o.warn_of_no_effect(o.given(context, _FOR_MEASURING), "without --ebn0 or --esn0")
    folder = out or AutoFolder()
    with open_run(folder, "baseline", made_by, [CODE_FILE], overwrite) as run:
        run.write_code(code, {"command": "baseline"} | made_by)
    if has_level:
        with progress_bar() as progress:
            result = pg.simulate(
                code,
                list_size,
                scenario.ebn0_db,
                decoder=decoder,
                channel=channel,
                **vars(stop),
                seed=seed,
                workers=workers,
                progress=lambda count: progress("simulating", stop.fraction(count)),
            )
        report |= {"scenario": scenario.to_dict(), "test": result.to_dict()}
        paragraphs.append(f"{scenario}: FER {result}")
        if result.errors < min(FEW_ERRORS, min_errors) and scenario.channel == "awgn":
            say(f"That is under {FEW_ERRORS} errors; `evaluate --rare` estimates such rates.")
    show(as_json, report, folder, *paragraphs)
