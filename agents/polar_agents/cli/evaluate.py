"""`polar-maze evaluate`."""

from typing import Annotated

from typer import Argument, Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import progress_bar, show
from polar_agents.output.runs import AutoFolder


def evaluate(
    codes: Annotated[
        list[str], Argument(help="Code files and constructions. gaussian@2 fixes the design level.")
    ],
    ebn0: Annotated[str | None, Option(metavar="DB", help="Eb/N0, as 1:0.5:4 or 1,2,3.")] = None,
    esn0: Annotated[str | None, Option(metavar="DB", help="Es/N0, in place of --ebn0.")] = None,
    n: o.N = None,
    k: o.K = None,
    crc: o.Crc = None,
    list_size: o.ListSize = 8,
    decoder: o.Decoder = "scl",
    channel: o.Channel = "awgn",
    min_errors: o.MinErrors = 500,
    max_frames: o.MaxFrames = 10**7,
    target_fer: Annotated[float, Option(help="The FER at which gains are reported.")] = 1e-3,
    baseline: Annotated[
        str | None, Option(help="The code that gains are over; by default the first construction.")
    ] = None,
    normal_approximation: Annotated[
        bool, Option("--normal-approximation", help="Draw the finite-length limit too.")
    ] = False,
    plot: Annotated[str, Option(help="png, pdf or svg.")] = "png",
    seed: o.Seed = 0,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Measure FER curves on shared noise, and plot them.

    Constructions take their size from --n, --k and --crc, or from the first code file.
    """
    folder = out or AutoFolder()
    with progress_bar() as progress:
        result = pa.evaluate(
            codes,
            ebn0,
            esn0_db=esn0,
            n=n,
            k=k,
            crc=crc,
            list_size=list_size,
            decoder=decoder,
            channel=channel,
            min_errors=min_errors,
            max_frames=max_frames,
            target_fer=target_fer,
            baseline=baseline,
            normal_approximation=normal_approximation,
            plot=plot,
            seed=seed,
            workers=workers,
            client=scheduler,
            out=folder,
            overwrite=overwrite,
            progress=progress,
        )
    show(as_json, result.to_dict(), folder, result)
