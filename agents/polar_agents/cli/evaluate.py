"""`polar-maze evaluate`."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import progress_bar
from polar_agents.cli.encoding_options import Systematic
from polar_agents.cli.groups import OptionGroup
from polar_agents.cli.values import count_option
from polar_gym import InputError
from polar_gym.checks import shown
from polar_gym.receiver import SHORTHAND


@dataclass(frozen=True)
class ReceiverListOptions(o.DecoderGroup):
    """Several receivers: one for each combination of the values."""

    list_size: Annotated[str, Option(metavar="L", help="One list size, or several: 1,8,32.")] = str(
        o.DEFAULT_RECEIVER.list_size
    )
    decoder: o.Decoder = o.DEFAULT_RECEIVER.algorithm.name
    fixed_point: Annotated[
        list[str] | None,
        Option(
            metavar="BITS",
            help="Channel, internal, metric and fraction bits, as in 5,6,8,1; or none. Repeatable.",
        ),
    ] = None
    min_confidence: Annotated[
        str | None, Option(metavar="C", help="Flag less sure frames. One, or several: 0,0.9,0.99.")
    ] = None
    demapper: Annotated[
        str | None, Option(help="For a modulation: max-log (the default), exact, or max-log,exact.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Return the library's keyword arguments. An option that is not given stays open."""
        shorthand = {name: value for name, value in self.given().items() if name in SHORTHAND}
        choices: dict[str, Any] = {
            "fixed_point": self.fixed_point,
            "min_confidence": self._thresholds(),
            "demapper": None if self.demapper is None else self.demapper.split(","),
        }
        stated = {name: values for name, values in choices.items() if values}
        combinations = itertools.product(*stated.values())
        receivers = [dict(zip(stated, values, strict=True)) for values in combinations]
        return shorthand | {"receiver": receivers}

    def _thresholds(self) -> list[float]:
        if self.min_confidence is None:
            return []
        try:
            return [float(text) for text in self.min_confidence.split(",")]
        except ValueError:
            raise InputError(
                f"--min-confidence is {shown(self.min_confidence)}; use 0.99, or 0,0.9,0.99."
            ) from None


@dataclass(frozen=True)
class LevelListOptions(OptionGroup):
    """The noise levels of a curve's points."""

    topic = o.CHANNEL_TOPIC
    ebn0: Annotated[str | None, Option(metavar="DB", help="Eb/N0, as 1:0.5:4 or 1,2,3.")] = None
    esn0: Annotated[
        str | None, Option(metavar="DB", help="Es/N0 per symbol, in place of --ebn0.")
    ] = None
    probability: Annotated[
        str | None, Option(metavar="P", help="For bsc and bec, as 0.3:0.05:0.45 or 0.3,0.4.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Return the levels as the library's keyword arguments."""
        return {"ebn0_db": self.ebn0, "esn0_db": self.esn0, "probability": self.probability}


def evaluate(
    codes: Annotated[
        list[str],
        Argument(help="Code files, designs' folders, and standard codes: 5g-uplink, gaussian@2."),
    ],
    channel: o.ChannelOptions,
    levels: LevelListOptions,
    size: o.SizeOptions,
    receivers: ReceiverListOptions,
    code_files: o.CodeFileOptions,
    run: o.ClusterRunOptions,
    output: o.OutputOptions,
    min_errors: o.MinErrors = 500,
    max_frames: Annotated[int, count_option("Or after this many frames.")] = 10**7,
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
        bool, Option("--union-bound", help="Draw the floor that the low-weight codewords set.")
    ] = False,
    plot: o.Plot = "png",
    reference: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Draw AFF3CT's output or a CSV; repeatable. FILE@qpsk has QPSK's Es/N0.",
        ),
    ] = None,
    policy: o.Policy = None,
    systematic: Systematic = None,
) -> None:
    """Measure FER curves on shared noise, and plot them.

    Standard codes take their size from the options, or else from the first code file. One may
    name its own modulation, as in 5g-uplink@16qam. A design's folder brings its receiver, for all
    the codes, unless options change it. Each --recorded is one point of the curves.
    """
    with progress_bar() as progress:
        result = pa.evaluate(
            codes,
            **vars(size.asked),
            **receivers.arguments(),
            channel=channel.one_or_several(),
            **levels.arguments(),
            min_errors=min_errors,
            max_frames=max_frames,
            target_fer=target_fer,
            baseline=baseline,
            normal_approximation=normal_approximation,
            plot=plot,
            reference=reference,
            policy=policy,
            systematic=systematic,
            rare=rare,
            effort=effort,
            ber=ber,
            false_alarms=false_alarms,
            union_bound=union_bound,
            file_options=code_files.given(),
            progress=progress,
            **run.arguments(),
            **output.arguments(),
        )
    output.show(result.to_dict(), result)
