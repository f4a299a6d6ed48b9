"""Adaptive list decoding, which spends a long list only on the frames that need one."""

from polar_gym.abilities import Ability
from polar_gym.receiver.decoders.scl import Scl

_GROWTH = 4  # of the list, from one try to the next


class Adaptive(Scl):
    """Tries ever longer lists on a frame, until it accepts a word."""

    name = "adaptive"
    abilities = Ability.ZERO_WORD | Ability.SCREEN | Ability.ESTIMATES
    retries = True

    def obstacle(self, ability: Ability) -> str | None:
        if ability is Ability.MAZE:
            return (
                "The maze follows one list bit by bit, but the adaptive decoder starts again after "
                "the last bit; use the decoder scl, whose best codes are nearly the same."
            )
        return super().obstacle(ability)

    def list_sizes(self, list_size: int) -> tuple[int, ...]:
        sizes = [list_size]
        while sizes[0] > 1:
            sizes.insert(0, max(1, sizes[0] // _GROWTH))
        return tuple(sizes)

    def _family(self, has_crc: bool) -> str:
        return f"adaptive {super()._family(has_crc)}"
