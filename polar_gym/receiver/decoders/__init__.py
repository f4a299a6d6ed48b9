"""The decoders, each in a file of its own. `base.py` has the interface that they share."""

from collections.abc import Mapping
from typing import Any

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.receiver.decoders.adaptive import Adaptive
from polar_gym.receiver.decoders.base import Decoder
from polar_gym.receiver.decoders.genie import Genie
from polar_gym.receiver.decoders.plugin import SHIPPED, Plugin, shipped_decoder
from polar_gym.receiver.decoders.scl import Scl
from polar_gym.user_code import Record, UserCode

DECODERS: dict[str, Decoder] = {each.name: each for each in (Genie(), Scl(), Adaptive())}
_OTHERS = f", {', '.join(SHIPPED)}; or a class with a method decode, like ListDecoder"


def decoder_of(decoder: Any) -> Decoder:
    """Return the decoder for a caller's argument: a name, a decoder, its record or a class."""
    if isinstance(decoder, str) and decoder.lower().partition(":")[0] in SHIPPED:
        return shipped_decoder(decoder.lower())
    if isinstance(decoder, Decoder):
        return decoder
    if isinstance(decoder, Record):
        return decoder.live
    if isinstance(decoder, Mapping):
        return Plugin(UserCode.from_entries("decoder", decoder))
    if callable(decoder):
        path = f"{decoder.__module__}:{decoder.__name__}" if isinstance(decoder, type) else None
        ours = [name for name, own_path in SHIPPED.items() if own_path == path]
        return shipped_decoder(ours[0]) if ours else Plugin(UserCode.of("decoder", decoder))
    if hasattr(decoder, "decode") and not isinstance(decoder, bytes):
        raise InputError(
            f"decoder is {shown(decoder)}, which is built for one code; give its class, or a "
            "function that builds it from a code."
        )
    return DECODERS[checks.choice("decoder", decoder, DECODERS, _OTHERS)]
