"""The kinds of node that the list decoder decides whole, with the same outcome as leaf by leaf.

Under min-sum, the metric that a node's leaves add is the sum of the node's own |LLR|s that its code
bits go against. That settles a frozen node, and a repetition node, whose code bits are all equal.
A node without frozen leaves follows its signs if no flip could enter the list, and so under SC does
one with a single parity check. A single leaf is the smallest frozen or repetition node.
"""

from typing import Any

import numpy as np

from polar_gym.decoding import arithmetic as op
from polar_gym.decoding import confidence, fixed_point, haste, integer_confidence, precoding
from polar_gym.decoding.packed import Limits, PackedCode
from polar_gym.decoding.selection import (
    NO_PATH,
    all_children,
    could_reorder,
    is_contested,
    is_crowded,
    sorted_survivors,
    survivors,
)
from polar_gym.decoding.tree import METRIC, SPARE, STRAYED, WORD_BITS, WORD_LAYER, Tree
from polar_gym.simd.jit import inlined

# Row i of the 32 x 32 generator matrix: the code bits that input bit i flips.
GENERATOR = np.array(
    [sum(1 << (31 - j) for j in range(32) if j & i == j) for i in range(32)], np.int64
)


@inlined
def _costs(tree: Tree, size: int) -> tuple[Any, Any]:
    """What a node adds to each path's metric if its code bits are all 0, and if they are all 1."""
    if_zero, if_one = op.cost_of_zero(tree.llrs[size]), op.cost_of_one(tree.llrs[size])
    for i in range(size + 1, 2 * size):
        if_zero = op.add(if_zero, op.cost_of_zero(tree.llrs[i]))
        if_one = op.add(if_one, op.cost_of_one(tree.llrs[i]))
    return if_zero, if_one


@inlined
def _count_checks(tree: Tree, code: PackedCode, leaf: int, frozen_leaves: int) -> None:
    confidence.freeze(tree, tree.decoder.weighing, code, leaf, frozen_leaves)
    integer_confidence.freeze(tree, tree.decoder.integer_weighing, code, leaf, frozen_leaves)


@inlined
def _freeze(tree: Tree, code: PackedCode, leaf: int, size: int) -> bool:
    """Decide a node whose leaves are all frozen, unless its sums may saturate."""
    cost = _costs(tree, size)[0]
    if fixed_point.may_saturate(tree, tree.decoder.limits, leaf, size, cost):
        return False
    _count_checks(tree, code, leaf, size)
    tree.paths[METRIC] = op.add(tree.paths[METRIC], cost)
    return True


@inlined
def _list_changes(limits: Limits | None, likely: Any, unlikely: Any, spare: Any) -> bool:
    """In fixed point, where ties are common, the list's order counts too."""
    if limits is None:
        return is_contested(likely, unlikely, spare)
    return could_reorder(likely, unlikely, spare)


@inlined
def _fork(tree: Tree, code: PackedCode, limits: Limits | None, leaf: int, layer: int) -> bool:
    """Decide a node whose last leaf alone carries information, unless its sums may saturate."""
    size, word, paths = 1 << layer, leaf >> WORD_LAYER, tree.paths
    if_zero, if_one = _costs(tree, size)
    if fixed_point.may_saturate(tree, limits, leaf, size, op.lower(if_zero, if_one)):
        return False
    if_zero, if_one = fixed_point.repetition_costs(tree, limits, size, if_zero, if_one)
    _count_checks(tree, code, leaf, size - 1)
    last, sums, spare = leaf + size - 1, tree.sums[word], paths[SPARE]
    coins = op.shift_up(tree.coins[word], last % WORD_BITS)
    metric, others, bit = op.children(paths[METRIC], if_zero, if_one, coins)
    if tree.layout.paths > 1 and _list_changes(limits, metric, others, spare):
        if limits is not None:
            metric, parent, flipped, others = sorted_survivors(metric, others, spare)
        elif is_crowded(metric, spare):
            metric, parent, flipped, others = survivors(metric, others, spare)
        else:
            metric, parent, flipped, others = all_children(metric, others)
        bit = op.xor(op.permute(bit, parent), flipped)
        sums = op.permute(sums, parent)
        paths[STRAYED] = op.permute(paths[STRAYED], parent)
        precoding.follow(tree, code.effects, parent)
        for above in range(layer, tree.depth):
            tree.ancestors[above] = op.permute(tree.ancestors[above], parent)
    paths[METRIC] = metric
    confidence.prune(tree, tree.decoder.weighing, others)
    integer_confidence.prune(tree, tree.decoder.integer_weighing, others)
    precoding.add_bit(tree, code.effects, last, bit)
    tree.sums[word] = op.xor(sums, op.both(bit, GENERATOR[last % WORD_BITS]))
    return True


