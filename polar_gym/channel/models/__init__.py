"""The channels, each in a file of its own. `base.py` has the interface that they share."""

from collections.abc import Mapping
from typing import Any

from polar_gym import checks
from polar_gym.channel.models.awgn import Awgn
from polar_gym.channel.models.base import Channel
from polar_gym.channel.models.bec import Bec
from polar_gym.channel.models.block_fading import BlockFading
from polar_gym.channel.models.bsc import Bsc
from polar_gym.channel.models.function import FunctionChannel
from polar_gym.channel.models.hidden import HiddenProfile
from polar_gym.channel.models.profile import Profile
from polar_gym.channel.models.rayleigh import Rayleigh
from polar_gym.channel.models.recording import Recording
from polar_gym.checks import InputError
from polar_gym.user_code import Record, UserCode

CHANNELS: dict[str, Channel] = {each.name: each for each in (Awgn(), Rayleigh(), Bsc(), Bec())}
DEFAULT_CHANNEL = Awgn.name
_WITH_PARAMETERS: dict[str, type[Channel]] = {
    each.name: each for each in (Profile, BlockFading, Recording, FunctionChannel, HiddenProfile)
}
_OTHERS = "; or a function, a Profile, a BlockFading or a Recorded"


def channel_model(channel: Any) -> Channel:
    """Return the channel for a caller's argument: a name, a channel, its record or a function."""
    if isinstance(channel, Channel):
        return channel
    if isinstance(channel, Record):
        return channel.live
    if isinstance(channel, Mapping):
        kind = checks.choice("The channel's kind", channel.get("kind"), _WITH_PARAMETERS)
        return _WITH_PARAMETERS[kind].from_record(channel)
    if isinstance(channel, type):
        raise InputError(f"channel is the class {channel.__name__}; give an instance of it.")
    if callable(channel):
        return FunctionChannel(UserCode.of("channel", channel))
    return CHANNELS[checks.choice("channel", channel, CHANNELS, _OTHERS)]
