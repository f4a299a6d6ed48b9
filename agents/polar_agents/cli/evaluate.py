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

    list_size: Annotated[
        str,
        Option(
            metavar="L",
            help="How many candidates the list decoder keeps; 1 is successive cancellation (SC). "
            "Several, as in 1,8,32, give a curve each.",
        ),
    ] = str(o.DEFAULT_RECEIVER.list_size)
    decoder: o.Decoder = o.DEFAULT_RECEIVER.algorithm.name
    fixed_point: Annotated[
        list[str] | None,
        Option(
            metavar="BITS",
            help="Decode in fixed point. Give the bits of a channel LLR, of an internal LLR, of "
            "a path metric and of their fractional part, as in 5,6,8,1; or none for floats. "
            "Repeat it for a curve each.",
        ),
    ] = None
    min_confidence: Annotated[
        str | None,
        Option(
            metavar="C",
            help="Reject a frame if the decoder's estimate of the probability that it is right "
            "is below this. Several, as in 0,0.9,0.99, give a curve each.",
        ),
    ] = None
    demapper: Annotated[
        str | None,
        Option(
            help="How a modulation's symbols are turned into LLRs: max-log (the default), exact, "
            "or max-log,exact for a curve each."
        ),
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
    ebn0: Annotated[
        str | None,
        Option(
            metavar="DB",
            help="The signal-to-noise ratios (SNRs) per payload bit, Eb/N0, in dB: a list such "
            "as 1,2,3, or START:STEP:END such as 1:0.5:4.",
        ),
    ] = None
    esn0: Annotated[
        str | None,
        Option(
            metavar="DB",
            help="The SNRs per sent symbol, Es/N0, in dB, written like --ebn0. Give one of the "
            "two.",
        ),
    ] = None
    probability: Annotated[
        str | None,
        Option(
            metavar="P",
            help="The probabilities that a bit is flipped by the channel bsc, or erased by the "
            "channel bec, as in 0.3,0.4 or 0.3:0.05:0.45.",
        ),
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Return the levels as the library's keyword arguments."""
        return {"ebn0_db": self.ebn0, "esn0_db": self.esn0, "probability": self.probability}


def evaluate(
    codes: Annotated[
        list[str],
        Argument(
            help="The codes to compare: code files, output folders of design, and names of "
            "standard codes such as 5g, 5g-uplink or gaussian. gaussian is constructed anew at "
            "each SNR, and gaussian@2 only once, for 2 dB."
        ),
    ],
    channel: o.ChannelOptions,
    levels: LevelListOptions,
    size: o.SizeOptions,
    receivers: ReceiverListOptions,
    code_files: o.CodeFileOptions,
    run: o.ClusterRunOptions,
    output: o.OutputOptions,
    min_errors: o.MinErrors = 500,
    max_frames: Annotated[
        int, count_option("Stop a simulation after this many frames, even with fewer errors.")
    ] = 10**7,
    target_fer: Annotated[
        float, Option(help="The frame error rate at which the codes are compared in dB.")
    ] = 1e-3,
    baseline: Annotated[
        str | None,
        Option(help="The code over which gains are measured; by default the first standard code."),
    ] = None,
    normal_approximation: Annotated[
        bool,
        Option(
            "--normal-approximation",
            help="Also draw the normal approximation, which estimates the lowest FER that any "
            "code of this size can have.",
        ),
    ] = False,
    rare: Annotated[
        bool,
        Option(
            "--rare",
            help="Where errors are too rare to count, estimate the FER by multilevel splitting.",
        ),
    ] = False,
    effort: Annotated[
        float,
        Option(help="Multiplies the work of --rare. A value of 4 about halves the 95% intervals."),
    ] = 1,
    ber: Annotated[
        bool,
        Option(
            "--ber",
            help="Also count bit errors, and wrong frames that the receiver accepts (undetected "
            "errors).",
        ),
    ] = False,
    false_alarms: Annotated[
        bool,
        Option(
            "--false-alarms",
            help="Also count how often the receiver accepts a frame of pure noise.",
        ),
    ] = False,
    union_bound: Annotated[
        bool,
        Option(
            "--union-bound",
            help="Also draw the union bound of each code's low-weight codewords, which shows its "
            "error floor.",
        ),
    ] = False,
    plot: o.Plot = "png",
    reference: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Also draw the FER curve in this file, which is AFF3CT's output or a CSV. Write "
            "FILE@qpsk if its Es/N0 is per QPSK symbol. Repeat it for several.",
        ),
    ] = None,
    policy: o.Policy = None,
    systematic: Systematic = None,
) -> None:
    """Plot the frame error rate (FER) of codes against the SNR.

    All the codes meet the same noise. A table gives the SNR that each needs to reach --target-fer,
    and its gain in dB over the baseline.

    Standard codes take their size from the options, or else from the first code file. Each may name
    its own modulation, as in 5g-uplink@16qam. The output folder of a design supplies its receiver
    for all the codes, unless options change it. Each --recorded gives one point of the curves.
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
