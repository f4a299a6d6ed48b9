"""One decoder's memory: what each path knows of the code's tree."""

from typing import NamedTuple

import numpy as np

from polar_gym.decoding.packed import DecoderSettings, Levels, PackedCode
from polar_gym.simd.jit import inlined
from polar_gym.simd.lanes import (
    Rows,
    aligned_words,
    frame_rows,
    prefetch,
    rows,
    trailing_zeros,
    word_at,
)
from polar_gym.simd.vectors import Layout

WORD_LAYER = 5  # the bits of a node of this layer fill one word
WORD_BITS = 1 << WORD_LAYER
_MOST_LANES = 16  # in a register; LLRs are loaded a register at a time, even for a shorter code
METRIC, STRAYED, INPUTS, SPARE = range(4)  # the rows of `Tree.paths`


class Tree(NamedTuple):
    """Named views of one decoder's memory, which is a plain int32 array."""

    layout: Layout
    decoder: DecoderSettings
    n: int
    root: int  # the leaves of one polar transform: n, unless the code has several levels
    span: int  # see `span_of`
    received: int  # LLRs in a frame
    depth: int
    trunk: Rows  # the received LLRs, then each lower layer's first node: see `trunk_start`
    paths: Rows  # metric; non-zero once an earlier word held a 1; see `precoding`; -1 if spare
    ancestors: Rows  # for each layer, the paths' lanes when its current node was entered
    sums: Rows  # the packed code bits of finished nodes, each at its leaves' positions
    carried: Rows  # under a precoder, what earlier words add to each word's inputs
    llrs: Rows  # the current node of layer s is in rows [2**s, 2**(s + 1))
    pruned: Rows  # what is known of dropped paths: for either confidence, or for `haste`
    coins: Rows  # for each frame, the bit that a leaf prefers at an LLR of 0; packed like `sums`


@inlined
def _offsets(frames: int, width: int, n: int, depth: int) -> tuple[int, ...]:
    paths = max(2 * n, _MOST_LANES) * frames + 32  # the trunk, and room for whole registers' writes
    ancestors = paths + (SPARE + 1) * width
    sums = ancestors + depth * width
    words = (n + WORD_BITS - 1) // WORD_BITS * width
    llrs = sums + words
    carried = llrs + n * width
    pruned = carried + words
    coins = pruned + 2 * width
    return paths, ancestors, sums, carried, llrs, pruned, coins, coins + words + 32


@inlined
def _root_of(levels: Levels | None, n: int) -> int:
    if levels is None:
        return n
    return levels.size


@inlined
def span_of(code: PackedCode) -> int:
    """The length of the plain code whose decoder takes the same memory. It is a power of two.

    A multilevel code's LLRs fill the upper layers of that code's trunk; see `multistage.py`.
    """
    root = _root_of(code.levels, code.n)
    return root << (code.n // root - 1)


@inlined
def received_llrs(code: PackedCode) -> int:
    """The number of LLRs that the decoder takes for a frame."""
    return 2 * span_of(code) - _root_of(code.levels, code.n)


def allocate(layout: Layout, span: int, count: int = 1) -> np.ndarray:
    """Memory for `count` decoders. Each starts with its float32 channel LLRs, [bit][frame]."""
    depth = span.bit_length() - 1
    return aligned_words(count, _offsets(layout.frames, layout.width, span, depth)[-1])


@inlined
def trunk_start(span: int, size: int) -> int:
    return 2 * (span - size)


@inlined
def open_tree(
    layout: Layout, decoder: DecoderSettings, memory: np.ndarray, code: PackedCode
) -> Tree:
    span = span_of(code)
    depth = trailing_zeros(span)
    paths, ancestors, sums, carried, llrs, pruned, coins, _ = _offsets(
        layout.frames, layout.width, span, depth
    )
    return Tree(
        layout,
        decoder,
        code.n,
        _root_of(code.levels, code.n),
        span,
        received_llrs(code),
        depth,
        frame_rows(layout, memory, 0),
        rows(layout, memory, paths),
        rows(layout, memory, ancestors),
        rows(layout, memory, sums),
        rows(layout, memory, carried),
        rows(layout, memory, llrs),
        rows(layout, memory, pruned),
        frame_rows(layout, memory, coins),
    )


@inlined
def clear(layout: Layout, memory: np.ndarray, n: int) -> None:
    """Zero what a decoder may read before it writes, in memory that has served another shape."""
    paths, _, sums, _, _, _, coins, _ = _offsets(layout.frames, layout.width, n, trailing_zeros(n))
    for word in range(paths, sums):
        memory[word] = 0
    for word in range((n + WORD_BITS - 1) // WORD_BITS * layout.frames):
        memory[coins + word] = 0


@inlined
def coins_start(layout: Layout, span: int) -> int:
    """The coins are 0, as a real decoder has them, unless others are written there."""
    return _offsets(layout.frames, layout.width, span, trailing_zeros(span))[-2]


@inlined
def best_lane(tree: Tree, frame: int) -> int:
    """The first of the lanes whose path has the lowest rank in the list of `frame`."""
    best = first = frame * tree.layout.paths
    lowest = word_at(tree.paths, METRIC * tree.layout.width + first)
    for lane in range(first + 1, first + tree.layout.paths):
        metric = word_at(tree.paths, METRIC * tree.layout.width + lane)
        if metric < lowest:
            best, lowest = lane, metric
    return best


@inlined
def warm_up(tree: Tree, leaf: int) -> None:
    """Ask the cache for what a few leaves from `leaf` on will touch."""
    for row in range(SPARE + 1 + tree.depth):  # the ancestors follow the paths
        prefetch(tree.paths, row)
    prefetch(tree.sums, leaf >> WORD_LAYER)
    prefetch(tree.coins, leaf >> WORD_LAYER)
    for row in range(1, min(4 * (leaf & -leaf), WORD_BITS, tree.n)):
        prefetch(tree.llrs, row)
