"""The interface of a decoder: what it can do, and how it decodes frames."""

from typing import Any, ClassVar, Protocol

import numpy as np

from polar_gym.abilities import PURPOSES, Ability


class FrameDecoder(Protocol):
    """A decoder that has been built for one code."""

    def decode_with_crc(self, llr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the payloads for LLRs of the shape (frames, length), and which are accepted."""


class Decoder:
    """A way to decode. The list size, the arithmetic and any threshold are the `Receiver`'s.

    The abilities rest on the list decoder's kernel. A decoder that does not run on that kernel has
    none, and implements `build`. It is then simulated on random payloads.
    """

    name: ClassVar[str]  # as a caller gives it
    abilities: ClassVar[Ability] = Ability.NONE
    runs_on_list_kernel: ClassVar[bool] = False
    has_genie: ClassVar[bool] = False  # then it is told the sent word, and outputs none itself
    retries: ClassVar[bool] = False  # then it decodes a frame again after it has rejected a word

    def obstacle(self, ability: Ability) -> str | None:
        """Return why this decoder lacks the `ability`, or None if it has it."""
        if ability in self.abilities:
            return None
        return f"The decoder {self.name} cannot {PURPOSES[ability]}; use another, such as scl."

    def list_sizes(self, list_size: int) -> tuple[int, ...]:
        """Return the sizes of the lists that it may try on a frame, in order."""
        return (list_size,)

    def title(self, list_size: int, has_crc: bool) -> str:
        """Return its name in tables and plots."""
        return self.name

    def build(self, code: Any, receiver: Any) -> FrameDecoder:
        """Return a decoder for the frames of a `PolarCode`, with the settings of a `Receiver`."""
        raise NotImplementedError(f"{self.name} runs on the list kernel, or must implement build.")
