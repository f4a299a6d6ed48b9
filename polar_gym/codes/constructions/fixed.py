"""Orders that do not depend on the channel, and the partial order that every channel obeys."""

import math
from importlib import resources

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError
from polar_gym.codes.constructions.evolution import evolve
from polar_gym.codes.constructions.priors import use_prior
from polar_gym.codes.rate_matching import RateMatching, usable

NR5G_MAX_LENGTH = 1024


def index_digits(n: int) -> np.ndarray:
    """[i, d] is binary digit d of i, least significant first."""
    return np.arange(n)[:, None] >> np.arange(n.bit_length() - 1) & 1


def row_weights(n: int, matching: RateMatching | None = None) -> np.ndarray:
    """The Hamming weight of each row of the generator matrix.

    With rate matching, it is the least weight of a sent word that begins there, or 0 if none may.
    """
    if not matching:
        return 1 << index_digits(n).sum(axis=1)
    weights = evolve(n, matching, np.ones((1, 1), int), lambda a, b: (np.minimum(a, b), a + b))
    return weights[0] * usable(n, matching)


def consistent(scores: np.ndarray) -> np.ndarray:
    """Raise each score to the best among the bits that are provably no more reliable.

    On any channel a bit improves when a digit of its index turns to 1, or a 1 moves up a place.
    Rounding and sampling can break that between close estimates.
    """
    scores, before = scores.copy(), None
    while before is None or not np.array_equal(before, scores, equal_nan=True):
        before = scores.copy()
        np.maximum(scores[1::2], scores[::2], out=scores[1::2])
        for digit in range(len(scores).bit_length() - 2):
            quarters = scores.reshape(-1, 4, 1 << digit)
            np.maximum(quarters[:, 2], quarters[:, 1], out=quarters[:, 2])
    return scores


def dominating(bits: np.ndarray) -> np.ndarray:
    """A mask of the `bits` in a mask, and of all that are provably at least as reliable."""
    return consistent(bits.astype(np.int8)) > 0


def ranked(scores: np.ndarray, are_bits_alike: bool = True) -> np.ndarray:
    """The bits by rising score. The partial order holds only if all code bits fare alike."""
    return np.argsort(consistent(scores) if are_bits_alike else scores, kind="stable")


def nr5g(n: int, matching: RateMatching | None = None) -> np.ndarray:
    """The sequence of 3GPP TS 38.212, table 5.3.1.2-1."""
    use_prior("5G's sequence")
    if n > NR5G_MAX_LENGTH:
        raise InputError(
            f"n is {n:,}, but the 5G sequence ends at {NR5G_MAX_LENGTH:,}; use beta or tal-vardy."
        )
    table = resources.files(__package__).joinpath("nr5g_sequence.txt").read_text()
    return as_5g_uses(np.array(table.split(), np.int64), n, matching)


def as_5g_uses(order: np.ndarray, n: int, matching: RateMatching | None) -> np.ndarray:
    """Return a sequence's entries below n, with those first that 5G's puncturing weakens."""
    return demoted(order[order < n], np.arange(n) < avoided_by_5g(matching))


def is_5g_order(order: np.ndarray) -> bool:
    return len(order) <= NR5G_MAX_LENGTH and np.array_equal(order, nr5g(len(order)))


def avoided_by_5g(matching: RateMatching | None) -> int:
    """How many of the first inputs 5G freezes because its puncturing weakens them (5.4.1.1)."""
    if not matching or matching.pattern != "5g-puncture":
        return 0
    n, length = matching.n, matching.length
    return math.ceil(3 * n / 4 - length / 2 if 4 * length >= 3 * n else 9 * n / 16 - length / 4)


def demoted(order: np.ndarray, is_worst: np.ndarray) -> np.ndarray:
    """`order` with the bits of a mask moved to its start."""
    return order[np.argsort(~is_worst[order], kind="stable")]


def beta_expansion(n: int, beta: float = 2**0.25) -> np.ndarray:
    """Polarisation weights: the index's digits, read in base `beta`."""
    digits = index_digits(n)
    return ranked(digits @ checks.number("beta", beta, 1, 2) ** np.arange(digits.shape[1]))


def reed_muller(n: int, matching: RateMatching | None = None) -> np.ndarray:
    """By row weight, then by index: a Reed-Muller code wherever k is the dimension of one."""
    return ranked(row_weights(n, matching), are_bits_alike=not matching)
