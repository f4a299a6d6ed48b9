"""The options that choose a channel: by its name, from a user's file, by gains or by a capture."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from polar_agents.cli.groups import OptionGroup, flag_of, given
from polar_agents.cli.user_files import names_user_code, user_object
from polar_gym import BlockFading, InputError, Profile, Recorded, checks
from polar_gym.channel.models import CHANNELS, DEFAULT_CHANNEL, Channel
from polar_gym.frames.frame_file import FRAME_FORMATS
from polar_gym.frames.vectors import read_profile

CHANNEL_TOPIC = "The channel"
CAPTURE_TOPIC = "The files of a recording"
# The channels that need more than a name, each with the option that gives the rest.
_DEFINING_OPTION = {BlockFading.name: "blocks", Profile.name: "gains", Recorded.name: "recorded"}
CAPTURE_OPTIONS = (
    "frame_length",
    "scale",
    "signed_bits",
    "in_columns",
    "llr_variable",
    "sent_variable",
    "llr_format",
    "sent_format",
    "sent_bit_order",
)
_DETAILS = {"gains": ("gains_variable",), "recorded": ("sent", *CAPTURE_OPTIONS)}

Scale = Annotated[
    float | None,
    Option(
        help="Multiply the file's numbers by this: the size of one step for integers, such "
        "as 0.5, or -1 if a positive LLR stands for the bit 1."
    ),
]
SignedBits = Annotated[
    int | None, Option(help="Read each LLR as a two's complement integer with this many bits.")
]


def format_option(file: str) -> Any:
    """Return the declaration of an option that names the format of a `file` of frames."""
    formats = ", ".join(FRAME_FORMATS)
    return Option(help=f"The format of {file}, if its suffix does not show it: {formats}.")


@dataclass(frozen=True)
class ChannelOptions(OptionGroup):
    """A channel, without its noise level."""

    topic = CHANNEL_TOPIC
    channel: Annotated[
        str,
        Option(
            help="The channel: awgn (Gaussian noise), rayleigh (fading that the receiver knows), "
            "block-fading, bsc (bit flips), bec (erasures), or your own function or channel as "
            "FILE.py:NAME."
        ),
    ] = DEFAULT_CHANNEL
    blocks: Annotated[
        int | None, Option(help="Use block fading, with this many independent gains in a frame.")
    ] = None
    gains: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Use a gain profile as the channel: a file with a fixed amplitude or complex "
            "gain for each sent symbol.",
        ),
    ] = None
    gains_variable: Annotated[
        str | None,
        Option(metavar="NAME", help="The name of the array or the column to read from --gains."),
    ] = None
    recorded: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Use a recording as the channel: a file of received log-likelihood ratios "
            "(LLRs) in any format that decode reads, or an .npz or .mat file with the arrays llr "
            "and sent. For evaluate, repeat it for each point of the curves.",
        ),
    ] = None
    sent: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="The bits that were sent in the recording. Give one file for all of --recorded, "
            "or one for each.",
        ),
    ] = None
    frame_length: Annotated[
        int | None,
        Option(
            help="The number of LLRs in a recorded frame, if neither the files nor the size of "
            "the code show it."
        ),
    ] = None
    scale: Scale = None
    signed_bits: SignedBits = None
    in_columns: Annotated[
        bool,
        Option(
            "--in-columns",
            help="The files of the recording have a frame in each column, not in each row.",
        ),
    ] = False
    llr_variable: Annotated[
        str | None, Option(metavar="NAME", help="The name of the array of LLRs in --recorded.")
    ] = None
    sent_variable: Annotated[
        str | None, Option(metavar="NAME", help="The name of the array of sent bits.")
    ] = None
    llr_format: Annotated[str | None, format_option("--recorded")] = None
    sent_format: Annotated[str | None, format_option("--sent")] = None
    sent_bit_order: Annotated[
        str | None,
        Option(
            help="If --sent is hex or packed, where a frame's first bit is in its number or "
            "byte: high or low."
        ),
    ] = None

    def checked(self, length: int | None = None) -> Any:
        """Return the `channel` argument of the library's functions.

        `length` is the number of bits that the code sends, if the command knows that already.
        """
        if len(self.recorded or ()) > 1:
            raise InputError(
                "--recorded is given several times, but this command works on one recording; only "
                "evaluate takes several."
            )
        return self.one_or_several(length)

    def one_or_several(self, length: int | None = None) -> Any:
        """Return the channel as `checked` does, or a list if there are several recordings."""
        kind = self._kind
        if kind == BlockFading.name and self.blocks is not None:
            return BlockFading(self.blocks)
        if self.gains:
            return read_profile(self.gains, self.gains_variable)
        if self.recorded:
            recordings = self._recordings(self.recorded, length or self._length_in_options())
            return recordings if len(recordings) > 1 else recordings[0]
        return self._users_channel() if names_user_code(kind) else kind

    @functools.cached_property
    def _kind(self) -> str:
        """The channel's name or FILE.py:NAME, once it is clear that the options agree on it."""
        typed = self.given()
        for main, details in _DETAILS.items():
            for name in details:
                if name in typed and main not in typed:
                    raise InputError(f"{flag_of(name)} belongs to {flag_of(main)}; give that too.")
        implied = {kind: name for kind, name in _DEFINING_OPTION.items() if name in typed}
        if len(implied) > 1:
            flags = " and ".join(map(flag_of, implied.values()))
            raise InputError(f"{flags} give different channels; use only one of them.")
        if implied and "channel" not in typed:
            return next(iter(implied))
        kind = self.channel
        if not names_user_code(kind):
            known = [*CHANNELS, *_DEFINING_OPTION]
            kind = checks.choice("channel", kind, known, "; or FILE.py:NAME")
        if implied and kind not in implied:
            (name,) = implied.values()
            raise InputError(
                f"--channel {self.channel} and {flag_of(name)} give different channels; leave out "
                "one of them."
            )
        if kind in _DEFINING_OPTION and not implied:
            raise InputError(f"--channel {kind} needs {flag_of(_DEFINING_OPTION[kind])}; give it.")
        return kind

    def _users_channel(self) -> Any:
        channel = user_object(self.context, "--channel", self.channel)
        if not (callable(channel) or isinstance(channel, Channel)):
            raise InputError(
                f"--channel {self.channel} is {checks.shown(channel)}; name a function, a Profile, "
                "a BlockFading or a Recorded."
            )
        return channel

    def _length_in_options(self) -> int | None:
        """Return the number of sent bits that the command's --length or --n gives, if any."""
        size = given(self.context, ["length", "n"])
        return size.get("length", size.get("n"))

    def _recordings(self, files: list[Path], length: int | None) -> list[Recorded]:
        sent: list[Any] = self.sent or [None]
        if len(sent) == 1:
            sent = sent * len(files)
        if len(sent) != len(files):
            raise InputError(
                f"Got --sent {len(sent)} times and --recorded {len(files)} times; give one --sent "
                "for all, or one for each."
            )
        read = functools.partial(
            Recorded,
            length=length if self.frame_length is None else self.frame_length,
            scale=self.scale,
            signed_bits=self.signed_bits,
            in_columns=self.in_columns,
            variable=self.llr_variable,
            sent_variable=self.sent_variable,
            llr_format=self.llr_format,
            sent_format=self.sent_format,
            bit_order=self.sent_bit_order,
        )
        return [read(llr, bits) for llr, bits in zip(files, sent, strict=True)]
