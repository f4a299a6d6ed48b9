"""Lists every codeword up to a weight, depth first over the input bits.

On a noiseless zero word with LLRs of 1, the min-sum metric of some first inputs is the weight of
the lowest-weight word that begins with them, if all later inputs were free. So no branch whose
metric passes the bound holds a word within it.
"""

from typing import NamedTuple

import numpy as np

from polar_gym.channel.levels import KNOWN
from polar_gym.codes.code import PolarCode
from polar_gym.codes.weights.packing import pack
from polar_gym.simd.jit import inlined, kernel
from polar_gym.simd.lanes import count_ones, trailing_zeros

_FREE, _ZERO = -1, -2  # roles of an input; any other is the number of its row of `parities`
_PENDING, _FOUND, _LEAST_CUT = range(3)  # the entries of `_Tree.tally`
_LEAF_WORK = 32  # in units of one element of a node
_WORK_PER_CALL = 2**26  # so that Ctrl-C is heard


class _Tree(NamedTuple):
    roles: np.ndarray
    parities: np.ndarray  # packed masks of the earlier inputs that an input is the sum of
    llrs: np.ndarray  # [layer][leaf]; each node has its own place, so stepping back is free
    sums: np.ndarray  # the same for code bits
    inputs: np.ndarray  # packed
    metrics: np.ndarray  # before each leaf
    pending: np.ndarray  # the leaves where a 1 is still to be tried; -1 is the start
    tally: np.ndarray
    counts: np.ndarray  # by weight
    words: np.ndarray  # the first that are found, packed, before rate matching


class Listing(NamedTuple):
    counts: dict[int, int]
    words: np.ndarray
    next_weight: int | None  # no other word has a lower weight; None if the search did not finish
    work: int


def list_words(
    code: PolarCode,
    bound: int,
    most_work: float,
    most_words: int,
    count_all: bool = True,
    released: int | None = None,
) -> Listing:
    """Without `count_all`, the search ends once it has `most_words` to return.

    A frozen bit that is `released` takes either value.
    """
    n, (roles, parities) = code.n, _constraints(code, released)
    layers, numbers = n.bit_length(), parities.shape[1]
    tree = _Tree(
        roles,
        parities,
        llrs=np.tile(_costs(code), (layers, 1)),
        sums=np.zeros((layers, n), np.uint8),
        inputs=np.zeros(numbers, np.int64),
        metrics=np.zeros(n + 1, np.int64),
        pending=np.full(n + 1, -1, np.int64),
        tally=np.array([1, 0, code.length + 1], np.int64),
        counts=np.zeros(code.length + 1, np.int64),
        words=np.zeros((most_words, numbers), np.int64),
    )
    work, explore = 0, kernel(_explore)
    while tree.tally[_PENDING] and work < most_work:
        work += explore(tree, bound, int(min(_WORK_PER_CALL, most_work - work + 1)))
        if not count_all and tree.tally[_FOUND] >= most_words:
            break
    counts = {int(weight): int(tree.counts[weight]) for weight in np.flatnonzero(tree.counts)}
    next_weight = None if tree.tally[_PENDING] else int(tree.tally[_LEAST_CUT])
    return Listing(counts, tree.words[: tree.tally[_FOUND]], next_weight, work)


