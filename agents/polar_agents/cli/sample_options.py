"""The options that tell `decode` what is known of received samples."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Option

from polar_agents.cli.groups import OptionGroup, flag_of
from polar_agents.cli.options import CHANNEL_TOPIC
from polar_gym import InputError, PolarCode, checks
from polar_gym.channel.levels import MAX_DB
from polar_gym.decoding.modem import modem_of
from polar_gym.frames.frame_file import FrameFile, OptionNames, Wanted
from polar_gym.frames.reading import Frames, open_frames
from polar_gym.frames.vectors import read_gains

NOISE_OPTIONS = "--noise-variance or --esn0"
_GAINS = OptionNames("a suffix that names it", "--gains-variable")
_LEAST_VARIANCE = 1e-20


@dataclass(frozen=True)
class SampleOptions(OptionGroup):
    """The noise and the gains. With a noise level, the source holds samples in place of LLRs."""

    topic = CHANNEL_TOPIC
    noise_variance: Annotated[
        float | None,
        Option(
            metavar="N0",
            help="The source holds samples, whose complex noise has this variance. Give this or "
            "--esn0.",
        ),
    ] = None
    esn0: Annotated[
        float | None,
        Option(
            help="The source holds samples, whose SNR per symbol (Es/N0) is this many dB at a "
            "gain of 1."
        ),
    ] = None
    gains: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A file with the channel's real or complex gain for each symbol, which is the "
            "same in every frame.",
        ),
    ] = None
    sample_gains: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A file with the channel's gain for each single sample, laid out like the "
            "source. Give this or --gains.",
        ),
    ] = None
    gains_variable: Annotated[
        str | None,
        Option(metavar="NAME", help="The name of the array or the column that holds the gains."),
    ] = None

    def checked_variance(self, code: PolarCode) -> float | None:
        """Return N0, or None if the source holds LLRs."""
        typed = self.given()
        for first, second in (("noise_variance", "esn0"), ("gains", "sample_gains")):
            if first in typed and second in typed:
                raise InputError(f"Got {flag_of(first)} and {flag_of(second)}; give only one.")
        if self.gains_variable and not (self.gains or self.sample_gains):
            raise InputError("--gains-variable belongs to --gains; give that too.")
        if self.noise_variance is not None:
            return checks.number("--noise-variance", self.noise_variance, _LEAST_VARIANCE)
        if self.esn0 is not None:
            energy = modem_of(code).mean_energy if code.modulation else 1.0
            return energy * 10 ** (-checks.number("--esn0", self.esn0, -MAX_DB, MAX_DB) / 10)
        if typed:
            raise InputError(f"Gains belong to samples, which need {NOISE_OPTIONS}; give one.")
        return None

    @contextlib.contextmanager
    def open_gains(self, symbols: int, in_columns: bool) -> Iterator[np.ndarray | Frames | None]:
        """Give the gains of a frame's symbols, or the file with those of each sample, or None."""
        if self.sample_gains is None:
            yield None if self.gains is None else read_gains(self.gains, self.gains_variable)
            return
        file = FrameFile.checked(self.sample_gains, _GAINS, None, None, are_bits=False)
        wanted = Wanted(
            symbols,
            False,
            in_columns,
            self.gains_variable,
            usual_variable="gains",
            may_be_complex=True,
        )
        with open_frames(file, wanted, "") as frames:
            yield frames
