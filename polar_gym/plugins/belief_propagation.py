"""Belief propagation on the encoder's factor graph.

The graph has log2(n) + 1 columns of n nodes. Column 0 holds the inputs u, and the last one the code
bits. A stage of n/2 butterflies joins each column to the next. Messages travel rightward from the
frozen bits, and leftward from the channel.

A message is a likelihood ratio p(0)/p(1), and not its logarithm. The exact box-plus is then
(1 + ab) / (a + b), and a sum of LLRs is a product, so the loops vectorise and round alike on every
CPU. The last axis of each array is the lane: one of the frames that are decoded side by side.
A set of lanes, such as those in which some bit is 1, is a mask with one bit for each lane.
"""

import numpy as np

from polar_gym import checks
from polar_gym.codes.code import PolarCode
from polar_gym.plugins.base import MotherCodeDecoder
from polar_gym.plugins.compiling import compiled, kernel_part

MAX_ITERATIONS = 10_000

_LANES = 32  # the bits of a mask
_LANE_BITS = np.array([1 << lane for lane in range(_LANES)], np.uint32)
_CACHE_LINE_BYTES = 64
_IDLE = -1  # in place of a frame's number, in a lane that has none
# A frame stops once so many iterations in a row have ended on a codeword. With fewer, more frames
# would end otherwise than if they ran on.
_SETTLED_ITERATIONS = 3

_ONE = np.float32(1)
_TWO = np.float32(2)
# The ratio for an LLR of 19.3. As in Sionna, it is a frozen bit's prior and caps box-plus's inputs.
_SURE = np.float32(2.4092593e8)
# The LLR of any message, and its ratio. The product of two such ratios is a normal float32.
_MAX_LLR = np.float32(43)
_MAX_RATIO = np.float32(4.7278395e18)

_SQUARINGS = 8
_EXP_SCALE = np.float32(2.0**-_SQUARINGS)
_EXP_SERIES = tuple(np.float32(1 / factorial) for factorial in (120, 24, 6, 2, 1))

_SIGNATURE = "void(float32[:, ::1], boolean[::1], int64, int64, uint8[:, ::1])"


class BeliefPropagation(MotherCodeDecoder):
    """A belief-propagation (BP) decoder for one code, with the exact box-plus operation.

    The schedule is that of Sionna's `PolarBPDecoder`, but a frame stops early once it has settled
    on a codeword. LLRs must have their true scale, and their magnitudes are capped at 43. Ties
    favour the all-zero codeword. A CRC only accepts or rejects the result. Codes with a precoder
    are refused. Threads may share a decoder.

    Args:
        iterations: The most iterations that a frame gets. Each sweeps through the factor graph and
            back.

    >>> decoder = pg.BeliefPropagation(pg.PolarCode(n=4, info_set=[1, 3]))
    >>> decoder.decode([[-3.0, 0.5, 2.0, 1.0]]).tolist()
    [[1, 0]]
    """

    def __init__(self, code: PolarCode, iterations: int = 20) -> None:
        super().__init__(code)
        self.iterations = checks.integer("iterations", iterations, 1, MAX_ITERATIONS)

    def _decode_mother(self, llr: np.ndarray) -> np.ndarray:
        inputs = np.empty(llr.shape, np.uint8)
        stages = self.code.n.bit_length() - 1
        compiled(_decode, _SIGNATURE)(llr, self._info_mask, stages, self.iterations, inputs)
        return inputs


def _decode(
    llr: np.ndarray, info_mask: np.ndarray, stages: int, iterations: int, inputs: np.ndarray
) -> None:
    """Write each frame's decisions to `inputs`. A lane takes a new frame as soon as it is free."""
    frames, n = llr.shape
    ratios = _likelihood_ratios(llr)
    leftward = _blank_messages(stages + 1, n)
    rightward = _blank_messages(stages + 1, n)
    for bit in range(n):
        if not info_mask[bit]:
            rightward[0, bit] = _SURE
    decisions = np.empty(n, np.uint32)
    word = np.empty(n, np.uint32)
    frame_in = np.full(_LANES, _IDLE)
    ages = np.zeros(_LANES, np.int32)  # the iterations that each lane's frame has had
    streaks = np.zeros(_LANES, np.int32)  # how many of the latest ended on a codeword
    started = 0
    finished = 0
    while finished < frames:
        new_lanes = 0
        for lane in range(_LANES):
            if frame_in[lane] == _IDLE and started < frames:
                for bit in range(n):
                    leftward[stages, bit, lane] = ratios[started, bit]
                frame_in[lane] = started
                ages[lane] = 0
                streaks[lane] = 0
                new_lanes |= 1 << lane
                started += 1

        _sweep_right(leftward, rightward, n, new_lanes)
        _sweep_left(leftward, rightward, n)
        for bit in range(n):
            decisions[bit] = _lanes_with_one(leftward, rightward, 0, bit) if info_mask[bit] else 0
        conflicts = _conflicting_lanes(leftward, rightward, decisions, word)

        for lane in range(_LANES):
            if frame_in[lane] == _IDLE:
                continue
            ages[lane] += 1
            streaks[lane] = 0 if _has_lane(conflicts, lane) else streaks[lane] + 1
            if ages[lane] == iterations or streaks[lane] == _SETTLED_ITERATIONS:
                frame = frame_in[lane]
                for bit in range(n):
                    inputs[frame, bit] = _has_lane(decisions[bit], lane)
                frame_in[lane] = _IDLE
                finished += 1


