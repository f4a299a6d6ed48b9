"""The confidence in fixed point. Where `weighing` is None, all this compiles to nothing.

It weighs what `confidence.py` does, but in integers. A *cost* is minus the logarithm of a weight,
in 1/1024 nat, and a table gives the cost of the sum of two weights. Each frame keeps the cost of
all its pruned children. The *margin* is the cost of all other words less the output's, which is the
logarithm of the odds on the output.
"""

import math
from typing import Any

import numpy as np

from polar_gym.decoding import arithmetic as op
from polar_gym.decoding.packed import COSTS_IN_A_NAT, IntegerWeighing, PackedCode, checks_among
from polar_gym.decoding.selection import NO_PATH, in_rising_order
from polar_gym.decoding.tree import METRIC, Tree, best_lane
from polar_gym.simd.jit import inlined, optional
from polar_gym.simd.lanes import lanewise, set_word_at, word_at
from polar_gym.simd.vectors import Floats, Ints

PRUNED, NEW_COSTS = range(2)  # the rows of `Tree.pruned`; a frame's cost is in its first lane
MARGIN = PRUNED  # in the end
MOST_COST = 2**29
HALVING = round(COSTS_IN_A_NAT * math.log(2))
TABLE_STEP = 128  # between the differences of two costs that the table has an entry for
_TABLE_ENTRIES = 64  # they span 8 nats, by when an entry has rounded to 0
TABLE = np.array(
    [
        round(COSTS_IN_A_NAT * math.log1p(math.exp(-entry * TABLE_STEP / COSTS_IN_A_NAT)))
        for entry in range(_TABLE_ENTRIES)
    ]
)
_NO_WORD = MOST_COST + 1  # in place of a cost


@lanewise
def _costs(metric: Ints, step: Floats) -> Ints:
    cost = (metric.view(Floats) * step).min(step.filled(MOST_COST)).to_ints()
    return (metric < NO_PATH).where(cost, _NO_WORD)


@lanewise
def _costs_of_codewords(rank: Ints, step: Floats, crc_bits: Ints) -> Ints:
    fails_crc = (crc_bits >= 1) & (rank >= 0)
    return _costs(fails_crc.where(rank.filled(NO_PATH), rank & op.MAGNITUDE), step)


@lanewise
def _moved(cost: Ints, up: Ints, down: Ints) -> Ints:
    return (cost + up - down).min(cost.filled(MOST_COST)).max(cost.filled(-MOST_COST))


@inlined
def _of_both(first: int, second: int) -> int:
    """The cost of the sum of two weights."""
    entry = (abs(first - second) + TABLE_STEP // 2) // TABLE_STEP
    return min(first, second) - (TABLE[entry] if entry < TABLE.size else 0)


@inlined
def _with_new_costs(tree: Tree, frame: int, but_lane: int) -> int:
    """Return a frame's cost, once the words in `NEW_COSTS` are added to it one after the other."""
    first, width = frame * tree.layout.paths, tree.layout.width
    total = word_at(tree.pruned, PRUNED * width + first)
    for lane in range(first, first + tree.layout.paths):
        cost = word_at(tree.pruned, NEW_COSTS * width + lane)
        if cost != _NO_WORD and lane != but_lane:
            total = _of_both(total, cost)
    return total


@optional
def start(tree: Tree, weighing: IntegerWeighing) -> None:
    tree.pruned[PRUNED] = op.fill(tree.layout, MOST_COST)


@optional
def prune(tree: Tree, weighing: IntegerWeighing, metric: Any) -> None:
    tree.pruned[NEW_COSTS] = _costs(in_rising_order(metric), weighing.step)
    for frame in range(tree.layout.frames):
        at = PRUNED * tree.layout.width + frame * tree.layout.paths
        set_word_at(tree.pruned, at, _with_new_costs(tree, frame, -1))


@optional
def freeze(tree: Tree, weighing: IntegerWeighing, code: PackedCode, leaf: int, count: int) -> None:
    """For `count` frozen leaves from `leaf` on."""
    tree.pruned[PRUNED] = _moved(tree.pruned[PRUNED], HALVING * checks_among(code, leaf, count), 0)


@optional
def lower(tree: Tree, weighing: IntegerWeighing, amount: Any) -> None:
    """When all metrics fall by `amount`."""
    tree.pruned[PRUNED] = _moved(tree.pruned[PRUNED], 0, _costs(amount, weighing.step))


@optional
def weigh(tree: Tree, weighing: IntegerWeighing, code: PackedCode) -> None:
    """Once the paths are ranked. The pruned ones had all the CRC's checks ahead."""
    width = tree.layout.width
    tree.pruned[PRUNED] = _moved(tree.pruned[PRUNED], HALVING * code.crc_bits, 0)
    tree.pruned[NEW_COSTS] = _costs_of_codewords(tree.paths[METRIC], weighing.step, code.crc_bits)
    for frame in range(tree.layout.frames):
        best = best_lane(tree, frame)
        own = word_at(tree.pruned, NEW_COSTS * width + best)
        margin = -MOST_COST if own == _NO_WORD else _with_new_costs(tree, frame, best) - own
        set_word_at(tree.pruned, MARGIN * width + frame * tree.layout.paths, margin)


@inlined
def margin_of(tree: Tree, frame: int) -> int:
    """Return the margin of the output of `frame`, which `weigh` must have computed."""
    return word_at(tree.pruned, MARGIN * tree.layout.width + frame * tree.layout.paths)


@inlined
def as_confidence(margin: int) -> float:
    return 1 / (1 + math.exp(-margin / COSTS_IN_A_NAT))


@inlined
def is_low(tree: Tree, weighing: IntegerWeighing | None, frame: int) -> bool:
    if weighing is None:
        return False
    return margin_of(tree, frame) < weighing.least_margin
