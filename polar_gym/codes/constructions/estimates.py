"""Orders from an estimate of each bit's reliability under SC decoding.

The recursions hold logarithms, since the plain values reach 0 or 1 in long codes.
"""

import functools
import math
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel import meter
from polar_gym.channel.models import Channel
from polar_gym.codes.constructions.evolution import evolve
from polar_gym.codes.constructions.fixed import consistent, demoted, ranked, row_weights
from polar_gym.codes.constructions.priors import use_prior
from polar_gym.codes.rate_matching import RateMatching, usable
from polar_gym.simd.jit import inlined

Matching = RateMatching | None
TABLE_RANGE = (1e-5, 400.0)  # the mean LLRs between the two asymptotes
_RESOLVED_ERRORS = 10
SAMPLES_AT_ONCE = 2**17


def bhattacharyya(n: int, channel: Channel, matching: Matching = None) -> np.ndarray:
    """Arıkan's bounds on the Bhattacharyya parameter: y and z become y + z - y z, and y z.

    On the BEC they are exact.
    """
    log_z = log_bhattacharyya_of_code_bits(n, channel, matching)
    start = np.array([log_z, np.log(-np.expm1(log_z))])  # the logs of z and of 1 - z
    log_z, log_rest = evolve(n, matching, start, _bhattacharyya_children)
    return ranked(log_rest - log_z, _are_bits_alike(channel, matching))


def log_bhattacharyya_of_code_bits(n: int, channel: Channel, matching: Matching) -> np.ndarray:
    """Return one value for all sent bits, or if those differ, one for each of the n code bits."""
    by_position = channel.log_bhattacharyya_by_position
    if by_position is None:
        return np.array([channel.log_bhattacharyya])
    if not matching:
        return by_position
    totals = np.bincount(matching.sent, by_position, n)
    return np.where(usable(n, matching), totals, -1)  # `evolve` ignores a bit that is not sent


def _are_bits_alike(channel: Channel, matching: Matching) -> bool:
    return not (matching or channel.is_positional)


