"""Finds the frames on which a decoder fails: the unit of work of every simulation.

The sent word is all zeros. The code is linear and channel and decoder are symmetric, so its error
rate is that of any other word, but for one thing: at an LLR of exactly 0 the decoder prefers the
bit 0. Seen from a random word, that is a coin for each leaf. So where such ties are common, each
frame comes with those coins.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from polar_gym.channel import noise
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding import output, scl
from polar_gym.decoding.modem.slices import SlicedWords
from polar_gym.decoding.packed import (
    DecoderSettings,
    PackedCode,
    has_ties,
    have_one_channel,
    mother_llrs,
    widest,
    without_crc,
)
from polar_gym.decoding.transfer import as_rows, load, toss_coins
from polar_gym.decoding.tree import Tree, allocate, open_tree, received_llrs, span_of
from polar_gym.receiver import Receiver
from polar_gym.simd.cpu import register_lanes
from polar_gym.simd.jit import inlined, kernel, read_only
from polar_gym.simd.lanes import count_ones, one_frame, word_at
from polar_gym.simd.vectors import Layout
from polar_gym.simulation.reception import (
    block_frames,
    comes_from_python,
    frame_numbers,
    noise_settings,
    zero_word_llrs,
)
from polar_gym.simulation.screen import unsettled_frames
from polar_gym.simulation.symbol_noise import SymbolLink, receive_frame
from polar_gym.simulation.workers import Pool

# A frame's verdict has these flags, and above them the wrong bits. It is 0 if all went well.
WRONG, REJECTED, WRONG_BIT = 1, 2, 4
_IN_BRIEF = np.zeros(0, np.uint32)  # in place of the bits to count: only whether a frame fails
TASK_OPERATIONS = 2**27  # lane operations in a local task: some tens of milliseconds
_BLOCKS_AT_ONCE = 4  # of frames that Python draws
REMOTE_FACTOR = 8  # a cluster's tasks are longer, to hide the round trip


class _Trial(NamedTuple):
    code: PackedCode
    decoder: DecoderSettings
    memory: np.ndarray
    may_give_up: bool  # once the zero word has left the list
    counted: np.ndarray


def failed_frames(
    scenario: Scenario, code: PackedCode, key: int, frames: range | np.ndarray, screen: bool = True
) -> np.ndarray:
    """Those of the numbered `frames` of the noise stream `key` that are wrong or rejected.

    The `scenario` gives only the decoder and the level, so a search may try codes of any shape.
    """
    numbers = frame_numbers(frames)
    if screen:
        numbers = unsettled_frames(scenario, code, key, numbers)
    return numbers[verdicts_on_frames(scenario, code, key, numbers) != 0]


def failures_of_each(
    scenario: Scenario,
    codes: list[PackedCode],
    key: int,
    frames: range | np.ndarray,
    screen: bool = True,
) -> list[np.ndarray]:
    """`failed_frames` for several codes, where one pass of the screen or the channel serves all."""
    numbers = frame_numbers(frames)
    if comes_from_python(scenario.noise):
        return [numbers[each != 0] for each in _verdicts_outside(scenario, codes, key, numbers)]
    if screen and len(codes) > 1 and have_one_channel(codes, scenario.noise.is_positional):
        numbers = unsettled_frames(scenario, widest(codes), key, numbers)
    return [failed_frames(scenario, code, key, numbers, screen) for code in codes]


def verdicts_on_frames(
    scenario: Scenario,
    code: PackedCode,
    key: int,
    frames: np.ndarray,
    counted: np.ndarray = _IN_BRIEF,
) -> np.ndarray:
    """For numbered `frames`. A verdict is whole only given the packed inputs to be `counted`."""
    if comes_from_python(scenario.noise):
        return _verdicts_outside(scenario, [code], key, frames, counted)[0]
    channel = noise_settings(scenario, code)
    return _verdicts(
        _judge_frames, scenario.receiver, code, counted, [frames], channel, key, has_ties(scenario)
    )


def _verdicts_outside(
    scenario: Scenario,
    codes: list[PackedCode],
    key: int,
    frames: np.ndarray,
    counted: np.ndarray = _IN_BRIEF,
) -> np.ndarray:
    """Return each code's verdicts on the rising `frames` of a channel that Python draws."""
    verdicts = np.empty((len(codes), len(frames)), np.int32)
    step = _BLOCKS_AT_ONCE * block_frames(scenario.length)
    for first in range(0, len(frames), step):
        some = frames[first : first + step]
        llr = zero_word_llrs(scenario.noise, scenario.length, key, some)
        for code, own in zip(codes, verdicts, strict=True):
            by_frame = [as_rows(mother_llrs(code, llr)), some]
            own[first : first + step] = _verdicts(
                _judge_rows, scenario.receiver, code, counted, by_frame, key, True
            )
    return verdicts


def verdicts_on_llrs(
    scenario: Scenario,
    code: PackedCode,
    llr: np.ndarray,
    key: int,
    frames: np.ndarray,
    counted: np.ndarray = _IN_BRIEF,
) -> np.ndarray:
    """Likewise for rows of the zero word's LLRs. The numbered `frames` give only their coins."""
    by_frame = [as_rows(llr), frames]
    return _verdicts(
        _judge_rows, scenario.receiver, code, counted, by_frame, key, has_ties(scenario)
    )


def verdicts_on_symbols(
    receiver: Receiver,
    code: PackedCode,
    link: SymbolLink,
    key: int,
    words: SlicedWords,
    counted: np.ndarray = _IN_BRIEF,
) -> np.ndarray:
    """Likewise for the `words` of a modulation. Another choice of shaping bits counts as wrong."""
    most_frames, width = Layout.packed(1).frames, max(received_llrs(code), register_lanes())
    llr = np.zeros((most_frames, width), np.float32)
    by_frame, may_tie = [words.slices, words.frames], receiver.fixed_point is not None
    may_tie = may_tie or not link.powers.all()
    source = words.digits, link, llr, key, may_tie
    return _verdicts(_judge_symbols, receiver, code, counted, by_frame, *source)


