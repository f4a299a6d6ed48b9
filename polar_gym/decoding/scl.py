"""The successive-cancellation list decoder: min-sum rules, one SIMD lane for each path.

The decoder walks the code's binary tree from left to right. A node of layer s has 2**s leaves,
and leaf i is the input bit i. Paths are never copied. Instead each layer remembers which lane
every path was in when the layer's current node was entered, and reads old values through that.
The nodes that start at leaf 0, the trunk, come before any choice, so all paths share their LLRs.
A multilevel code has such a tree for each level; see `multistage.py`.

`decode` advances by any number of leaves: a few for the maze, all of them for a whole frame.
It takes three kinds of node whole, with the same outcome: see `_decode_node`.
"""

from typing import Any

import numpy as np

from polar_gym.decoding import arithmetic as op
from polar_gym.decoding import (
    confidence,
    fixed_point,
    haste,
    integer_confidence,
    multistage,
    precoding,
)
from polar_gym.decoding.packed import Levels, Limits, PackedCode, unfrozen_word
from polar_gym.decoding.selection import (
    NO_PATH,
    all_children,
    could_reorder,
    is_contested,
    is_crowded,
    sorted_survivors,
    survivors,
)
from polar_gym.decoding.tree import METRIC, SPARE, STRAYED, WORD_BITS, WORD_LAYER, Tree, trunk_start
from polar_gym.simd.jit import inlined
from polar_gym.simd.lanes import (
    floor_log2,
    register_wide,
    rows,
    trailing_zeros,
)

# Row i of the 32 x 32 generator matrix: the code bits that input bit i flips.
GENERATOR = np.array(
    [sum(1 << (31 - j) for j in range(32) if j & i == j) for i in range(32)], np.int64
)


