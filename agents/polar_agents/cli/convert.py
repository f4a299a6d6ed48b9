"""`polar-maze convert`."""

import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import polar_gym as pg
from polar_agents.cli import options as o
from polar_agents.cli.display import code_text
from polar_agents.cli.encoding_options import EncodingOptions
from polar_agents.cli.groups import OptionGroup, flag_of, given, warn_of_no_effect
from polar_agents.output.runs import CODE_FILE
from polar_agents.output.tables import printable
from polar_gym.codes.constructions.sequence import NAMED_SEQUENCES, SEQUENCE_FILE
from polar_gym.codes.formats import FORMATS, CodeFile, holds_sequence
from polar_gym.files import json_text

_TO = "to_"


def _for_target(name: str) -> Any:
    return Option(
        flag_of(_TO + name), help=f"Like {flag_of(name)}, but for the file that is written."
    )


@dataclass(frozen=True)
class TargetOptions(OptionGroup):
    """The conventions of the file that is written."""

    topic = o.FILES_TOPIC
    to_kind: Annotated[
        str | None,
        Option(
            help="What to write into the target: indices, mask, hex, order, generator or "
            "parity-check."
        ),
    ] = None
    to_lists: Annotated[str | None, _for_target("lists")] = None
    to_one_means: Annotated[str | None, _for_target("one_means")] = None
    to_first: Annotated[str | None, _for_target("first")] = None
    to_base: Annotated[int | None, _for_target("base")] = None
    to_bit_reversed: Annotated[bool, _for_target("bit_reversed")] = False
    to_bit_order: Annotated[str | None, _for_target("bit_order")] = None


_CONVENTIONS = [name.removeprefix(_TO) for name in TargetOptions.names()]


def convert(
    context: Context,
    source: Annotated[
        Path,
        Argument(
            help="The file to read: JSON, AFF3CT's .pc, .npy, .mat, text, CSV, .spec or alist."
        ),
    ],
    size: o.SizeOptions,
    encoding: EncodingOptions,
    source_options: o.CodeFileOptions,
    target_options: TargetOptions,
    target: Annotated[
        Path | None, Argument(help="The file to write, whose suffix gives the format.")
    ] = None,
    format: Annotated[
        str | None,
        Option(
            help=f"The format of the target, if its suffix does not show it: {', '.join(FORMATS)}."
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder in which to write the target.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the target if it exists.")
    ] = False,
    sequence: Annotated[
        bool,
        Option(
            "--sequence",
            help="Read the source as a whole reliability sequence, and not as one code.",
        ),
    ] = False,
    as_json: o.Json = False,
) -> None:
    """Convert a code file to or from another tool's format.

    Without a target or --out, it only prints the code. Options such as --base and --lists describe
    the source, or the target if the source is polar-gym's JSON. Those that begin with --to- always
    describe the target.

    --interleaver adds an interleaver, changes it, or with "none" removes it. --modulation does the
    same with the modulation of a code whose scheme is bicm.

    The source may also be a reliability sequence: one that polar-gym wrote, learned-sequence or 5g.
    It is converted whole, unless --k or --payload picks one code from it. --n keeps only the
    entries below n. The target is then .h for C, .pc for AFF3CT, .mat, .txt or .json.
    """
    is_whole = sequence or (_is_sequence(source) and size.asked.info_bits() is None)
    if out:
        target = out / (target or (SEQUENCE_FILE if is_whole else CODE_FILE))
    if target and target.exists() and not overwrite:
        raise pg.InputError(f"{target} exists; choose another name, or add --overwrite.")
    if is_whole:
        idle = (size.given().keys() - {"n"}) | {*target_options.given(), *encoding.given()}
        warn_of_no_effect(idle, "on a sequence")
        whole = _read_sequence(source, size.n, source_options.given())
        _convert_sequence(whole, source, target, format, as_json)
        return

    reading = source_options.given()
    writing = {name.removeprefix(_TO): value for name, value in target_options.given().items()}
    file = CodeFile(source, source_options.kind)
    moved = {}
    if file.native:
        moved = {name: reading.pop(name) for name in _CONVENTIONS if name in reading}
        warn_of_no_effect(moved.keys() & writing, "beside its --to- form")
    code, unused = file.read(**vars(size.asked), **reading)
    code = encoding.applied_to(code)
    for name in unused:
        remedy = f"; for the target, use {flag_of(_TO + name)}" if name in _CONVENTIONS else ""
        warn_of_no_effect([name], f"on reading {source}{remedy}")

    if target:
        made_by = {"command": "convert", "source": source.name} | reading
        if file.made_by:
            made_by["source_made_by"] = file.made_by.get("source_made_by", file.made_by)
        pg.save_code(code, target, format=format, made_by=made_by, **moved | writing)
    else:
        for_target = moved | target_options.given() | given(context, ["format", "overwrite"])
        warn_of_no_effect(for_target, "without a target")

    if as_json:
        print(json_text({"code": code.to_dict(), "out": str(target) if target else None}))
        return
    print(f"n = {code.n}, k = {code.k}, {code.crc or 'no CRC'}\n{code_text(code)}")
    if target:
        print(f"Wrote {printable(target)}")


def _is_sequence(source: Path) -> bool:
    return _names_a_sequence(source) or holds_sequence(source)


def _names_a_sequence(source: Path) -> bool:
    return str(source) in NAMED_SEQUENCES and not source.exists()


def _read_sequence(source: Path, n: int | None, options: dict[str, Any]) -> pg.ReliabilitySequence:
    """Return the entries below n of the sequence that the source names or holds."""
    if _names_a_sequence(source):
        warn_of_no_effect(options, f"on {source}")
        order = pg.reliability_order(str(source), NAMED_SEQUENCES[str(source)] if n is None else n)
        return pg.ReliabilitySequence(order)
    whole = pg.load_sequence(source, **options)
    return whole if n is None else whole.up_to(n)


def _convert_sequence(
    sequence: pg.ReliabilitySequence,
    source: Path,
    target: Path | None,
    format: str | None,
    as_json: bool,
) -> None:
    """Write the sequence if there is a target, and print it."""
    if target:
        made_by = {"command": "convert", "source": source.name}
        pg.save_sequence(sequence, target, format=format, made_by=made_by)
    elif format:
        warn_of_no_effect(["format"], "without a target")
    if as_json:
        print(json_text({"order": sequence.order.tolist(), "out": str(target) if target else None}))
    elif target:
        print(f"Wrote a sequence of {sequence.n:,} inputs to {printable(target)}")
    else:
        print(f"A sequence of {sequence.n:,} inputs, with the least reliable first:")
        print(textwrap.fill(" ".join(map(str, sequence.order))))
