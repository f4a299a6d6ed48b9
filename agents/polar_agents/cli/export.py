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

    decoder: Annotated[str, Option(help="scl or adaptive.")] = o.DEFAULT_RECEIVER.algorithm.name


def export(
    code: o.Code,
    receiver_options: ListReceiverOptions,
    channel: o.ChannelOptions,
    level: o.LevelOptions,
    size: o.SizeOptions,
    encoding: EncodingOptions,
    output: o.OutputOptions,
    frames: Annotated[int, count_option("Test vectors.")] = 100,
    seed: o.Seed = 0,
    debug_frames: Annotated[
        str | None,
        Option(
            metavar="NUMBERS",
            help="Test vectors, such as 0,7, for which to write each stage's LLRs and each list.",
            callback=parse_integers,
        ),
    ] = None,
) -> None:
    """Write all that an implementer needs: the code, the receiver's rules and test vectors.

    A design's folder brings its receiver, unless options change it. Without a level, the vectors
    are at one where about one frame in ten fails.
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
        f"{frames:,} test vectors for {receiver.name(chosen.crc)}, of which "
        f"{described['vectors']['failures']:,} fail. Start with {GUIDE}."
    )
    output.show(described, summary)
