"""The maze's rules. Every env and every jitted trainer plays by these functions.

Only an information bit that overfills the list can push the sent word out. So the decoder waits
through all other steps and catches up in one go, which gives the same rewards for less work.
An episode has one frame or many, and ends early only once it has lost them all.

A channel or a decoder that is written in Python is reached through a `Mailbox`; see `host.py`. Such
a decoder takes only whole frames of a whole code, so its reward comes at the goal.
"""

import enum
import math
from typing import Any, NamedTuple

import numpy as np

from polar_gym.channel import noise
from polar_gym.channel.models.base import BSC, OUTSIDE
from polar_gym.decoding import output, scl
from polar_gym.decoding.packed import DecoderSettings, PackedCode, with_info_words
from polar_gym.decoding.transfer import load, toss_coins
from polar_gym.decoding.tree import WORD_BITS, WORD_LAYER, Tree, open_tree, warm_up
from polar_gym.simd.jit import inlined, optional, subroutine
from polar_gym.simd.lanes import call_back, float_from_bits, floor_log2
from polar_gym.simd.vectors import Layout

DOWN, RIGHT = 0, 1
BEGIN, WAIT = -1, -2  # what the envs' kernels take besides those, so that each compiles once
# A walker is an int64 array: these fields, then its path as the decoder's words of 32 moves.
# KEY and EPISODE name its noise, and FRAME is the number of the frame being sent. LEVEL and
# SPAN hold float bits: the channel's level in the middle of its range, and that range's width, in
# dB or as a probability. NEXT_ are those of the episodes to come.
ROW, COL, OUTCOME, BITS_DECODED, LOST, KEY, EPISODE, FRAME = range(8)
LEVEL, SPAN, NEXT_LEVEL, NEXT_SPAN, PATH = range(8, 13)
RUNNING, DECODED, DROPPED, MISDECODED, NOT_STARTED = range(5)
REWARDS = ("share", "log")
LOOKAHEAD = 2  # decoders; those of many episodes together outgrow the cache
_LOG_FLOOR = 2  # frames; it keeps the first loss from costing an infinite amount


class Outcome(enum.IntEnum):
    """The state of an episode, as `info["outcome"]` reports it.

    It is a number, because Tianshou and TorchRL cannot handle text in `info`.

    Attributes:
        RUNNING: 0. The episode has not ended.
        DECODED: 1. The path reached the goal, and the frame was decoded correctly.
        DROPPED: 2. The sent codeword dropped out of the decoder's list.
        MISDECODED: 3. The sent codeword was in the final list, but the decoder chose another or
            rejected the frame.
    """

    RUNNING = RUNNING
    DECODED = DECODED
    DROPPED = DROPPED
    MISDECODED = MISDECODED


class Mailbox(NamedTuple):
    """Through which a kernel asks Python for an episode's LLRs, or for the frames that it loses."""

    address: int  # of the callback that answers
    questions: np.ndarray  # one number: how many have been asked
    walker: np.ndarray  # a copy of the one that asks. Python sets its LOST, if it decodes.
    level: np.ndarray  # one number: the episode's
    llr: np.ndarray  # the answer of a channel, in rows for `load`


class Rules(NamedTuple):
    """A maze, in the form that kernels take."""

    code: PackedCode  # blank: a walker's path gives the information bits
    k: int
    room: np.ndarray  # see `room_in`; rate matching walls some bits off
    decoder: DecoderSettings
    channel: noise.NoiseSettings  # but a walker has the level
    has_ties: bool
    frames: int  # that an episode sends down its path
    log_reward: bool
    python_decodes: bool
    mailbox: Mailbox | None = None


class MazeState(NamedTuple):
    """Mazes with the same rules. Row i of each array belongs to maze i."""

    rules: Rules
    walkers: np.ndarray
    memory: np.ndarray  # [maze][decoder][word]; a decoder takes as many frames as the layout has


def room_in(usable: np.ndarray) -> np.ndarray:
    """Return how many inputs may carry information, from each bit on. It ends in two zeros."""
    return np.append(usable[::-1].cumsum()[::-1], [0, 0]).astype(np.int32)


