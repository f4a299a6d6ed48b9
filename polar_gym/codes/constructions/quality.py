"""A quick judgement of a frozen set, without simulating: the Es/N0 that it needs under SC."""

import bisect
from collections.abc import Callable

import numpy as np

from polar_gym.channel.models import Awgn
from polar_gym.codes.constructions.estimates import log_mean_llrs
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.rate_matching import RateMatching, usable

_LEVELS_DB = np.arange(-44, 20, 0.125).tolist()
_BOUND = 0.1  # on the FER, by Bhattacharyya parameters; the true one is about a tenth of that


def _level(
    n: int, matching: RateMatching | None, pick: Callable[[np.ndarray], np.ndarray]
) -> float:
    def is_enough(esn0_db: float) -> bool:
        return bool(pick(_bhattacharyya(n, matching, esn0_db)).sum() <= _BOUND)

    return _LEVELS_DB[bisect.bisect(_LEVELS_DB, False, hi=len(_LEVELS_DB) - 1, key=is_enough)]


def _bhattacharyya(n: int, matching: RateMatching | None, esn0_db: float) -> np.ndarray:
    means = np.exp(log_mean_llrs(n, Awgn().at(esn0_db, 1), matching))
    return np.where(usable(n, matching), np.exp(-means / 4), 1)


def needed_level(mask: np.ndarray, matching: RateMatching | None) -> float:
    """In dB, for a FER of about 0.01."""
    return _level(len(mask), matching, lambda bits: bits[mask])


def poor_from(n: int) -> float:
    """In dB. A list makes up for more in a short code, whose best sets lose up to 2 dB under SC."""
    return 1.5 if n > 64 else 2.5


def poor_by(mask: np.ndarray, matching: RateMatching | None) -> float:
    """The dB that a set loses to the best one with rows as heavy, or 0 if that is nothing unusual.

    Sets for list decoders give up reliability for heavy rows, so that much is no fault.
    """
    weights, k = row_weights(len(mask), matching), int(mask.sum())
    as_heavy = weights >= weights[mask].min()
    best = _level(len(mask), matching, lambda bits: np.sort(bits[as_heavy])[:k])
    loss = needed_level(mask, matching) - best
    return loss if loss >= poor_from(len(mask)) else 0.0
