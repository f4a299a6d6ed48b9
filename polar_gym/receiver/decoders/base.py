"""The interface of a decoder: what it can do, and how it decodes frames."""

from collections.abc import Callable
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from polar_gym.abilities import PURPOSES, Ability

DEFAULT_LIST_SIZE = 8


class FrameDecoder(Protocol):
    """A decoder that has been built for one code."""

    def decode_with_crc(self, llr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the payloads for LLRs of the shape (frames, length), and which are accepted."""


class Decoder:
    """A way to decode. The list size, the arithmetic and any threshold are the `Receiver`'s.

    The shortcuts rest on the list decoder's kernel. A decoder that does not run on that kernel
    implements `build`, and is simulated on random payloads.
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

    @property
    def argument(self) -> "str | Decoder":
        """What a caller gives for it: its name if that says all, or else the object itself."""
        return self.name

    def record(self) -> str | dict[str, Any]:
        """Return it as plain data, from which `decoder_of` makes it again."""
        return self.name

    def settled_list_size(self, given: int | None) -> int:
        """Return its list size for a caller's checked one, which is None if it was not given."""
        return DEFAULT_LIST_SIZE if given is None else given

    def checked_on(self, some_code: Callable[[], Any], list_size: int) -> Self:
        """Return the decoder once it is sure to keep its contract, on a `PolarCode` if need be."""
        return self

    def list_sizes(self, list_size: int) -> tuple[int, ...]:
        """Return the sizes of the lists that it may try on a frame, in order."""
        return (list_size,)

    def title(self, list_size: int, has_crc: bool) -> str:
        """Return its name in tables and plots."""
        return self.name

    def build(self, code: Any, receiver: Any) -> FrameDecoder:
        """Return a decoder for the frames of a `PolarCode`, with the settings of a `Receiver`."""
        raise NotImplementedError(f"{self.name} runs on the list kernel, or must implement build.")
