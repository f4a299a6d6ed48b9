"""`polar-maze decode`."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Option

from polar_agents.cli import options as o
from polar_agents.cli.channel_options import Scale, SignedBits
from polar_agents.cli.display import say
from polar_agents.cli.encoding_options import EncodingOptions, check_a_row_for_each
from polar_agents.cli.frame_files import BITS, FrameFileOptions, Target, check_holds, writer
from polar_agents.cli.groups import warn_of_no_effect
from polar_agents.cli.sample_options import NOISE_OPTIONS, SampleOptions
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.inputs import code_and_receiver
from polar_agents.handover.decoding import (
    Decoded,
    FileDecoder,
    Options,
    block_decoder,
    rnti_verdict,
)
from polar_agents.handover.demapping import FileDemapper
from polar_gym import InputError, PolarCode
from polar_gym.codes.links import DOWNLINK
from polar_gym.files import atomic_file
from polar_gym.frames.frame_file import FrameFile, Wanted
from polar_gym.frames.llr_checks import check_llrs, check_number_options, scaled
from polar_gym.frames.reading import Frames, open_frames

_IF_SAMPLES = f" If the file holds samples, give {NOISE_OPTIONS}."


def decode(
    code: o.Code,
    source: Annotated[
        Path,
        Argument(
            help="The file of LLRs or samples: text, .npy, .npz, .mat, .f32, .i8, .i16 or .cfile."
        ),
    ],
    receiver_options: o.BuiltReceiverOptions,
    samples: SampleOptions,
    files: FrameFileOptions,
    size: o.SizeOptions,
    encoding: EncodingOptions,
    target: Target = None,
    scale: Scale = None,
    signed_bits: SignedBits = None,
    report: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Write a CSV file that says whether each frame was accepted, with the list "
            "decoder's confidence.",
        ),
    ] = None,
    find_rnti: Annotated[
        bool,
        Option(
            "--find-rnti",
            help="For 5G's downlink, search for the receiver's identifier (RNTI) that makes each "
            "frame pass the CRC.",
        ),
    ] = False,
) -> None:
    """Decode a file of received LLRs or samples into payloads.

    An LLR (log-likelihood ratio) is log p(0)/p(1) for one sent bit. With --noise-variance or
    --esn0, the file holds a complex sample for each symbol instead. The command also says which
    frames were rejected, by the CRC or by --min-confidence.

    The output folder of a design supplies its receiver, unless options change it. If that is a
    decoder of your own, the folder only names it, so give --decoder again.
    """
    reader = CodeReader(size.asked, None)
    chosen, receiver = code_and_receiver(code, reader, receiver_options.given())
    noise_variance = samples.checked_variance(chosen)
    chosen, frozen_values = encoding.for_frames(chosen)
    if find_rnti:
        warn_of_no_effect(encoding.given().keys() & {"rnti"}, "beside --find-rnti")
    options = Options(files.mother, report is not None, find_rnti, frozen_values)
    decoder = block_decoder(chosen, receiver, options)
    read, written = files.checked(source, target, report, source_has_bits=False)
    check_holds(written, BITS)
    check_number_options(scale, signed_bits)
    wanted = Wanted(decoder.width, False, files.in_columns, files.variable, signed_bits)

    if noise_variance is None and chosen.modulation and receiver_options.demapper:
        warn_of_no_effect(["demapper"], "on LLRs")

    with contextlib.ExitStack() as stack:
        if noise_variance is None:
            frames = stack.enter_context(_open_llrs(read, wanted, chosen, files))
            check_llrs(frames, scale, receiver)
            blocks: Iterator[np.ndarray] = (
                scaled(each, scale) for each in frames.blocks(decoder.frames_at_once)
            )
        else:
            frames = stack.enter_context(_open_samples(read, wanted, chosen, files))
            gains = stack.enter_context(samples.open_gains(chosen.symbols, files.in_columns))
            blocks = FileDemapper(chosen, receiver, frames, scale, noise_variance, gains).blocks()
        check_a_row_for_each(frozen_values, len(frames), source)
        decoding = FileDecoder(decoder, _advice(chosen, noise_variance, find_rnti))
        shape = (len(frames), chosen.payload_bits)
        write = stack.enter_context(writer(written, shape, "payloads", BITS))
        write_verdicts = stack.enter_context(_reporter(report, decoder.has_confidence, find_rnti))
        for first, block in decoding.decode(blocks):
            write(block.payloads)
            write_verdicts(first, block)
    what = _frames_name(chosen, noise_variance)
    say(f"Decoded {len(frames):,} {what} with {receiver.name(chosen.crc)}. {decoding.verdict()}")
    if find_rnti:
        say(rnti_verdict(decoding.rntis, receiver))


def _open_llrs(
    file: FrameFile, wanted: Wanted, code: PolarCode, options: FrameFileOptions
) -> contextlib.AbstractContextManager[Frames]:
    """Open a file that should hold the code's LLRs."""
    if options.iq:
        raise InputError(f"--iq is for samples, which need {NOISE_OPTIONS}; give one.")
    remedy = ""
    if code.levels > 1:
        remedy = " A multilevel code takes the demapper's LLRs, and not one for each bit."
    elif wanted.width != (mother_width := code.n * len(code.blocks)):
        remedy = f" For the mother code's {mother_width}, add --mother."
    return open_frames(file, wanted, remedy + _IF_SAMPLES if code.modulation else remedy)


