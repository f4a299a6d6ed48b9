"""`polar-maze design`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import code_text, folder_of, progress_bar, say, show
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.output.runs import CODE_FILE, AutoFolder
from polar_gym import InputError, PolarCode
from polar_gym.codes.formats import CodeFile


def design(
    context: Context,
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
    start: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A code to start from too; repeatable.")
    ] = None,
    seconds: Annotated[float | None, Option(help="The budget in seconds; 50 by default.")] = None,
    frames: Annotated[
        int | None, o.count_option("Or in decoded frames, for a repeatable run.")
    ] = None,
    kind: o.Kind = None,
    lists: o.Lists = None,
    one_means: o.OneMeans = None,
    first: o.First = None,
    best: o.Best = None,
    base: o.Base = None,
    bit_reversed: o.BitReversed = False,
    variable: o.Variable = None,
    row: o.Row = None,
    column: o.Column = None,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Search for the best frozen set for a decoder, and test it on fresh noise.

    Without --k, the first --start gives the size and the CRC, or else k is n/2. With
    --payload, it also chooses the CRC and the precoder, unless you fix them (none included).
    """
    starts = _read_starts(start or [], n, k, o.given(context, o.FILE_OPTIONS))
    if not starts and payload is None:
        k = o.scenario_of(n, k, crc, list_size, decoder, channel, ebn0, esn0).k
    folder = out or AutoFolder()
    with progress_bar() as progress:
        try:
            result = pa.design(
                n,
                k,
                crc,
                list_size,
                ebn0,
                esn0_db=esn0,
                decoder=decoder,
                channel=channel,
                precoder=precoder,
                payload=payload,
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
    title = f"{result.scenario}: {result.frames_used:,} frames in {result.seconds_used:.0f} s"
    paragraphs = title, result.table(), result.verdict, code_text(result.code)
    show(as_json, result.to_dict(), folder, *paragraphs)


def _read_starts(
    paths: list[Path], n: int | None, k: int | None, options: dict[str, Any]
) -> list[PolarCode]:
    reader, codes = CodeReader({"n": n, "k": k, "crc": None}, options), []
    reader.use_size()
    for file in map(CodeFile, paths):
        try:
            codes.append(reader.read(file))
        except InputError:
            if n is None or reader.size["k"] is not None:
                raise
            reader.size["k"] = n // 2  # the default, where a file leaves k open
            codes.append(reader.read(file))
        reader.size |= {"n": codes[0].n, "k": codes[0].k}
    reader.warn_of_unused()
    return codes
