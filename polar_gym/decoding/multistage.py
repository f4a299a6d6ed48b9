"""The list decoder's part of a multilevel code. Where `levels` is None, it compiles to nothing.

Each level is a tree of its own, and one list runs through them all. A level's LLRs depend on the
code bits that a path has chosen in the levels below. So the demapper has worked them out for every
choice, and each path only picks its own.

A frame's LLRs are slots, each as long as a level. Level j has 2**j of them, one for each number
that the digits below it can spell. The top level comes first, and level 0 last. So they lie as the
layers of a trunk do, and the trunk of level 0 simply follows.
"""

from polar_gym.decoding import arithmetic as op
from polar_gym.decoding.packed import Levels
from polar_gym.decoding.tree import WORD_BITS, WORD_LAYER, Tree, trunk_start
from polar_gym.simd.jit import inlined, optional
from polar_gym.simd.lanes import trailing_zeros


@inlined
def enter_level(tree: Tree, leaf: int) -> int:
    """Give each path the LLRs of the level that starts at `leaf`, and return its root's layer."""
    size, level = tree.root, leaf // tree.root
    for i in range(size):
        lower_digits = op.fill(tree.layout, 0)
        for digit in range(level - 1, -1, -1):
            bits = op.shift_up(tree.sums[(digit * size + i) >> WORD_LAYER], i % WORD_BITS)
            lower_digits = op.append_first(lower_digits, bits)
        first = trunk_start(tree.span, size << level) + i
        llr = tree.trunk[first]
        for choice in range(1, 1 << level):
            llr = op.where_equal(lower_digits, choice, tree.trunk[first + choice * size], llr)
        tree.llrs[size + i] = llr
    return trailing_zeros(size)


@optional
def leave_level(tree: Tree, levels: Levels, end: int) -> None:
    """If a level ends before leaf `end`, move the code bits of those below to the paths' lanes."""
    if end & (tree.root - 1) == 0:
        order = tree.ancestors[trailing_zeros(tree.root)]
        for word in range((end - tree.root) >> WORD_LAYER):
            tree.sums[word] = op.permute(tree.sums[word], order)
