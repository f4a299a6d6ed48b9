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
        int | None, Option(help="The inputs in the order; 1,024 unless the lengths need others.")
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
        Option(metavar="FILE", help="In place of ranges: a JSON list of scenarios, or train."),
    ] = None,
    target_fer: Annotated[
        float | None, Option(help="Fit each size where it has this FER; 0.01 by default.")
    ] = None,
    seconds: Annotated[float | None, Option(help="The budget in seconds; 300 by default.")] = None,
    frames: o.FrameBudget = None,
    policy: Annotated[
        str | None, Option(metavar="FILE", help="Start from this policy's sets, in place of ours.")
    ] = None,
) -> None:
    """Design one reliability order for many sizes, and test it on fresh noise.

    Each payload is taken at each length that it fits. By default those are all payloads from 12,
    and lengths from 32 to 1,024. The folder gets the order for C, AFF3CT and MATLAB. It also stands
    for a construction in other commands, which then take the CRC and the precoder from their
    options.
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
