"""The options that commands share."""

import re
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Context, Option

from polar_gym import Receiver, Scenario, checks
from polar_gym.channel.models import channel_model
from polar_gym.codes.formats.loose_json import parse_json
from polar_gym.codes.rate_matching import NR5G, PATTERNS
from polar_gym.codes.size import SIZE_OPTIONS, Size


def whole(text: Any) -> int:
    """An integer that may be written like 2e6."""
    try:
        return int(text)
    except ValueError:
        pass
    try:
        return checks.count("A count", float(text), 0)
    except ValueError:
        raise BadParameter(f"{checks.shown(text)} is not a count; write 2000000 or 2e6.") from None


def any_base(text: Any) -> int:
    try:
        return int(str(text), 0)
    except ValueError:
        raise BadParameter(f"{checks.shown(text)} is no integer; write 17921 or 0x4601.") from None


def count_option(help_text: str) -> Any:
    return Option(parser=whole, metavar="COUNT", help=help_text)


def _precoder(text: str | None) -> Any:
    if not (text or "").lstrip().startswith("{"):
        return text
    try:
        return parse_json(re.sub(r"([{,]\s*)([0-9]+)(\s*:)", r'\1"\2"\3', text or ""))
    except (ValueError, RecursionError):
        raise BadParameter(f'{checks.shown(text)} is no table; write {{"35": [27, 29]}}.') from None


Code = Annotated[
    str, Argument(help="A code file, a design's folder, or a standard code: 5g-uplink, gaussian@2.")
]
N = Annotated[int | None, Option(help="The mother code's length, a power of two.")]
K = Annotated[int | None, Option(help="Information bits, CRC included.")]
Crc = Annotated[
    str | None, Option(help="CRC4, CRC6, CRC8, CRC11, CRC16, CRC24A/B/C, CRC32 or bits:polynomial.")
]
Precoder = Annotated[
    str | None,
    Option(
        help='pac:1011011 (or in octal, pac:133), a table such as {"35": [27, 29]}, or none.',
        callback=_precoder,
    ),
]
Payload = Annotated[int | None, Option(help="Payload bits, in place of --k.")]
Length = Annotated[int | None, Option(help="The bits that are sent, if not n.")]
RateMatching = Annotated[
    str | None, Option(help=f"For --length: {NR5G} (the default), {', '.join(PATTERNS)}.")
]
Policy = Annotated[
    Path | None,
    Option(metavar="FILE", help="For learned: one from train-policy, in place of ours."),
]
ListSize = Annotated[int, Option(help="The decoder's list size; 1 is SC.")]
Ebn0 = Annotated[float | None, Option(help="Eb/N0 in dB, per payload bit.")]
Esn0 = Annotated[float | None, Option(help="Es/N0 in dB, in place of --ebn0.")]
Probability = Annotated[
    float | None, Option(help="Of a flip on the bsc, or an erasure on the bec.")
]
Decoder = Annotated[str, Option(help="scl (CRC-aided if there is a CRC), adaptive or genie.")]
FixedPoint = Annotated[
    str | None,
    Option(metavar="BITS", help="Channel, internal, metric and fraction bits, as in 5,6,8,1."),
]
MinConfidence = Annotated[
    float | None, Option(help="Flag the frames that the decoder is less sure of, as in 0.99.")
]
Channel = Annotated[str, Option(help="awgn, rayleigh with known gains, bsc or bec.")]
LEVEL_OPTIONS = ("ebn0", "esn0", "probability")
RECEIVER_OPTIONS = tuple(field.name for field in fields(Receiver))
Seed = Annotated[int, Option(help="Fixes every random number.")]
Workers = Annotated[int | None, Option(help="Threads; all cores by default.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Output folder; by default one in runs/.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Discard the folder's earlier run.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
MinErrors = Annotated[int, count_option("Stop a simulation at this many errors.")]
MaxFrames = Annotated[int, count_option("Or after this many frames.")]


Kind = Annotated[
    str | None, Option(help="indices, mask, hex, order, scores, generator or parity-check.")
]
Lists = Annotated[str | None, Option(help="Indices name the info or the frozen bits.")]
OneMeans = Annotated[str | None, Option(help="A mask's 1 means info or frozen.")]
First = Annotated[str | None, Option(help="An order starts with the best or the worst bit.")]
Best = Annotated[str | None, Option(help="A high or a low score is the better.")]
Base = Annotated[int | None, Option(help="Indices count from 0 or from 1.")]
BitReversed = Annotated[bool, Option("--bit-reversed", help="Indices are bit-reversed.")]
BitOrder = Annotated[str | None, Option(help="A word's first bit is high or low; cyclic for BCH.")]
Variable = Annotated[str | None, Option(help="The array to read from a .mat or JSON file.")]
Row = Annotated[int | None, Option(help="The row of a matrix, from 1.")]
Column = Annotated[int | None, Option(help="The column of a matrix or table, from 1.")]
CONVENTIONS = ("kind", "lists", "one_means", "first", "base", "bit_reversed", "bit_order")
FILE_OPTIONS = (*CONVENTIONS, "best", "variable", "row", "column")


def given(context: Context, names: Iterable[str]) -> dict[str, Any]:
    """Those of the named options that the command line holds."""
    sources = {name: context.get_parameter_source(name) for name in names}
    typed = [name for name, source in sources.items() if source and source.name == "COMMANDLINE"]
    return {name: context.params[name] for name in typed}


def warn_of_no_effect(names: Iterable[str], reason: str) -> None:
    for name in names:
        checks.warn(f"--{name.replace('_', '-')} has no effect {reason}.")


def size_of(context: Context) -> Size:
    return Size(**{name: context.params[name] for name in SIZE_OPTIONS})


def receiver_of(context: Context, **changed: Any) -> Receiver:
    values = context.params | changed
    return Receiver(**{name: values[name] for name in RECEIVER_OPTIONS})


def link_of(context: Context, **changed: Any) -> dict[str, Any]:
    """The receiver, the channel and its level, as arguments."""
    values = context.params | changed
    level = {
        "ebn0_db": values["ebn0"],
        "esn0_db": values["esn0"],
        "probability": values["probability"],
    }
    return {"receiver": receiver_of(context, **changed), "channel": values["channel"]} | level


def scenario_of(context: Context, **changed: Any) -> Scenario:
    size = {name: changed.get(name, context.params[name]) for name in SIZE_OPTIONS}
    return Scenario(**size, **link_of(context, **changed))


def zero_db_unless_given(context: Context) -> dict[str, Any]:
    """For `changed`: a level, if none is given and the channel has its level in dB."""
    is_discrete = channel_model(context.params["channel"]).is_discrete
    return {} if is_discrete or given(context, LEVEL_OPTIONS) else {"ebn0": 0.0}
