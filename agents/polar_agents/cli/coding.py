"""`polar-maze encode` and `decode`."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from typer import Argument, Option

from polar_agents.cli import options as o
from polar_agents.cli.channel_options import FrameFormat, Scale, SignedBits
from polar_agents.cli.display import say
from polar_agents.cli.groups import OptionGroup, warn_of_no_effect
from polar_agents.cli.sample_options import NOISE_OPTIONS, SampleOptions
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.inputs import code_and_receiver, one_code
from polar_agents.handover.decoding import Decoded, FileDecoder, block_decoder
from polar_agents.handover.demapping import FileDemapper
from polar_agents.handover.stages import Stages
from polar_gym import InputError, PolarCode, checks
from polar_gym.files import atomic_file
from polar_gym.frames.frame_file import COMPLEX64, SOURCE, TARGET, FrameFile, Wanted, Writer
from polar_gym.frames.llr_checks import check_llrs, check_number_options, scaled
from polar_gym.frames.reading import open_frames
from polar_gym.frames.text_writing import format_bits, format_numbers

_BITS_AT_ONCE = 2**22  # of codewords, which may be far longer than their payloads
_BITS = np.dtype(np.uint8)
_ADVICE_ON_LLRS = "Check the code, and the LLRs' order and sign (--scale -1)."
_ADVICE_ON_SAMPLES = "Check the code, where the frames begin, and the samples' scale and phase."
_IF_SAMPLES = f" If the file holds samples, give {NOISE_OPTIONS}."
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
    iq: Annotated[
        bool, Option("--iq", help="Samples are pairs of real numbers: I, and then Q.")
    ] = False
    variable: Annotated[str | None, Option(help="The array to read from a .mat or .npz file.")] = (
        None
    )
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the target.")] = False

    def checked(
        self,
        source: Path,
        target: Path | None,
        *others: Path | None,
        source_has_bits: bool,
        target_has_bits: bool = True,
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
            written = FrameFile.checked(target, TARGET, self.target_format, order, target_has_bits)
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
    bits: Annotated[
        bool, Option("--bits", help="Write the sent bits, and not the symbols that they label.")
    ] = False,
) -> None:
    """Encode a file of payloads. Each gets its CRC, and any interleaver orders its bits.

    A code with a modulation gives complex symbols of mean energy 1. A target such as .cfile is
    GNU Radio's raw complex64, and gets BPSK's symbols from a code without one.
    """
    chosen = one_code(code, CodeReader(size.asked, None))
    asks_for_bits = bits or files.mother
    has_bits = asks_for_bits or not chosen.modulation
    read, written = files.checked(source, target, source_has_bits=True, target_has_bits=has_bits)
    is_complex64 = written is not None and written.format == COMPLEX64
    if not asks_for_bits and (chosen.modulation or is_complex64 or files.iq):
        output = _symbols_output(chosen, files.iq and not is_complex64)
    else:
        warn_of_no_effect(["iq"] if files.iq else [], "on bits")
        output = _bits_output(chosen, files.mother)
    _check_holds(written, output.dtype)

    wanted = Wanted(chosen.payload_bits, True, files.in_columns, files.variable)
    with open_frames(read, wanted, " Leave out the CRC." if chosen.crc else "") as frames:
        for block in frames.blocks():  # before anything is printed
            checks.bits(str(source), block, frames.width)
        with _writer(written, (len(frames), output.width), output.name, output.dtype) as write:
            for payloads in frames.blocks(_BITS_AT_ONCE // max(chosen.n, chosen.length)):
                write(output.of(payloads.astype(np.uint8)))
    say(f"Encoded {len(frames):,} payloads of {wanted.width} bits into {output.title} each.")


class _Output(NamedTuple):
    """What `encode` writes for each payload."""

    of: Callable[[np.ndarray], np.ndarray]  # a block of payloads
    width: int
    dtype: np.dtype
    name: str  # of the array in a .mat file
    title: str


def _bits_output(code: PolarCode, is_mother: bool) -> _Output:
    def mother_words(payloads: np.ndarray) -> np.ndarray:
        return Stages.of(code, payloads).mother_words

    words, width = (mother_words, code.n) if is_mother else (code.encode, code.length)
    return _Output(words, width, _BITS, "codewords", f"{width} bits")


def _symbols_output(code: PolarCode, in_pairs: bool) -> _Output:
    def pairs(payloads: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(code.modulate(payloads)).view(np.float32)

    title = f"{code.symbols} symbols of {code.modulation_title}"
    if in_pairs:
        return _Output(pairs, 2 * code.symbols, np.dtype(np.float32), "symbols", title)
    return _Output(code.modulate, code.symbols, np.dtype(np.complex64), "symbols", title)


def decode(
    code: o.Code,
    source: Annotated[
        Path,
        Argument(
            help="LLRs, log p(0)/p(1), or samples: text, .npy, .npz, .mat, .f32, .i8, .i16 or "
            ".cfile."
        ),
    ],
    receiver_options: o.BuiltReceiverOptions,
    samples: SampleOptions,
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
    """Decode a file of LLRs or samples into payloads, and say which frames were rejected.

    With --noise-variance or --esn0, the file holds a complex sample for each symbol.

    A design's folder brings its receiver, unless options change it. If that is a decoder of your
    own, the folder only names it, so give the decoder again.
    """
    reader = CodeReader(size.asked, None)
    chosen, receiver = code_and_receiver(code, reader, receiver_options.given())
    noise_variance = samples.checked_variance(chosen)
    decoder = block_decoder(chosen, receiver, files.mother, reports=report is not None)
    read, written = files.checked(source, target, report, source_has_bits=False)
    _check_holds(written, _BITS)
    check_number_options(scale, signed_bits)
    wanted = Wanted(decoder.width, False, files.in_columns, files.variable, signed_bits)

    blocks: Iterator[np.ndarray]
    with contextlib.ExitStack() as stack:
        if noise_variance is None:
            if files.iq:
                raise InputError(f"--iq is for samples, which need {NOISE_OPTIONS}; give one.")
            if chosen.modulation and receiver_options.demapper:
                warn_of_no_effect(["demapper"], "on LLRs")
            remedy = _remedy_for_llrs(chosen, decoder.width)
            frames = stack.enter_context(open_frames(read, wanted, remedy))
            check_llrs(frames, scale, receiver)
            blocks = (scaled(each, scale) for each in frames.blocks(decoder.frames_at_once))
            advice = _ADVICE_ON_LLRS + _IF_SAMPLES * bool(chosen.modulation)
            held = " of LLRs" if chosen.modulation else ""
        else:
            frames = stack.enter_context(open_frames(read, _as_samples(wanted, chosen, files), ""))
            gains = stack.enter_context(samples.open_gains(chosen.symbols, files.in_columns))
            blocks = FileDemapper(chosen, receiver, frames, scale, noise_variance, gains).blocks()
            advice = _ADVICE_ON_SAMPLES
            held = f" of {chosen.modulation_title} at N0 = {noise_variance:.4g}"

        decoding = FileDecoder(decoder, advice)
        shape = (len(frames), chosen.payload_bits)
        write = stack.enter_context(_writer(written, shape, "payloads", _BITS))
        write_verdicts = stack.enter_context(_reporter(report, decoder.has_confidence))
        for first, block in decoding.decode(blocks):
            write(block.payloads)
            write_verdicts(first, block)
    name = receiver.name(chosen.crc)
    say(f"Decoded {len(frames):,} frames{held} with {name}. {decoding.verdict()}")


def _as_samples(wanted: Wanted, code: PolarCode, files: FrameFileOptions) -> Wanted:
    """Return what is wanted of a file that holds the code's samples. Those of BPSK may be real."""
    if files.mother:
        raise InputError("--mother is for LLRs, and samples are as they were sent; leave it out.")
    return replace(
        wanted,
        width=code.symbols,
        usual_variable="received",
        may_be_complex=True,
        must_be_complex=bool(code.modulation),
        in_pairs=files.iq,
    )


