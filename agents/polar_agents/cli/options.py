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
RUN_TOPIC = "The run and its output"
DEFAULT_RECEIVER = Receiver()
PLUGIN_DECODERS = (
    "bp or bp:ITERATIONS (belief propagation), ensemble (an automorphism ensemble), or your "
    "own class as FILE.py:NAME"
)

Code = Annotated[
    str,
    Argument(
        help="The code: a code file, the output folder of design, or the name of a standard "
        "code such as 5g-uplink. For a construction that depends on the SNR, add the Eb/N0 "
        "in dB, as in gaussian@2."
    ),
]
Policy = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="A policy from train-policy, which then makes the code called 'learned' in "
        "place of the package's own policy.",
    ),
]
ListSize = Annotated[
    int,
    Option(
        help="How many candidates the list decoder keeps. 1 is successive cancellation (SC), "
        "and a longer list is slower but loses fewer frames. Other decoders have their own "
        "default."
    ),
]
Decoder = Annotated[
    str,
    Option(
        help="The decoder: scl (the list decoder, which uses any CRC to choose its output), "
        "adaptive (tries longer lists until it accepts a frame), genie (an ideal list "
        f"decoder that succeeds if the sent codeword is in its list), {PLUGIN_DECODERS}."
    ),
]
MazeDecoder = Annotated[
    str,
    Option(
        help="The decoder: genie (an ideal list decoder that succeeds if the sent codeword "
        "is in its list), scl (the list decoder, which uses any CRC to choose its output), "
        f"{PLUGIN_DECODERS}."
    ),
]
Crc = Annotated[
    str | None,
    Option(
        help="A checksum that is appended to the payload: CRC4, CRC6, CRC8, CRC11, CRC16, "
        "CRC24A, CRC24B, CRC24C, CRC32, or BITS:POLYNOMIAL as in 11:0x621."
    ),
]
Precoder = Annotated[
    str | None,
    Option(
        help="Makes frozen bits depend on earlier bits. Give the taps of a PAC code as "
        "pac:1011011 (or in octal, pac:133), a table of parity equations such as "
        '{"35": [27, 29]}, or none.',
        callback=parse_precoder,
    ),
]
RateMatching = Annotated[
    str | None,
    Option(
        help="How the mother code is fitted to --length, by leaving out or repeating bits: "
        f"{NR5G} (the default), {', '.join(PATTERNS)}."
    ),
]
Interleaver = Annotated[
    str | None,
    Option(
        help="The order in which the bits are sent: 5g, bit-reversed, random:SEED, none, or "
        "a file with a permutation.",
        callback=parse_interleaver,
    ),
]
Modulation = Annotated[
    str | None,
    Option(
        help=f"The constellation that carries the bits: {', '.join(MODULATIONS)}. Without "
        "one, each bit is sent as +1 or -1 (BPSK)."
    ),
]
Seed = Annotated[int, Option(help="The seed of all random numbers, the noise included.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Plot = Annotated[str, Option(help="The file format of the figures: png, pdf or svg.")]
FrameBudget = Annotated[
    int | None,
    count_option(
        "The budget in decoded frames, in place of --seconds. Unlike a budget of time, it gives "
        "the same result in every run."
    ),
]
MinErrors = Annotated[
    int, count_option("Stop a simulation once it has counted this many frame errors.")
]


@dataclass(frozen=True)
class SizeOptions(OptionGroup):
    """A code's size and its parts."""

    topic = CODE_TOPIC
    n: Annotated[
        int | None,
        Option(help="The number of bits in the polar code (the mother code), a power of two."),
    ] = None
    k: Annotated[
        int | None, Option(help="How many of the n bits carry information, including any CRC bits.")
    ] = None
    crc: Crc = None
    precoder: Precoder = None
    payload: Annotated[
        int | None,
        Option(help="The number of data bits in a frame, without the CRC. Give this or --k."),
    ] = None
    length: Annotated[
        int | None,
        Option(
            help="The number of bits sent in a frame, which need not be a power of two. By "
            "default it is n."
        ),
    ] = None
    rate_matching: RateMatching = None
    interleaver: Interleaver = None
    modulation: Modulation = None
    symbols: Annotated[
        int | None,
        Option(help="The number of complex symbols sent in a frame, in place of --length."),
    ] = None
    scheme: Annotated[
        str | None,
        Option(
            help="How the code is mapped to a modulation: bicm sends one binary code with 5G's "
            "Gray labels, and multilevel has a polar code for each binary digit of an amplitude."
        ),
    ] = None
    shaping: Annotated[
        int | None,
        Option(
            metavar="BITS",
            help="How many bits of a multilevel code are spent on lowering the symbols' mean "
            "energy; 0 for none.",
        ),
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
        Option(
            metavar="BITS",
            help="Decode in fixed point. Give the bits of a channel LLR, of an internal LLR, of "
            "a path metric and of their fractional part, as in 5,6,8,1.",
        ),
    ] = None
    min_confidence: Annotated[
        float | None,
        Option(
            help="Reject a frame if the decoder's estimate of the probability that it is right "
            "is below this, such as 0.99."
        ),
    ] = None
    demapper: Annotated[
        str | None,
        Option(
            help="How a modulation's symbols are turned into LLRs: max-log (the default) or exact."
        ),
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

    decoder: Annotated[
        str,
        Option(
            help="The decoder: scl (the list decoder), adaptive (tries longer lists until it "
            f"accepts a frame), {PLUGIN_DECODERS}."
        ),
    ] = DEFAULT_RECEIVER.algorithm.name


@dataclass(frozen=True)
class LevelOptions(OptionGroup):
    """One noise level."""

    topic = CHANNEL_TOPIC
    ebn0: Annotated[
        float | None,
        Option(
            help="The signal-to-noise ratio (SNR) per payload bit, Eb/N0, in dB. Higher means "
            "less noise."
        ),
    ] = None
    esn0: Annotated[
        float | None, Option(help="The SNR per sent symbol, Es/N0, in dB. Give this or --ebn0.")
    ] = None
    probability: Annotated[
        float | None,
        Option(
            help="The probability that a bit is flipped by the channel bsc, or erased by the "
            "channel bec."
        ),
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Return the level as the library's keyword arguments."""
        return {"ebn0_db": self.ebn0, "esn0_db": self.esn0, "probability": self.probability}


@dataclass(frozen=True)
class CodeFileOptions(OptionGroup):
    """The conventions of another tool's code file, and the place of the code in it."""

    topic = FILES_TOPIC
    kind: Annotated[
        str | None,
        Option(
            help="What another tool's code file holds: indices, mask, hex, order, scores, "
            "generator or parity-check."
        ),
    ] = None
    lists: Annotated[
        str | None, Option(help="Which bits a file of indices lists: info or frozen.")
    ] = None
    one_means: Annotated[
        str | None, Option(help="What a 1 stands for in a file with a mask: info or frozen.")
    ] = None
    first: Annotated[
        str | None,
        Option(help="Which bit comes first in a file with a reliability order: best or worst."),
    ] = None
    best: Annotated[
        str | None,
        Option(help="Which scores mark the reliable bits in a file of scores: high or low."),
    ] = None
    base: Annotated[
        int | None, Option(help="Whether the file's indices count from 0 or from 1.")
    ] = None
    bit_reversed: Annotated[
        bool, Option("--bit-reversed", help="The file's indices are in bit-reversed order.")
    ] = False
    bit_order: Annotated[
        str | None,
        Option(
            help="Where each word of a hex mask has its first bit: high or low. For the matrix "
            "of an extended BCH code in the textbooks' order, give cyclic."
        ),
    ] = None
    variable: Annotated[
        str | None, Option(help="The name of the array to read from a .mat or JSON file.")
    ] = None
    row: Annotated[
        int | None,
        Option(help="If the file has a code in each row, the row to read, counting from 1."),
    ] = None
    column: Annotated[
        int | None,
        Option(help="If the file has several columns, the one to read, counting from 1."),
    ] = None


@dataclass(frozen=True)
class RunOptions(OptionGroup):
    """The seed and the threads of a job."""

    topic = RUN_TOPIC
    seed: Seed = 0
    workers: Annotated[
        int | None, Option(help="The number of threads; by default one for each core.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Return the options as the library's keyword arguments."""
        return {"seed": self.seed, "workers": self.workers}


@dataclass(frozen=True)
class ClusterRunOptions(RunOptions):
    """The same for a job that can also run on a cluster."""

    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Run on a Dask cluster, whose scheduler has this address."),
    ] = None

    def arguments(self) -> dict[str, Any]:
        return super().arguments() | {"client": self.scheduler}


@dataclass(frozen=True)
class OutputOptions(OptionGroup):
    """Where a job's results go, and how they are printed."""

    topic = RUN_TOPIC
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="The folder for the results; by default one in runs/. If it holds an "
            "interrupted run of the same command, that run resumes.",
        ),
    ] = None
    overwrite: Annotated[
        bool,
        Option(
            "--overwrite", help="Discard any earlier run in the output folder, and start again."
        ),
    ] = False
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
