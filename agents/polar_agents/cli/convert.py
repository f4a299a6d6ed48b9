"""`polar-maze convert`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import polar_gym as pg
from polar_agents.cli import options as o
from polar_agents.cli.display import code_text
from polar_agents.output.runs import CODE_FILE
from polar_agents.output.tables import printable
from polar_gym.codes.formats import FORMATS, CodeFile
from polar_gym.files import json_text


def _to(name: str) -> Any:
    return Option(f"--to-{name}", help=f"As --{name}, for the target.")


def convert(
    context: Context,
    source: Annotated[Path, Argument(help="JSON, AFF3CT, .npy, .mat, text, CSV, .spec or alist.")],
    target: Annotated[Path | None, Argument(help="Its suffix gives the format.")] = None,
    n: o.N = None,
    k: o.K = None,
    crc: o.Crc = None,
    precoder: o.Precoder = None,
    payload: o.Payload = None,
    length: o.Length = None,
    rate_matching: o.RateMatching = None,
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
    to_kind: Annotated[
        str | None, Option(help="indices, mask, hex, order, generator or parity-check.")
    ] = None,
    to_lists: Annotated[str | None, _to("lists")] = None,
    to_one_means: Annotated[str | None, _to("one-means")] = None,
    to_first: Annotated[str | None, _to("first")] = None,
    to_base: Annotated[int | None, _to("base")] = None,
    to_bit_reversed: Annotated[bool, _to("bit-reversed")] = False,
    to_bit_order: Annotated[str | None, _to("bit-order")] = None,
    format: Annotated[str | None, Option(help=f"The target's: {', '.join(FORMATS)}.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="The target's folder.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the target.")] = False,
    as_json: o.Json = False,
) -> None:
    """Convert a code file. Without a target or --out, only print the code.

    The conventions describe the source, or the target if the source is polar-gym's JSON.
    """
    reading = o.given(context, o.FILE_OPTIONS)
    for_target = o.given(context, [f"to_{name}" for name in o.CONVENTIONS])
    writing = {name.removeprefix("to_"): value for name, value in for_target.items()}
    file = CodeFile(source, kind)
    if file.native:
        moved = {name: reading.pop(name) for name in o.CONVENTIONS if name in reading}
        o.warn_of_no_effect(moved.keys() & writing, "beside its --to- form")
        for_target, writing = moved | for_target, moved | writing
    code, unused = file.read(**vars(o.size_of(context)), **reading)
    for name in unused:
        other = f"; for the target, use --to-{name.replace('_', '-')}" * (name in o.CONVENTIONS)
        o.warn_of_no_effect([name], f"on reading {source}{other}")
    target = out / (target or CODE_FILE) if out else target
    if target:
        if target.exists() and not overwrite:
            raise pg.InputError(f"{target} exists; choose another name, or add --overwrite.")
        made_by = {"command": "convert", "source": source.name} | reading
        if file.made_by:
            made_by["source_made_by"] = file.made_by.get("source_made_by", file.made_by)
        pg.save_code(code, target, format=format, made_by=made_by, **writing)
    else:
        idle = for_target | o.given(context, ["format", "overwrite"])
        o.warn_of_no_effect(idle, "without a target")
    if as_json:
        print(json_text({"code": code.to_dict(), "out": target and str(target)}))
        return
    print(f"n = {code.n}, k = {code.k}, {code.crc or 'no CRC'}\n{code_text(code)}")
    if target:
        print(f"Wrote {printable(target)}")
