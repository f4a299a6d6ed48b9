"""`polar-maze sweep`."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import progress_bar
from polar_agents.cli.evaluate import ReceiverListOptions
from polar_agents.cli.values import count_option
from polar_gym import InputError

Payloads = Annotated[
    str | None,
    Option(
        metavar="BITS",
        help="The numbers of data bits in a frame, without the CRC: a list such as 20,40, or "
        "START:STEP:END such as 12:4:200.",
    ),
]
Lengths = Annotated[
    str | None,
    Option(
        metavar="BITS",
        help="The numbers of bits sent in a frame: a list such as 108,216, or START:STEP:END "
        "such as 64:32:256.",
    ),
]
Symbols = Annotated[
    str | None,
    Option(
        metavar="COUNTS",
        help="The numbers of complex symbols sent in a frame, in place of --length.",
    ),
]


@dataclass(frozen=True)
class SizeListOptions(o.SizeOptions):
    """A code's parts, with several payloads and lengths."""

    payload: Payloads = None  # type: ignore[assignment]
    length: Lengths = None  # type: ignore[assignment]
    symbols: Symbols = None  # type: ignore[assignment]
    k: Annotated[
        int | None, Option(help="A sweep refuses this option; give --payload instead.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Return the options as the library's keyword arguments."""
        if self.k is not None:
            raise InputError("A sweep compares codes by payload; give --payload in place of --k.")
        return self.asked.stated()


def sweep(
    codes: Annotated[
        list[str],
        Argument(
            help="The codes to compare: names such as 5g-uplink or learned, code files, and "
            "output folders of design or sequence."
        ),
    ],
    size: SizeListOptions,
    receivers: ReceiverListOptions,
    channel: o.ChannelOptions,
    code_files: o.CodeFileOptions,
    run: o.ClusterRunOptions,
    output: o.OutputOptions,
    target_fer: Annotated[
        float, Option(help="The frame error rate that each code has to reach.")
    ] = 1e-3,
    tolerance_db: Annotated[
        float,
        Option(
            help="Simulate until each SNR's 95% interval reaches at most this many dB to either "
            "side."
        ),
    ] = 0.05,
    baseline: Annotated[
        str | None, Option(help="The code over which gains are measured; by default the first.")
    ] = None,
    rare: Annotated[
        bool | None,
        Option(
            "--rare/--no-rare",
            help="Estimate the FER by multilevel splitting, or count errors. By default it is "
            "estimated if the target is below 1e-4.",
        ),
    ] = None,
    max_frames: Annotated[
        int, count_option("The most frames to decode for one code at one size.")
    ] = 10**8,
    axis: Annotated[
        str | None,
        Option(
            help="Which SNR the chart and the table show: esn0 (per symbol) or ebn0 (per payload "
            "bit)."
        ),
    ] = None,
    plot: o.Plot = "png",
    policy: o.Policy = None,
) -> None:
    """Find the SNR that codes need at each of many payloads and lengths.

    For each code and size, it searches for the SNR at which the frame error rate (FER) is
    --target-fer, and plots the results. Each payload is combined with each length. A size that a
    code cannot have is left as a gap, with the reason.

    Constructions take the CRC and the other parts from the options, whereas 5g-uplink, 5g-downlink
    and 5g-pbch keep their own. A code file has one size, which is used if you give no other.
    """
    with progress_bar() as progress:
        result = pa.sweep(
            codes,
            **size.arguments(),
            **receivers.arguments(),
            channel=channel.one_or_several(),
            target_fer=target_fer,
            tolerance_db=tolerance_db,
            baseline=baseline,
            rare=rare,
            max_frames=max_frames,
            axis=axis,
            plot=plot,
            policy=policy,
            file_options=code_files.given(),
            progress=progress,
            **run.arguments(),
            **output.arguments(),
        )
    output.show(result.to_dict(), result)
