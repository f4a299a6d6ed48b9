"""Finds the frames on which a decoder fails: the unit of work of every simulation.

The sent word is all zeros. The code is linear and channel and decoder are symmetric, so its
error rate is that of any other word, save for exact ties, which continuous noise all but rules out.
Punctured bits make none, since the inputs that they erase carry nothing.
"""

import math
from collections.abc import Iterator

import numpy as np

from polar_gym.channel import noise
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding import scl
from polar_gym.decoding.packed import DecoderSettings, PackedCode, have_one_channel, widest
from polar_gym.decoding.tree import Tree, allocate, load, open_tree
from polar_gym.simd.jit import inlined, kernel
from polar_gym.simd.vectors import Layout
from polar_gym.simulation.screen import unsettled_frames
from polar_gym.simulation.workers import Pool

TASK_OPERATIONS = 2**27  # lane operations in a local task: some tens of milliseconds
_REMOTE_FACTOR = 8  # a cluster's tasks are longer, to hide the round trip


def failed_frames(
    scenario: Scenario, code: PackedCode, key: int, frames: range | np.ndarray, screen: bool = True
) -> np.ndarray:
    """Those of the numbered `frames` of the noise stream `key` that are decoded wrongly.

    The `scenario` gives only the decoder and the level, so a search may try codes of any shape.
    """
    numbers, channel = _numbers(frames), noise.NoiseSettings.of(scenario)
    if screen:
        numbers = unsettled_frames(code, scenario.list_size, channel, key, numbers)
    layout, failed = Layout.packed(scenario.list_size), np.empty(len(numbers), np.bool_)
    memory, decoder = allocate(layout, code.n)[0], DecoderSettings.of(scenario)
    kernel(_flag_frames, layout)(code, decoder, channel, memory, key, numbers, failed)
    return numbers[failed]


def failures_of_each(
    scenario: Scenario, codes: list[PackedCode], key: int, frames: range | np.ndarray
) -> list[np.ndarray]:
    """`failed_frames` for several codes, where one pass of the screen serves them all."""
    if len(codes) > 1 and have_one_channel(codes):
        channel = noise.NoiseSettings.of(scenario)
        frames = unsettled_frames(widest(codes), scenario.list_size, channel, key, _numbers(frames))
    return [failed_frames(scenario, code, key, frames) for code in codes]


def fails(scenario: Scenario, code: PackedCode, llr: np.ndarray) -> np.ndarray:
    """Whether the decoder misses the zero word in each row of `llr`."""
    layout, failed = Layout.packed(scenario.list_size), np.empty(len(llr), np.bool_)
    memory, decoder = allocate(layout, code.n)[0], DecoderSettings.of(scenario)
    rows = np.ascontiguousarray(llr, np.float32).view(np.int32)
    kernel(_flag_rows, layout)(code, decoder, memory, rows, failed)
    return failed


def received(
    n: int,
    channel: noise.NoiseSettings,
    key: int,
    frames: range | np.ndarray,
    copies: np.ndarray = noise.SENT_ONCE,
) -> np.ndarray:
    """The LLRs of the numbered `frames`, a row for each."""
    llr = np.empty((len(frames) + 1) * n + noise.OVERRUN, np.float32)
    kernel(_receive_rows, Layout.single(1))(n, copies, channel, key, _numbers(frames), llr)
    return llr[: len(frames) * n].reshape(-1, n)


def _numbers(frames: range | np.ndarray) -> np.ndarray:
    if isinstance(frames, range):
        return np.arange(frames.start, frames.stop, dtype=np.int64)
    return np.ascontiguousarray(frames, np.int64)


def frame_cost(scenario: Scenario) -> int:
    """Lane operations to decode one frame: L N log N, and more where sorting long lists tells."""
    paths = Layout.single(scenario.list_size).paths
    return paths * max(1, paths // 32) * scenario.n * scenario.n.bit_length()


def batches(
    scenario: Scenario, frames: range, pool: Pool, codes: float = 1, ramp: bool = False
) -> Iterator[range]:
    """Split `frames` into tasks that answer Ctrl-C soon. `ramp` starts small, for early stops."""
    operations = TASK_OPERATIONS * (_REMOTE_FACTOR if pool.remote else 1)
    least = Layout.packed(scenario.list_size).frames
    wanted = min(operations / (frame_cost(scenario) * codes), len(frames) / pool.size())
    most = max(1, math.ceil(wanted / least)) * least
    first, size = frames.start, max(least, most // 64) if ramp else most
    while first < frames.stop:
        yield range(first, min(first + size, frames.stop))
        first, size = first + size, min(most, 2 * size)


@inlined
def _flag(
    tree: Tree,
    memory: np.ndarray,
    code: PackedCode,
    decoder: DecoderSettings,
    failed: np.ndarray,
) -> None:
    """Decode the frames in `memory`, and set the first entries of `failed`."""
    scl.start(tree, memory, decoder.list_size)
    finished = scl.decode(tree, code, 0, code.n, True)
    if finished and code.crc_columns.size and not decoder.genie:
        scl.recover_inputs(tree, code)
        scl.rank_by_crc(tree, code)
    for frame in range(min(tree.layout.frames, failed.size)):
        failed[frame] = not finished or scl.missed_zero_word(tree, frame, decoder.genie)


def _flag_frames(
    layout: Layout,
    code: PackedCode,
    decoder: DecoderSettings,
    channel: noise.NoiseSettings,
    memory: np.ndarray,
    key: int,
    frames: np.ndarray,
    failed: np.ndarray,
) -> None:
    tree = open_tree(layout, memory, code.n)
    for first in range(0, frames.size, layout.frames):
        noise.receive(layout, memory, code.n, key, frames[first:], channel, code.copies)
        _flag(tree, memory, code, decoder, failed[first:])


def _flag_rows(
    layout: Layout,
    code: PackedCode,
    decoder: DecoderSettings,
    memory: np.ndarray,
    llr: np.ndarray,
    failed: np.ndarray,
) -> None:
    tree = open_tree(layout, memory, code.n)
    for first in range(0, len(llr), layout.frames):
        load(layout, memory, llr, first)
        _flag(tree, memory, code, decoder, failed[first:])


def _receive_rows(
    layout: Layout,
    n: int,
    copies: np.ndarray,
    channel: noise.NoiseSettings,
    key: int,
    frames: np.ndarray,
    llr: np.ndarray,
) -> None:
    for row in range(frames.size):
        noise.receive(layout, llr[row * n :], n, key, frames[row:], channel, copies)
