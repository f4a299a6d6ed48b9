"""Parity tables to begin with: random ones, and those of an extended BCH code.

A table maps each dynamic frozen bit to its *sources*, the earlier bits whose sum it is.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from polar_gym import PolarCode
from polar_gym.codes import bch
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.precoders import table_of
from polar_gym.codes.weights import lightest_rows

Table = dict[int, tuple[int, ...]]

_CHANCE_OF_A_SOURCE = 0.5
_LEAST_BCH_DISTANCE = 6  # below it, the extended BCH code is a Reed-Muller code


def random_parities(bits: Iterable[int], sources: Iterable[int], seed: int) -> Table:
    """Return a table in which each of the bits is the sum of about half the earlier `sources`.

    Whether a bit takes a source depends only on the seed, so similar codes get similar tables.
    """
    candidates = np.array(sorted(sources), int)
    table = {}
    for bit in map(int, bits):
        is_taken = np.random.default_rng([seed, bit]).random(bit) < _CHANCE_OF_A_SOURCE
        earlier = candidates[candidates < bit]
        table[bit] = tuple(earlier[is_taken[earlier]].tolist())
    return table


def heavy_rows(code: PolarCode) -> np.ndarray:
    """Return a mask of the rows that weigh no less than the code's lowest-weight information row.

    They span a Reed-Muller code.
    """
    return row_weights(code.n, code.rate_matching) >= lightest_rows(code)[0]


class BchCode(NamedTuple):
    """An extended BCH code, written as a polar code."""

    distance: int
    frozen: Table


def bch_supercode(code: PolarCode) -> BchCode:
    """Return the extended BCH code with 1.5 times the distance that the code's rows guarantee.

    It has no frozen bits if there is none that the code could become a subcode of.
    """
    distance = 3 * lightest_rows(code)[0] // 2
    exists = _LEAST_BCH_DISTANCE <= distance <= code.n // 2
    if not exists or code.rate_matching or not table_of(code.precoder):
        return BchCode(0, {})
    return BchCode(distance, bch.frozen_bits(code.n, distance))


def bch_bits(code: PolarCode) -> list[int]:
    """Return the frozen bits of `bch_supercode` if the code has all their parities, or none."""
    frozen = bch_supercode(code).frozen
    table = table_of(code.precoder)
    if all(table.get(bit, ()) == sources for bit, sources in frozen.items()):
        return list(frozen)
    return []
