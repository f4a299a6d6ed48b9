"""How sure the float decoder is. Where `weighing` is None, all this compiles to nothing.

After Yuan, Duffy and Médard's soft-output list decoder. A path weighs exp(-metric). A pruned one
stands for the codewords that it might have led to, so each check that it never faced halves its
weight. The confidence is the output's share of all the weight.

Each lane sums the weights pruned there as COUNT exp(-COST), which neither overflows nor vanishes.
"""

import math
import operator
from typing import Any

from polar_gym.decoding import arithmetic as op
from polar_gym.decoding.packed import PackedCode, Weighing, checks_among
from polar_gym.decoding.selection import NO_PATH
from polar_gym.decoding.tree import METRIC, Tree
from polar_gym.simd.jit import inlined, optional
from polar_gym.simd.lanes import float_at, lanewise
from polar_gym.simd.vectors import Floats, Ints

COST, COUNT = range(2)  # the rows of `Tree.pruned`
ODDS = COUNT  # in the end: the weight of all others, over the output's
_HALVING = math.log(2)
_NO_COST = (
    0x7F000000  # the bits of a float above any metric, which unlike NO_PATH may be subtracted
)


@lanewise
def _with_pruned(cost: Floats, count: Floats, metric: Ints) -> tuple[Floats, Floats]:
    new = metric.min(metric.filled(_NO_COST)).view(Floats)
    least = cost.min(new)
    lesser = (least - cost.max(new)).exp()
    return least, (new < cost).where(count * lesser + 1.0, count + lesser)


@lanewise
def _odds(rank: Ints, cost: Floats, count: Floats, crc_bits: Floats) -> Floats:
    """Paths that fail the CRC weigh nothing, and the pruned ones had all its checks ahead."""
    first = rank.over_list(Ints.min)
    best, metric = ((each & op.MAGNITUDE).view(Floats) for each in (first, rank))
    bound = (crc_bits.bits < 1).where(rank.filled(NO_PATH), 0)  # the ranks below it are codewords'
    is_first = rank.equals(first)
    ties = is_first.where(cost.filled(1.0), 0.0).over_list(operator.add) - 1.0
    rivals = ((first < rank) & (rank < bound)).where((best - metric).exp(), 0.0)
    pruned = count * (best - cost - crc_bits * _HALVING).exp()
    return (first < bound).where((rivals + pruned).over_list(operator.add) + ties, math.inf)


@optional
def start(tree: Tree, weighing: Weighing) -> None:
    tree.pruned[COST] = op.fill(tree.layout, _NO_COST)
    tree.pruned[COUNT] = op.fill(tree.layout, 0)


@optional
def prune(tree: Tree, weighing: Weighing, metric: Any) -> None:
    pruned = tree.pruned
    pruned[COST], pruned[COUNT] = _with_pruned(pruned[COST], pruned[COUNT], metric)


@optional
def freeze(tree: Tree, weighing: Weighing, code: PackedCode, leaf: int, count: int) -> None:
    """For `count` frozen leaves from `leaf` on."""
    tree.pruned[COST] = op.add(tree.pruned[COST], checks_among(code, leaf, count) * _HALVING)


@optional
def weigh(tree: Tree, weighing: Weighing, code: PackedCode) -> None:
    """Once the paths are ranked."""
    cost, count = tree.pruned[COST], tree.pruned[COUNT]
    tree.pruned[ODDS] = _odds(tree.paths[METRIC], cost, count, code.crc_bits)


@inlined
def of_frame(tree: Tree, frame: int) -> float:
    """Return the confidence in the output of `frame`, whose odds `weigh` must have computed."""
    return 1 / (1 + float_at(tree.pruned, ODDS * tree.layout.width + frame * tree.layout.paths))


@inlined
def is_low(tree: Tree, weighing: Weighing | None, frame: int) -> bool:
    if weighing is None:
        return False
    return of_frame(tree, frame) < weighing.min_confidence
