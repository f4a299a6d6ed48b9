"""A code and a decoder as every kernel takes them.

A new property of a code is a field of `PackedCode`, and one of a receiver a field of
`DecoderSettings`. From there it reaches `ListDecoder`, the simulations, the envs and the search.
A field that is None leaves no trace in the compiled kernels.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from polar_gym.channel.levels import KNOWN, KNOWN_LLR, NOT_SENT
from polar_gym.channel.noise import SENT_ONCE
from polar_gym.codes import interleavers, precoders
from polar_gym.codes.code import PolarCode
from polar_gym.codes.crc import Crc, crc_bits
from polar_gym.codes.links import WITH_DISTRIBUTED_CRC
from polar_gym.codes.precoders import Precoder
from polar_gym.codes.rate_matching import RateMatching, unsent
from polar_gym.codes.scenario import Scenario
from polar_gym.codes.shape import HasShape
from polar_gym.receiver import FixedPoint, Receiver
from polar_gym.simd.jit import inlined

NO_CRC = np.zeros(0, np.uint32)
COSTS_IN_A_NAT = 1024


class Levels(NamedTuple):
    """Of a multilevel code, whose n inputs are those of several polar transforms."""

    size: int  # of each transform
    shaping_words: np.ndarray  # the mask of the shaping bits, packed as the information mask is


class PackedCode(NamedTuple):
    info_words: np.ndarray  # the information mask, 32 bits to a word, the first one highest
    n: int
    crc_columns: np.ndarray  # each information bit's share of the syndrome, from the last; or empty
    crc_bits: int
    copies: np.ndarray  # as `RateMatching` has them, for the channel; or empty
    places: np.ndarray  # [copy][bit of a level]: the position at which it is sent, or NOT_SENT
    # [bit][word]: the inputs that a bit of v flips, from its own word on
    effects: np.ndarray | None
    payload_in_v: bool
    levels: Levels | None
    is_systematic: bool  # then the message is in the code bits, and not in the inputs
    # [information bit][word]: the bits of the message that it flips, each at its own input
    unmapping: np.ndarray | None


class Limits(NamedTuple):
    """Of fixed point: the steps in an LLR of 1, and the largest value of each kind of word."""

    steps: float
    channel: float
    internal: float
    metric: float

    @classmethod
    def of(cls, fixed: FixedPoint) -> "Limits":
        value_bits = fixed.channel - 1, fixed.internal - 1, fixed.metric
        return cls(2.0**fixed.fraction, *(2.0**bits - 1 for bits in value_bits))


class Weighing(NamedTuple):
    """What the kernels need to compute and test a frame's confidence in floating point."""

    min_confidence: float


class IntegerWeighing(NamedTuple):
    """The settings of a fixed-point confidence. `integer_confidence.py` explains the costs."""

    least_margin: int
    step: float  # the cost of one step of a metric

    @classmethod
    def of(cls, fixed: FixedPoint, min_confidence: float | None) -> "IntegerWeighing":
        least_margin = -(2**31)
        if min_confidence:
            log_odds = math.log(min_confidence / (1 - min_confidence))
            least_margin = math.ceil(COSTS_IN_A_NAT * log_odds)
        return cls(least_margin, COSTS_IN_A_NAT / 2.0**fixed.fraction)


class DecoderSettings(NamedTuple):
    """For one pass of the list decoder over a frame."""

    list_size: int
    genie: bool  # whether any path in the last list counts as the output
    limits: Limits | None
    weighing: Weighing | None
    integer_weighing: IntegerWeighing | None
    wants_lists: bool = True  # or else only each frame's output, without its metric

    @classmethod
    def passes(cls, receiver: Receiver, confidence: bool = False) -> list["DecoderSettings"]:
        """One for each list that `receiver` may try. With `confidence`, they always work it out."""
        fixed, threshold = receiver.fixed_point, receiver.min_confidence
        limits, weighing, integer_weighing = Limits.of(fixed) if fixed else None, None, None
        if (confidence or threshold) and fixed:
            integer_weighing = IntegerWeighing.of(fixed, threshold)
        elif confidence or threshold:
            weighing = Weighing(threshold or 0.0)
        return [
            cls(size, receiver.is_genie, limits, weighing, integer_weighing)
            for size in receiver.list_sizes
        ]


def has_ties(scenario: Scenario) -> bool:
    """Whether LLRs of exactly 0 are common at information bits."""
    return scenario.noise.has_ties or scenario.receiver.fixed_point is not None


