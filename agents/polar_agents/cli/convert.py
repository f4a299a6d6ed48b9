"""`polar-maze convert`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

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
    source: Annotated[Path, Argument(help="JSON, AFF3CT, .npy, .mat, text or CSV.")],
    target: Annotated[Path | None, Argument(help="Its suffix gives the format.")] = None,
    n: o.N = None,
    k: o.K = None,
    crc: o.Crc = None,
    kind: Annotated[str | None, Option(help="The numbers are indices, a mask or an order.")] = None,
    lists: Annotated[str | None, Option(help="Indices name the info or the frozen bits.")] = None,
    one_means: Annotated[str | None, Option(help="A mask's 1 means info or frozen.")] = None,
    first: Annotated[str | None, Option(help="An order starts with the best or worst bit.")] = None,
    base: Annotated[int | None, Option(help="Indices count from 0 or from 1.")] = None,
    bit_reversed: Annotated[bool, Option("--bit-reversed", help="Bit-reversed order.")] = False,
    variable: Annotated[str | None, Option(help="The vector to read from a .mat file.")] = None,
    to_kind: Annotated[str | None, _to("kind")] = None,
    to_lists: Annotated[str | None, _to("lists")] = None,
    to_one_means: Annotated[str | None, _to("one-means")] = None,
    to_first: Annotated[str | None, _to("first")] = None,
    to_base: Annotated[int | None, _to("base")] = None,
    to_bit_reversed: Annotated[bool, _to("bit-reversed")] = False,
    format: Annotated[str | None, Option(help=f"The target's: {', '.join(FORMATS)}.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="The target's folder.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the target.")] = False,
    as_json: o.Json = False,
) -> None:
    """Convert a code file. Without a target or --out, only print the code.

    The conventions describe the source, or the target if the source is polar-gym's JSON.
    """
    reading = _stated(kind, lists, one_means, first, base, bit_reversed)
    writing = _stated(to_kind, to_lists, to_one_means, to_first, to_base, to_bit_reversed)
    file = CodeFile(source)
    if file.native:
        reading, writing = {}, reading | writing
    code = file.code(n=n, k=k, crc=crc, variable=variable, **reading)
    target = out / (target or CODE_FILE) if out else target
    if target:
        if target.exists() and not overwrite:
            raise pg.InputError(f"{target} exists; choose another name, or add --overwrite.")
        made_by = {"command": "convert", "source": source.name} | reading
        pg.save_code(code, target, format=format, made_by=made_by, **writing)
    if as_json:
        print(json_text({"code": code.to_dict(), "out": target and str(target)}))
        return
    print(f"n = {code.n}, k = {code.k}, {code.crc or 'no CRC'}\n{code_text(code)}")
    if target:
        print(f"Wrote {printable(target)}")


def _stated(*values: Any) -> dict[str, Any]:
    names = ("kind", "lists", "one_means", "first", "base", "bit_reversed")
    pairs = zip(names, values, strict=True)
    return {name: value for name, value in pairs if value is not None and value is not False}
