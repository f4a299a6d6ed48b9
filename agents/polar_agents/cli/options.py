"""The options that commands share. Each group is declared once, as a dataclass.

The channel's group is large, and has a file of its own.
"""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from polar_agents.cli.channel_options import CHANNEL_TOPIC as CHANNEL_TOPIC
from polar_agents.cli.channel_options import ChannelOptions as ChannelOptions
from polar_agents.cli.groups import OptionGroup
from polar_agents.cli.user_files import names_user_code, user_object
from polar_agents.cli.values import count_option, parse_interleaver, parse_precoder
from polar_agents.output.runs import AutoFolder
from polar_agents.output.tables import printable
from polar_gym import InputError, Receiver
from polar_gym.checks import shown
from polar_gym.codes.modulation import MODULATIONS
from polar_gym.codes.rate_matching import NR5G, PATTERNS
from polar_gym.codes.size import SIZE_OPTIONS, Size
from polar_gym.files import json_text

CODE_TOPIC = "The code"
RECEIVER_TOPIC = "The receiver"
FILES_TOPIC = "Files"
RUN_TOPIC = "The run"
DEFAULT_RECEIVER = Receiver()
PLUGIN_DECODERS = "bp, bp:ITERATIONS, ensemble; or your own class, as FILE.py:NAME"

