"""The list decoder's part of a precoder. Where `effects` is None, all this compiles to nothing.

`paths[INPUTS]` holds each path's inputs u in the current word: those decided, and for the rest
what they would be if v were 0 from here on. Later words get their share when the word ends.
"""

from typing import Any

import numpy as np

from polar_gym.decoding import arithmetic as op
from polar_gym.decoding.tree import INPUTS, WORD_BITS, WORD_LAYER, Tree
from polar_gym.simd.jit import inlined, optional


@inlined
def _words(tree: Tree) -> int:
    return (tree.n + WORD_BITS - 1) >> WORD_LAYER


@inlined
def _forget_carried(tree: Tree) -> None:
    for word in range(_words(tree)):
        tree.carried[word] = op.fill(tree.layout, 0)


@optional
def begin_word(tree: Tree, effects: np.ndarray, leaf: int) -> None:
    if leaf == 0:
        _forget_carried(tree)
    if leaf % WORD_BITS == 0:
        tree.paths[INPUTS] = tree.carried[leaf >> WORD_LAYER]


@optional
def apply_parities(tree: Tree, effects: np.ndarray, leaf: int, size: int) -> None:
    """Add to a node the code bits that it has if its v is 0. What is left is a plain node."""
    place, word = leaf % WORD_BITS, leaf >> WORD_LAYER
    in_node = ((1 << size) - 1) << (WORD_BITS - place - size)
    bits = op.transform_word(op.both(tree.paths[INPUTS], in_node))
    tree.sums[word] = op.xor(tree.sums[word], bits)
    for i in range(size):
        tree.llrs[size + i] = op.flip(tree.llrs[size + i], op.shift_up(bits, place + i))


@optional
def follow(tree: Tree, effects: np.ndarray, parent: Any) -> None:
    tree.paths[INPUTS] = op.permute(tree.paths[INPUTS], parent)


@optional
def add_bit(tree: Tree, effects: np.ndarray, leaf: int, bit: Any) -> None:
    """`bit` is -1 for the paths whose v is 1 at `leaf`."""
    tree.paths[INPUTS] = op.xor(tree.paths[INPUTS], op.both(bit, effects[leaf, 0]))


@optional
def add_node(tree: Tree, effects: np.ndarray, leaf: int, size: int) -> None:
    """After a node without frozen leaves was decided by its code bits."""
    decided = op.transform_word(tree.sums[leaf >> WORD_LAYER])
    for each in range(leaf, leaf + size):
        differs = op.shift_up(op.xor(decided, tree.paths[INPUTS]), each % WORD_BITS)
        add_bit(tree, effects, each, op.spread_first(differs))


@inlined
def _carry(tree: Tree, effects: np.ndarray, info_words: np.ndarray, word: int, inputs: Any) -> Any:
    """Find a word's v from its `inputs`, and add its share to the later words. Returns v."""
    rest, found = op.xor(inputs, tree.carried[word]), op.fill(tree.layout, 0)
    reach = min(effects.shape[1], _words(tree) - word)
    for place in range(min(WORD_BITS, tree.n)):
        if info_words[word] >> (31 - place) & 1:
            bit, row = op.spread_first(op.shift_up(rest, place)), effects[word * WORD_BITS + place]
            rest = op.xor(rest, op.both(bit, row[0]))
            found = op.either(found, op.both(bit, 1 << (31 - place)))
            for ahead in range(1, reach):
                if row[ahead]:
                    tree.carried[word + ahead] = op.xor(
                        tree.carried[word + ahead], op.both(bit, row[ahead])
                    )
    return found


@optional
def end_word(tree: Tree, effects: np.ndarray, info_words: np.ndarray, end: int) -> None:
    """The carried rows are still in the lanes that the paths had when the word began."""
    if end % WORD_BITS == 0 and end < tree.n:
        word, order = (end - 1) >> WORD_LAYER, tree.ancestors[WORD_LAYER]
        for later in range(word, min(word + effects.shape[1], _words(tree))):
            tree.carried[later] = op.permute(tree.carried[later], order)
        _carry(tree, effects, info_words, word, tree.paths[INPUTS])


@optional
def undo(tree: Tree, effects: np.ndarray, info_words: np.ndarray) -> None:
    """Turn each path's u in `tree.sums` into its v."""
    _forget_carried(tree)
    for word in range(_words(tree)):
        tree.sums[word] = _carry(tree, effects, info_words, word, tree.sums[word])
