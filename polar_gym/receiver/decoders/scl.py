"""Successive-cancellation list decoding."""

from polar_gym.abilities import Ability
from polar_gym.receiver.decoders.base import Decoder


class Scl(Decoder):
    """Outputs the best path of its list, among those that pass the CRC if any does."""

    name = "scl"
    abilities = Ability.ALL
    runs_on_list_kernel = True

    def title(self, list_size: int, has_crc: bool) -> str:
        if list_size == 1:
            return "SC"
        return f"{self._family(has_crc)}-{list_size}"

    def _family(self, has_crc: bool) -> str:
        """Return the title without the list size."""
        return "CA-SCL" if has_crc else "SCL"
