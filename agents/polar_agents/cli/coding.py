"""`polar-maze encode` and `decode`."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from polar_agents.cli import options as o
from polar_agents.cli.display import say
from polar_agents.cli.groups import OptionGroup, warn_of_no_effect
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.inputs import code_and_receiver, one_code
from polar_agents.handover.decoding import Decoded, FileDecoder
from polar_agents.handover.frames import FRAME_FORMATS, FrameFile, Wanted, Writer
from polar_agents.handover.llr_checks import check_llrs
from polar_agents.handover.reading import open_frames
from polar_agents.handover.signed_words import MOST_BITS
from polar_agents.handover.text_writing import format_bits
from polar_gym import InputError, checks
from polar_gym.decoding.decoder import checked_decoder
from polar_gym.files import atomic_file

_BITS_AT_ONCE = 2**22  # of codewords, which may be far longer than their payloads
_Target = Annotated[Path | None, Argument(help="Its suffix gives the format. By default, print.")]
_Format = Annotated[str | None, Option(help=f"If no suffix says it: {', '.join(FRAME_FORMATS)}.")]
_LARGEST_SCALE = 1e30


@dataclass(frozen=True)
class FrameFileOptions(OptionGroup):
    """How the frames are laid out in the source and in the target."""

    topic = o.FILES_TOPIC
    mother: Annotated[
        bool, Option("--mother", help="All n bits of the mother code, in its order.")
    ] = False
    source_format: _Format = None
    target_format: _Format = None
    bit_order: Annotated[
        str | None, Option(help="For hex and packed: the first bit is high or low.")
    ] = None
    in_columns: Annotated[
        bool, Option("--in-columns", help="The source has a frame in each column.")
    ] = False
    variable: Annotated[str | None, Option(help="The array to read from a .mat file.")] = None
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the target.")] = False

    def checked(
        self, source: Path, target: Path | None, *others: Path | None, source_has_bits: bool
    ) -> tuple[FrameFile, FrameFile | None]:
        """Return the source and the target, once it is safe to write that and the `others`."""
        paths = [path for path in (source, target, *others) if path]
        if len({path.resolve() for path in paths}) < len(paths):
            raise InputError(f"Got the files {', '.join(map(str, paths))}; give each its own name.")
        for path in paths[1:]:
            if path.exists() and not self.overwrite:
                raise InputError(f"{path} exists; choose another name, or add --overwrite.")

        order = self.bit_order
        read = FrameFile.checked(source, "source", self.source_format, order, source_has_bits)
        written = None
        if target:
            written = FrameFile.checked(target, "target", self.target_format, order, True)
        elif self.target_format is not None:
            warn_of_no_effect(["target_format"], "without a target")
        if order is not None and not any(file and file.bit_order for file in (read, written)):
            warn_of_no_effect(["bit_order"], "unless a file of bits is hex or packed")
        return read, written


def encode(
    code: o.Code,
    source: Annotated[Path, Argument(help="Payloads: text, .npy, .mat, .hex, .i8 or packed.")],
    files: FrameFileOptions,
    size: o.SizeOptions,
    target: _Target = None,
) -> None:
    """Encode a file of payloads. The CRC is added to each."""
    chosen = one_code(code, CodeReader(size.asked, None))
    read, written = files.checked(source, target, source_has_bits=True)
    wanted = Wanted(chosen.payload_bits, True, files.in_columns, files.variable)
    length = chosen.n if files.mother else chosen.length
    with open_frames(read, wanted, " Leave out the CRC." if chosen.crc else "") as frames:
        for block in frames.blocks():  # before anything is printed
            checks.bits(str(source), block, wanted.width)
        with _writer(written, (len(frames), length), "codewords") as write:
            for payloads in frames.blocks(_BITS_AT_ONCE // max(chosen.n, length)):
                if files.mother:
                    write(chosen.mother_words(payloads.astype("uint8"), chosen.crc_mask))
                else:
                    write(chosen.encode(payloads))
    say(f"Encoded {len(frames):,} payloads of {wanted.width} bits into {length} bits each.")


def decode(
    code: o.Code,
    source: Annotated[
        Path, Argument(help="LLRs, log p(0)/p(1): text, .npy, .mat, .f32, .i8 or .i16.")
    ],
    receiver_options: o.BuiltReceiverOptions,
    files: FrameFileOptions,
    size: o.SizeOptions,
    target: _Target = None,
    scale: Annotated[
        float | None, Option(help="Multiplies the numbers: a step of 0.5, or -1 if plus means 1.")
    ] = None,
    signed_bits: Annotated[
        int | None, Option(help="Each LLR is a word of so many bits in two's complement.")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="A CSV of each frame's verdict and confidence.")
    ] = None,
) -> None:
    """Decode a file of LLRs into payloads, and say which frames were rejected.

    A design's folder brings its receiver, unless options change it.
    """
    reader = CodeReader(size.asked, None)
    chosen, receiver = code_and_receiver(code, reader, receiver_options.given())
    decoder = checked_decoder(chosen, receiver, files.mother)
    read, written = files.checked(source, target, report, source_has_bits=False)
    if scale is not None and not checks.number("--scale", scale, -_LARGEST_SCALE, _LARGEST_SCALE):
        raise InputError("--scale is 0, which would erase every bit; use another number.")
    if signed_bits is not None:
        checks.integer("--signed-bits", signed_bits, 2, MOST_BITS)

    wanted = Wanted(decoder.width, False, files.in_columns, files.variable, signed_bits)
    remedy = (
        "" if decoder.width == chosen.n else f" For the mother code's {chosen.n}, add --mother."
    )
    decoding = FileDecoder(decoder, scale, with_confidence=report is not None)
    with open_frames(read, wanted, remedy) as frames:
        check_llrs(frames, scale, receiver)
        shape = (len(frames), chosen.payload_bits)
        with _writer(written, shape, "payloads") as write, _reporter(report) as write_verdicts:
            for block in decoding.decode(frames):
                write(block.payloads)
                write_verdicts(block)
    say(f"Decoded {len(frames):,} frames with {receiver.name(chosen.crc)}. {decoding.verdict()}")


def _writer(
    file: FrameFile | None, shape: tuple[int, int], name: str
) -> contextlib.AbstractContextManager[Writer]:
    """Give a function that writes a block of frames to the file, or prints it if there is none."""
    if file:
        return file.writer(shape, name)
    return contextlib.nullcontext(lambda bits: print(format_bits(bits), end=""))


@contextlib.contextmanager
def _reporter(path: Path | None) -> Iterator[Callable[[Decoded], object]]:
    """Give a function that adds a block's verdicts to the CSV file at `path`, if there is one."""
    if path is None:
        yield lambda _: None
        return
    with atomic_file(path) as file:
        file.write(b"frame,accepted,confidence\r\n")
        yield lambda block: file.write(_verdict_rows(block).encode())


def _verdict_rows(block: Decoded) -> str:
    pairs = zip(block.accepted.tolist(), block.confidences.tolist(), strict=True)
    return "".join(
        f"{frame},{accepted:d},{confidence}\r\n"
        for frame, (accepted, confidence) in enumerate(pairs, block.first)
    )
