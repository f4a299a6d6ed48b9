"""`polar-maze evaluate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import progress_bar, show
from polar_agents.output.runs import AutoFolder
from polar_gym import InputError
from polar_gym.checks import shown
from polar_gym.receiver import SHORTHAND


def evaluate(
    context: Context,
    codes: Annotated[
        list[str],
        Argument(help="Code files, designs' folders, and standard codes: 5g-uplink, gaussian@2."),
    ],
    ebn0: Annotated[str | None, Option(metavar="DB", help="Eb/N0, as 1:0.5:4 or 1,2,3.")] = None,
    esn0: Annotated[str | None, Option(metavar="DB", help="Es/N0, in place of --ebn0.")] = None,
    n: o.N = None,
    k: o.K = None,
    crc: o.Crc = None,
    precoder: o.Precoder = None,
    payload: o.Payload = None,
    length: o.Length = None,
    rate_matching: o.RateMatching = None,
    list_size: Annotated[str, Option(metavar="L", help="One list size, or several: 1,8,32.")] = "8",
    decoder: o.Decoder = "scl",
    fixed_point: Annotated[
        list[str] | None,
        Option(
            metavar="BITS",
            help="Channel, internal, metric and fraction bits, as in 5,6,8,1; or none. Repeatable.",
        ),
    ] = None,
    min_confidence: Annotated[
        str | None, Option(metavar="C", help="Flag less sure frames. One, or several: 0,0.9,0.99.")
    ] = None,
    channel: o.Channel = "awgn",
    probability: Annotated[
        str | None, Option(metavar="P", help="For bsc and bec, as 0.3:0.05:0.45 or 0.3,0.4.")
    ] = None,
    min_errors: o.MinErrors = 500,
    max_frames: o.MaxFrames = 10**7,
    target_fer: Annotated[float, Option(help="The FER at which gains are reported.")] = 1e-3,
    baseline: Annotated[
        str | None, Option(help="The code that gains are over; by default the first construction.")
    ] = None,
    normal_approximation: Annotated[
        bool, Option("--normal-approximation", help="Draw the finite-length limit too.")
    ] = False,
    rare: Annotated[
        bool, Option("--rare", help="Estimate the points whose errors are too rare to count.")
    ] = False,
    effort: Annotated[float, Option(help="For --rare: 4 about halves the intervals.")] = 1,
    ber: Annotated[
        bool, Option("--ber", help="Also count bit errors, and undetected errors.")
    ] = False,
    false_alarms: Annotated[
        bool,
        Option("--false-alarms", help="Also count the frames of pure noise that are accepted."),
    ] = False,
    union_bound: Annotated[
        bool, Option("--union-bound", help="Draw the floor that the lightest codewords set.")
    ] = False,
    plot: Annotated[str, Option(help="png, pdf or svg.")] = "png",
    reference: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Draw AFF3CT's output or a CSV; repeatable. FILE@qpsk has QPSK's Es/N0.",
        ),
    ] = None,
    policy: o.Policy = None,
    kind: o.Kind = None,
    lists: o.Lists = None,
    one_means: o.OneMeans = None,
    first: o.First = None,
    best: o.Best = None,
    base: o.Base = None,
    bit_reversed: o.BitReversed = False,
    bit_order: o.BitOrder = None,
    variable: o.Variable = None,
    row: o.Row = None,
    column: o.Column = None,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Measure FER curves on shared noise, and plot them.

    Standard codes take their size from the options, or else from the first code file. A design's
    folder brings its receiver, for all the codes, unless options change it.
    """
    folder = out or AutoFolder()
    with progress_bar() as progress:
        result = pa.evaluate(
            codes,
            ebn0,
            esn0_db=esn0,
            n=n,
            k=k,
            crc=crc,
            precoder=precoder,
            payload=payload,
            length=length,
            rate_matching=rate_matching,
            **o.given(context, SHORTHAND),
            receiver=_receivers(fixed_point, min_confidence),
            channel=channel,
            probability=probability,
            min_errors=min_errors,
            max_frames=max_frames,
            target_fer=target_fer,
            baseline=baseline,
            normal_approximation=normal_approximation,
            plot=plot,
            seed=seed,
            workers=workers,
            client=scheduler,
            out=folder,
            overwrite=overwrite,
            progress=progress,
            reference=reference,
            policy=policy,
            rare=rare,
            effort=effort,
            ber=ber,
            false_alarms=false_alarms,
            union_bound=union_bound,
            file_options=o.given(context, o.FILE_OPTIONS),
        )
    show(as_json, result.to_dict(), folder, result)


def _receivers(fixed_points: list[str] | None, min_confidence: str | None) -> list[dict[str, Any]]:
    """Return a receiver for each pair of values. An option that is not given stays open."""
    arithmetics: list[dict[str, Any]] = [{"fixed_point": bits} for bits in fixed_points or ()]
    try:
        texts = [] if min_confidence is None else min_confidence.split(",")
        thresholds = [{"min_confidence": float(text)} for text in texts]
    except ValueError:
        raise InputError(
            f"--min-confidence is {shown(min_confidence)}; use 0.99, or 0,0.9,0.99."
        ) from None
    return [first | second for first in arithmetics or [{}] for second in thresholds or [{}]]