def _verdicts(
    judge: Callable[..., None],
    receiver: Receiver,
    code: PackedCode,
    counted: np.ndarray,
    by_frame: list[np.ndarray],
    *source: object,
) -> np.ndarray:
    """Each pass of the receiver takes the frames that the one before has rejected.

    The `judge` gets the arrays `by_frame`, which have a row for each frame, and then the `source`.
    """
    passes = [each._replace(wants_lists=False) for each in DecoderSettings.passes(receiver)]
    if not counted.size and receiver.list_size == 1 and not receiver.min_confidence:
        code = without_crc(code)  # it could only reject a word that is wrong anyway
    rows = np.arange(len(by_frame[0]))
    verdicts = np.empty(len(rows), np.int32)
    for decoder in passes:
        layout, found = Layout.packed(decoder.list_size), np.empty(len(rows), np.int32)
        may_give_up = decoder is passes[-1] and not counted.size
        trial = _Trial(code, decoder, allocate(layout, span_of(code))[0], may_give_up, counted)
        kernel(judge, layout)(trial, found, *map(read_only, by_frame), *source)
        verdicts[rows] = found
        if decoder is not passes[-1]:
            again = np.flatnonzero(found & REJECTED)
            rows = rows[again]
            by_frame = [each[again] for each in by_frame]
    return verdicts


def frame_cost(scenario: Scenario) -> int:
    """Lane operations to decode one frame: L N log N, and more where sorting long lists tells."""
    paths = Layout.single(scenario.list_size).paths
    return paths * max(1, paths // 32) * scenario.n * scenario.n.bit_length()


def batches(
    scenario: Scenario, frames: range, pool: Pool, codes: float = 1, ramp: bool = False
) -> Iterator[range]:
    """Split `frames` into tasks that answer Ctrl-C soon. `ramp` starts small, for early stops."""
    operations = TASK_OPERATIONS * (REMOTE_FACTOR if pool.remote else 1)
    least = Layout.packed(scenario.list_size).frames
    wanted = min(operations / (frame_cost(scenario) * codes), len(frames) / pool.size())
    most = max(1, math.ceil(wanted / least)) * least
    smallest = max(least, most // 64)
    if pool.remote:  # where a round trip takes as long as a local task
        smallest = max(smallest, TASK_OPERATIONS // math.ceil(frame_cost(scenario) * codes))
    first, size = frames.start, min(smallest, most) if ramp else most
    while first < frames.stop:
        yield range(first, min(first + size, frames.stop))
        first, size = first + size, min(most, 2 * size)


@inlined
def _judge(tree: Tree, trial: _Trial, verdicts: np.ndarray) -> None:
    """Decode the frames in the memory, and set the first `verdicts`."""
    code, frames = trial.code, min(tree.layout.frames, verdicts.size)
    scl.start(tree, trial.memory)
    if not output.decode_frames(tree, code, trial.may_give_up, trial.counted.size > 0):
        for frame in range(frames):
            verdicts[frame] = WRONG
        return
    for frame in range(frames):
        lane, is_wrong, is_rejected = output.verdict(tree, code, frame)
        verdicts[frame] = WRONG * is_wrong + REJECTED * is_rejected
        for word in range(trial.counted.size):
            bits = word_at(tree.sums, word * tree.layout.width + lane) & trial.counted[word]
            verdicts[frame] += WRONG_BIT * count_ones(bits)


def _judge_frames(
    layout: Layout,
    trial: _Trial,
    verdicts: np.ndarray,
    frames: np.ndarray,
    channel: noise.NoiseSettings,
    key: int,
    has_ties: bool,
) -> None:
    memory, code, n = trial.memory, trial.code, trial.code.n
    tree = open_tree(layout, trial.decoder, memory, trial.code)
    for first in range(0, frames.size, layout.frames):
        noise.receive(layout, memory, n, key, frames[first:], channel, code.copies, code.places)
        if has_ties:
            toss_coins(tree, memory, key, frames[first:])
        _judge(tree, trial, verdicts[first:])


def _judge_rows(
    layout: Layout,
    trial: _Trial,
    verdicts: np.ndarray,
    llr: np.ndarray,
    frames: np.ndarray,
    key: int,
    has_ties: bool,
) -> None:
    tree = open_tree(layout, trial.decoder, trial.memory, trial.code)
    for first in range(0, len(llr), layout.frames):
        load(tree, trial.memory, llr, first)
        if has_ties:
            toss_coins(tree, trial.memory, key, frames[first:])
        _judge(tree, trial, verdicts[first:])


def _judge_symbols(
    layout: Layout,
    trial: _Trial,
    verdicts: np.ndarray,
    slices: np.ndarray,
    frames: np.ndarray,
    digits: np.ndarray,
    link: SymbolLink,
    llr: np.ndarray,
    key: int,
    has_ties: bool,
) -> None:
    words = SlicedWords(digits, slices, frames)
    tree = open_tree(layout, trial.decoder, trial.memory, trial.code)
    for first in range(0, frames.size, layout.frames):
        for frame in range(min(layout.frames, frames.size - first)):
            receive_frame(one_frame(layout), link, key, words, first + frame, llr[frame])
        load(tree, trial.memory, llr, 0)
        if has_ties:
            toss_coins(tree, trial.memory, key, frames[first:])
        _judge(tree, trial, verdicts[first:])
