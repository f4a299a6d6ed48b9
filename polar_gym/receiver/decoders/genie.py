"""SCL-Genie, the decoder for which Liao et al. defined the maze."""

from polar_gym.receiver.decoders.scl import Scl


class Genie(Scl):
    """Succeeds if the sent word is anywhere in the last list, as if it had a perfect CRC."""

    name = "genie"
    has_genie = True

    def _family(self, has_crc: bool) -> str:
        return "Genie"
