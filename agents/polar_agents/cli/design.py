"""`polar-maze design`."""

import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import code_text, folder_of, progress_bar, say, show
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.output.runs import CODE_FILE, AutoFolder
from polar_gym import InputError, PolarCode
from polar_gym.codes.size import SIZE_OPTIONS, Size


def design(
    context: Context,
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
    bit_order: o.BitOrder = None,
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
    """Search for the best code for a receiver, and test it on fresh noise.

    With --payload, it also chooses the CRC and the precoder, and for a --length the mother code
    and the rate matching. Each of those options fixes its part (none included). Without --payload
    or --k, the first --start gives the size and the CRC, or else the rate is a half.
    """
    starts = _read_starts(start or [], o.size_of(context), o.given(context, o.FILE_OPTIONS))
    folder = out or AutoFolder()
    with progress_bar() as progress:
        try:
            result = pa.design(
                n,
                k,
                crc,
                **o.link_of(context),
                precoder=precoder,
                payload=payload,
                length=length,
                rate_matching=rate_matching,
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
    verdict = textwrap.fill(result.verdict, 100, break_on_hyphens=False)
    paragraphs = title, result.table(), verdict, code_text(result.code)
    show(as_json, result.to_dict(), folder, *paragraphs)


def _read_starts(paths: list[Path], size: Size, options: dict[str, Any]) -> list[PolarCode]:
    """Without a payload a start is only a set, to which `design` adds any CRC and precoder."""
    sizing = size if size.payload else replace(size, crc=None, precoder=None)
    reader, codes = CodeReader(sizing, options), list[PolarCode]()
    reader.use(SIZE_OPTIONS)
    for file in map(reader.open, paths):
        try:
            codes.append(reader.read(file))
        except InputError:
            if size.payload or not (size.mother_length() or codes):
                raise
            n, k, _ = size.like(codes[0] if codes else None).dimensions()
            reader.size = replace(sizing, n=n, k=k)
            codes.append(reader.read(file))  # with the size that the file leaves open
    reader.warn_of_unused()
    return codes
