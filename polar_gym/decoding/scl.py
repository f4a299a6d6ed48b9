"""The successive-cancellation list decoder: min-sum rules, one SIMD lane for each path.

The decoder walks the code's binary tree from left to right. A node of layer s has 2**s leaves,
and leaf i is the input bit i. Paths are never copied. Instead each layer remembers which lane
every path was in when the layer's current node was entered, and reads old values through that.
The nodes that start at leaf 0, the trunk, come before any choice, so all paths share their LLRs.
A multilevel code has such a tree for each level; see `multistage.py`.

`decode` advances by any number of leaves: a few for the maze, all of them for a whole frame.
It takes several kinds of node whole, with the same outcome: see `nodes.py`.
"""

import numpy as np

from polar_gym.decoding import arithmetic as op
from polar_gym.decoding import (
    confidence,
    fixed_point,
    haste,
    integer_confidence,
    multistage,
    nodes,
    precoding,
)
from polar_gym.decoding.packed import Levels, Limits, PackedCode, unfrozen_word
from polar_gym.decoding.selection import (
    NO_PATH,
)
from polar_gym.decoding.tree import METRIC, SPARE, STRAYED, WORD_BITS, WORD_LAYER, Tree, trunk_start
from polar_gym.simd.jit import inlined
from polar_gym.simd.lanes import (
    floor_log2,
    register_wide,
    rows,
    trailing_zeros,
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
def _decode_node(tree: Tree, code: PackedCode, leaf: int, end: int) -> int:
    """Decide the largest node from `leaf` up to `end` that can be taken whole: its size."""
    rounds_at_each_leaf = tree.decoder.integer_weighing is not None
    largest = 1 if rounds_at_each_leaf else min(WORD_BITS, end - leaf)
    ignores_frozen = nodes.is_plain_sc(tree, code) and not tree.decoder.wants_lists
    layer = _enter(tree, tree.decoder.limits, code.levels, leaf, end)
    precoding.begin_word(tree, code.effects, leaf)
    unfrozen = unfrozen_word(code.info_words, code.levels, leaf >> WORD_LAYER)
    ahead = (unfrozen << leaf % WORD_BITS) & 0xFFFFFFFF
    while True:
        size, half = 1 << layer, 1 << layer >> 1
        if size <= largest and nodes.decide(tree, code, leaf, layer, ahead >> (WORD_BITS - size)):
            return size
        if ignores_frozen and half <= largest and ahead >> (WORD_BITS - half) == 0:
            return half  # the LLRs of this frozen child would only add to the metric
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
