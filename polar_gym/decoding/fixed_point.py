"""The list decoder's part of fixed point. Where `limits` is None, all this compiles to nothing.

LLRs and metrics are whole numbers of steps, which float lanes hold exactly.
"""

import numpy as np

from polar_gym.decoding import integer_confidence
from polar_gym.decoding.arithmetic import MAGNITUDE, SIGN
from polar_gym.decoding.packed import Limits
from polar_gym.decoding.selection import NO_PATH
from polar_gym.decoding.tree import METRIC, Tree
from polar_gym.receiver import FixedPoint
from polar_gym.simd.jit import optional
from polar_gym.simd.lanes import lanewise, register_wide, rows
from polar_gym.simd.vectors import Floats, Ints


def quantised(llr: np.ndarray, fixed: FixedPoint) -> np.ndarray:
    """The integers that `quantise` makes of float32 LLRs, for those who are shown them."""
    limits = Limits.of(fixed)
    steps = np.minimum(np.abs(llr.astype(float)) * limits.steps, limits.channel)
    return np.copysign(np.floor(steps + 0.5), llr).astype(np.int32)


@lanewise
def saturate(llr: Ints, most: Floats) -> Ints:
    return (llr & MAGNITUDE).min(most.bits) | llr & SIGN


@lanewise
def _rounded(llr: Ints, steps: Floats, most: Floats) -> Ints:
    """To the nearest step, and from halfway away from 0."""
    halves = (((llr & MAGNITUDE).view(Floats) * steps).min(most) * 2.0).to_ints()
    return ((halves + 1) >> 1).to_floats().bits | llr & SIGN


@lanewise
def _above_best(metric: Floats, most: Floats) -> tuple[Floats, Floats]:
    """The metrics less the best one, and that."""
    best = metric.over_list(Floats.min)
    return (metric.bits < NO_PATH).where((metric - best).min(most), metric), best


@optional
def quantise(tree: Tree, limits: Limits, memory: np.ndarray) -> None:
    wide = register_wide(tree.layout)
    received = rows(wide, memory, 0)
    for i in range(max(1, tree.received // wide.paths)):
        received[i] = _rounded(received[i], limits.steps, limits.channel)


@optional
def normalise(tree: Tree, limits: Limits) -> None:
    """After each leaf. Otherwise the metrics of a long code would all saturate."""
    tree.paths[METRIC], best = _above_best(tree.paths[METRIC], limits.metric)
    integer_confidence.lower(tree, tree.decoder.integer_weighing, best)
