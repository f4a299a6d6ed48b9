"""Finds the frames on which a decoder fails: the unit of work of every simulation.

The sent word is all zeros. The code is linear and channel and decoder are symmetric, so its
error rate is that of any other word, save for exact ties, which continuous noise all but rules out.
"""

import math
from collections.abc import Iterator

import numpy as np

from polar_gym.channel import noise
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding import scl
from polar_gym.decoding.packed import DecoderSettings, PackedCode
from polar_gym.simd.jit import kernel
from polar_gym.simd.vectors import Layout
from polar_gym.simulation.workers import Pool

TASK_OPERATIONS = 2**27  # lane operations in a local task: some tens of milliseconds
_REMOTE_FACTOR = 8  # a cluster's tasks are longer, to hide the round trip


def failed_frames(
    scenario: Scenario, code: PackedCode, key: int, frames: range | np.ndarray
) -> np.ndarray:
    """Those of the numbered `frames` of the noise stream `key` that are decoded wrongly.

    The `scenario` gives only the decoder and the noise, so a search may try codes of any k.
    """
    numbers = np.arange(frames.start, frames.stop) if isinstance(frames, range) else frames
    layout, failed = Layout.packed(scenario.list_size), np.empty(len(numbers), np.bool_)
    kernel(_flag_failures, layout)(
        code,
        DecoderSettings.of(scenario),
        noise.NoiseSettings.of(scenario),
        scl.allocate(layout, code.n)[0],
        key,
        np.ascontiguousarray(numbers, np.int64),
        failed,
    )
    return numbers[failed]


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


def _flag_failures(
    layout: Layout,
    code: PackedCode,
    decoder: DecoderSettings,
    channel: noise.NoiseSettings,
    memory: np.ndarray,
    key: int,
    frames: np.ndarray,
    failed: np.ndarray,
) -> None:
    tree = scl.open_tree(layout, memory, code.n)
    for first in range(0, frames.size, layout.frames):
        noise.receive(layout, memory, code.n, key, frames[first:], channel)
        scl.start(tree, memory, decoder.list_size)
        finished = scl.decode(tree, code, 0, code.n, True)
        if finished and code.crc_polynomial and not decoder.genie:
            scl.recover_inputs(tree)
            scl.rank_by_crc(tree, code)
        for frame in range(min(layout.frames, frames.size - first)):
            failed[first + frame] = not finished or scl.missed_zero_word(tree, frame, decoder.genie)