def _open_samples(
    file: FrameFile, wanted: Wanted, code: PolarCode, options: FrameFileOptions
) -> contextlib.AbstractContextManager[Frames]:
    """Open a file that should hold the code's samples. Those of BPSK may be real."""
    if options.mother:
        raise InputError("--mother is for LLRs, and samples are as they were sent; leave it out.")
    samples = replace(
        wanted,
        width=code.symbols,
        usual_variable="received",
        may_be_complex=True,
        must_be_complex=bool(code.modulation),
        in_pairs=options.iq,
    )
    return open_frames(file, samples, "")


def _frames_name(code: PolarCode, noise_variance: float | None) -> str:
    """Return what the frames were read as, wherever that is not plain."""
    if noise_variance is not None:
        return f"frames of {code.modulation_title} at N0 = {noise_variance:.4g}"
    return "frames of LLRs" if code.modulation else "frames"


def _advice(code: PolarCode, noise_variance: float | None, finds_rnti: bool) -> str:
    """Return what to check if nearly all frames are rejected."""
    advice = "Check the code, and the LLRs' order and sign (--scale -1)."
    if noise_variance is not None:
        advice = "Check the code, where the frames begin, and the samples' scale and phase."
    elif code.modulation:
        advice += _IF_SAMPLES
    if code.link == DOWNLINK and not finds_rnti:
        advice += f" If the RNTI is not {code.rnti:#06x}, give --rnti or --find-rnti."
    return advice


@contextlib.contextmanager
def _reporter(
    path: Path | None, has_confidence: bool, has_rnti: bool
) -> Iterator[Callable[[int, Decoded], object]]:
    """Give a function that adds a block's verdicts to the CSV file at `path`, if there is one."""
    if path is None:
        yield lambda _first, _block: None
        return
    headings = ["frame", "accepted"] + ["confidence"] * has_confidence + ["rnti"] * has_rnti
    with atomic_file(path) as file:
        file.write(f"{','.join(headings)}\r\n".encode())
        yield lambda first, block: file.write(_verdict_rows(first, block).encode())


def _verdict_rows(first: int, block: Decoded) -> str:
    """Return a line of CSV for each frame of a block that begins with the frame `first`."""
    columns = [range(first, first + len(block.accepted)), block.accepted.astype(int).tolist()]
    if block.confidences is not None:
        columns.append(block.confidences.tolist())
    if block.rntis is not None:
        columns.append(np.where(block.accepted, block.rntis.astype(str), "").tolist())
    return "".join(",".join(map(str, row)) + "\r\n" for row in zip(*columns, strict=True))
