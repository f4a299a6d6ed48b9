"""The mean weight spectrum of a set, over all the precoders that it could have."""

import functools

import numpy as np


def mean_spectrum(masks: np.ndarray, max_weight: int) -> np.ndarray:
    """For information masks along the last axis, the mean count of words of each weight from 0.

    A word whose first 1 in u is at an information bit passes each later parity with chance 1/2.
    """
    later_frozen = np.cumsum(~masks[..., ::-1], axis=-1)[..., ::-1]
    return (masks * 0.5**later_frozen) @ _words_led_by(masks.shape[-1], max_weight)


@functools.lru_cache(maxsize=32)
def _words_led_by(n: int, max_weight: int) -> np.ndarray:
    """[i, w]: the words of weight w whose first 1 in u is at i, if all later inputs are free.

    A word is (a + b, b). If a is not 0, b is free: its 1s cost 2 outside a, and nothing within.
    """
    from scipy.special import comb

    weights = np.arange(max_weight + 1)
    if n == 1:
        return (weights == 1).astype(float)[None]
    half, own, extra = (
        _words_led_by(n // 2, max_weight),
        weights[:, None],
        weights - weights[:, None],
    )
    ways = 2.0**own * comb(n // 2 - own, extra // 2) * (extra % 2 == 0)
    return np.vstack([half @ ways, half @ (extra == own)])
