"""The mean weight spectrum of a set, over all the precoders that it could have."""

import functools

import numpy as np

from polar_gym.channel.levels import KNOWN
from polar_gym.codes.rate_matching import RateMatching

_MOST_WORDS = 1e140  # so that a product of two counts is finite


def mean_spectrum(
    masks: np.ndarray, max_weight: int, matching: RateMatching | None = None
) -> np.ndarray:
    """For information masks along the last axis, the mean count of words of each weight from 0."""
    checks = ~masks & (matching.copies != KNOWN if matching else True)
    return passing(masks, checks) @ _words_led_by(masks.shape[-1], matching, max_weight)


def passing(masks: np.ndarray, checks: np.ndarray) -> np.ndarray:
    """The chance that a word whose first 1 in u is at a bit passes the later random `checks`."""
    return masks * 0.5 ** np.cumsum(checks[..., ::-1], axis=-1)[..., ::-1]


@functools.lru_cache(maxsize=32)
def _words_led_by(n: int, matching: RateMatching | None, max_weight: int) -> np.ndarray:
    """[i, w]: the words of weight w whose first 1 in u is at i, if all later inputs are free.

    This is SC decoding of the zero word, with polynomials in the weight in place of likelihoods.
    """
    copies = matching.copies if matching else np.ones(n, int)
    weights = np.arange(max_weight + 1)[:, None]
    zero, one = (weights == 0 * copies) * 1.0, (weights == copies) * 1.0
    for layer in range(n.bit_length() - 1):
        (top0, bottom0), (top1, bottom1) = (
            np.moveaxis(each.reshape(len(weights), 1 << layer, 2, -1), 2, 0) for each in (zero, one)
        )
        both_zero, both_one = _times(top0, bottom0), _times(top1, bottom1)
        zero = np.stack([both_zero + both_one, both_zero], axis=2)
        one = np.stack([_times(top0, bottom1) + _times(top1, bottom0), both_one], axis=2)
    return one.reshape(len(weights), n).T


def _times(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of polynomials along the first axis, up to their degree."""
    product = np.zeros_like(first)
    for degree in np.flatnonzero(first.any(axis=(1, 2))):
        product[degree:] += first[degree] * second[: len(second) - degree]
    return np.minimum(product, _MOST_WORDS)