@kernel_part
def _blank_messages(columns: int, n: int) -> np.ndarray:
    """Return ratios of 1 that begin on a cache line, so that no vector straddles two.

    Each column ends with a spare row. If columns lay a power of two apart, the rows that a
    butterfly reads and writes would compete for the same places in the cache.
    """
    size = columns * (n + 1) * _LANES
    memory = np.ones(size + _CACHE_LINE_BYTES, np.float32)
    start = -np.int64(memory.ctypes.data) % _CACHE_LINE_BYTES // memory.itemsize
    return memory[start : start + size].reshape(columns, n + 1, _LANES)


@kernel_part
def _sweep_right(leftward: np.ndarray, rightward: np.ndarray, n: int, new_lanes: int) -> None:
    """Update the rightward messages, from the inputs to the channel."""
    stages = len(leftward) - 1
    for stage in range(stages):
        # A new frame must not see the messages that the lane's last frame left behind.
        stale_lanes = 0 if stage == stages - 1 else new_lanes
        for butterfly in range(n // 2):
            top, bottom = _ends(butterfly, stage)
            for lane in range(_LANES):
                left_top = leftward[stage + 1, top, lane]
                left_bottom = leftward[stage + 1, bottom, lane]
                if _has_lane(stale_lanes, lane):
                    left_top = _ONE
                    left_bottom = _ONE
                new_top, new_bottom = _butterfly(
                    rightward[stage, top, lane],
                    rightward[stage, bottom, lane],
                    left_top,
                    left_bottom,
                )
                rightward[stage + 1, top, lane] = new_top
                rightward[stage + 1, bottom, lane] = new_bottom


@kernel_part
def _sweep_left(leftward: np.ndarray, rightward: np.ndarray, n: int) -> None:
    """Update the leftward messages, from the channel to the inputs."""
    for stage in range(len(leftward) - 2, -1, -1):
        for butterfly in range(n // 2):
            top, bottom = _ends(butterfly, stage)
            for lane in range(_LANES):
                new_top, new_bottom = _butterfly(
                    leftward[stage + 1, top, lane],
                    leftward[stage + 1, bottom, lane],
                    rightward[stage, top, lane],
                    rightward[stage, bottom, lane],
                )
                leftward[stage, top, lane] = new_top
                leftward[stage, bottom, lane] = new_bottom


@kernel_part
def _ends(butterfly: int, stage: int) -> tuple[int, int]:
    """Return the two rows that a butterfly joins. They differ in the digit `stage` alone."""
    top = butterfly + (butterfly >> stage << stage)
    return top, top + (1 << stage)


@kernel_part
def _butterfly(
    top: np.float32, bottom: np.float32, opposing_top: np.float32, opposing_bottom: np.float32
) -> tuple[np.float32, np.float32]:
    """Return the messages that leave a butterfly, given those that enter from both sides.

    The results travel in the same direction as `top` and `bottom`.
    """
    new_top = _box_plus(top, bottom * opposing_bottom)
    new_bottom = _box_plus(top, opposing_top) * bottom
    return new_top, _capped(new_bottom, _MAX_RATIO)


@kernel_part
def _box_plus(first: np.float32, second: np.float32) -> np.float32:
    """Return the likelihood ratio of the XOR of two bits."""
    first = _capped(first, _SURE)
    second = _capped(second, _SURE)
    return (_ONE + first * second) / (first + second)


@kernel_part
def _capped(ratio: np.float32, most: np.float32) -> np.float32:
    least = _ONE / most
    ratio = ratio if ratio < most else most
    return ratio if ratio > least else least


@kernel_part
def _conflicting_lanes(
    leftward: np.ndarray, rightward: np.ndarray, decisions: np.ndarray, word: np.ndarray
) -> int:
    """Return the lanes whose `decisions` do not encode to the more likely value of each code bit.

    `word` is room to work in.
    """
    n = len(decisions)
    stages = len(leftward) - 1
    for bit in range(n):
        word[bit] = decisions[bit]
    for stage in range(stages):
        for butterfly in range(n // 2):
            top, bottom = _ends(butterfly, stage)
            word[top] ^= word[bottom]
    conflicts = 0
    for bit in range(n):
        conflicts |= word[bit] ^ _lanes_with_one(leftward, rightward, stages, bit)
    return conflicts


@kernel_part
def _lanes_with_one(
    leftward: np.ndarray, rightward: np.ndarray, column: int, bit: int
) -> np.uint32:
    """Return the lanes in which a node is more likely 1 than 0."""
    lanes = np.uint32(0)
    for lane in range(_LANES):
        is_one = leftward[column, bit, lane] * rightward[column, bit, lane] < _ONE
        lanes = np.uint32(lanes | (_LANE_BITS[lane] if is_one else np.uint32(0)))
    return lanes


@kernel_part
def _has_lane(lanes: int, lane: int) -> bool:
    return np.uint32(lanes) & _LANE_BITS[lane] != 0


@kernel_part
def _likelihood_ratios(llr: np.ndarray) -> np.ndarray:
    ratios = np.empty_like(llr)
    for frame in range(len(llr)):
        for bit in range(llr.shape[1]):
            ratios[frame, bit] = _exp(llr[frame, bit])
    return ratios


@kernel_part
def _exp(llr: np.float32) -> np.float32:
    """Return e to the power of the capped LLR. A library's exp may round otherwise on each CPU.

    It sums the series of exp(x) - 1 for a small fraction x of the magnitude, and squares its way
    back. Leaving out the 1 until the end keeps small LLRs accurate.
    """
    fraction = min(abs(llr), _MAX_LLR) * _EXP_SCALE
    excess = np.float32(0)
    for coefficient in _EXP_SERIES:
        excess = (excess + coefficient) * fraction
    for _ in range(_SQUARINGS):
        excess *= excess + _TWO
    ratio = _ONE + excess
    return _ONE / ratio if llr < 0 else ratio