def _bhattacharyya_children(top: np.ndarray, bottom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The better child is to 1 - z what the worse one is to z."""

    def worse(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        high, low = np.where(a[0] >= b[0], [a, b], [b, a])
        log_p = high[0] + np.log1p(np.exp(low[0] - high[0] + high[1]))
        log_rest = a[1] + b[1]
        return np.array([_renormalised(log_p, log_rest), _renormalised(log_rest, log_p)])

    return worse(top, bottom), worse(top[::-1], bottom[::-1])[::-1]


def _renormalised(log_p: np.ndarray, log_rest: np.ndarray) -> np.ndarray:
    """Take log p from log (1 - p) where that is the precise one, or errors double each layer."""
    return np.where(log_p > log_rest, np.log1p(-np.exp(np.minimum(log_rest, log_p))), log_p)


@functools.cache
def check_node_table() -> tuple[np.ndarray, np.ndarray]:
    """Log mean LLR m against -log(-log E[tanh(L/2)]), which a check node lowers by log 2.

    For L ~ N(m, 2m), 1 - E[tanh(L/2)] = exp(-m/4) E[sech(X/2)] with X ~ N(0, 2m).
    """
    mean = np.geomspace(TABLE_RANGE[0] ** 2 / 4, TABLE_RANGE[1], 3000)
    x = np.linspace(0, 9, 451)
    weights = np.exp(-(x**2) / 2) * np.where(x, 2, 1)  # both signs
    weights /= weights.sum()
    drop = np.expm1(-np.sqrt(mean / 2)[:, None] * x)
    one_minus_sech = drop**2 / (1 + (1 + drop) ** 2)
    log_phi = -mean / 4 + np.log1p(-one_minus_sech @ weights)
    log_tanh = np.where(log_phi > -1, np.log(-np.expm1(log_phi)), np.log1p(-np.exp(log_phi)))
    return np.log(mean), -np.log(-log_tanh)


def _gaussian_children(top: np.ndarray, bottom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of log mean LLRs."""
    (grid, quality), (low, high) = check_node_table(), np.log(TABLE_RANGE)
    weak, strong = np.minimum(top, bottom), np.maximum(top, bottom)
    losses = [-np.interp(each, grid, quality) for each in (weak, strong)]
    worse = np.interp(-np.logaddexp(*losses), quality, grid)
    small, large = weak < low, weak > high
    scaled = np.where(strong < low, weak + strong - math.log(2), weak - np.exp(losses[1]))
    mean = np.exp(weak[large])
    drop = 4 * np.log1p(np.exp((mean - np.exp(strong[large])) / 4))
    worse[small], worse[large] = scaled[small], np.log(mean - drop / (1 + 2 / mean))
    return worse, np.logaddexp(top, bottom)


@functools.lru_cache(maxsize=64)
def log_mean_llrs(n: int, channel: Channel, matching: Matching = None) -> np.ndarray:
    # Any other channel is taken as the Gaussian one with the same Bhattacharyya parameter.
    start = np.log([-4 * log_bhattacharyya_of_code_bits(n, channel, matching)])
    return evolve(n, matching, start, _gaussian_children)[0]


def bit_distances(n: int, channel: Channel, matching: Matching = None) -> np.ndarray:
    """How many standard deviations each input's LLR lies above 0; or 0 if it is not usable."""
    use_prior("The Gaussian approximation")
    log_means = np.where(usable(n, matching), log_mean_llrs(n, channel, matching), -np.inf)
    return np.sqrt(np.exp(log_means) / 2)


def symbol_distance(channel: Channel) -> np.ndarray:
    """Return the same for one sent symbol, averaged over the positions, as an array of one."""
    return np.sqrt(np.exp(np.log([-4 * channel.log_bhattacharyya])) / 2)


@inlined
def entropies(distances: Any) -> Any:
    """In bits, of inputs with those `bit_distances`: the usual fit to ten Brink's J function."""
    return 1 - (1 - 2 ** (-0.3073 * (2 * distances) ** 1.787)) ** 1.1064


def gaussian(n: int, channel: Channel, matching: Matching = None) -> np.ndarray:
    """Density evolution with every LLR taken as Gaussian, with the integral done numerically."""
    return ranked(log_mean_llrs(n, channel, matching), _are_bits_alike(channel, matching))


def rm_polar(
    n: int,
    k: int,
    channel: Channel,
    min_weight: int | None = None,
    matching: Matching = None,
) -> np.ndarray:
    """The Gaussian order among rows of at least `min_weight`: by default the most that k allows."""
    weights = row_weights(n, matching)
    most = int(np.sort(weights)[n - k])
    least = most if min_weight is None else checks.integer("min_weight", min_weight, 1, most)
    return demoted(gaussian(n, channel, matching), weights < least)


def monte_carlo(
    n: int,
    channel: Channel,
    frames: int | None = None,
    seed: int = 0,
    matching: Matching = None,
) -> np.ndarray:
    """Each bit's sampled error rate under min-sum SC when the earlier bits are right.

    The Gaussian order ranks the bits that `frames` cannot tell from perfect or from useless.
    """
    frames = paid_frames(n, frames)
    errors = sampled_errors(n, channel, frames, np.random.default_rng(checks.seed(seed)), matching)
    scores = log_mean_llrs(n, channel, matching), -resolved(errors, frames)
    return np.lexsort([*map(consistent, scores)] if _are_bits_alike(channel, matching) else scores)


def paid_frames(n: int, frames: Any) -> int:
    """Return the checked or default number of frames to sample, once a benchmark knows of them."""
    frames = min(200_000, 2**26 // n) if frames is None else frames
    frames = checks.count("frames", frames, 100, checks.MAX_FRAMES)
    meter.report_decodes(frames, n)
    return frames


def resolved(errors: np.ndarray, frames: int) -> np.ndarray:
    """Return the counts, with those that could be a perfect bit's or a useless one's made equal."""
    return errors.clip(_RESOLVED_ERRORS, frames / 2 - 2 * math.sqrt(frames))


def sampled_errors(
    n: int, channel: Channel, frames: int, rng: np.random.Generator, matching: Matching = None
) -> np.ndarray:
    """Return the `sc_errors` of so many frames of the channel."""
    errors = np.zeros(n)
    length = matching.length if matching else n
    step = SAMPLES_AT_ONCE // max(n, length)
    for first in range(0, frames, step):
        symbols = np.ones((length, min(step, frames - first)), np.float32)
        # A channel takes frames in rows, which matters only if its positions differ.
        llr = (
            channel.llrs(symbols.T, rng).T.copy()
            if channel.is_positional
            else channel.llrs(symbols, rng)
        )
        errors += sc_errors(matching.gather(llr.T).T.copy() if matching else llr)
    return errors


def sc_errors(llr: np.ndarray) -> np.ndarray:
    """Return how often SC would decide each input wrongly, if the earlier ones were right.

    `llr` is the zero word's, [bit][frame], and is overwritten. A tie counts as half an error.
    """
    for layer in range(len(llr).bit_length() - 1):
        top, bottom = np.moveaxis(llr.reshape(1 << layer, 2, -1), 1, 0)
        min_sum = np.maximum(np.minimum(top, bottom), -np.maximum(top, bottom))
        bottom += top
        top[:] = min_sum
    return (llr < 0).sum(axis=1) + (llr == 0).sum(axis=1) / 2
