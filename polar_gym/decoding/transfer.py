"""Moves LLRs and tie-breaking bits into a decoder's lanes, and payloads out of them."""

import numpy as np

from polar_gym.channel import noise
from polar_gym.channel.levels import KNOWN_LLR
from polar_gym.decoding import arithmetic as op
from polar_gym.decoding.fixed_point import saturate
from polar_gym.decoding.tree import WORD_BITS, WORD_LAYER, Tree, coins_start
from polar_gym.simd.cpu import register_lanes
from polar_gym.simd.jit import inlined, read_only
from polar_gym.simd.lanes import (
    eight_lanes,
    lanewise,
    prefetch_to_read,
    register_wide,
    rows,
    word_at,
)
from polar_gym.simd.vectors import Floats, Ints


def as_rows(llr: np.ndarray) -> np.ndarray:
    """Float32 LLRs as `load` takes them: as their bits, and at least a register wide."""
    if (missing := register_lanes() - llr.shape[1]) > 0:
        llr = np.pad(llr, [(0, 0), (0, missing)])
    return read_only(np.require(llr, np.float32, ["C", "A"]).view(np.int32))


@lanewise
def _interleave(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    is_odd, half = first.per_lane(lambda lane: lane % 2).equals(1), first.layout.width // 2

    def from_lane(start: int) -> Ints:
        odd, even = (each.shuffle(lambda lane: start + lane // 2) for each in (second, first))
        return is_odd.where(odd, even)

    return from_lane(0), from_lane(half)


@lanewise
def _with_nans(found: Ints, llr: Floats) -> Ints:
    return (llr.filled(np.inf).bits < llr.bits & op.MAGNITUDE).where(found.filled(0), found)


@inlined
def load(tree: Tree, memory: np.ndarray, llr: np.ndarray, first: int) -> bool:
    """Put the rows of `llr` from `first` on into `memory`, capped. False if one holds a NaN.

    It takes a register of each frame at a time, and interleaves those in place. Meanwhile it
    fetches the next frames from memory, in their own order.
    """
    lanes, frames = register_wide(tree.layout), tree.layout.frames
    numbers, coming = op.fill(lanes, 1), rows(lanes, llr, (first + frames) * llr.shape[1])
    for bit in range(0, tree.received, lanes.width):
        block = rows(lanes, memory, bit * frames)
        for frame in range(frames):
            prefetch_to_read(coming, bit // lanes.width * frames + frame)
            some = rows(lanes, llr, min(first + frame, len(llr) - 1) * llr.shape[1] + bit)[0]
            block[frame], numbers = saturate(some, KNOWN_LLR), _with_nans(numbers, some)
        gap = frames >> 1
        while gap:
            for pair in range(frames >> 1):
                i = pair + (pair & -gap)
                block[i], block[i + gap] = _interleave(block[i], block[i + gap])
            gap >>= 1
    return not op.any_zero(numbers)


@inlined
def toss_coins(tree: Tree, memory: np.ndarray, key: int, frames: np.ndarray) -> None:
    """Draw the random bits that break the decoder's ties, for the first of the `frames`."""
    noise.toss(tree.layout, memory[coins_start(tree.layout, tree.span) :], tree.span, key, frames)


@inlined
def load_coins(tree: Tree, memory: np.ndarray, coins: np.ndarray, first: int) -> None:
    """Take the bits that break ties from the rows of `coins` from `first` on, or from the last."""
    start, frames = coins_start(tree.layout, tree.span), tree.layout.frames
    for word in range(coins.shape[1]):
        for frame in range(frames):
            memory[start + word * frames + frame] = coins[min(first + frame, len(coins) - 1), word]


def as_runs(positions: np.ndarray) -> np.ndarray:
    """Return (first position, count) for each run that stays within one word, also once packed."""
    follows = np.diff(positions, prepend=-2) == 1
    is_in_a_word = (positions % WORD_BITS > 0) & (np.arange(len(positions)) % WORD_BITS > 0)
    starts = np.flatnonzero(~(follows & is_in_a_word))
    return np.column_stack([positions[starts], np.diff(starts, append=len(positions))]).astype(
        np.uint32
    )


@inlined
def pack_payloads(tree: Tree, runs: np.ndarray) -> None:
    """Gather the inputs that `as_runs` lists, 32 to a word, in the first rows of `tree.llrs`."""
    word, packed = op.fill(tree.layout, 0), 0
    for run in range(len(runs)):
        at, count, place = runs[run, 0], runs[run, 1], packed % WORD_BITS
        if place == 0:
            word = op.fill(tree.layout, 0)
        bits = op.shift_up(tree.sums[at >> WORD_LAYER], at % WORD_BITS)
        word = op.with_first_bits(word, place, bits, count)
        tree.llrs[packed >> WORD_LAYER] = word
        packed += count


@lanewise
def _as_bytes(layout: Ints, word: Ints) -> Ints:
    """A byte for each bit of a word, in eight lanes. The product puts a copy in each byte."""
    four_bits = word >> layout.per_lane(lambda lane: WORD_BITS - 4 * (lane + 1)) & 0xF
    return four_bits * 0x08040201 >> 3 & 0x01010101


@inlined
def store_payload(tree: Tree, lane: int, payloads: np.ndarray, row: int) -> None:
    """After `pack_payloads`, write one lane's bits as bytes. Rows count all frames' paths."""
    layout, words = eight_lanes(tree.layout), payloads.shape[2] // WORD_BITS
    target = rows(layout, payloads, row * words * layout.width)
    for word in range(words):
        target[word] = _as_bytes(layout, word_at(tree.llrs, word * tree.layout.width + lane))
