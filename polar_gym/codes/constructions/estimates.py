"""Orders from an estimate of each bit's reliability under SC decoding.

The recursions hold logarithms, since the plain values reach 0 or 1 in long codes.
"""

import functools
import math

import numpy as np

from polar_gym import checks
from polar_gym.channel.sampling import draw_llrs
from polar_gym.codes.constructions.fixed import consistent, ranked, row_weights

_TABLE_RANGE = (1e-5, 400.0)  # the mean LLRs between the two asymptotes
_RESOLVED_ERRORS = 10
_SAMPLES_AT_ONCE = 2**17


def _interleave(worse: np.ndarray, better: np.ndarray) -> np.ndarray:
    return np.column_stack([worse, better]).ravel()


def _log_bhattacharyya(sigma: float, channel: str) -> float:
    esn0 = 1 / (2 * sigma**2)
    return -math.log1p(esn0) if channel == "rayleigh" else -esn0


def bhattacharyya(n: int, sigma: float, channel: str) -> np.ndarray:
    """Arıkan's bounds on the Bhattacharyya parameter: z becomes 2z - z² and z²."""
    log_z = np.array([_log_bhattacharyya(sigma, channel)])
    log_rest = np.log(-np.expm1(log_z))  # of 1 - z
    while len(log_z) < n:
        log_z, log_rest = (
            _interleave(log_z + np.log1p(np.exp(log_rest)), 2 * log_z),
            _interleave(2 * log_rest, log_rest + np.log1p(np.exp(log_z))),
        )
        log_z, log_rest = _renormalised(log_z, log_rest), _renormalised(log_rest, log_z)
    return ranked(log_rest - log_z)


def _renormalised(log_p: np.ndarray, log_rest: np.ndarray) -> np.ndarray:
    """Take log p from log (1 - p) where that is the precise one, or errors double each layer."""
    return np.where(log_p > log_rest, np.log1p(-np.exp(np.minimum(log_rest, log_p))), log_p)


@functools.cache
def _check_node_table() -> tuple[np.ndarray, np.ndarray]:
    """Log mean LLR m against -log(-log E[tanh(L/2)]), which a check node lowers by log 2.

    For L ~ N(m, 2m), 1 - E[tanh(L/2)] = exp(-m/4) E[sech(X/2)] with X ~ N(0, 2m).
    """
    mean = np.geomspace(_TABLE_RANGE[0] ** 2 / 4, _TABLE_RANGE[1], 3000)
    x = np.linspace(-9, 9, 901)
    weights = np.exp(-(x**2) / 2) / np.exp(-(x**2) / 2).sum()
    half = np.sqrt(mean / 2)[:, None] * x
    one_minus_sech = 2 * np.sinh(half / 2) ** 2 / np.cosh(half)
    log_phi = -mean / 4 + np.log1p(-one_minus_sech @ weights)
    log_tanh = np.where(log_phi > -1, np.log(-np.expm1(log_phi)), np.log1p(-np.exp(log_phi)))
    return np.log(mean), -np.log(-log_tanh)


def _log_mean_llrs(n: int, sigma: float, channel: str) -> np.ndarray:
    grid, quality = _check_node_table()
    low, high = np.log(_TABLE_RANGE)
    # A fading channel is taken as the Gaussian one with the same Bhattacharyya parameter.
    log_mean = np.log([-4 * _log_bhattacharyya(sigma, channel)])
    while len(log_mean) < n:
        worse = np.interp(np.interp(log_mean, grid, quality) - math.log(2), quality, grid)
        small, large = log_mean < low, log_mean > high
        worse[small] = 2 * log_mean[small] - math.log(2)
        mean = np.exp(log_mean[large])
        worse[large] = np.log(mean - 4 * math.log(2) / (1 + 2 / mean))
        log_mean = _interleave(worse, log_mean + math.log(2))
    return log_mean


def gaussian(n: int, sigma: float, channel: str) -> np.ndarray:
    """Density evolution with every LLR taken as Gaussian, with the integral done numerically."""
    return ranked(_log_mean_llrs(n, sigma, channel))


def rm_polar(
    n: int, k: int, sigma: float, channel: str, min_weight: int | None = None
) -> np.ndarray:
    """The Gaussian order among rows of at least `min_weight`: by default the most that k allows."""
    weights = row_weights(n)
    most = int(np.sort(weights)[n - k])
    least = most if min_weight is None else checks.integer("min_weight", min_weight, 1, most)
    order = gaussian(n, sigma, channel)
    return order[np.argsort(weights[order] >= least, kind="stable")]


def monte_carlo(
    n: int, sigma: float, channel: str, frames: int | None = None, seed: int = 0
) -> np.ndarray:
    """Each bit's sampled error rate under min-sum SC when the earlier bits are right.

    The Gaussian order ranks the bits that `frames` cannot tell from perfect or from useless.
    """
    frames = min(200_000, 2**26 // n) if frames is None else frames
    frames = checks.count("frames", frames, 100, checks.MAX_FRAMES)
    rng, errors = np.random.default_rng(checks.seed(seed)), np.zeros(n)
    for first in range(0, frames, _SAMPLES_AT_ONCE // n):
        size = min(_SAMPLES_AT_ONCE // n, frames - first)
        llr = draw_llrs(np.ones((n, size), np.float32), sigma, channel, rng)
        for layer in range(n.bit_length() - 1):
            top, bottom = np.moveaxis(llr.reshape(1 << layer, 2, -1), 1, 0)
            smaller = np.maximum(np.minimum(top, bottom), -np.maximum(top, bottom))
            bottom += top
            top[:] = -smaller
        errors += (llr < 0).sum(axis=1)
    errors = errors.clip(_RESOLVED_ERRORS, frames / 2 - 2 * math.sqrt(frames))
    return np.lexsort((consistent(_log_mean_llrs(n, sigma, channel)), consistent(-errors)))
