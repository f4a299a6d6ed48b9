"""Estimates how full the decoder's list is at each bit.

The load is log2 of the number of plausible decoding paths. It behaves like a queue: a bit adds its
uncertainty, a frozen bit also takes 1 away, and the load never falls below 0.
"""

import numpy as np

from polar_agents.policy.features.table import Named
from polar_agents.policy.window import Window
from polar_gym.codes.constructions.estimates import entropies


class ListLoad:
    """The load along paths through one window, under three assumptions about the noise."""

    def __init__(self, window: Window) -> None:
        by_noise = _uncertainties(window.distances)
        self._noises = tuple(by_noise)
        uncertainties = np.array(list(by_noise.values()))
        outside_steps = np.where(window.is_always_frozen, uncertainties - 1, 0)
        # Both are by [noise][any path][place].
        self._outside_sums = outside_steps.cumsum(axis=1)[:, None, window.bits].astype(np.float32)
        self._uncertainties = uncertainties[:, None, window.bits].astype(np.float32)

    def loads(self, is_information: np.ndarray) -> Named:
        """Return, by path and place, the load before the bit and its largest rise after it."""
        steps = self._uncertainties + is_information - 1
        sum_after = np.cumsum(steps, axis=2) + self._outside_sums
        sum_before = sum_after - self._uncertainties - is_information + 1
        # A queue's length is the running sum of its steps, above the lowest that sum has been.
        loads = sum_before - np.minimum.accumulate(sum_before, axis=2)
        rises = np.maximum.accumulate(sum_after[..., ::-1], axis=2)[..., ::-1] - sum_after
        named = {}
        for noise, load, rise in zip(self._noises, loads, rises, strict=True):
            named[f"load_{noise}"] = load
            named[f"load_rise_{noise}"] = rise
        return named


def _uncertainties(distances: np.ndarray) -> Named:
    """Return how many bits a decision adds to the load, from typical to very bad noise."""
    bhattacharyya = np.exp(-(distances**2) / 2)
    return {
        "typical": entropies(distances),
        "noisy": np.log2(1 + bhattacharyya),
        "very_noisy": np.log2(1 + np.sqrt(bhattacharyya)),
    }