Code = Annotated[
    str, Argument(help="A code file, a design's folder, or a standard code: 5g-uplink, gaussian@2.")
]
Policy = Annotated[
    Path | None,
    Option(metavar="FILE", help="For learned: one from train-policy, in place of ours."),
]
ListSize = Annotated[
    int, Option(help="The list's size, where 1 is SC. Other decoders have their own default.")
]
Decoder = Annotated[
    str, Option(help=f"scl (CRC-aided if there is a CRC), adaptive, genie, {PLUGIN_DECODERS}.")
]
Crc = Annotated[
    str | None,
    Option(help="CRC4, CRC6, CRC8, CRC11, CRC16, CRC24A/B/C, CRC32 or bits:polynomial."),
]
Precoder = Annotated[
    str | None,
    Option(
        help='pac:1011011 (or in octal, pac:133), a table such as {"35": [27, 29]}, or none.',
        callback=parse_precoder,
    ),
]
RateMatching = Annotated[
    str | None, Option(help=f"For --length: {NR5G} (the default), {', '.join(PATTERNS)}.")
]
Interleaver = Annotated[
    str | None,
    Option(
        help="The order of sending: 5g, bit-reversed, random:SEED, none, or a permutation's file.",
        callback=parse_interleaver,
    ),
]
Modulation = Annotated[
    str | None, Option(help=f"{', '.join(MODULATIONS)}. Without one, bits are sent as BPSK.")
]
Seed = Annotated[int, Option(help="Fixes every random number.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Plot = Annotated[str, Option(help="The file format of the figures: png, pdf or svg.")]
FrameBudget = Annotated[
    int | None,
    count_option(
        "The budget in decoded frames, in place of --seconds. Unlike a budget of time, it gives "
        "the same result in every run."
    ),
]
MinErrors = Annotated[int, count_option("Stop a simulation at this many errors.")]


@dataclass(frozen=True)
class SizeOptions(OptionGroup):
    """A code's size and its parts."""

    topic = CODE_TOPIC
    n: Annotated[int | None, Option(help="The mother code's length, a power of two.")] = None
    k: Annotated[int | None, Option(help="Information bits, CRC included.")] = None
    crc: Crc = None
    precoder: Precoder = None
    payload: Annotated[int | None, Option(help="Payload bits, in place of --k.")] = None
    length: Annotated[int | None, Option(help="The bits that are sent, if not n.")] = None
    rate_matching: RateMatching = None
    interleaver: Interleaver = None
    modulation: Modulation = None
    symbols: Annotated[
        int | None, Option(help="The modulation's complex symbols, in place of --length.")
    ] = None
    scheme: Annotated[
        str | None,
        Option(help="bicm for one code under 5G's labelling, or multilevel for one on each digit."),
    ] = None
    shaping: Annotated[
        int | None,
        Option(metavar="BITS", help="Inputs of the top level that lower the energy, or 0."),
    ] = None

    @property
    def asked(self) -> Size:
        """The size, in which an option that is not given stays open."""
        return Size(**{name: getattr(self, name) for name in SIZE_OPTIONS})


@dataclass(frozen=True)
class DecoderGroup(OptionGroup):
    """Options among which is --decoder."""

    topic = RECEIVER_TOPIC

    def given(self) -> dict[str, Any]:
        """Return the options that were typed, with a user's class in place of its FILE.py:NAME."""
        typed = super().given()
        text = typed.get("decoder", "")
        if not names_user_code(text):
            return typed
        decoder = user_object(self.context, "--decoder", text)
        if not (callable(decoder) or hasattr(decoder, "decode")):
            raise InputError(
                f"--decoder {text} is {shown(decoder)}; name a class, or a function that builds a "
                "decoder from a code."
            )
        return typed | {"decoder": decoder}


@dataclass(frozen=True)
class ReceiverOptions(DecoderGroup):
    """One receiver."""

    list_size: ListSize = DEFAULT_RECEIVER.list_size
    decoder: Decoder = DEFAULT_RECEIVER.algorithm.name
    fixed_point: Annotated[
        str | None,
        Option(metavar="BITS", help="Channel, internal, metric and fraction bits, as in 5,6,8,1."),
    ] = None
    min_confidence: Annotated[
        float | None, Option(help="Flag the frames that the decoder is less sure of, as in 0.99.")
    ] = None
    demapper: Annotated[
        str | None, Option(help="For a modulation's symbols: max-log (the default) or exact.")
    ] = None

    def checked(self) -> Receiver:
        """Return the receiver, with the command's defaults for what is not given.

        Those are for the list decoder, and reach no other.
        """
        defaults = Receiver(type(self).list_size, type(self).decoder)
        return Receiver.of(self.given(), fallback=defaults)


@dataclass(frozen=True)
class BuiltReceiverOptions(ReceiverOptions):
    """A receiver that decodes real frames, and so has no genie."""

    decoder: Annotated[str, Option(help=f"scl, adaptive, {PLUGIN_DECODERS}.")] = (
        DEFAULT_RECEIVER.algorithm.name
    )


@dataclass(frozen=True)
class LevelOptions(OptionGroup):
    """One noise level."""

    topic = CHANNEL_TOPIC
    ebn0: Annotated[float | None, Option(help="Eb/N0 in dB, per payload bit.")] = None
    esn0: Annotated[float | None, Option(help="Es/N0 in dB per symbol, in place of --ebn0.")] = None
    probability: Annotated[
        float | None, Option(help="Of a flip on the bsc, or an erasure on the bec.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Return the level as the library's keyword arguments."""
        return {"ebn0_db": self.ebn0, "esn0_db": self.esn0, "probability": self.probability}


@dataclass(frozen=True)
class CodeFileOptions(OptionGroup):
    """The conventions of another tool's code file, and the place of the code in it."""

    topic = FILES_TOPIC
    kind: Annotated[
        str | None, Option(help="indices, mask, hex, order, scores, generator or parity-check.")
    ] = None
    lists: Annotated[str | None, Option(help="Indices name the info or the frozen bits.")] = None
    one_means: Annotated[str | None, Option(help="A mask's 1 means info or frozen.")] = None
    first: Annotated[str | None, Option(help="An order starts with the best or the worst bit.")] = (
        None
    )
    best: Annotated[str | None, Option(help="A high or a low score is the better.")] = None
    base: Annotated[int | None, Option(help="Indices count from 0 or from 1.")] = None
    bit_reversed: Annotated[bool, Option("--bit-reversed", help="Indices are bit-reversed.")] = (
        False
    )
    bit_order: Annotated[
        str | None, Option(help="A word's first bit is high or low; cyclic for BCH.")
    ] = None
    variable: Annotated[str | None, Option(help="The array to read from a .mat or JSON file.")] = (
        None
    )
    row: Annotated[int | None, Option(help="The row of a matrix, from 1.")] = None
    column: Annotated[int | None, Option(help="The column of a matrix or table, from 1.")] = None


@dataclass(frozen=True)
class RunOptions(OptionGroup):
    """The seed and the threads of a job."""

    topic = RUN_TOPIC
    seed: Seed = 0
    workers: Annotated[int | None, Option(help="Threads; all cores by default.")] = None

    def arguments(self) -> dict[str, Any]:
        """Return the options as the library's keyword arguments."""
        return {"seed": self.seed, "workers": self.workers}


@dataclass(frozen=True)
class ClusterRunOptions(RunOptions):
    """The same for a job that can also run on a cluster."""

    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        return super().arguments() | {"client": self.scheduler}


@dataclass(frozen=True)
class OutputOptions(OptionGroup):
    """Where a job's results go, and how they are printed."""

    topic = RUN_TOPIC
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Output folder; by default one in runs/.")
    ] = None
    overwrite: Annotated[bool, Option("--overwrite", help="Discard the folder's earlier run.")] = (
        False
    )
    as_json: Json = False

    @functools.cached_property
    def folder(self) -> Path | AutoFolder:
        """The folder that was given, or one that the job will name after its settings."""
        return self.out or AutoFolder()

    @property
    def path(self) -> Path | None:
        """The folder's path, once the job has opened it."""
        return self.folder.path if isinstance(self.folder, AutoFolder) else self.folder

    def arguments(self) -> dict[str, Any]:
        """Return the options as the library's keyword arguments."""
        return {"out": self.folder, "overwrite": self.overwrite}

    def show(self, report: dict[str, Any], *paragraphs: Any) -> None:
        """Print the `report` as JSON, or else the `paragraphs`, and say where the files are."""
        if self.as_json:
            print(json_text(report | {"out": str(self.path)}))
        else:
            print(*paragraphs, f"Results are in {printable(self.path)}", sep="\n\n")
