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

Payloads = Annotated[str | None, Option(metavar="BITS", help="Payloads, as 20,40 or 12:4:200.")]
Lengths = Annotated[str | None, Option(metavar="BITS", help="Bits sent, as 108,216 or 64:32:256.")]
Symbols = Annotated[
    str | None, Option(metavar="COUNTS", help="A modulation's symbols, in place of --length.")
]


@dataclass(frozen=True)
class SizeListOptions(o.SizeOptions):
    """A code's parts, with several payloads and lengths."""

    payload: Payloads = None  # type: ignore[assignment]
    length: Lengths = None  # type: ignore[assignment]
    symbols: Symbols = None  # type: ignore[assignment]
    k: Annotated[int | None, Option(help="Not for a sweep, which takes --payload.")] = None

    def arguments(self) -> dict[str, Any]:
        """Return the options as the library's keyword arguments."""
        if self.k is not None:
            raise InputError("A sweep compares codes by payload; give --payload in place of --k.")
        return self.asked.stated()


def sweep(
    codes: Annotated[
        list[str],
        Argument(help="Standard codes, such as 5g-uplink and learned, code files, and folders."),
    ],
    size: SizeListOptions,
    receivers: ReceiverListOptions,
    channel: o.ChannelOptions,
    code_files: o.CodeFileOptions,
    run: o.ClusterRunOptions,
    output: o.OutputOptions,
    target_fer: Annotated[float, Option(help="The FER whose SNR is sought.")] = 1e-3,
    tolerance_db: Annotated[
        float, Option(help="The most that a 95% interval may reach to either side.")
    ] = 0.05,
    baseline: Annotated[
        str | None, Option(help="The code that gains are over; by default the first.")
    ] = None,
    rare: Annotated[
        bool | None,
        Option("--rare/--no-rare", help="Estimate or count. By default, estimate below 1e-4."),
    ] = None,
    max_frames: Annotated[int, count_option("The most frames for one code at one size.")] = 10**8,
    axis: Annotated[str | None, Option(help="esn0 or ebn0, for the chart and the table.")] = None,
    plot: o.Plot = "png",
    policy: o.Policy = None,
) -> None:
    """Find the SNR that codes need, over payloads and lengths.

    Each payload is tried at each length. Constructions take the CRC and the other parts from the
    options, and 5G's links keep their own. A code file has one size, which is the sweep's if no
    other is given. A size that a code cannot have leaves a gap, with its reason.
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
