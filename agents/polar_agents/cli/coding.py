"""`polar-maze encode` and `decode`."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Context, Option

import polar_gym as pg
from polar_agents.cli import options as o
from polar_agents.cli.display import say
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.inputs import one_code
from polar_agents.handover.frames import FRAME_FORMATS, FrameFile, as_frames
from polar_agents.handover.text_frames import format_numbers
from polar_agents.output.tables import write_csv
from polar_gym import InputError, checks

_MOST_LISTED = 10
_Target = Annotated[Path | None, Argument(help="Its suffix gives the format. By default, print.")]
_Format = Annotated[str | None, Option(help=f"If no suffix says it: {', '.join(FRAME_FORMATS)}.")]
_BitOrder = Annotated[str | None, Option(help="For hex and packed: the first bit is high or low.")]
_InColumns = Annotated[bool, Option("--in-columns", help="The source has a frame in each column.")]
_Variable = Annotated[str | None, Option(help="The array to read from a .mat file.")]
_Mother = Annotated[bool, Option("--mother", help="All n bits of the mother code, in its order.")]
_Overwrite = Annotated[bool, Option("--overwrite", help="Replace the target.")]


def encode(
    context: Context,
    code: o.Code,
    source: Annotated[Path, Argument(help="Payloads: text, .npy, .mat, .hex, .i8 or packed.")],
    target: _Target = None,
    mother: _Mother = False,
    source_format: _Format = None,
    target_format: _Format = None,
    bit_order: _BitOrder = None,
    in_columns: _InColumns = False,
    variable: _Variable = None,
    n: o.N = None,
    k: o.K = None,
    crc: o.Crc = None,
    precoder: o.Precoder = None,
    payload: o.Payload = None,
    length: o.Length = None,
    rate_matching: o.RateMatching = None,
    overwrite: _Overwrite = False,
) -> None:
    """Encode a file of payloads. The CRC is added to each."""
    chosen = one_code(code, CodeReader(o.size_of(context), None))
    given, written = _files(context, source, target)
    width = chosen.payload_bits
    numbers = given.read(width, True, variable)
    payloads = as_frames(
        numbers, width, in_columns, source, " Leave out the CRC." * bool(chosen.crc)
    )
    payloads = checks.bits(str(source), payloads, width)
    words = chosen.mother_words(payloads, chosen.crc_mask) if mother else chosen.encode(payloads)
    _hand_over(words, written, "codewords")
    say(f"Encoded {len(words):,} payloads of {width} bits into {words.shape[1]} bits each.")


def decode(
    context: Context,
    code: o.Code,
    source: Annotated[Path, Argument(help="LLRs, log p(0)/p(1): text, .npy, .mat, .f32 or .i8.")],
    target: _Target = None,
    list_size: o.ListSize = 8,
    decoder: Annotated[str, Option(help="scl or adaptive.")] = "scl",
    fixed_point: o.FixedPoint = None,
    min_confidence: o.MinConfidence = None,
    scale: Annotated[
        float | None, Option(help="Multiplies the numbers: a step of 0.5, or -1 if plus means 1.")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="A CSV of each frame's verdict and confidence.")
    ] = None,
    mother: _Mother = False,
    source_format: _Format = None,
    target_format: _Format = None,
    bit_order: _BitOrder = None,
    in_columns: _InColumns = False,
    variable: _Variable = None,
    n: o.N = None,
    k: o.K = None,
    crc: o.Crc = None,
    precoder: o.Precoder = None,
    payload: o.Payload = None,
    length: o.Length = None,
    rate_matching: o.RateMatching = None,
    overwrite: _Overwrite = False,
) -> None:
    """Decode a file of LLRs into payloads, and say which frames were rejected."""
    receiver = o.receiver_of(context)
    chosen = one_code(code, CodeReader(o.size_of(context), None), receiver)
    decoding = pg.ListDecoder(chosen, receiver=receiver, mother=mother)
    given, written = _files(context, source, target, report)
    width = chosen.n if mother else chosen.length
    other = f" For the mother code's {chosen.n}, add --mother." * (width != chosen.n)
    numbers = as_frames(given.read(width, False, variable), width, in_columns, source, other)
    llr = _scaled(numbers, scale, receiver, source)
    payloads, accepted = decoding.decode_with_crc(llr)
    _hand_over(payloads, written, "payloads")
    if report:
        pairs = zip(
            accepted.tolist(), decoding.decode_with_confidence(llr)[1].tolist(), strict=True
        )
        rows = [{"frame": i, "accepted": int(a), "confidence": c} for i, (a, c) in enumerate(pairs)]
        write_csv(report, rows)
    verdict = _verdict(decoding, accepted)
    say(f"Decoded {len(llr):,} frames with {receiver.name(chosen.crc)}. {verdict}")


def _files(
    context: Context, source: Path, target: Path | None, *others: Path | None
) -> tuple[FrameFile, FrameFile | None]:
    values, paths = context.params, [path for path in (source, target, *others) if path]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"Got the files {', '.join(map(str, paths))}; give each its own name.")
    for path in paths[1:]:
        if path.exists() and not values["overwrite"]:
            raise InputError(f"{path} exists; choose another name, or add --overwrite.")
    given = FrameFile(source, "source", values["source_format"], values["bit_order"])
    written = None
    if target:
        written = FrameFile(target, "target", values["target_format"], values["bit_order"])
    else:
        o.warn_of_no_effect(o.given(context, ["target_format"]), "without a target")
    if not any(file and file.has_bit_order for file in (given, written)):
        o.warn_of_no_effect(o.given(context, ["bit_order"]), "unless a file is hex or packed")
    return given, written


def _scaled(numbers: np.ndarray, scale: float | None, receiver: pg.Receiver, path: Path) -> Any:
    if scale is not None:
        if not checks.number("--scale", scale, -1e30, 1e30):
            raise InputError("--scale is 0, which would erase every bit; use another number.")
        return numbers * np.float64(scale)
    fraction = receiver.fixed_point.fraction if receiver.fixed_point else 0
    if (fraction or receiver.min_confidence) and (np.round(numbers) == numbers).all():
        step = f"{2.0**-fraction:g}" if fraction else "the size of a step"
        raise InputError(
            f"{path} holds only whole numbers, and this receiver needs their scale. If they count "
            f"steps, give --scale {step}; if they are LLRs, --scale 1."
        )
    return numbers


def _hand_over(bits: np.ndarray, file: FrameFile | None, name: str) -> None:
    if file:
        file.write(bits, name)
    else:
        print(format_numbers(bits, ""), end="")


def _verdict(decoder: pg.ListDecoder, accepted: np.ndarray) -> str:
    if not decoder.receiver.detects_errors(decoder.code.crc):
        return "Without a CRC or --min-confidence, wrong ones cannot be told."
    if not len(rejected := np.flatnonzero(~accepted)):
        return "All were accepted."
    listed = ", ".join(
        [*map(str, rejected[:_MOST_LISTED]), *["…"] * (len(rejected) > _MOST_LISTED)]
    )
    is_hopeless = len(rejected) > 0.9 * len(accepted)
    hint = " Check the code, and the LLRs' order and sign (--scale -1)." * is_hopeless
    return f"{len(rejected):,} rejected, counting from 0: {listed}.{hint}"
