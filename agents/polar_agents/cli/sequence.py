"""`polar-maze sequence`."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import progress_bar
from polar_agents.cli.groups import OptionGroup
from polar_agents.cli.sweep import Lengths, Payloads
from polar_agents.sequences.design import refuse_beside_family


@dataclass(frozen=True)
class SizeRangeOptions(OptionGroup):
    """The codes' payloads and lengths, and the parts that they all have."""

    topic = o.CODE_TOPIC
    payload: Payloads = None
    length: Lengths = None
    n: Annotated[
        int | None,
        Option(
            help="The number of bits that the sequence ranks. By default it is that of the "
            "longest mother code, or 1,024 without --length."
        ),
    ] = None
    crc: o.Crc = None
    precoder: o.Precoder = None
    rate_matching: o.RateMatching = None
    interleaver: o.Interleaver = None
    modulation: o.Modulation = None


def sequence(
    size: SizeRangeOptions,
    receiver: o.ReceiverOptions,
    channel: o.ChannelOptions,
    run: o.ClusterRunOptions,
    output: o.OutputOptions,
    family: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="A JSON file that lists the scenarios to design for, or 'train' for the "
            "built-in family. It replaces the options for the sizes, the receiver and the "
            "channel.",
        ),
    ] = None,
    target_fer: Annotated[
        float | None,
        Option(
            help="Design each size for the SNR at which the baseline has this frame error rate; "
            "0.01 by default."
        ),
    ] = None,
    seconds: Annotated[
        float | None,
        Option(help="The time budget in seconds, including the final test; 300 by default."),
    ] = None,
    frames: o.FrameBudget = None,
    policy: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="A policy from train-policy, whose codes the search starts from in place of "
            "those of the package's own policy.",
        ),
    ] = None,
) -> None:
    """Design one reliability sequence that gives codes of many sizes.

    A reliability sequence ranks all the bits, and a code with k information bits takes the best k.
    5G defines its codes in this way. This command fits a sequence to your sizes, decoder and
    channel, and tests it on fresh noise.

    Each payload is combined with each length that it fits into. By default these are all payloads
    from 12 bits, and lengths from 32 to 1,024. The output folder gets the sequence for C, AFF3CT
    and MATLAB. Other commands accept that folder in place of a construction's name, and take the
    CRC and the precoder from their own options.
    """
    if family is not None:
        refuse_beside_family(receiver.given() | channel.given())
    with progress_bar() as progress:
        result = pa.design_sequence(
            family,
            **size.given(),
            receiver=receiver.checked() if receiver.given() else None,
            channel=channel.checked() if channel.given() else None,
            target_fer=target_fer,
            policy=policy,
            seconds=seconds,
            frames=frames,
            progress=progress,
            **run.arguments(),
            **output.arguments(),
        )
    title = (
        f"A sequence of {result.sequence.n:,} inputs for {len(result.family):,} sizes: "
        f"{result.frames_used:,} frames in {result.seconds_used:.0f} s"
    )
    output.show(result.to_dict(), title, result.table(), result.verdict)