@inlined
def open_moves(rules: Rules, row: Any, col: Any) -> tuple[Any, Any]:
    """Return whether DOWN and RIGHT are open. At the goal both are, so no mask is ever empty."""
    bit = row + col
    wanted = rules.k - col
    here, later = rules.room[bit], rules.room[bit + 1]
    return later >= wanted, (here > later) & (wanted > 0) | (bit == rules.code.n)


@inlined
def legal_move(rules: Rules, row: int, col: int, action: int) -> int:
    """Return `action`, or the other move if it runs into a wall."""
    down, right = open_moves(rules, row, col)
    return action if down & right else RIGHT * right


@inlined
def reward(rules: Rules, lost_before: int, lost: int) -> float:
    """Return the reward for the steps that raised the lost frames from `lost_before` to `lost`."""
    if rules.log_reward:
        return math.log((lost_before + _LOG_FLOOR) / (lost + _LOG_FLOOR))
    return (lost_before - lost) / rules.frames


def lost_shares(returns: np.ndarray, frames: int, reward: str) -> np.ndarray:
    """Return the share of its `frames` that each episode with such a return has lost."""
    return _LOG_FLOOR * np.expm1(-returns) / frames if reward == "log" else -returns


@inlined
def begin(walker: np.ndarray) -> None:
    """Start the episode that the walker's KEY and EPISODE name."""
    walker[ROW], walker[COL], walker[OUTCOME] = 0, 0, RUNNING
    walker[BITS_DECODED], walker[LOST] = 0, 0
    walker[LEVEL], walker[SPAN] = walker[NEXT_LEVEL], walker[NEXT_SPAN]


@inlined
def begin_seeded(walker: np.ndarray, seed: int) -> None:
    """Start the episode that `reset(seed=seed)` starts."""
    walker[KEY], walker[EPISODE] = seed, 0
    begin(walker)


@inlined
def begin_next(walker: np.ndarray, upcoming: np.ndarray) -> None:
    """Start the episode that `upcoming` names by its key and number, and count it."""
    walker[KEY], walker[EPISODE] = upcoming[0], upcoming[1]
    upcoming[1] += 1
    begin(walker)


@inlined
def move(rules: Rules, walker: np.ndarray, action: int) -> bool:
    """Take one step. Return True if it may lose frames, in which case `judge` must follow."""
    bit = walker[ROW] + walker[COL]
    right = legal_move(rules, walker[ROW], walker[COL], action)
    word, place = PATH + (bit >> WORD_LAYER), 31 - bit % WORD_BITS
    walker[word] = (walker[word] & -2 << place) | right << place  # and forget the last episode's
    walker[ROW] += 1 - right
    walker[COL] += right
    overfills = (right == RIGHT) & (walker[COL] > floor_log2(rules.decoder.list_size))
    return overfills | (bit + 1 == rules.code.n)


@inlined
def move_at(walker: np.ndarray, bit: int) -> int:
    """Return the move that the walker made at this bit."""
    return walker[PATH + (bit >> WORD_LAYER)] >> (31 - bit % WORD_BITS) & 1


@inlined
def _episode_level(layout: Layout, rules: Rules, walker: np.ndarray, memory: np.ndarray) -> float:
    """Return the channel's level in this episode. Drawing it from a range overwrites `memory`."""
    level, span = float_from_bits(walker[LEVEL]), float_from_bits(walker[SPAN])
    if not span:
        return level
    number = walker[EPISODE] * rules.frames
    offset = span * (0.5 - noise.frame_uniform(layout, memory, walker[KEY], number))
    return level + offset if rules.channel.kind >= BSC else level * 10 ** (offset / 20)


@inlined
def _ask_python(mailbox: Mailbox, walker: np.ndarray, level: float) -> None:
    for field in range(walker.size):
        mailbox.walker[field] = walker[field]
    mailbox.level[0] = level
    mailbox.questions[0] += 1
    call_back(mailbox.address)


@optional
def _receive_from_python(
    tree: Tree, mailbox: Mailbox, walker: np.ndarray, level: float, memory: np.ndarray, first: int
) -> None:
    """Load the episode's frames from its `first` on. Python draws them all at once."""
    if first == 0:
        _ask_python(mailbox, walker, level)
    load(tree, memory, mailbox.llr, first)