@inlined
def _add_code_bits(tree: Tree, leaf: int, size: int, bits: Any) -> None:
    """Add the lowest `size` of the `bits` to the current word, as the node's at `leaf`."""
    word, places = leaf >> WORD_LAYER, GENERATOR[leaf % WORD_BITS] >> (size - 1)
    tree.sums[word] = op.xor(tree.sums[word], op.repeat_bits(bits, places))


@inlined
def _is_in_doubt(tree: Tree, limits: Limits | None, leaf: int, margin: Any) -> bool:
    metric, spare = tree.paths[METRIC], tree.paths[SPARE]
    if limits is None:
        return op.is_in_doubt(metric, margin, spare)
    flipped = op.add(metric, margin)
    if not could_reorder(metric, flipped, spare):
        return False
    return not haste.neglects_flips(tree, limits, leaf, flipped)


@inlined
def _accept_if_certain(tree: Tree, leaf: int, size: int) -> bool:
    """Take the signs of a node without frozen leaves as its code bits, if no list would change.

    No leaf's |LLR| is below the node's smallest, so no flip inside it costs less than that.
    """
    bits, margin = op.fill(tree.layout, 0), op.fill(tree.layout, NO_PATH)
    for i in range(size, 2 * size):
        bits, margin = op.hard_decide(bits, margin, tree.llrs[i])
    if _is_in_doubt(tree, tree.decoder.limits, leaf, margin):
        return False
    _add_code_bits(tree, leaf, size, bits)
    return True


@inlined
def _meet_parity(tree: Tree, leaf: int, size: int) -> bool:
    """Under SC, decide a node whose first leaf alone is frozen, unless LLRs tie.

    Its code bits are the signs of its LLRs. If their parity is odd, the least sure one flips.
    """
    bits, weakest = op.fill(tree.layout, 0), op.fill(tree.layout, 0)
    least = second = op.fill(tree.layout, NO_PATH)
    for i in range(size, 2 * size):
        weakest, second = op.track_weakest(weakest, least, second, tree.llrs[i])
        bits, least = op.hard_decide(bits, least, tree.llrs[i])
    if op.is_tied(least, second):
        return False
    is_odd = op.has_odd_parity(bits)
    tree.paths[METRIC] = op.add(tree.paths[METRIC], op.both(least, is_odd))
    _add_code_bits(tree, leaf, size, op.xor(bits, op.both(weakest, is_odd)))
    return True


@inlined
def is_plain_sc(tree: Tree, code: PackedCode) -> bool:
    """Whether there is one path, with no precoder, confidence or saturation to keep track of."""
    is_plain = code.effects is None and tree.decoder.weighing is None
    return tree.layout.paths == 1 and is_plain and tree.decoder.limits is None


@inlined
def decide(tree: Tree, code: PackedCode, leaf: int, layer: int, info_bits: int) -> bool:
    """Decide the current node if it can be taken whole. `info_bits` has a bit for each leaf."""
    size = 1 << layer
    if info_bits <= 1:
        precoding.apply_parities(tree, code.effects, leaf, size)
        if info_bits == 1:
            is_decided = _fork(tree, code, tree.decoder.limits, leaf, layer)
        else:
            is_decided = _freeze(tree, code, leaf, size)
        if not is_decided:
            precoding.apply_parities(tree, code.effects, leaf, size)  # a second time undoes them
        return is_decided
    if info_bits == (1 << size) - 1:
        # The confidence needs every child that is pruned.
        if tree.decoder.weighing is not None or not _accept_if_certain(tree, leaf, size):
            return False
        precoding.add_node(tree, code.effects, leaf, size)
        return True
    is_parity_check = info_bits == (1 << size - 1) - 1
    return is_parity_check and is_plain_sc(tree, code) and _meet_parity(tree, leaf, size)
