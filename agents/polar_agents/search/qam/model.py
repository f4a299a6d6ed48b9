"""Predicts the SNR that a code needs, by the Gaussian approximation. Nothing is decoded.

The prediction is the level at which SC would lose some multiple of the frames that a list decoder
may. It is good enough to rule out most shapes, and to construct sets at.
"""

import functools
import math
from dataclasses import replace

import numpy as np

from polar_gym import PolarCode, Scenario

_SC_OVER_LIST = 10  # SC loses about so many times the frames that a list decoder does
_HIGHEST_SC_FER = 0.5
_STEP_DB = 4  # by which the level is first bracketed
_FARTHEST_DB = 80
_PRECISION_DB = 0.005
_DECIMALS = 2


def predicted_level(shape: Scenario, fer: float, code: PolarCode | None = None) -> float:
    """Return the Eb/N0 in dB for that FER, of the shape's best set or else of the `code`'s."""
    sc_fer = min(_SC_OVER_LIST * fer, _HIGHEST_SC_FER)
    return _level_with(
        replace(shape, precoder=None, ebn0_db=0.0), sc_fer, code.info_set if code else None
    )


@functools.lru_cache(maxsize=1024)
def _level_with(shape: Scenario, sc_fer: float, info_set: tuple[int, ...] | None) -> float:
    from scipy.optimize import brentq  # SciPy is slow to import
    from scipy.special import log_ndtr, logsumexp

    @functools.cache
    def excess(level_db: float) -> float:
        """Return a nearly linear measure of how far the union bound is above the SC FER."""
        distances = shape.at(level_db).bit_distances()
        chosen = distances[list(info_set)] if info_set else np.sort(distances)[-shape.k :]
        log_bound = logsumexp(log_ndtr(-chosen))
        return math.log(math.log(shape.k / sc_fer) / (math.log(shape.k) - log_bound))

    rate = shape.spectral_efficiency
    low = 10 * math.log10((2**rate - 1) / rate)  # Shannon's limit, if the gains are 1
    while excess(low) < 0 and low > -_FARTHEST_DB:
        low -= _STEP_DB
    while excess(low + _STEP_DB) > 0 and low < _FARTHEST_DB:
        low += _STEP_DB
    if abs(low) >= _FARTHEST_DB:
        return low
    return round(brentq(excess, low, low + _STEP_DB, xtol=_PRECISION_DB), _DECIMALS)
