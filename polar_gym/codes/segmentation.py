"""Code block segmentation: a long payload is split evenly among several blocks of one code.

As in 3GPP TS 38.212, clauses 5.2.1 and 6.3.1.5, filler zeros before the payload make up its
remainder, and spare zeros after the last block make up the length's. Each block has its own CRC.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from polar_gym import checks
from polar_gym.checks import InputError, shown

_KEYS = ("blocks", "payload", "length")
_MOST_BLOCKS = 64


@dataclass(frozen=True)
class Segmentation:
    """The number of blocks, and the payload and the length of the whole frame."""

    blocks: int
    payload: int
    length: int

    @property
    def block_payload(self) -> int:
        """The bits that each block has before its CRC, any filler bits included."""
        return -(-self.payload // self.blocks)

    @property
    def block_length(self) -> int:
        return self.length // self.blocks

    @property
    def filler_bits(self) -> int:
        return self.blocks * self.block_payload - self.payload

    @property
    def spare_bits(self) -> int:
        return self.length % self.blocks


def check_segmentation(given: Any) -> Segmentation | None:
    """Return a caller's segmentation, which may be the dict that a record holds."""
    if given is None or isinstance(given, Segmentation):
        return given
    if not isinstance(given, Mapping) or given.keys() != set(_KEYS):
        raise InputError(
            f"segmentation is {shown(given)}; use a dict with the keys {', '.join(_KEYS)}, or "
            "make the code with nr_code."
        )
    blocks = checks.integer("The segmentation's blocks", given["blocks"], 2, _MOST_BLOCKS)
    least = blocks**2  # so that a block has more bits than the filler or the spare bits can take
    payload, length = (
        checks.integer(f"The segmentation's {key}", given[key], least, checks.MAX_LENGTH)
        for key in _KEYS[1:]
    )
    return Segmentation(blocks, payload, length)


def stored(segmentation: Segmentation | None) -> dict[str, Any]:
    """Return the entry for a record, if there is a segmentation."""
    return {"segmentation": dict(vars(segmentation))} if segmentation else {}