@optional
def _decode_in_python(
    layout: Layout, mailbox: Mailbox, rules: Rules, walker: np.ndarray, memory: np.ndarray
) -> None:
    """At the goal, let Python send and decode the episode's frames."""
    if walker[ROW] + walker[COL] == rules.code.n:
        _ask_python(mailbox, walker, _episode_level(layout, rules, walker, memory))
        walker[LOST] = mailbox.walker[LOST]
        walker[OUTCOME] = MISDECODED if walker[LOST] else DECODED


@subroutine
def _send_zero_word(
    layout: Layout, rules: Rules, walker: np.ndarray, memory: np.ndarray, first: int
) -> None:
    """Start one decoder, on the episode's frames from its `first` on."""
    # The same type of code as in `_catch_up`, so that what both call is compiled once.
    code, n = with_info_words(rules.code, walker[PATH:]), rules.code.n
    tree = open_tree(layout, rules.decoder, memory, code)
    level = _episode_level(layout, rules, walker, memory)
    walker[FRAME] = walker[EPISODE] * rules.frames + first
    frames = walker[FRAME : FRAME + 1]
    if rules.channel.kind == OUTSIDE:
        _receive_from_python(tree, rules.mailbox, walker, level, memory, first)
    else:
        channel = noise.NoiseSettings(level, rules.channel.kind, rules.channel.fading)
        noise.receive(layout, memory, n, walker[KEY], frames, channel, code.copies, code.places)
    if rules.has_ties:
        toss_coins(tree, memory, walker[KEY], frames)
    scl.start(tree, memory)
    if layout.frames > 1:
        scl.leave_out(tree, rules.frames - first)


@inlined
def _decoded_frames(tree: Tree, code: PackedCode) -> int:
    """Return how many of one decoder's frames end with the sent word accepted."""
    output.conclude(tree, code, False)
    decoded = 0
    for frame in range(tree.layout.frames):
        _, is_wrong, is_rejected = output.verdict(tree, code, frame)
        decoded += not (is_wrong or is_rejected)
    return decoded


@inlined
def _catch_up(layout: Layout, rules: Rules, walker: np.ndarray, memory: np.ndarray) -> None:
    """Run the list decoder up to the walker's cell, and count the frames that are lost by then."""
    first, end = walker[BITS_DECODED], walker[ROW] + walker[COL]
    code = with_info_words(rules.code, walker[PATH:])
    listed = decoded = 0
    for decoder in range(len(memory)):
        if first == 0:
            _send_zero_word(layout, rules, walker, memory[decoder], decoder * layout.frames)
        tree = open_tree(layout, rules.decoder, memory[decoder], code)
        if layout.frames > 1 and decoder + LOOKAHEAD < len(memory):
            warm_up(open_tree(layout, rules.decoder, memory[decoder + LOOKAHEAD], code), first)
        if scl.has_given_up(tree):
            continue
        if not scl.decode(tree, code, first, end, True):
            scl.leave_out(tree, 0)
            continue
        listed += scl.lists_with_zero_word(tree, end) if layout.frames > 1 else 1
        if end == code.n:
            decoded += _decoded_frames(tree, code)
    lost = rules.frames - (decoded if end == code.n else listed)
    walker[BITS_DECODED] = end
    walker[LOST] = lost
    if end == code.n or listed == 0:
        walker[OUTCOME] = DROPPED if listed < rules.frames else MISDECODED if lost else DECODED


@inlined
def prepare_to_judge(layout: Layout, rules: Rules, walker: np.ndarray, memory: np.ndarray) -> None:
    """If the decoder has begun, ask the cache for the memory that `judge` will soon need."""
    leaf = walker[BITS_DECODED]
    if leaf:
        warm_up(open_tree(layout, rules.decoder, memory[0], rules.code), leaf)


@inlined
def judge(layout: Layout, rules: Rules, walker: np.ndarray, memory: np.ndarray) -> float:
    """Decode up to the walker's cell, and return the reward. The episode may end."""
    lost_before = walker[LOST]
    if rules.python_decodes:
        _decode_in_python(layout, rules.mailbox, rules, walker, memory[0])
    else:
        _catch_up(layout, rules, walker, memory)
    return 0.0 if walker[LOST] == lost_before else reward(rules, lost_before, walker[LOST])


@inlined
def step(
    layout: Layout, rules: Rules, walker: np.ndarray, memory: np.ndarray, action: int
) -> float:
    """Take one step and return its reward."""
    return judge(layout, rules, walker, memory) if move(rules, walker, action) else 0.0
