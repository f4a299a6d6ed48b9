"""Rayleigh fading that stays the same for a block of symbols."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from polar_gym import checks
from polar_gym.channel.models.base import AWGN, Channel, Fading
from polar_gym.channel.models.rayleigh import Rayleigh
from polar_gym.checks import InputError


@dataclass(frozen=True, init=False, repr=False)
class BlockFading(Rayleigh):
    """A fading channel whose gain stays the same for a block of consecutive symbols.

    Each block of each frame gets a new Rayleigh gain with a mean square of 1. The receiver knows
    the gains.

    Args:
        blocks: The number of blocks in a frame. Sent bit i is in block `i * blocks // length`. With
            a modulation, i and the length count symbols.

    >>> print(pg.Scenario(64, 32, channel=pg.BlockFading(blocks=4), ebn0_db=9))
    (64,32), SCL-8, 4-block fading, Eb/N0 9 dB
    """

    blocks: int = 1
    name = "block-fading"
    kind = AWGN  # to which `fading` adds the gains
    is_positional = True

    def __init__(self, blocks: int) -> None:
        blocks = checks.integer("blocks", blocks, 1, checks.MAX_LENGTH // 2)
        title = f"{blocks}-block fading"
        vars(self).update(level=0.0, blocks=blocks, title=title, plot_title=title)

    def __repr__(self) -> str:
        return f"BlockFading(blocks={self.blocks})"

    @property
    def label(self) -> str:
        return self.title

    def record(self) -> dict[str, Any]:
        return {"kind": self.name, "blocks": self.blocks}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        return cls(record.get("blocks", 0))

    def checked_for(self, length: int, unit: str = "bit") -> Self:
        if self.blocks > length:
            raise InputError(
                f"blocks is {self.blocks:,}, but the code sends only {length:,} {unit}s; use "
                f"fewer. For a gain for each {unit}, use the channel rayleigh."
            )
        return self

    def _block_of(self, length: int) -> np.ndarray:
        return (np.arange(length) * self.blocks // length).astype(np.int32)

    def fading(self, length: int) -> Fading:
        return Fading(np.zeros(0, np.float32), self._block_of(length), self.blocks)

    def stand_in(self, length: int) -> Channel:
        """Return the channel that each bit meets by itself."""
        return Rayleigh(self.level)

    def _gains(self, shape: tuple[int, ...], rng: np.random.Generator) -> Any:
        *frames, length = shape
        return super()._gains((*frames, self.blocks), rng)[..., self._block_of(length)]
