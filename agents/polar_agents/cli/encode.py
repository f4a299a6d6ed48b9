"""`polar-maze encode`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from typer import Argument, Option

from polar_agents.cli import options as o
from polar_agents.cli.display import say
from polar_agents.cli.encoding_options import EncodingOptions, check_a_row_for_each
from polar_agents.cli.frame_files import BITS, FrameFileOptions, Target, check_holds, writer
from polar_agents.cli.groups import warn_of_no_effect
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.inputs import one_code
from polar_agents.handover.stages import Stages
from polar_gym import PolarCode, checks
from polar_gym.frames.frame_file import COMPLEX64, Wanted
from polar_gym.frames.reading import open_frames

_BITS_AT_ONCE = 2**22  # of codewords, which may be far longer than their payloads


def encode(
    code: o.Code,
    source: Annotated[
        Path,
        Argument(
            help="The file of payloads, without their CRC: text, .npy, .npz, .mat, .hex, .i8 or "
            "packed bits."
        ),
    ],
    files: FrameFileOptions,
    size: o.SizeOptions,
    encoding: EncodingOptions,
    target: Target = None,
    bits: Annotated[
        bool,
        Option(
            "--bits",
            help="For a code with a modulation, write the sent bits in place of the symbols.",
        ),
    ] = False,
) -> None:
    """Encode a file of payloads into codewords or symbols.

    Each payload gets its CRC, and the bits are written in the order in which they are sent. A code
    with a modulation gives complex symbols of mean energy 1. A .cfile target is GNU Radio's raw
    complex64; for a code without a modulation, it gets BPSK symbols.
    """
    chosen, frozen_values = encoding.for_frames(one_code(code, CodeReader(size.asked, None)))
    asks_for_bits = bits or files.mother
    has_bits = asks_for_bits or not chosen.modulation
    read, written = files.checked(source, target, source_has_bits=True, target_has_bits=has_bits)
    is_complex64 = written is not None and written.format == COMPLEX64
    if not asks_for_bits and (chosen.modulation or is_complex64 or files.iq):
        output = _symbols_output(chosen, files.iq and not is_complex64)
    else:
        warn_of_no_effect(["iq"] if files.iq else [], "on bits")
        output = _bits_output(chosen, files.mother)
    check_holds(written, output.dtype)

    wanted = Wanted(chosen.payload_bits, True, files.in_columns, files.variable)
    with open_frames(read, wanted, " Leave out the CRC." if chosen.crc else "") as frames:
        for block in frames.blocks():  # before anything is printed
            checks.bits(str(source), block, frames.width)
        check_a_row_for_each(frozen_values, len(frames), source)
        with writer(written, (len(frames), output.width), output.name, output.dtype) as write:
            first = 0
            for payloads in frames.blocks(_BITS_AT_ONCE // max(chosen.n, chosen.length)):
                rows, first = slice(first, first + len(payloads)), first + len(payloads)
                values = None if frozen_values is None else frozen_values[rows]
                write(output.of(payloads.astype(np.uint8), values))
    say(f"Encoded {len(frames):,} payloads of {wanted.width} bits into {output.title} each.")


class _Output(NamedTuple):
    """What `encode` writes for each payload."""

    of: Callable[[np.ndarray, Any], np.ndarray]  # a block of payloads, and any frozen values
    width: int
    dtype: np.dtype
    name: str  # of the array in a .mat file
    title: str


def _bits_output(code: PolarCode, is_mother: bool) -> _Output:
    def mother_words(payloads: np.ndarray, frozen_values: Any) -> np.ndarray:
        if code.shaping:
            return Stages.of(code, payloads).mother_words
        return code.mother_codewords(payloads, frozen_values)

    if not is_mother:
        return _Output(code.encode, code.length, BITS, "codewords", f"{code.length} bits")
    width = code.n * len(code.blocks)
    return _Output(mother_words, width, BITS, "codewords", f"{width} bits")


def _symbols_output(code: PolarCode, in_pairs: bool) -> _Output:
    def pairs(payloads: np.ndarray, frozen_values: Any) -> np.ndarray:
        return np.ascontiguousarray(code.modulate(payloads, frozen_values)).view(np.float32)

    title = f"{code.symbols} symbols of {code.modulation_title}"
    if in_pairs:
        return _Output(pairs, 2 * code.symbols, np.dtype(np.float32), "symbols", title)
    return _Output(code.modulate, code.symbols, np.dtype(np.complex64), "symbols", title)
