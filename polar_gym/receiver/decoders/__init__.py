"""The decoders, each in a file of its own. `base.py` has the interface that they share."""

from polar_gym.receiver.decoders.adaptive import Adaptive
from polar_gym.receiver.decoders.base import Decoder
from polar_gym.receiver.decoders.genie import Genie
from polar_gym.receiver.decoders.scl import Scl

DECODERS: dict[str, Decoder] = {each.name: each for each in (Genie(), Scl(), Adaptive())}
