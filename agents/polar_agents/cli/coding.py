"""`polar-maze encode` and `decode`."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from polar_agents.cli import options as o
from polar_agents.cli.channel_options import FrameFormat, Scale, SignedBits
from polar_agents.cli.display import say
from polar_agents.cli.groups import OptionGroup, warn_of_no_effect
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.inputs import code_and_receiver, one_code
from polar_agents.handover.decoding import Decoded, FileDecoder, block_decoder
from polar_gym import InputError, checks
from polar_gym.files import atomic_file
from polar_gym.frames.frame_file import SOURCE, TARGET, FrameFile, Wanted, Writer
from polar_gym.frames.llr_checks import check_llrs, check_number_options
from polar_gym.frames.reading import open_frames
from polar_gym.frames.text_writing import format_bits

_BITS_AT_ONCE = 2**22  # of codewords, which may be far longer than their payloads
_Target = Annotated[Path | None, Argument(help="Its suffix gives the format. By default, print.")]


@dataclass(frozen=True)
class FrameFileOptions(OptionGroup):
    """How the frames are laid out in the source and in the target."""

    topic = o.FILES_TOPIC
    mother: Annotated[
        bool, Option("--mother", help="All n bits of the mother code, in its order.")
    ] = False
    source_format: FrameFormat = None
    target_format: FrameFormat = None
    bit_order: Annotated[
        str | None, Option(help="For hex and packed: the first bit is high or low.")
    ] = None
    in_columns: Annotated[
        bool, Option("--in-columns", help="The source has a frame in each column.")
    ] = False
    variable: Annotated[str | None, Option(help="The array to read from a .mat or .npz file.")] = (
        None
    )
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
        read = FrameFile.checked(source, SOURCE, self.source_format, order, source_has_bits)
        written = None
        if target:
            written = FrameFile.checked(target, TARGET, self.target_format, order, True)
        elif self.target_format is not None:
            warn_of_no_effect(["target_format"], "without a target")
        if order is not None and not any(file and file.bit_order for file in (read, written)):
            warn_of_no_effect(["bit_order"], "unless a file of bits is hex or packed")
        return read, written


def encode(
    code: o.Code,
    source: Annotated[
        Path, Argument(help="Payloads: text, .npy, .npz, .mat, .hex, .i8 or packed.")
    ],
    files: FrameFileOptions,
    size: o.SizeOptions,
    target: _Target = None,
) -> None:
    """Encode a file of payloads. Each gets its CRC, and any interleaver orders its bits."""
    chosen = one_code(code, CodeReader(size.asked, None))
    read, written = files.checked(source, target, source_has_bits=True)
    wanted = Wanted(chosen.payload_bits, True, files.in_columns, files.variable)
    length = chosen.n if files.mother else chosen.length
    with open_frames(read, wanted, " Leave out the CRC." if chosen.crc else "") as frames:
        for block in frames.blocks():  # before anything is printed
            checks.bits(str(source), block, frames.width)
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
        Path, Argument(help="LLRs, log p(0)/p(1): text, .npy, .npz, .mat, .f32, .i8 or .i16.")
    ],
    receiver_options: o.BuiltReceiverOptions,
    files: FrameFileOptions,
    size: o.SizeOptions,
    target: _Target = None,
    scale: Scale = None,
    signed_bits: SignedBits = None,
    report: Annotated[
        Path | None,
        Option(metavar="FILE", help="A CSV of each frame's verdict, and any confidence."),
    ] = None,
) -> None:
    """Decode a file of LLRs into payloads, and say which frames were rejected.

    A design's folder brings its receiver, unless options change it. If that is a decoder of your
    own, the folder only names it, so give the decoder again.
    """
    reader = CodeReader(size.asked, None)
    chosen, receiver = code_and_receiver(code, reader, receiver_options.given())
    decoder = block_decoder(chosen, receiver, files.mother, reports=report is not None)
    read, written = files.checked(source, target, report, source_has_bits=False)
    check_number_options(scale, signed_bits)

    wanted = Wanted(decoder.width, False, files.in_columns, files.variable, signed_bits)
    remedy = (
        "" if decoder.width == chosen.n else f" For the mother code's {chosen.n}, add --mother."
    )
    decoding = FileDecoder(decoder, scale)
    with open_frames(read, wanted, remedy) as frames:
        check_llrs(frames, scale, receiver)
        shape = (len(frames), chosen.payload_bits)
        with (
            _writer(written, shape, "payloads") as write,
            _reporter(report, decoder.has_confidence) as write_verdicts,
        ):
            for first, block in decoding.decode(frames):
                write(block.payloads)
                write_verdicts(first, block)
    say(f"Decoded {len(frames):,} frames with {receiver.name(chosen.crc)}. {decoding.verdict()}")


def _writer(
    file: FrameFile | None, shape: tuple[int, int], name: str
) -> contextlib.AbstractContextManager[Writer]:
    """Give a function that writes a block of frames to the file, or prints it if there is none."""
    if file:
        return file.writer(shape, name)
    return contextlib.nullcontext(lambda bits: print(format_bits(bits), end=""))


@contextlib.contextmanager
def _reporter(
    path: Path | None, has_confidence: bool
) -> Iterator[Callable[[int, Decoded], object]]:
    """Give a function that adds a block's verdicts to the CSV file at `path`, if there is one."""
    if path is None:
        yield lambda _first, _block: None
        return
    with atomic_file(path) as file:
        file.write(b"frame,accepted,confidence\r\n" if has_confidence else b"frame,accepted\r\n")
        yield lambda first, block: file.write(_verdict_rows(first, block).encode())


def _verdict_rows(first: int, block: Decoded) -> str:
    """Return a line of CSV for each frame of a block that begins with the frame `first`."""
    columns = [range(first, first + len(block.accepted)), block.accepted.astype(int).tolist()]
    if block.confidences is not None:
        columns.append(block.confidences.tolist())
    return "".join(",".join(map(str, row)) + "\r\n" for row in zip(*columns, strict=True))
