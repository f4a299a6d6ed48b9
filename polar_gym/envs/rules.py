"""The maze's rules. Every env and every jitted trainer plays by these functions.

Only an information bit that overfills the list can push the sent word out. So the decoder waits
through all other steps and catches up in one go, which gives the same rewards for less work.
"""

import enum
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from polar_gym.channel import noise
from polar_gym.decoding import scl
from polar_gym.decoding.packed import DecoderSettings, PackedCode, with_info_words
from polar_gym.simd.jit import inlined, subroutine
from polar_gym.simd.lanes import floor_log2
from polar_gym.simd.vectors import Layout

DOWN, RIGHT = 0, 1
# A walker is an int64 array: these fields, then its path as the decoder's words of 32 moves.
# KEY and FRAME name the noise of its episode.
ROW, COL, OUTCOME, BITS_DECODED, KEY, FRAME, PATH = range(7)
RUNNING, DECODED, DROPPED, MISDECODED, NOT_STARTED = range(5)


class Outcome(enum.IntEnum):
    """How an episode stands. It is a number, since text in `info` trips Tianshou and TorchRL."""

    RUNNING = RUNNING
    DECODED = DECODED
    DROPPED = DROPPED  # the sent word left the list
    MISDECODED = MISDECODED  # it was in the last list, but the decoder chose another


class Rules(NamedTuple):
    code: PackedCode  # blank: a walker's path gives the information bits
    k: int
    decoder: DecoderSettings
    channel: noise.NoiseSettings  # at the middle of the Eb/N0 range
    span_db: float  # the width of that range


class MazeState(NamedTuple):
    """Mazes with the same rules. Row i of each array belongs to maze i."""

    rules: Rules
    walkers: np.ndarray
    memory: np.ndarray  # the decoders'


@register_jitable
def open_moves(n: int, k: int, row: int, col: int) -> tuple[bool, bool]:
    """Whether DOWN and RIGHT lead anywhere. At the goal both count: no mask is ever empty."""
    return (row < n - k) | (col == k), (col < k) | (row == n - k)


@register_jitable
def legal_move(n: int, k: int, row: int, col: int, action: int) -> int:
    """`action`, or the other move if it runs into a wall."""
    down, right = open_moves(n, k, row, col)
    return action if down & right else int(right)


@register_jitable
def reward(outcome: int) -> float:
    return -1.0 if (outcome == DROPPED) | (outcome == MISDECODED) else 0.0


@inlined
def begin(walker: np.ndarray) -> None:
    """Start an episode, on the walker's next frame of noise."""
    walker[FRAME] += 1
    walker[ROW], walker[COL], walker[OUTCOME], walker[BITS_DECODED] = 0, 0, RUNNING, 0


@inlined
def begin_seeded(walker: np.ndarray, seed: int) -> None:
    """Start the episode that `reset(seed=seed)` starts."""
    walker[KEY], walker[FRAME] = seed, -1
    begin(walker)


@inlined
def move(rules: Rules, walker: np.ndarray, action: int) -> bool:
    """Take one step. True if it may end the episode, and `judge` must follow."""
    bit = walker[ROW] + walker[COL]
    right = legal_move(rules.code.n, rules.k, walker[ROW], walker[COL], action)
    word, place = PATH + (bit >> scl.WORD_LAYER), 31 - bit % scl.WORD_BITS
    walker[word] = (walker[word] & -2 << place) | right << place  # and forget the last episode's
    walker[ROW] += 1 - right
    walker[COL] += right
    overfills = (right == RIGHT) & (walker[COL] > floor_log2(rules.decoder.list_size))
    return overfills | (bit + 1 == rules.code.n)


@inlined
def move_at(walker: np.ndarray, bit: int) -> int:
    return walker[PATH + (bit >> scl.WORD_LAYER)] >> (31 - bit % scl.WORD_BITS) & 1


@subroutine
def _send_zero_word(layout: Layout, rules: Rules, walker: np.ndarray, memory: np.ndarray) -> None:
    n, sigma = rules.code.n, rules.channel.sigma
    if rules.span_db:
        draw = noise.frame_uniform(layout, memory, walker[KEY], walker[FRAME])
        sigma *= 10 ** (rules.span_db * (0.5 - draw) / 20)
    channel = noise.NoiseSettings(sigma, rules.channel.fading)
    noise.receive(layout, memory, n, walker[KEY], walker[FRAME:], channel)
    scl.start(scl.open_tree(layout, memory, n), memory, rules.decoder.list_size)


@inlined
def judge(layout: Layout, rules: Rules, walker: np.ndarray, memory: np.ndarray) -> None:
    """Decode up to the walker's cell, and end the episode if that fails or is the goal."""
    first, end = walker[BITS_DECODED], walker[ROW] + walker[COL]
    code, genie = with_info_words(rules.code, walker[PATH:]), rules.decoder.genie
    if first == 0:
        _send_zero_word(layout, rules, walker, memory)
    walker[BITS_DECODED] = end
    tree = scl.open_tree(layout, memory, code.n)
    if not scl.decode(tree, code, first, end, True):
        walker[OUTCOME] = DROPPED
    elif end == code.n:
        if code.crc_polynomial and not genie:
            scl.recover_inputs(tree)
            scl.rank_by_crc(tree, code)
        walker[OUTCOME] = MISDECODED if scl.missed_zero_word(tree, 0, genie) else DECODED


@inlined
def step(layout: Layout, rules: Rules, walker: np.ndarray, memory: np.ndarray, action: int) -> int:
    """Take one step and return the outcome."""
    if move(rules, walker, action):
        judge(layout, rules, walker, memory)
    return walker[OUTCOME]