@inlined
def start(tree: Tree, memory: np.ndarray) -> None:
    """Once `memory` holds received LLRs: fill the trunk, and begin each list with one path."""
    wide, frames, size = register_wide(tree.layout), tree.layout.frames, tree.root
    fixed_point.quantise(tree, tree.decoder.limits, memory)
    while size > 1:  # here the lanes run along a node, since there is only one path
        parent, size = trunk_start(tree.span, size) * frames, size >> 1
        top, bottom = rows(wide, memory, parent), rows(wide, memory, parent + size * frames)
        child = rows(wide, memory, trunk_start(tree.span, size) * frames)
        for i in range(max(1, size // wide.paths)):
            child[i] = op.f_node(top[i], bottom[i])
    begin_lists(tree)


@inlined
def begin_lists(tree: Tree) -> None:
    """Go back to leaf 0, on the same trunk."""
    haste.start(tree, tree.decoder.limits)
    tree.paths[METRIC] = op.from_path(tree.layout, 1, NO_PATH)
    tree.paths[STRAYED] = op.from_path(tree.layout, 1, -1)
    tree.paths[SPARE] = op.from_path(tree.layout, tree.decoder.list_size, -1)
    confidence.start(tree, tree.decoder.weighing)
    integer_confidence.start(tree, tree.decoder.integer_weighing)


@inlined
def _go_right(tree: Tree, limits: Limits | None, leaf: int, layer: int) -> None:
    """Compute the LLRs of the right child that starts at `leaf`."""
    llrs, size, order = tree.llrs, 1 << layer, tree.ancestors[layer]
    for first in range(0, size, WORD_BITS):
        left = leaf - size + first
        left_bits = op.shift_up(tree.sums[left >> WORD_LAYER], left % WORD_BITS)
        for i in range(first, min(size, first + WORD_BITS)):
            if leaf == size:
                parent = trunk_start(tree.span, 2 * size)
                top, bottom = tree.trunk[parent + i], tree.trunk[parent + size + i]
            else:
                top = op.permute(llrs[2 * size + i], order)
                bottom = op.permute(llrs[3 * size + i], order)
            llr = op.g_node(top, bottom, left_bits)
            llrs[size + i] = llr if limits is None else fixed_point.saturate(llr, limits.internal)
            left_bits = op.shift_up(left_bits, 1)


@inlined
def _enter(tree: Tree, limits: Limits | None, levels: Levels | None, leaf: int, end: int) -> int:
    """Compute the LLRs of the largest node that starts at `leaf`, and return its layer.

    At leaf 0 that is the trunk's largest node below the root that fits a word and `end`.
    """
    llrs = tree.llrs
    if leaf % WORD_BITS == 0:
        tree.sums[leaf >> WORD_LAYER] = op.fill(tree.layout, 0)
    layer = trailing_zeros(leaf) if leaf else floor_log2(min(WORD_BITS, end, tree.root >> 1))
    size = 1 << layer
    if leaf == 0:
        for i in range(size):
            llrs[size + i] = tree.trunk[trunk_start(tree.span, size) + i]
    elif levels is not None and size >= tree.root:
        layer = multistage.enter_level(tree, leaf)
    else:
        _go_right(tree, limits, leaf, layer)
    tree.ancestors[layer] = op.lane_numbers(tree.layout)
    return layer


@inlined
def _go_left(tree: Tree, layer: int) -> int:
    """Compute the LLRs of the current node's left child: its layer."""
    llrs, size = tree.llrs, 1 << (layer - 1)
    for i in range(size):
        llrs[size + i] = op.f_node(llrs[2 * size + i], llrs[3 * size + i])
    tree.ancestors[layer - 1] = op.lane_numbers(tree.layout)
    return layer - 1


@inlined
def _costs(tree: Tree, size: int) -> tuple[Any, Any]:
    """What a node adds to each path's metric if its code bits are all 0, and if they are all 1."""
    if_zero, if_one = op.cost_of_zero(tree.llrs[size]), op.cost_of_one(tree.llrs[size])
    for i in range(size + 1, 2 * size):
        if_zero = op.add(if_zero, op.cost_of_zero(tree.llrs[i]))
        if_one = op.add(if_one, op.cost_of_one(tree.llrs[i]))
    return if_zero, if_one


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
def _count_checks(tree: Tree, code: PackedCode, leaf: int, frozen_leaves: int) -> None:
    confidence.freeze(tree, tree.decoder.weighing, code, leaf, frozen_leaves)
    integer_confidence.freeze(tree, tree.decoder.integer_weighing, code, leaf, frozen_leaves)


@inlined
def _fork(tree: Tree, code: PackedCode, limits: Limits | None, leaf: int, layer: int) -> bool:
    """Likewise for a node whose last leaf alone carries information: its code bits are equal."""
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
def _list_changes(limits: Limits | None, likely: Any, unlikely: Any, spare: Any) -> bool:
    """In fixed point, where ties are common, the list's order counts too."""
    if limits is None:
        return is_contested(likely, unlikely, spare)
    return could_reorder(likely, unlikely, spare)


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
def _add_code_bits(tree: Tree, leaf: int, size: int, bits: Any) -> None:
    """Add the lowest `size` of the `bits` to the current word, as the node's at `leaf`."""
    word, places = leaf >> WORD_LAYER, GENERATOR[leaf % WORD_BITS] >> (size - 1)
    tree.sums[word] = op.xor(tree.sums[word], op.repeat_bits(bits, places))


@inlined
def _leave(tree: Tree, levels: Levels | None, end: int) -> None:
    """Once the leaves before `end` fill a word, fold finished nodes into their parents."""
    if end % WORD_BITS and end < tree.n:
        return
    sums, last = tree.sums, (end - 1) >> WORD_LAYER
    tree.paths[STRAYED] = op.either(tree.paths[STRAYED], sums[last])
    layer, words = WORD_LAYER, 1
    while last & words & ((tree.root >> WORD_LAYER) - 1):
        order = tree.ancestors[layer]
        for i in range(last + 1 - 2 * words, last + 1 - words):
            sums[i] = op.xor(op.permute(sums[i], order), sums[i + words])
        layer, words = layer + 1, 2 * words
    multistage.leave_level(tree, levels, end)


@inlined
def _holds_zero_word(tree: Tree, end: int) -> bool:
    """Whether some list has a path whose bits before leaf `end` are all 0."""
    return op.any_zero(op.either(tree.paths[STRAYED], tree.sums[(end - 1) >> WORD_LAYER]))


@inlined
def lists_with_zero_word(tree: Tree, end: int) -> int:
    """How many lists have a path whose bits before leaf `end` are all 0."""
    return op.lists_with_zero(op.either(tree.paths[STRAYED], tree.sums[(end - 1) >> WORD_LAYER]))


@inlined
def has_given_up(tree: Tree) -> bool:
    """Whether every list was left out, or had lost the zero word by the last whole word."""
    return not op.any_zero(tree.paths[STRAYED])


@inlined
def leave_out(tree: Tree, first: int) -> None:
    """Let the lists from `first` on count as having lost the zero word."""
    tree.paths[STRAYED] = op.either(tree.paths[STRAYED], op.from_frame(tree.layout, first, -1))


@inlined
def _is_plain_sc(tree: Tree, code: PackedCode) -> bool:
    """Whether there is one path, with no precoder, confidence or saturation to keep track of."""
    is_plain = code.effects is None and tree.decoder.weighing is None
    return tree.layout.paths == 1 and is_plain and tree.decoder.limits is None


@inlined
def _decode_node(tree: Tree, code: PackedCode, leaf: int, end: int) -> int:
    """Decide the largest node from `leaf` up to `end` that can be taken whole: its size.

    Under min-sum, the metric that a node's leaves add is the sum of the node's own |LLR|s that
    its code bits go against. That settles frozen and repetition nodes without their leaves. The
    confidence needs every child that is pruned, and in integers it rounds at every leaf.
    """
    limits, weighing = tree.decoder.limits, tree.decoder.weighing
    largest = min(WORD_BITS, end - leaf) if tree.decoder.integer_weighing is None else 1
    layer = _enter(tree, limits, code.levels, leaf, end)
    precoding.begin_word(tree, code.effects, leaf)
    unfrozen = unfrozen_word(code.info_words, code.levels, leaf >> WORD_LAYER)
    ahead = (unfrozen << leaf % WORD_BITS) & 0xFFFFFFFF
    while True:
        size = 1 << layer
        if size <= largest:
            info_bits = ahead >> (WORD_BITS - size)
            if info_bits <= 1:
                precoding.apply_parities(tree, code.effects, leaf, size)
                if (
                    _fork(tree, code, limits, leaf, layer)
                    if info_bits
                    else _freeze(tree, code, leaf, size)
                ):
                    return size
                precoding.apply_parities(tree, code.effects, leaf, size)  # which undoes them
            is_all_info = info_bits == (1 << size) - 1
            if is_all_info and weighing is None and _accept_if_certain(tree, leaf, size):
                precoding.add_node(tree, code.effects, leaf, size)
                return size
            is_parity_check = info_bits == (1 << size - 1) - 1
            if is_parity_check and _is_plain_sc(tree, code) and _meet_parity(tree, leaf, size):
                return size
        layer = _go_left(tree, layer)


@inlined
def decode(tree: Tree, code: PackedCode, leaf: int, end: int, zero_sent: bool) -> bool:
    """Extend every path by the leaves from `leaf` up to `end`, which may be a single one.

    With `zero_sent`, give up and return False once no list holds the all-zero word.
    """
    while leaf < end:
        leaf += _decode_node(tree, code, leaf, end)
        fixed_point.normalise(tree, tree.decoder.limits, leaf == end)
        precoding.end_word(tree, code.effects, code.info_words, leaf)
        _leave(tree, code.levels, leaf)
        time_to_look = zero_sent and (leaf == end or leaf % WORD_BITS == 0)
        if time_to_look and not _holds_zero_word(tree, leaf):
            return False
    return True
