"""`polar-maze export`."""

from typing import Annotated

from typer import Context, Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import show
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.inputs import code_and_receiver
from polar_agents.handover.export import GUIDE
from polar_agents.output.runs import AutoFolder


def export(
    context: Context,
    code: o.Code,
    list_size: o.ListSize = 8,
    decoder: Annotated[str, Option(help="scl or adaptive.")] = "scl",
    fixed_point: o.FixedPoint = None,
    min_confidence: o.MinConfidence = None,
    frames: Annotated[int, o.count_option("Test vectors.")] = 100,
    ebn0: o.Ebn0 = None,
    esn0: o.Esn0 = None,
    channel: o.Channel = "awgn",
    probability: o.Probability = None,
    n: o.N = None,
    k: o.K = None,
    crc: o.Crc = None,
    precoder: o.Precoder = None,
    payload: o.Payload = None,
    length: o.Length = None,
    rate_matching: o.RateMatching = None,
    seed: o.Seed = 0,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Write all that an implementer needs: the code, the receiver's rules and test vectors.

    A design's folder brings its receiver, unless options change it. Without a level, the vectors
    are at one where about one frame in ten fails.
    """
    folder, reader = out or AutoFolder(), CodeReader(o.size_of(context), None)
    chosen, receiver = code_and_receiver(code, reader, o.given(context, o.RECEIVER_OPTIONS))
    described = pa.export(
        chosen,
        folder,
        receiver=receiver,
        channel=channel,
        ebn0_db=ebn0,
        esn0_db=esn0,
        probability=probability,
        frames=frames,
        seed=seed,
        overwrite=overwrite,
    )
    summary = (
        f"{frames:,} test vectors for {receiver.name(chosen.crc)}, of which "
        f"{described['vectors']['failures']:,} fail. Start with {GUIDE}."
    )
    show(as_json, described, folder, summary)
