"""Finds the path that the model rates best: from the best start, by swaps of bits."""

import numpy as np

from polar_agents.policy.features import Features
from polar_agents.policy.network import ForwardPass, Weights, follows_gains
from polar_agents.policy.paths import flipped
from polar_agents.policy.window import Window
from polar_gym import Scenario

_MOST_ROUNDS = 12
_SHORTLIST = 10  # so many bits to freeze, and so many to unfreeze, stay in question after a round
_PAIRED = 3  # the best so many of each kind are tried in every pair
_MULTIPLE_SWAPS = (2, 3, 5)  # and the best so many of each kind are swapped all at once
_LEAST_GAIN = 0.005  # in the log rate, for each swap; less is within the model's error
_COLUMNS_AT_ONCE = 2048  # so that they stay in the CPU's cache


class Planner:
    """Rates and improves paths through one scenario's `window`, by the model with these weights."""

    def __init__(self, weights: Weights, scenario: Scenario) -> None:
        self.weights = weights
        self.window = Window(scenario, follows_gains(weights))
        self._features = Features(self.window)

    def log_rates(self, paths: np.ndarray) -> np.ndarray:
        """Return the log of each path's rate of lost frames, as the mean over the networks."""
        return self._log_rates_by_network(paths).mean(axis=0)

    def plan(self) -> np.ndarray:
        """Return the best path that swaps lead to from the best start."""
        return self.improved(self.best_start())

    def best_start(self) -> np.ndarray:
        """Return the one of the window's starts that has the lowest rate."""
        starts = self.window.starts()
        return starts[self.log_rates(starts).argmin()]

    def improved(self, path: np.ndarray) -> np.ndarray:
        """Return the path after as many rounds of swaps as every network expects to gain from.

        A round rates the flip of each single bit, and then swaps of the most promising bits.
        """
        if path.all():
            return path
        log_rates = self._log_rates_by_network(path[None])
        shortlist = np.arange(len(path))
        for _ in range(_MOST_ROUNDS):
            costs = (self._log_rates_by_network(flipped(path, shortlist)) - log_rates).max(axis=0)
            ranked = shortlist[np.argsort(costs, kind="stable")]
            to_freeze = ranked[path[ranked]][:_SHORTLIST]
            to_unfreeze = ranked[~path[ranked]][:_SHORTLIST]

            candidates = flipped(path, _swaps(to_freeze, to_unfreeze))
            candidate_rates = self._log_rates_by_network(candidates)
            swap_counts = (candidates & ~path).sum(axis=1)
            gains = (log_rates - candidate_rates).min(axis=0) - _LEAST_GAIN * swap_counts
            best = gains.argmax()
            if gains[best] <= 0:
                break
            path = candidates[best]
            log_rates = candidate_rates[:, best, None]
            shortlist = np.concatenate([to_freeze, to_unfreeze])
        return path

    def _log_rates_by_network(self, paths: np.ndarray) -> np.ndarray:
        """Return the log of each path's rate of lost frames, in a row for each network."""
        paths_at_once = max(1, _COLUMNS_AT_ONCE // self.window.information_bits)
        log_rates = []
        for first in range(0, len(paths), paths_at_once):
            part = paths[first : first + paths_at_once]
            columns, path_numbers = self._features.of(part)
            log_rates.append(ForwardPass(self.weights, columns, path_numbers, len(part)).log_rates)
        return np.hstack(log_rates)


def _swaps(to_freeze: np.ndarray, to_unfreeze: np.ndarray) -> list[list[int]]:
    """Return the places to flip for each swap that is worth rating. Both lists are best first."""
    swaps = [[out, into] for out in to_freeze[:_PAIRED] for into in to_unfreeze[:_PAIRED]]
    for count in _MULTIPLE_SWAPS:
        if count <= min(len(to_freeze), len(to_unfreeze)):
            swaps.append([*to_freeze[:count], *to_unfreeze[:count]])
    return swaps
