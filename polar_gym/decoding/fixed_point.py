"""The list decoder's part of fixed point. Where `limits` is None, all this compiles to nothing.

LLRs and metrics are whole numbers of steps, which float lanes hold exactly.

The rules take each leaf singly, sort the list at each information bit, and subtract the best metric
after every leaf. The decoder leaves out whatever of that provably changes no bit.
"""

from typing import Any

import numpy as np

from polar_gym.decoding import arithmetic as op
from polar_gym.decoding import haste, integer_confidence
from polar_gym.decoding.arithmetic import MAGNITUDE, SIGN
from polar_gym.decoding.packed import Limits
from polar_gym.decoding.selection import NO_PATH
from polar_gym.decoding.tree import METRIC, Tree
from polar_gym.receiver import FixedPoint
from polar_gym.simd.jit import inlined, optional
from polar_gym.simd.lanes import lanewise, register_wide, rows
from polar_gym.simd.vectors import Floats, Ints


def quantised(llr: np.ndarray, fixed: FixedPoint) -> np.ndarray:
    """The integers that `quantise` makes of float32 LLRs, for those who are shown them."""
    limits = Limits.of(fixed)
    steps = np.minimum(np.abs(llr.astype(float)) * limits.steps, limits.channel)
    return np.copysign(np.floor(steps + 0.5), llr).astype(np.int32)


@lanewise
def saturate(llr: Floats, most: Floats) -> Floats:
    return llr.min(most).max(most * -1.0)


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


@lanewise
def _saturates(metric: Floats, cost: Floats, most_llr: Floats, most_metric: Floats) -> bool:
    is_beyond = (most_llr < cost) | (most_metric < metric + cost)
    return (is_beyond & (metric.bits < NO_PATH)).any()


@inlined
def may_saturate(tree: Tree, limits: Limits | None, leaf: int, size: int, cost: Any) -> bool:
    """Whether the frozen leaves of a node might add something else than its `cost` to a metric.

    Only negative LLRs cost anything, and the tree's rules keep their total. So if that is within
    the limit, only positive sums saturate, and they are free. A path with more is far behind in any
    case.
    """
    if limits is None:
        return False
    if size == 1 or not _saturates(tree.paths[METRIC], cost, limits.internal, limits.metric):
        return False
    return not haste.neglects_far_paths(tree, limits, leaf)


@inlined
def repetition_costs(
    tree: Tree, limits: Limits | None, size: int, if_zero: Any, if_one: Any
) -> tuple[Any, Any]:
    """Correct the costs of a repetition node's two words, since its last leaf's LLR saturates."""
    if limits is None:
        return if_zero, if_one
    llrs, most, of_frozen_leaves = tree.llrs, limits.internal, op.lower(if_zero, if_one)
    if size == 1:
        return if_zero, if_one
    while size > 1:
        size >>= 1
        for i in range(size):
            llrs[size + i] = saturate(op.add(llrs[2 * size + i], llrs[3 * size + i]), most)
    return (
        op.add(of_frozen_leaves, op.cost_of_zero(llrs[1])),
        op.add(of_frozen_leaves, op.cost_of_one(llrs[1])),
    )


@optional
def normalise(tree: Tree, limits: Limits, is_last: bool) -> None:
    """After a node. A common offset does no harm until some metric is beyond its limit."""
    weighing, metric = tree.decoder.integer_weighing, tree.paths[METRIC]
    if is_last or weighing is not None or _saturates(metric, 0.0, 0.0, limits.metric):
        tree.paths[METRIC], best = _above_best(metric, limits.metric)
        integer_confidence.lower(tree, weighing, best)
        haste.lower(tree, limits, best)
