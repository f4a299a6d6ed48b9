"""Automorphism ensemble decoding: successive cancellation (SC) on permuted copies of a frame.

The kernel decodes frames side by side, each in its own lane, and the ensemble's members take turns
on all the lanes at once. The lane is the last axis of an array of LLRs. A set of lanes is a mask
with one bit for each, and a word is an array that holds, for each position, the lanes with a 1.
"""

import functools
import logging

import numpy as np

from polar_gym import checks
from polar_gym.codes.code import PolarCode
from polar_gym.plugins.automorphisms import block_profiles, draw_permutations
from polar_gym.plugins.base import MotherCodeDecoder
from polar_gym.plugins.compiling import compiled, kernel_part

_LANES = 32  # the bits of a mask
_LANE_BITS = np.array([1 << lane for lane in range(_LANES)], np.uint32)
_ALL_LANES = np.uint32(2**_LANES - 1)
_ZERO = np.float32(0)
_SIGNATURE = (
    "void(float32[:, ::1], boolean[::1], int32[:, ::1], uint32[::1], uint32, uint8[:, ::1])"
)


class AutomorphismEnsemble(MotherCodeDecoder):
    """A decoder that runs successive cancellation (SC) on several permutations of each frame.

    The permutations are automorphisms, which means that they map the mother code onto itself. The
    result is the most likely of the codewords that the min-sum SC decoders find, among those that
    pass the CRC if any does.

    Most standard constructions have few automorphisms that change the result of SC, or none. The
    ensemble is then smaller, or plain SC, and logs that once. `code_from_minimal_set` makes codes
    that have many. Codes with a precoder are refused. Threads may share a decoder.

    Args:
        list_size: The number of SC decoders.
        seed: Fixes the permutations.

    Attributes:
        permutations: The permutations, one in each row. The first is the identity, and the others
            are random linear maps within blocks of an index's binary digits.
        block_profile: The sizes of those blocks, from the least significant digit up.

    >>> decoder = pg.AutomorphismEnsemble(pg.code_from_minimal_set(128, [27]))
    >>> decoder.block_profile, decoder.permutations.shape
    ((3, 4), (8, 128))
    """

    def __init__(self, code: PolarCode, list_size: int = 8, seed: int | None = 0) -> None:
        super().__init__(code)
        self.list_size = checks.list_size(list_size)
        self.seed = checks.seed(seed)
        self.block_profile, absorbed = block_profiles(self._info_mask)
        self.permutations = draw_permutations(
            self.block_profile, absorbed, self.list_size, self.seed
        )
        if len(self.permutations) < self.list_size:
            _report_small_ensemble(is_plain_sc=len(self.permutations) == 1)

    def _decode_mother(self, llr: np.ndarray) -> np.ndarray:
        inputs = np.empty(llr.shape, np.uint8)
        permutations = self.permutations.copy()  # the signature takes no read-only array
        compiled(_decode, _SIGNATURE)(
            llr, self._info_mask, permutations, self._syndromes, self._valid_syndrome, inputs
        )
        return inputs


@functools.cache
def _report_small_ensemble(is_plain_sc: bool) -> None:
    """Log each of the two cases once, since a search may meet thousands of such codes."""
    if is_plain_sc:
        finding = (
            "no automorphism that changes the result of SC decoding, so its ensemble is plain SC"
        )
    else:
        finding = "fewer automorphisms that differ under SC than list_size, so fewer decoders run"
    logging.getLogger("polar_gym").warning(
        "An information set has %s. code_from_minimal_set makes codes that have more.", finding
    )


def _decode(
    llr: np.ndarray,
    info_mask: np.ndarray,
    permutations: np.ndarray,
    input_syndromes: np.ndarray,
    valid_syndrome: np.uint32,
    inputs: np.ndarray,
) -> None:
    """Write the inputs of each frame's best word to `inputs`."""
    frames, n = llr.shape
    info_before = np.zeros(n + 1, np.int64)
    for bit in range(n):
        info_before[bit + 1] = info_before[bit] + info_mask[bit]
    bit_syndromes = _syndromes_of_code_bits(input_syndromes)
    received = np.zeros((n, _LANES), np.float32)
    tree = np.empty((2 * n, _LANES), np.float32)
    permuted_word = np.empty(n, np.uint32)
    word = np.empty(n, np.uint32)
    best_word = np.zeros(n, np.uint32)
    metrics = np.empty(_LANES, np.float32)
    best_metrics = np.empty(_LANES, np.float32)

    for first in range(0, frames, _LANES):
        used_lanes = min(_LANES, frames - first)
        for lane in range(used_lanes):
            for bit in range(n):
                received[bit, lane] = llr[first + lane, bit]

        best_metrics[:] = np.inf
        best_fails = _ALL_LANES
        for permutation in permutations:
            for bit in range(n):
                position = permutation[bit]
                for lane in range(_LANES):
                    tree[n + bit, lane] = received[position, lane]
            _successive_cancellation(tree, info_before, permuted_word)
            for bit in range(n):
                word[permutation[bit]] = permuted_word[bit]

            fails = _lanes_that_fail_crc(word, bit_syndromes, valid_syndrome)
            _measure(word, received, metrics)
            better = np.uint32(0)
            for lane in range(_LANES):
                if _has_lane(fails, lane) == _has_lane(best_fails, lane):
                    is_better = metrics[lane] < best_metrics[lane]
                else:
                    is_better = _has_lane(best_fails, lane)
                if is_better:
                    best_metrics[lane] = metrics[lane]
                    better |= _LANE_BITS[lane]
            best_fails &= fails
            for bit in range(n):
                best_word[bit] = word[bit] & better | best_word[bit] & ~better

        _transform(best_word)
        for lane in range(used_lanes):
            for bit in range(n):
                inputs[first + lane, bit] = _has_lane(best_word[bit], lane)


