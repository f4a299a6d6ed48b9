"""Shows that most frames decode rightly, without a list and without changing any count.

Let λ_i be the LLR that leaf i has when all earlier decisions are 0. A path that first leaves the
zero word at information bit i has a metric of at least λ_i, plus what the zero word has paid
before i. If that always exceeds all that the zero word ever pays, it leads the list throughout,
whatever the list size, the CRC and the precoder. Finding the λ_i is one butterfly, with a frame on
each lane. The proof fails where sums saturate, and says nothing of the confidence.
"""

import numpy as np

from polar_gym.abilities import Ability
from polar_gym.channel import noise
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding import arithmetic as op
from polar_gym.decoding.packed import PackedCode, is_info
from polar_gym.decoding.selection import NO_PATH
from polar_gym.simd.jit import inlined, kernel
from polar_gym.simd.lanes import Rows, aligned_words, lanewise, rows, word_at
from polar_gym.simd.vectors import Floats, Ints, Layout
from polar_gym.simulation.reception import noise_settings

_MARGIN = 1 + 2**-7  # twice what rounding can add to a metric in 65,536 float32 sums
_COST = 1.5  # of screening a frame, over that of decoding one list path
_MOST_LEFT = 0.99
_PATIENCE = 5  # frames that the screen may fall behind paying for itself


def unsettled_frames(
    scenario: Scenario, code: PackedCode, key: int, frames: np.ndarray
) -> np.ndarray:
    """Those of `frames` that may fail. Once the screen proves too weak to pay, that is the rest."""
    receiver = scenario.receiver
    least_share = _COST / Layout.single(receiver.list_sizes[0]).paths
    if least_share >= 1 or not scenario.can(Ability.SCREEN):
        return frames
    channel = noise_settings(scenario, code)
    layout, unsettled = Layout.packed(1), np.ones(len(frames), np.bool_)
    memory = aligned_words(1, (2 * code.n + 1) * layout.width)[0]
    # Without these optional parts, one compiled screen serves all codes.
    code = code._replace(effects=None, unmapping=None)
    kernel(_screen, layout)(code, channel, memory, key, frames, least_share, unsettled)
    is_worth_a_copy = np.count_nonzero(unsettled) < _MOST_LEFT * len(frames)
    return frames[unsettled] if is_worth_a_copy else frames


@lanewise
def _is_threatened(metric: Floats, rival: Ints) -> Ints:
    return (rival <= (metric * _MARGIN).bits).where(rival.filled(1), 0)


@inlined
def _to_leaves(llrs: Rows, n: int) -> None:
    """Replace the channel's LLRs with the leaves' along the zero word."""
    size = n >> 1
    while size:
        for node in range(0, n, 2 * size):
            for i in range(node, node + size):
                top, bottom = llrs[i], llrs[i + size]
                llrs[i], llrs[i + size] = op.f_node(top, bottom), op.add(top, bottom)
        size >>= 1


def _screen(
    layout: Layout,
    code: PackedCode,
    channel: noise.NoiseSettings,
    memory: np.ndarray,
    key: int,
    frames: np.ndarray,
    least_share: float,
    unsettled: np.ndarray,
) -> None:
    llrs, settled = rows(layout, memory, 0), 0
    for first in range(0, frames.size, layout.frames):
        if settled + _PATIENCE < least_share * first:
            break
        noise.receive(
            layout, memory, code.n, key, frames[first:], channel, code.copies, code.places
        )
        _to_leaves(llrs, code.n)
        metric, rival = op.fill(layout, 0), op.fill(layout, NO_PATH)
        for leaf in range(code.n):
            if is_info(code, leaf):
                rival = op.lower(rival, op.add(metric, llrs[leaf]))
            else:
                metric = op.add(metric, op.cost_of_zero(llrs[leaf]))
        llrs[0] = _is_threatened(metric, rival)
        for frame in range(min(layout.frames, frames.size - first)):
            unsettled[first + frame] = word_at(llrs, frame)
            settled += 1 - word_at(llrs, frame)
