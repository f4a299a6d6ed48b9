"""Sums over the frozen bits and the information bits around each bit.

Each sum is linear in the path, so a matrix of what each bit adds for each other one gives it.
"""

import numpy as np

from polar_agents.policy.features.table import Named, Stack
from polar_agents.policy.window import Window
from polar_gym.codes.constructions.estimates import entropies
from polar_gym.codes.constructions.fixed import index_digits

_REACHES = (2, 8, 32)
_FARTHEST = 12 * max(_REACHES)  # from this gap on, every weight is negligible
_NEGLIGIBLE = 1e-5  # products with less would become subnormal floats, which are slow
_NEARBY_CAPACITY_GAIN = 4
_FROZEN_AT_ONCE = 2048  # each takes some 30 kB at the longest n


class Neighbours:
    """Those sums, for the paths through one window."""

    def __init__(self, window: Window) -> None:
        self._frozen_terms = _frozen_terms(window, window.bits)
        self._information_terms = _information_terms(window)
        outside = np.flatnonzero(window.is_always_frozen)
        parts = np.array_split(outside, 1 + len(outside) // _FROZEN_AT_ONCE)
        part_sums = [_frozen_terms(window, part).array.sum(axis=1) for part in parts]
        self._outside_sums = np.sum(part_sums, axis=0)[:, None]

    def frozen_sums(self, is_information: np.ndarray) -> Named:
        """Return, by path and place, the sums over the frozen bits of the whole code."""
        terms = self._frozen_terms
        return terms.named((1 - is_information) @ terms.array + self._outside_sums)

    def information_sums(self, is_information: np.ndarray) -> Named:
        """Return, by path and place, the sums over the window's information bits."""
        terms = self._information_terms
        return terms.named(is_information @ terms.array)


def _frozen_terms(window: Window, frozen: np.ndarray) -> Stack:
    """Return what each of the `frozen` bits (a row) adds for each bit of the window (a column).

    That a halving bit removes half of the words is a result of Rowshan, Dau and Viterbo. Under a
    precoder, about any later frozen bit does so.
    """
    bits = window.bits
    ones_in_index = index_digits(window.scenario.n).sum(axis=1).astype(np.int8)
    new_ones = ones_in_index[frozen[:, None] & ~bits]
    is_later = frozen[:, None] > bits
    is_halving = is_later & (new_ones == 1)
    is_heavy = is_later & (window.log_weights[frozen, None] >= window.log_weights[bits])
    capacities = (1 - entropies(window.distances[frozen, None])).astype(np.float32)
    nearness = _nearness(frozen, bits)
    terms = {
        "frozen_halving": is_halving,
        "frozen_later": is_later,
        "frozen_two_new_ones": is_later & (new_ones == 2),
        "frozen_heavy": is_heavy,
        "frozen_halving_heavy": is_halving & is_heavy,
        "capacity_halving": capacities * is_halving,
        "capacity_later": capacities * is_later,
        "capacity_halving_8": capacities * is_halving * nearness["later_8"],
        "capacity_halving_32": capacities * is_halving * nearness["later_32"],
    }
    for name, weights in nearness.items():
        terms[f"capacity_{name}"] = _NEARBY_CAPACITY_GAIN * capacities * weights
    return Stack(terms)


def _information_terms(window: Window) -> Stack:
    """Return what each bit of the window (a row) adds for each other one if it is not frozen."""
    bit_entropies = entropies(window.distances[window.bits]).astype(np.float32)[:, None]
    nearness = _nearness(window.bits, window.bits)
    return Stack({f"entropy_{name}": each * bit_entropies for name, each in nearness.items()})


def _nearness(others: np.ndarray, bits: np.ndarray) -> Named:
    """Return the weight of each of the `others` (a row) for each of the `bits` (a column).

    There is a matrix for each side and reach. That named "later_8" has the reach 8, and is 0 unless
    the other bit is the later one.
    """
    gaps = np.arange(-_FARTHEST, _FARTHEST + 1)
    gap_numbers = (others[:, None] - bits).clip(-_FARTHEST, _FARTHEST) + _FARTHEST
    matrices = {}
    for reach in _REACHES:
        weights = np.where(gaps > 0, np.exp(-np.abs(gaps) / reach), 0).astype(np.float32)
        weights[weights < _NEGLIGIBLE] = 0
        matrices[f"later_{reach}"] = weights.take(gap_numbers)
        matrices[f"earlier_{reach}"] = weights[::-1].take(gap_numbers)
    return matrices