@kernel_part
def _successive_cancellation(tree: np.ndarray, info_before: np.ndarray, word: np.ndarray) -> None:
    """Decode the LLRs in the last n rows of `tree`, and write the codeword to `word`.

    The current node of each size keeps its LLRs in the rows from `size` up to `2 * size`. The
    descent ends at a node whose inputs are all frozen, or all information bits. `info_before[i]`
    counts the information bits below i.
    """
    n = len(word)
    start = 0
    size = n
    while True:
        info_bits = info_before[start + size] - info_before[start]
        if 0 < info_bits < size:
            size //= 2
            if info_before[start + size] > info_before[start]:
                _enter_left_child(tree, size)
            continue
        _decide_node(tree, start, size, info_bits > 0, word)
        while start & size:  # a right child completes its parent
            start -= size
            _add_rows(word, start, size)
            size *= 2
        if size == n:
            return
        _enter_right_child(tree, start, size, word)
        start += size


@kernel_part
def _enter_left_child(tree: np.ndarray, size: int) -> None:
    """Write the min-sum LLRs of the XOR of the parent's halves."""
    for row in range(size):
        for lane in range(_LANES):
            top = tree[2 * size + row, lane]
            bottom = tree[3 * size + row, lane]
            magnitude = abs(top) if abs(top) < abs(bottom) else abs(bottom)
            tree[size + row, lane] = -magnitude if (top < _ZERO) != (bottom < _ZERO) else magnitude


@kernel_part
def _enter_right_child(tree: np.ndarray, left_start: int, size: int, word: np.ndarray) -> None:
    """Write the LLRs of the parent's second half, given the word of the left child."""
    for row in range(size):
        ones = word[left_start + row]
        for lane in range(_LANES):
            top = tree[2 * size + row, lane]
            bottom = tree[3 * size + row, lane]
            tree[size + row, lane] = bottom + (-top if _has_lane(ones, lane) else top)


@kernel_part
def _decide_node(tree: np.ndarray, start: int, size: int, is_free: bool, word: np.ndarray) -> None:
    """Write the hard decisions of a node without frozen bits, or the zeros of a frozen one."""
    for row in range(size):
        ones = np.uint32(0)
        if is_free:
            for lane in range(_LANES):
                is_one = tree[size + row, lane] < _ZERO
                ones = np.uint32(ones | (_LANE_BITS[lane] if is_one else np.uint32(0)))
        word[start + row] = ones


@kernel_part
def _measure(word: np.ndarray, received: np.ndarray, metrics: np.ndarray) -> None:
    """Write each lane's metric, which is the sum of the |LLR|s that its word contradicts."""
    metrics[:] = 0
    for bit in range(len(word)):
        ones = word[bit]
        for lane in range(_LANES):
            against = received[bit, lane] if _has_lane(ones, lane) else -received[bit, lane]
            metrics[lane] += against if against > _ZERO else _ZERO


@kernel_part
def _lanes_that_fail_crc(
    word: np.ndarray, bit_syndromes: np.ndarray, valid_syndrome: np.uint32
) -> np.uint32:
    """Return the lanes in which the syndromes of the word's ones do not XOR to the valid one."""
    fails = np.uint32(0)
    highest_syndrome = np.uint32(0)
    for bit in range(len(word)):
        highest_syndrome = max(highest_syndrome, bit_syndromes[bit])
    check = 1
    while check <= highest_syndrome:
        parities = _ALL_LANES if valid_syndrome & check else np.uint32(0)
        for bit in range(len(word)):
            parities ^= word[bit] if bit_syndromes[bit] & check else np.uint32(0)
        fails |= parities
        check *= 2
    return fails


@kernel_part
def _syndromes_of_code_bits(input_syndromes: np.ndarray) -> np.ndarray:
    """Return the syndromes that check the CRC on a codeword, by the transposed polar transform."""
    syndromes = input_syndromes.copy()
    place = 1
    while place < len(syndromes):
        for bit in range(len(syndromes)):
            if bit & place:
                syndromes[bit] ^= syndromes[bit - place]
        place *= 2
    return syndromes


@kernel_part
def _transform(word: np.ndarray) -> None:
    """Turn codewords into their inputs, in place."""
    size = 1
    while size < len(word):
        for start in range(0, len(word), 2 * size):
            _add_rows(word, start, size)
        size *= 2


@kernel_part
def _add_rows(word: np.ndarray, start: int, size: int) -> None:
    """XOR the `size` rows from `start` with the `size` rows that follow them."""
    for row in range(start, start + size):
        word[row] ^= word[row + size]


@kernel_part
def _has_lane(lanes: int, lane: int) -> bool:
    return np.uint32(lanes) & _LANE_BITS[lane] != 0
