"""`polar-maze design`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import code_text, folder_of, progress_bar, say, show
from polar_agents.evaluation.inputs import read_code
from polar_agents.output.runs import CODE_FILE, AutoFolder
from polar_agents.output.tables import comparison_table
from polar_agents.search.result import SEARCHED


def design(
    n: o.N = None,
    k: o.K = None,
    crc: o.Crc = None,
    list_size: o.ListSize = 8,
    ebn0: o.Ebn0 = None,
    esn0: o.Esn0 = None,
    decoder: o.Decoder = "scl",
    channel: o.Channel = "awgn",
    start: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A code to start from too; repeatable.")
    ] = None,
    seconds: Annotated[float | None, Option(help="The budget in seconds; 50 by default.")] = None,
    frames: Annotated[
        int | None, o.count_option("Or in decoded frames, for a repeatable run.")
    ] = None,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Search for the best frozen set for a decoder, and test it on fresh noise."""
    scenario = o.scenario_of(n, k, crc, list_size, decoder, channel, ebn0, esn0)
    starts = [
        read_code(path, {"n": scenario.n, "k": scenario.k, "crc": None}) for path in start or ()
    ]
    folder = out or AutoFolder()
    with progress_bar() as progress:
        try:
            result = pa.design(
                **scenario.to_dict(),
                start=starts,
                frames=frames,
                seconds=seconds,
                seed=seed,
                workers=workers,
                client=scheduler,
                out=folder,
                overwrite=overwrite,
                progress=lambda state: progress(state.phase, state.fraction),
            )
        except pa.DesignInterrupted:
            say(f"The best code so far, untested, is in {folder_of(folder)}/{CODE_FILE}.")
            raise
    title = f"{scenario}: {result.frames_used:,} frames in {result.seconds_used:.0f} s"
    table = comparison_table(result.test, SEARCHED)
    show(as_json, result.to_dict(), folder, title, table, result.verdict, code_text(result.code))