def _remedy_for_llrs(code: PolarCode, width: int) -> str:
    """Return what to try if a file does not have frames of so many LLRs."""
    if code.levels > 1:
        return f" A multilevel code takes the demapper's LLRs, not one for each bit.{_IF_SAMPLES}"
    remedy = "" if width == code.n else f" For the mother code's {code.n}, add --mother."
    return remedy + _IF_SAMPLES if code.modulation else remedy


def _check_holds(target: FrameFile | None, dtype: np.dtype) -> None:
    """Refuse a target whose format is not for frames of that type."""
    if target is None or target.holds(dtype):
        return
    if dtype == _BITS:
        raise InputError(f"{target.path} is for complex samples; for bits, use text or .npy, say.")
    raise InputError(
        f"The format {target.format} cannot hold complex symbols; use .cfile, .npy, .mat or text. "
        "For the bits that label them, add --bits."
    )


def _writer(
    file: FrameFile | None, shape: tuple[int, int], name: str, dtype: np.dtype
) -> contextlib.AbstractContextManager[Writer]:
    """Give a function that writes a block of frames to the file, or prints it if there is none."""
    if file:
        return file.writer(shape, name, dtype)
    as_text = format_bits if dtype == _BITS else functools.partial(format_numbers, separator=" ")
    return contextlib.nullcontext(lambda block: print(as_text(block), end=""))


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
