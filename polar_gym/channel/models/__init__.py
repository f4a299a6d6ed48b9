"""The channels, each in a file of its own. `base.py` has the interface that they share."""

from typing import Any

from polar_gym import checks
from polar_gym.channel.models.awgn import Awgn
from polar_gym.channel.models.base import Channel
from polar_gym.channel.models.bec import Bec
from polar_gym.channel.models.bsc import Bsc
from polar_gym.channel.models.rayleigh import Rayleigh

CHANNELS: dict[str, type[Channel]] = {model.name: model for model in (Awgn, Rayleigh, Bsc, Bec)}
DEFAULT_CHANNEL = Awgn.name


def channel_model(name: Any) -> type[Channel]:
    """Return the channel that a caller names."""
    return CHANNELS[checks.choice("channel", name, CHANNELS)]
