"""`polar-maze design`."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import polar_agents as pa
import polar_gym as pg
from polar_agents.cli import options as o
from polar_agents.cli.display import progress_bar, say
from polar_agents.cli.groups import OptionGroup, warn_of_no_effect
from polar_agents.cli.head_start import head_start
from polar_agents.cli.values import parse_number_or_range
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.output.runs import CODE_FILE
from polar_agents.search.qam.arguments import is_modulated
from polar_gym import InputError, PolarCode, Receiver
from polar_gym.codes.size import SIZE_OPTIONS, Size


@dataclass(frozen=True)
class LevelRangeOptions(OptionGroup):
    """One noise level, or the two ends of a range."""

    topic = o.CHANNEL_TOPIC
    ebn0: Annotated[
        str | None,
        Option(
            metavar="DB",
            help="The signal-to-noise ratio (SNR) per payload bit, Eb/N0, in dB. A range such as "
            "2:3.25 asks for one code that is good across it.",
        ),
    ] = None
    esn0: Annotated[
        str | None,
        Option(
            metavar="DB",
            help="The SNR per sent symbol, Es/N0, in dB, or a range. Give this or --ebn0.",
        ),
    ] = None
    probability: Annotated[
        str | None,
        Option(
            metavar="P",
            help="The probability that a bit is flipped by the channel bsc, or erased by the "
            "channel bec; or a range.",
        ),
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Return the level as the library's keyword arguments."""
        return {
            "ebn0_db": parse_number_or_range("--ebn0", self.ebn0),
            "esn0_db": parse_number_or_range("--esn0", self.esn0),
            "probability": parse_number_or_range("--probability", self.probability),
        }


def design(
    size: o.SizeOptions,
    receiver: o.ReceiverOptions,
    channel: o.ChannelOptions,
    level: LevelRangeOptions,
    start_files: o.CodeFileOptions,
    run: o.ClusterRunOptions,
    output: o.OutputOptions,
    target_fer: Annotated[
        float | None,
        Option(
            help="Find the code that reaches this frame error rate at the lowest SNR. Give this "
            "or --ebn0."
        ),
    ] = None,
    max_undetected: Annotated[
        float | None,
        Option(
            help="The highest share of frames that may be wrong and yet be accepted. The search "
            "then also chooses the confidence threshold, unless --min-confidence (0 for none) "
            "fixes it."
        ),
    ] = None,
    start: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="A code file from which the search should also start. Repeat it for several.",
        ),
    ] = None,
    seconds: Annotated[
        float | None,
        Option(help="The time budget in seconds, including the final test; 50 by default."),
    ] = None,
    frames: o.FrameBudget = None,
) -> None:
    """Search for the code that loses the fewest frames with your decoder.

    Give the size of a frame, and either the SNR or the frame error rate (FER) to reach. The search
    improves on the standard constructions by simulation, and then tests its best code against them
    on fresh noise.

    With --payload, it also chooses the CRC and the precoder, and for a --length the mother code and
    the rate matching. To fix one of these parts, give its option; "none" leaves the part out.
    Without --payload or --k, the first --start gives the size and the CRC, or else half of the bits
    carry information.

    On a channel where some positions are better than others, it chooses the interleaver unless you
    give one. With --symbols or --modulation, it also chooses the constellation, the scheme and the
    shaping.
    """
    starts = _read_starts(start or [], size.asked, start_files.given())
    levels = level.arguments()
    checked = receiver.checked()
    chosen_channel = channel.checked()
    has_modulation = is_modulated(size.asked, starts)
    if checked.demapper and not has_modulation:
        warn_of_no_effect(["demapper"], "without a modulation")
    has_tiny_job = checked.algorithm.runs_on_list_kernel and not has_modulation
    tiny_job = partial(_tiny_search, checked) if has_tiny_job else None
    with head_start(tiny_job, run.workers), progress_bar() as progress:
        try:
            result = pa.design(
                **vars(size.asked),
                # A threshold of 0 forbids the search to choose one, and a Receiver drops it.
                receiver=vars(checked) | {"min_confidence": receiver.min_confidence},
                channel=chosen_channel,
                **levels,
                target_fer=target_fer,
                max_undetected=max_undetected,
                start=starts,
                frames=frames,
                seconds=seconds,
                progress=lambda state: progress(state.phase, state.fraction),
                **run.arguments(),
                **output.arguments(),
            )
        except pa.DesignInterrupted:
            say(f"The best code so far, not yet tested, is in {output.path}/{CODE_FILE}.")
            raise
    scenario = result.scenario
    spent = f"{result.frames_used:,} frames in {result.seconds_used:.0f} s"
    size_name = scenario.size_name
    if scenario.modulation:
        size_name = f"{scenario.payload_bits} bits in {scenario.symbols} symbols"
    title = f"{size_name}, {scenario.decoder_name}, {scenario.channel_name}: {spent}"
    output.show(result.to_dict(), title, result.table(), result.verdict)


def _tiny_search(receiver: Receiver) -> None:
    """Do on a short code what the later phases of a search do: count errors, and list codewords."""
    for precoder in (None, "pac:133"):
        code = pg.construct("5g", 64, 32, crc="CRC6", precoder=precoder)
        pg.simulate(code, receiver=receiver, ebn0_db=6, max_frames=10**5, workers=1)
    pg.low_weights(code)


def _read_starts(paths: list[Path], size: Size, conventions: dict[str, Any]) -> list[PolarCode]:
    """Return the codes in the files that the search is to start from.

    Without a payload a file gives only a set, to which `design` adds any other parts.
    """
    size_of_sets = replace(size, crc=None, precoder=None, interleaver=None)
    size_in_files = size if size.payload else size_of_sets
    reader = CodeReader(size_in_files, conventions)
    reader.use(SIZE_OPTIONS)
    codes: list[PolarCode] = []
    for file in map(reader.open, paths):
        try:
            codes.append(reader.read(file))
        except InputError:
            if size.payload or not (size.mother_length() or codes):
                raise
            # The file may leave its size open, so read it again with the design's.
            n, k, _ = size.like(codes[0] if codes else None).dimensions()
            reader.size = replace(size_in_files, n=n, k=k)
            codes.append(reader.read(file))
    reader.warn_of_unused()
    return codes
