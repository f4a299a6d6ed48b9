"""What a sample of LLRs says of a channel that has no formulas."""

import math

import numpy as np

from polar_gym.channel.levels import MAX_DB

_LARGEST_LLR = 1e3  # a larger one counts as this, so that a few known bits rule no mean
_SCALES = np.geomspace(1e-4, 1e4, 321)
_MOST_FOR_SCALE = 2**14  # LLRs
_TRUSTED_SCALES = (0.8, 1.25)  # a fitted factor between these is taken as 1
_SIGNIFICANT = 4  # standard deviations
_LEAST_BHATTACHARYYA = 1e-30


def sign_score(llr: np.ndarray) -> float:
    """Return by how many standard deviations the zero word's LLRs are more often positive."""
    signs = np.sign(llr)
    return float(signs.sum() / math.sqrt(max(1, int(np.count_nonzero(signs)))))


def has_wrong_sign(llr: np.ndarray) -> bool:
    """Return whether the zero word's LLRs surely favour the bit 1."""
    return sign_score(llr) < -_SIGNIFICANT


def says_nothing(llr: np.ndarray) -> bool:
    """Return whether the zero word's LLRs could as well be those of other bits."""
    return sign_score(llr) < _SIGNIFICANT


def calibrated(llr: np.ndarray) -> np.ndarray:
    """Return the zero word's LLRs at the scale at which they best predict their own errors."""
    sample = llr.ravel()[:: 2 * (llr.size // (2 * _MOST_FOR_SCALE)) + 1].astype(float)
    scale = 1.0
    if (sample < 0).any():
        scale = min(_SCALES, key=lambda each: np.logaddexp(0, -each * sample).mean())
    lowest, highest = _TRUSTED_SCALES
    if lowest < scale < highest:
        scale = 1.0
    return (llr.astype(float) * scale).clip(-_LARGEST_LLR, _LARGEST_LLR)


def estimated_esn0_db(llr: np.ndarray) -> float:
    """Return the mean Es/N0 of BPSK whose zero word has these LLRs. Their mean is 4 Es/N0."""
    mean = max(float(calibrated(llr).mean()), 10 ** (-MAX_DB / 20))
    return round(10 * math.log10(mean / 4), 2)


def fitted_gains(llr: np.ndarray, sigma: float) -> np.ndarray:
    """Return the gains at which each position of Gaussian noise is as reliable as in these frames.

    Reliability is the Bhattacharyya parameter. Positions that differ only by luck get one gain.
    """
    samples = 1 / np.cosh(calibrated(llr) / 2)
    parameters = samples.mean(axis=0)
    luck = samples.var(axis=0).mean() / len(samples)
    if parameters.var() < luck * (1 + _SIGNIFICANT * math.sqrt(2 / len(parameters))):
        parameters[:] = parameters.mean()
    return sigma * np.sqrt(-2 * np.log(parameters.clip(_LEAST_BHATTACHARYYA, 1 - 1e-9)))