def blank_code(shape: HasShape) -> PackedCode:
    """All of a code but its information bits, which a maze or a search goes on to choose."""
    shape.check_is_one_block()
    n, matching, levels = shape.n, shape.rate_matching, None
    if shape.levels > 1:
        levels = Levels(shape.level_size, as_words(np.isin(np.arange(n), shape.shaping)))
    return PackedCode(
        info_words=as_words(np.zeros(n, np.bool_)),
        n=n,
        crc_columns=_crc_columns(shape.crc, n) if shape.crc else NO_CRC,
        crc_bits=crc_bits(shape.crc),
        copies=matching.copies if matching else SENT_ONCE,
        places=interleavers.places(shape.level_size, shape.level_matching, shape.interleaver),
        effects=_effects(shape.precoder, n, matching, shape.shaping) if shape.precoder else None,
        payload_in_v=isinstance(shape.precoder, str),
        levels=levels,
        is_systematic=False,
        unmapping=None,
    )


@functools.lru_cache(maxsize=64)
def _crc_columns(name: str, n: int) -> np.ndarray:
    """The powers of x, modulo the polynomial."""
    crc = Crc.parse(name)
    return np.array([1 << bit for bit in range(crc.bits)] + crc.registers(n), np.uint32)


@functools.lru_cache(maxsize=64)
def _effects(
    precoder: Precoder, n: int, matching: RateMatching | None, shaping: tuple[int, ...]
) -> np.ndarray:
    whole = precoders.effects(precoder, n, unsent(matching))
    for bit in shaping:  # these are added after the precoder
        whole[bit] = 1 << bit
    rows = [row >> (bit & -32) for bit, row in enumerate(whole)]
    reach = -(-max(row.bit_length() for row in rows) // 32)
    return as_words(precoders.as_bits(rows, 32 * reach))


def pack_code(code: PolarCode) -> PackedCode:
    packed = with_info_mask(blank_code(code), code.info_mask)
    packed = packed._replace(is_systematic=code.systematic, unmapping=_unmapping(code))
    if code.link not in WITH_DISTRIBUTED_CRC:
        return packed
    from_last = np.argsort(code.message_positions[::-1])[::-1]
    return packed._replace(crc_columns=packed.crc_columns[from_last])


def _unmapping(code: PolarCode) -> np.ndarray | None:
    if not code.mapping:
        return None
    flips = np.zeros((code.k, code.n), np.uint8)
    flips[:, code.info_set] = code.mapping.inverse
    return as_words(flips)


def with_info_mask(code: PackedCode, info_mask: np.ndarray) -> PackedCode:
    if info_mask.shape != (code.n,):
        raise ValueError(f"info_mask has the shape {info_mask.shape}; use ({code.n},).")
    return with_info_words(code, as_words(info_mask))


@inlined
def with_info_words(code: PackedCode, info_words: np.ndarray) -> PackedCode:
    return PackedCode(info_words, *code[1:])


@inlined
def unfrozen_word(info_words: np.ndarray, levels: Levels | None, word: int) -> int:
    """The mask of those of 32 inputs that the decoder must decide: shaping bits are among them."""
    if levels is None:
        return np.int64(info_words[word])  # type: ignore[return-value]
    return np.int64(info_words[word]) | levels.shaping_words[word]


@inlined
def is_info(code: PackedCode, bit: int) -> bool:
    return code.info_words[bit >> 5] >> (31 - (bit & 31)) & 1 != 0


@inlined
def checks_among(code: PackedCode, leaf: int, count: int) -> int:
    """How many of `count` frozen leaves from `leaf` on check anything. Unsent bits' do not."""
    for copies in code.copies[leaf : leaf + count]:
        count -= copies < 1
    return count


def without_crc(code: PackedCode) -> PackedCode:
    return code._replace(crc_columns=NO_CRC, crc_bits=0)


def have_one_channel(codes: list[PackedCode], is_positional: bool) -> bool:
    """Whether a numbered frame has the same LLRs for all of them."""
    if is_positional and len({code.places.tobytes() for code in codes}) > 1:
        return False
    return len({(code.n, code.copies.tobytes()) for code in codes}) == 1


def mother_llrs(code: PackedCode, llr: np.ndarray) -> np.ndarray:
    """Return the LLRs of sent bits, (frames, length), as those of the mother code, (frames, n)."""
    if not code.copies.size:
        return llr.take(code.places[0], axis=1)
    copies = np.where(code.places == NOT_SENT, np.float32(0), llr.take(code.places, axis=1))
    return np.where(code.copies == KNOWN, np.float32(KNOWN_LLR), copies.sum(axis=1))


def widest(codes: list[PackedCode]) -> PackedCode:
    """The code that unfreezes every bit that any of `codes` does."""
    return with_info_words(codes[0], np.bitwise_or.reduce([code.info_words for code in codes]))


def as_words(bits: np.ndarray) -> np.ndarray:
    """Pack the last axis into uint32 words, with the first bit highest."""
    packed = np.zeros((*bits.shape[:-1], 4 * -(-bits.shape[-1] // 32)), np.uint8)
    packed[..., : -(-bits.shape[-1] // 8)] = np.packbits(bits, axis=-1)
    return packed.view(">u4").astype(np.uint32)
