"""`polar-maze export`."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.encoding_options import EncodingOptions
from polar_agents.cli.values import count_option, parse_integers
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.inputs import code_and_receiver
from polar_agents.handover.export import GUIDE


@dataclass(frozen=True)
class ListReceiverOptions(o.ReceiverOptions):
    """A receiver whose rules an export can state."""

    decoder: Annotated[
        str,
        Option(
            help="The decoder to specify: scl (the list decoder) or adaptive (tries longer lists "
            "until it accepts a frame)."
        ),
    ] = o.DEFAULT_RECEIVER.algorithm.name


def export(
    code: o.Code,
    receiver_options: ListReceiverOptions,
    channel: o.ChannelOptions,
    level: o.LevelOptions,
    size: o.SizeOptions,
    encoding: EncodingOptions,
    output: o.OutputOptions,
    frames: Annotated[
        int, count_option("The number of test vectors, each of which is one frame.")
    ] = 100,
    seed: o.Seed = 0,
    debug_frames: Annotated[
        str | None,
        Option(
            metavar="NUMBERS",
            help="Also write the decoder's internal LLRs and lists for these test vectors, such "
            "as 0,7.",
            callback=parse_integers,
        ),
    ] = None,
) -> None:
    """Write a specification and test vectors for implementing a code.

    The output folder has all that it takes to build the encoder and the decoder without polar-gym:
    a guide, the parameters as JSON and as a C header, and test vectors.

    The output folder of a design supplies its receiver, unless options change it. If you give no
    SNR, the test vectors are made at one where about one frame in ten fails.
    """
    reader = CodeReader(size.asked, None)
    chosen, receiver = code_and_receiver(code, reader, receiver_options.given())
    described = pa.export(
        encoding.applied_to(chosen),
        receiver=receiver,
        channel=channel.checked(chosen.length),
        **level.arguments(),
        frames=frames,
        seed=seed,
        debug_frames=debug_frames,
        **output.arguments(),
    )
    summary = (
        f"Wrote {frames:,} test vectors for {receiver.name(chosen.crc)}, of which "
        f"{described['vectors']['failures']:,} fail to decode. "
        f"Start with {GUIDE}."
    )
    output.show(described, summary)
