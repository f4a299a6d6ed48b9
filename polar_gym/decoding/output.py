"""What the list decoder makes of its last list: a word, and whether to accept it."""

import numpy as np

from polar_gym.decoding import arithmetic as op
from polar_gym.decoding import confidence, haste, integer_confidence, precoding, scl
from polar_gym.decoding.packed import PackedCode, is_info
from polar_gym.decoding.tree import METRIC, STRAYED, WORD_BITS, WORD_LAYER, Tree, best_lane
from polar_gym.simd.jit import inlined, optional
from polar_gym.simd.lanes import trailing_zeros, word_at


@optional
def _undo_mapping(tree: Tree, unmapping: np.ndarray, code: PackedCode) -> None:
    """Turn the information bits in `tree.sums` into the message that they were mapped from."""
    message, row = tree.carried, 0
    for word in range(code.info_words.size):
        message[word] = op.fill(tree.layout, 0)
    for leaf in range(tree.n):
        if is_info(code, leaf):
            bit = op.spread_first(op.shift_up(tree.sums[leaf >> WORD_LAYER], leaf % WORD_BITS))
            for word in range(code.info_words.size):
                message[word] = op.xor(message[word], op.both(bit, unmapping[row, word]))
            row += 1
    for word in range(code.info_words.size):
        tree.sums[word] = message[word]


@inlined
def _recover_inputs(tree: Tree, code: PackedCode) -> None:
    """After the last leaf, turn each path's codeword in `tree.sums` into what it carries."""
    sums, words = tree.sums, (tree.n + WORD_BITS - 1) >> WORD_LAYER
    for i in range(words):
        sums[i] = op.transform_word(sums[i])
    gap = 1
    while gap < tree.root >> WORD_LAYER:
        for i in range(words):
            if not i & gap:
                sums[i] = op.xor(sums[i], sums[i + gap])
        gap *= 2
    if code.payload_in_v:
        precoding.undo(tree, code.effects, code.info_words)
    _undo_mapping(tree, code.unmapping, code)


@inlined
def _rank_by_crc(tree: Tree, code: PackedCode) -> None:
    """Once `tree.sums` holds the messages, put the paths that pass the CRC ahead of the others."""
    remainder, later = op.fill(tree.layout, 0), 0
    for word in range(code.info_words.size - 1, -1, -1):
        left = np.int64(code.info_words[word])
        while left:
            bit = op.spread_first(op.shift_up(tree.sums[word], 31 - trailing_zeros(left)))
            remainder = op.xor(remainder, op.both(bit, code.crc_columns[later]))
            left, later = left & left - 1, later + 1
    tree.paths[METRIC] = op.rank(tree.paths[METRIC], remainder)


@inlined
def conclude(tree: Tree, code: PackedCode, wants_bits: bool) -> None:
    """After the last leaf. With `wants_bits`, `tree.sums` then holds what each path carries."""
    checks_crc = code.crc_bits > 0 and not tree.decoder.genie
    if (checks_crc or wants_bits) and not code.is_systematic:
        _recover_inputs(tree, code)
    if checks_crc:
        _rank_by_crc(tree, code)
    confidence.weigh(tree, tree.decoder.weighing, code)
    integer_confidence.weigh(tree, tree.decoder.integer_weighing, code)


@inlined
def decode_frames(tree: Tree, code: PackedCode, zero_sent: bool, wants_bits: bool) -> bool:
    """After `scl.start`: all of `scl.decode`, and then `conclude` unless that gave up."""
    limits = tree.decoder.limits
    if not (tree.decoder.wants_lists or tree.decoder.genie):
        haste.allow(tree, limits, code)
    while True:
        has_output = scl.decode(tree, code, 0, code.n, zero_sent)
        if has_output:
            conclude(tree, code, wants_bits)
        if not haste.must_repeat(tree, limits, has_output, code.crc_bits):
            return has_output
        scl.begin_lists(tree)


@inlined
def rank_of(tree: Tree, lane: int) -> int:
    """The bits of a path's metric. The sign bit is set if it has passed a CRC."""
    return word_at(tree.paths, METRIC * tree.layout.width + lane)


@inlined
def verdict(tree: Tree, code: PackedCode, frame: int) -> tuple[int, bool, bool]:
    """The output's lane, whether that holds another word than zero, and whether it is rejected."""
    first, strayed = frame * tree.layout.paths, STRAYED * tree.layout.width
    if tree.decoder.genie:
        is_wrong = True
        for lane in range(first, first + tree.layout.paths):
            is_wrong &= word_at(tree.paths, strayed + lane) != 0
        return first, is_wrong, False
    best = best_lane(tree, frame)
    fails_crc = code.crc_bits > 0 and rank_of(tree, best) >= 0
    is_rejected = fails_crc or confidence.is_low(tree, tree.decoder.weighing, frame)
    is_rejected |= integer_confidence.is_low(tree, tree.decoder.integer_weighing, frame)
    return best, word_at(tree.paths, strayed + best) != 0, is_rejected
