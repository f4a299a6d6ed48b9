"""`polar-maze design`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import folder_of, progress_bar, say, show
from polar_agents.cli.head_start import head_start, searching
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.output.runs import CODE_FILE, AutoFolder
from polar_gym import InputError, PolarCode
from polar_gym.checks import shown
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
    target_fer: Annotated[
        float | None, Option(help="In place of a level: find the code that needs the least for it.")
    ] = None,
    max_undetected: Annotated[
        float | None, Option(help="The highest rate of wrong frames that may be accepted.")
    ] = None,
    ebn0: Annotated[
        str | None, Option(metavar="DB", help="Eb/N0 per payload bit, or a range: 2:3.25.")
    ] = None,
    esn0: Annotated[str | None, Option(metavar="DB", help="Es/N0, in place of --ebn0.")] = None,
    decoder: o.Decoder = "scl",
    fixed_point: o.FixedPoint = None,
    min_confidence: o.MinConfidence = None,
    channel: o.Channel = "awgn",
    probability: Annotated[
        str | None, Option(metavar="P", help="Of a flip on the bsc, or an erasure on the bec.")
    ] = None,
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
    or --k, the first --start gives the size and the CRC, or else the rate is a half. With
    --max-undetected it chooses the confidence threshold, unless --min-confidence (0 for none) does.
    """
    starts = _read_starts(start or [], o.size_of(context), o.given(context, o.FILE_OPTIONS))
    folder, levels = out or AutoFolder(), o.given(context, o.LEVEL_OPTIONS)
    link = o.link_of(context, **{name: _level_or_range(name, levels[name]) for name in levels})
    link["receiver"] = vars(link["receiver"]) | {"min_confidence": min_confidence}  # which may be 0
    with head_start(searching, link["receiver"], workers), progress_bar() as progress:
        try:
            result = pa.design(
                n,
                k,
                crc,
                **link,
                target_fer=target_fer,
                max_undetected=max_undetected,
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
    own, spent = result.scenario, f"{result.frames_used:,} frames in {result.seconds_used:.0f} s"
    title = f"{own.size_name}, {own.decoder_name}, {own.channel_name}: {spent}"
    show(as_json, result.to_dict(), folder, title, result.table(), result.verdict)


def _level_or_range(name: str, text: str) -> float | tuple[float, ...]:
    try:
        ends = tuple(map(float, re.split("[:,]", text, maxsplit=1)))
    except ValueError:
        raise InputError(
            f"--{name} is {shown(text)}; use one number, or the two ends of a range, as in 2:3.25."
        ) from None
    return ends if ends[1:] else ends[0]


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
