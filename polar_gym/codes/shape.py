"""A code's shape: all of it but the information set. Codes and scenarios both have one."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option, shown
from polar_gym.codes import interleavers, precoders, segmentation
from polar_gym.codes import rate_matching as matched
from polar_gym.codes.crc import crc_bits, crc_name
from polar_gym.codes.interleavers import Interleaver, check_interleaver
from polar_gym.codes.modulation import (
    BPSK,
    DIMENSIONS_PER_SYMBOL,
    Constellation,
    asks_for_shaping,
    check_constellation,
)
from polar_gym.codes.precoders import ParityTable, Precoder, check_precoder
from polar_gym.codes.rate_matching import RateMatching
from polar_gym.codes.segmentation import Segmentation, check_segmentation

SHORTEST_LEVEL = 32  # the decoder keeps a level's bits in whole words
_SCRAMBLERS_ORDER = interleavers.random_interleaver(1000)  # any would do; stored codes rely on it


class HasShape:
    """What follows from the parts of a shape.

    The n inputs of a multilevel code are those of its levels, one level after the other. Under a
    segmentation, the fields describe one block, and the properties the whole frame.
    """

    n: int
    crc: str | None
    precoder: Precoder | None
    rate_matching: RateMatching | None
    interleaver: Interleaver | None
    modulation: str | None
    scheme: str | None
    shaping: tuple[int, ...]
    segmentation: Segmentation | None

    @property
    def payload_bits(self) -> int:
        """The number of message bits in a frame, without the CRC."""
        if self.segmentation:
            return self.segmentation.payload
        return self.k - crc_bits(self.crc)  # type: ignore[attr-defined]

    @property
    def length(self) -> int:
        """The number of bits that are sent in a frame."""
        return self.segmentation.length if self.segmentation else self.block_length

    @property
    def block_length(self) -> int:
        """The number of bits that each block sends."""
        return self.rate_matching.length if self.rate_matching else self.n

    def check_is_one_block(self) -> None:
        """Refuse a segmented frame, where only a single block makes sense."""
        if self.segmentation:
            raise InputError(
                f"The code sends {self.segmentation.blocks} blocks in each frame, but this works "
                "on a single block; use one of code.blocks."
            )

    @property
    def rate(self) -> float:
        """The code rate, which is the number of payload bits per sent bit."""
        return self.payload_bits / self.length

    @property
    def constellation(self) -> Constellation | None:
        """The modulation with its labelling, or None for BPSK."""
        if self.modulation is None or self.scheme is None:
            return None
        return Constellation(self.modulation, self.scheme)

    @property
    def symbols(self) -> int:
        """The number of complex symbols that are sent. Without a modulation, each bit is one."""
        return self.length // self.constellation.bits if self.constellation else self.length

    @property
    def spectral_efficiency(self) -> float:
        """The number of payload bits per symbol, which is also Es/N0 divided by Eb/N0."""
        return self.payload_bits / self.symbols

    @property
    def levels(self) -> int:
        """The number of polar transforms, which is 1 unless the code is a multilevel code."""
        return self.constellation.levels if self.constellation else 1

    @property
    def level_size(self) -> int:
        """The number of inputs of each level."""
        return self.n // self.levels

    @property
    def level_matching(self) -> RateMatching | None:
        """The rate matching of each level."""
        return self.rate_matching and self.rate_matching.of_one_level

    @property
    def usable(self) -> np.ndarray:
        """An array of n booleans, true at the inputs that may carry information.

        The others are frozen by rate matching, or are shaping bits.
        """
        usable = matched.usable(self.n, self.rate_matching)
        usable[list(self.shaping)] = False
        return usable

    @property
    def sent_positions(self) -> np.ndarray:
        """The mother code's position of each bit that is sent.

        A multilevel code's interleaver moves real dimensions, each with the digits of all levels.
        Blocks have n positions each, and a spare bit after the last one is left out.
        """
        matching, size = self.level_matching, self.level_size
        word = matching.sent if matching else np.arange(size)
        positions = word[interleavers.sending_order(self.interleaver, len(word))]
        if self.segmentation:
            return (positions + self.n * np.arange(self.segmentation.blocks)[:, None]).ravel()
        if self.levels == 1:
            return positions
        by_symbol = positions.reshape(-1, 1, DIMENSIONS_PER_SYMBOL)
        return (by_symbol + size * np.arange(self.levels)[:, None]).ravel()

    @property
    def scrambler(self) -> np.ndarray:
        """What a multilevel code adds to the digits of each real dimension, as a uint8 label.

        Every label comes equally often, in a fixed random order. So the whole constellation is used
        even if a level carries little or nothing. Other codes add 0.
        """
        dimensions = DIMENSIONS_PER_SYMBOL * self.symbols
        if self.levels == 1:
            return np.zeros(dimensions, np.uint8)
        order = interleavers.sending_order(_SCRAMBLERS_ORDER, dimensions)
        return (order % 2**self.levels).astype(np.uint8)

    @property
    def scrambling_bits(self) -> np.ndarray:
        """The `scrambler` as what it adds to each sent bit."""
        if not self.constellation:
            return np.zeros(self.length, np.uint8)
        return self.constellation.words(self.scrambler[None])[0]

    @property
    def modulation_title(self) -> str:
        """The modulation, with any levels and shaping, as tables and plots name it."""
        if not self.constellation:
            return BPSK
        return f"shaped {self.constellation.title}" if self.shaping else self.constellation.title

    def stored_parts(self) -> dict[str, Any]:
        """Return the entries for a record, of those parts that a plain code lacks."""
        parts = precoders.stored(self.precoder) | matched.stored(self.rate_matching)
        parts |= interleavers.stored(self.interleaver) | segmentation.stored(self.segmentation)
        if self.modulation:
            parts |= {"modulation": self.modulation, "scheme": self.scheme}
        return parts | {"shaping": list(self.shaping)} if self.shaping else parts


@dataclass(frozen=True)
class Shape(HasShape):
    """The checked size and parts of a code, with no information set, receiver or channel."""

    n: int
    k: int
    crc: str | None
    precoder: Precoder | None
    rate_matching: RateMatching | None
    interleaver: Interleaver | None
    modulation: str | None
    scheme: str | None
    shaping: tuple[int, ...]
    segmentation: Segmentation | None

    @classmethod
    def of(cls, shaped: HasShape) -> "Shape":
        """Return the shape of a code or a scenario."""
        return cls(**{name: getattr(shaped, name) for name in cls.__dataclass_fields__})

    @classmethod
    def checked(
        cls,
        n: Any,
        k: Any,
        crc: Any = None,
        *,
        precoder: Any = None,
        length: Any = None,
        rate_matching: Any = None,
        interleaver: Any = None,
        modulation: Any = None,
        scheme: Any = None,
        shaping: Any = None,
        segmentation: Any = None,
    ) -> "Shape":
        """Return the shape for a caller's arguments, in which `shaping` lists inputs."""
        constellation = check_constellation(modulation, scheme, shaping)
        n, k, crc = check_dimensions(n, k, crc, constellation)
        levels = constellation.levels if constellation else 1
        blocks = check_segmentation(segmentation)
        if constellation:
            sent = blocks.length if blocks else length or getattr(rate_matching, "length", n)
            _check_fills_symbols(sent, constellation)
        precoder = check_precoder(precoder, n)
        matching = matched.check_rate_matching(n, k, length, rate_matching, levels)
        sent_bits = matching.length if matching else n
        shape = cls(
            n,
            k,
            crc,
            precoder,
            matching,
            check_interleaver(interleaver, sent_bits // levels),
            modulation=constellation.modulation if constellation else None,
            scheme=constellation.scheme if constellation else None,
            shaping=_checked_shaping(shaping, n, levels),
            segmentation=blocks,
        )
        shape._check_parts_fit()
        shape._check_blocks_fit()
        return shape

    def code_fields(self) -> dict[str, Any]:
        """Return the fields that a `PolarCode` holds. Its k follows from its information set."""
        return {name: part for name, part in vars(self).items() if name != "k"}

    def in_bit_reversed_order(self) -> "Shape":
        """Return the shape whose words are bit-reversed before any interleaver of its own."""
        if self.rate_matching or self.levels > 1:
            raise InputError(
                "bit_reversed orders all n bits of one polar transform, but this code has rate "
                "matching or several levels; leave it out. The patterns shorten-reversed and "
                "puncture-reversed, or a permutation as the interleaver, may be what you need."
            )
        if self.interleaver == interleavers.BIT_REVERSED:  # said twice, and not to undo itself
            return self
        both = interleavers.in_turn(interleavers.BIT_REVERSED, self.interleaver, self.n)
        return replace(self, interleaver=both)

    def _check_blocks_fit(self) -> None:
        if not (blocks := self.segmentation):
            return
        payload, length = self.k - crc_bits(self.crc), self.block_length
        if (blocks.block_payload, blocks.block_length) != (payload, length):
            raise InputError(
                f"Each block of the segmentation sends {blocks.block_payload} payload bits as "
                f"{blocks.block_length}, but the code sends {payload} as {length}; make the two "
                "agree."
            )
        if self.levels > 1 or (self.modulation and blocks.spare_bits):
            raise InputError(
                "Blocks on a modulation need the scheme bicm, and a length that they share evenly."
            )

    def _check_parts_fit(self) -> None:
        if isinstance(self.precoder, ParityTable):
            matched.check_unused(self.rate_matching, self.precoder, "has a parity")
            if both := set(self.shaping) & set(self.precoder).union(*self.precoder.values()):
                raise InputError(
                    f"Bit {min(both)} is a shaping bit, which the encoder chooses last, so no "
                    "parity can involve it; take it out of the precoder."
                )
        matched.check_unused(self.rate_matching, self.shaping, "is a shaping bit")
        if self.k + len(self.shaping) > self.length:
            raise InputError(
                f"k = {self.k} and {len(self.shaping)} shaping bits do not fit in {self.length} "
                "sent bits; use fewer shaping bits, or a larger constellation."
            )


def check_dimensions(
    n: Any, k: Any, crc: Any, constellation: Constellation | None = None
) -> tuple[int, int, str | None]:
    """Return the checked n, k and name of the CRC."""
    n = check_mother_length(n, constellation)
    k = checks.integer("k", k, 1, n)
    crc = crc_name(crc)
    if crc_bits(crc) >= k:
        raise InputError(
            f"{crc} has {crc_bits(crc)} bits, which leaves no payload in k = {k}; k includes the "
            "CRC bits, so use a larger k or a shorter CRC."
        )
    return n, k, crc


def check_mother_length(n: Any, constellation: Constellation | None) -> int:
    """Return the checked n: a power of two, or one for each level."""
    if not constellation or constellation.levels == 1:
        return checks.length(n)
    n, levels = checks.integer("n", n, 2, checks.MAX_LENGTH), constellation.levels
    if n != (fitting := mother_length_of_levels(n, levels)):
        raise InputError(
            f"n is {n}, but {constellation.title} has {levels} levels, each with a power of two "
            f"of at least {SHORTEST_LEVEL} inputs; use {fitting}, or give {option('symbols')} in "
            "place of n."
        )
    return n


def mother_length_of_levels(length: Any, levels: int) -> int:
    """Return the least n of a multilevel code that sends `length` bits."""
    sent_by_a_level = -(-matched.check_length(length) // levels)
    return levels * max(SHORTEST_LEVEL, matched.mother_length(sent_by_a_level))


def check_indices(name: str, indices: Any, n: int) -> list[int]:
    """Return a caller's list of distinct inputs."""
    try:
        listed = checks.at_most(name, indices, checks.MAX_LENGTH)
    except TypeError:
        raise InputError(f"{name} is {shown(indices)}; use a list of indices.") from None
    checked = checks.integers(f"An index in {name}", listed, 0, n - 1)
    if not checked:
        raise InputError(f"{name} is empty; give at least one index.")
    index, times = Counter(checked).most_common(1)[0]
    if times > 1:
        raise InputError(f"{name} has the duplicate index {index}; list each one once.")
    return checked


def _check_fills_symbols(length: Any, constellation: Constellation) -> None:
    length, bits = matched.check_length(length), constellation.bits
    if length % bits:
        raise InputError(
            f"The code sends {length} bits, but a symbol of {constellation.modulation_title} holds "
            f"{bits}; use a length such as {length - length % bits + bits}."
        )


def _checked_shaping(shaping: Any, n: int, levels: int) -> tuple[int, ...]:
    if not asks_for_shaping(shaping):
        return ()
    inputs, first_of_top_level = sorted(check_indices("shaping", shaping, n)), n - n // levels
    if inputs[0] < first_of_top_level:
        raise InputError(
            f"shaping has the input {inputs[0]}, but only the top level is shaped; use inputs "
            f"from {first_of_top_level} to {n - 1}."
        )
    return tuple(inputs)