def _costs(code: PolarCode) -> np.ndarray:
    """What a 1 in each code bit adds to the weight. In a shortened bit, it ends the branch."""
    copies = code.rate_matching.copies if code.rate_matching else np.ones(code.n, np.int32)
    return np.where(copies == KNOWN, np.int32(2**30 // code.n), copies)


def _constraints(code: PolarCode, released: int | None) -> tuple[np.ndarray, np.ndarray]:
    bits, masks = code.parities()
    roles = np.where(code.info_mask, _FREE, _ZERO).astype(np.int64)
    roles[bits], masks[range(len(bits)), bits] = np.arange(len(bits)), 0
    if released is not None:
        roles[released] = _FREE
    return roles, pack(masks)


@inlined
def _descend(tree: _Tree, leaf: int) -> int:
    """Compute the LLRs of the nodes that start at `leaf`. Returns the size of the largest."""
    layer = trailing_zeros(leaf) if leaf else len(tree.llrs) - 1
    size = 1 << layer
    if leaf:
        top, bottom = tree.llrs[layer + 1, leaf - size :], tree.llrs[layer + 1, leaf:]
        left_bits, node = tree.sums[layer, leaf - size :], tree.llrs[layer, leaf:]
        for i in range(size):
            node[i] = bottom[i] - top[i] if left_bits[i] else bottom[i] + top[i]
    for below in range(layer - 1, -1, -1):
        top, bottom = tree.llrs[below + 1, leaf:], tree.llrs[below + 1, leaf + (1 << below) :]
        node = tree.llrs[below, leaf:]
        for i in range(1 << below):
            node[i] = max(min(top[i], bottom[i]), -max(top[i], bottom[i]))
    return size


@inlined
def _decide(tree: _Tree, leaf: int, bit: int) -> None:
    """Set an input, and fold the nodes that it finishes into their parents."""
    tree.inputs[leaf >> 6] = tree.inputs[leaf >> 6] & ~(1 << (leaf & 63)) | bit << (leaf & 63)
    tree.sums[0, leaf] = bit
    for layer in range(trailing_zeros(leaf + 1)):
        size = 1 << layer
        left, right = tree.sums[layer, leaf + 1 - 2 * size :], tree.sums[layer, leaf + 1 - size :]
        top, bottom = (
            tree.sums[layer + 1, leaf + 1 - 2 * size :],
            tree.sums[layer + 1, leaf + 1 - size :],
        )
        for i in range(size):
            top[i], bottom[i] = left[i] ^ right[i], right[i]


@inlined
def _choose(tree: _Tree, leaf: int, bound: int) -> int:
    """The bit to try first. Where both are within the bound, the 1 is left pending."""
    role, llr = tree.roles[leaf], tree.llrs[0, leaf]
    if role == _ZERO:
        return 0
    if role != _FREE:
        terms = 0
        for i in range((leaf >> 6) + 1):
            terms ^= tree.parities[role, i] & tree.inputs[i]
        return count_ones(terms) & 1
    if tree.metrics[leaf] + abs(llr) > bound:
        tree.tally[_LEAST_CUT] = min(tree.tally[_LEAST_CUT], tree.metrics[leaf] + abs(llr))
        return int(llr < 0)
    tree.pending[tree.tally[_PENDING]] = leaf
    tree.tally[_PENDING] += 1
    return 0


@inlined
def _record(tree: _Tree, weight: int) -> None:
    tree.counts[weight] += 1
    if tree.tally[_FOUND] < len(tree.words):
        word, bits = tree.words[tree.tally[_FOUND]], tree.sums[-1]
        for i in range(bits.size):
            word[i >> 6] |= np.int64(bits[i]) << (i & 63)
        tree.tally[_FOUND] += 1


def _explore(tree: _Tree, bound: int, most_work: int) -> int:
    """Follow pending branches to their ends. Returns the work done."""
    n, work = tree.roles.size, 0
    while tree.tally[_PENDING] and work < most_work:
        tree.tally[_PENDING] -= 1
        branch = tree.pending[tree.tally[_PENDING]]
        for leaf in range(max(0, branch), n):
            bit = 1
            if leaf != branch:
                work += _LEAF_WORK + _descend(tree, leaf)
                bit = _choose(tree, leaf, bound)
            metric = tree.metrics[leaf] + max(0, (2 * bit - 1) * tree.llrs[0, leaf])
            if metric > bound:
                tree.tally[_LEAST_CUT] = min(tree.tally[_LEAST_CUT], metric)
                break
            tree.metrics[leaf + 1] = metric
            _decide(tree, leaf, bit)
            if leaf + 1 == n and metric:
                _record(tree, metric)
    return work
