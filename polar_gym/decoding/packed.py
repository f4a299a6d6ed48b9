"""A code and a decoder as every kernel takes them.

A new property of a code is a field of `PackedCode`, set in `blank_code`. From there it reaches
`ListDecoder`, the simulations, the envs and the search.
"""

import functools
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from polar_gym.channel.noise import SENT_ONCE
from polar_gym.codes import precoders
from polar_gym.codes.code import PolarCode
from polar_gym.codes.crc import Crc
from polar_gym.codes.links import DOWNLINK
from polar_gym.codes.precoders import Precoder
from polar_gym.codes.rate_matching import RateMatching, unsent
from polar_gym.codes.scenario import Scenario

NO_CRC = np.zeros(0, np.uint32)


class PackedCode(NamedTuple):
    info_words: np.ndarray  # the information mask, 32 bits to a word, the first one highest
    n: int
    crc_columns: np.ndarray  # each information bit's share of the syndrome, from the last; or empty
    copies: np.ndarray  # as `RateMatching` has them, for the channel; or empty
    # [bit][word]: the inputs that a bit of v flips, from its own word on. Being None for a plain
    # code, it leaves no trace in that code's kernels.
    effects: np.ndarray | None
    payload_in_v: bool


class DecoderSettings(NamedTuple):
    list_size: int
    genie: bool = False  # whether any path in the last list counts as the output

    @classmethod
    def of(cls, scenario: Scenario) -> "DecoderSettings":
        return cls(scenario.list_size, scenario.decoder == "genie" or scenario.list_size == 1)


def blank_code(shape: PolarCode | Scenario) -> PackedCode:
    """All of a code but its information bits, which a maze or a search goes on to choose."""
    n, matching = shape.n, shape.rate_matching
    return PackedCode(
        info_words=_words(np.zeros(n, np.bool_)),
        n=n,
        crc_columns=_crc_columns(shape.crc, n) if shape.crc else NO_CRC,
        copies=matching.copies if matching else SENT_ONCE,
        effects=_effects(shape.precoder, n, matching) if shape.precoder else None,
        payload_in_v=isinstance(shape.precoder, str),
    )


@functools.lru_cache(maxsize=64)
def _crc_columns(name: str, n: int) -> np.ndarray:
    """The powers of x, modulo the polynomial."""
    crc = Crc.parse(name)
    return np.array([1 << bit for bit in range(crc.bits)] + crc.registers(n), np.uint32)


@functools.lru_cache(maxsize=64)
def _effects(precoder: Precoder, n: int, matching: RateMatching | None) -> np.ndarray:
    whole = precoders.effects(precoder, n, unsent(matching))
    rows = [row >> (bit & -32) for bit, row in enumerate(whole)]
    reach = -(-max(row.bit_length() for row in rows) // 32)
    return np.packbits(precoders.as_bits(rows, 32 * reach), axis=1).view(">u4").astype(np.uint32)


def pack_code(code: PolarCode) -> PackedCode:
    packed = with_info_mask(blank_code(code), code.info_mask)
    if code.link != DOWNLINK:
        return packed
    from_last = np.argsort(code.message_positions[::-1])[::-1]
    return packed._replace(crc_columns=packed.crc_columns[from_last])


def with_info_mask(code: PackedCode, info_mask: np.ndarray) -> PackedCode:
    if info_mask.shape != (code.n,):
        raise ValueError(f"info_mask has the shape {info_mask.shape}; use ({code.n},).")
    return with_info_words(code, _words(info_mask))


@register_jitable(_nrt=False, forceinline=True)
def with_info_words(code: PackedCode, info_words: np.ndarray) -> PackedCode:
    return PackedCode(info_words, *code[1:])


@register_jitable(_nrt=False, forceinline=True)
def is_info(code: PackedCode, bit: int) -> bool:
    return code.info_words[bit >> 5] >> (31 - (bit & 31)) & 1 != 0


def have_one_channel(codes: list[PackedCode]) -> bool:
    """Whether a numbered frame has the same LLRs for all of them."""
    return len({(code.n, code.copies.tobytes()) for code in codes}) == 1


def widest(codes: list[PackedCode]) -> PackedCode:
    """The code that thaws every bit that any of `codes` does."""
    return with_info_words(codes[0], np.bitwise_or.reduce([code.info_words for code in codes]))


def _words(info_mask: np.ndarray) -> np.ndarray:
    packed = np.packbits(info_mask).tobytes().ljust(4, b"\0")
    return np.frombuffer(packed, ">u4").astype(np.uint32)
