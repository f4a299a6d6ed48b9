"""Finds the path that the model rates best: from the best start, by swaps of bits."""

import numpy as np

from polar_agents.policy.features import Features
from polar_agents.policy.network import Pass, Weights
from polar_agents.policy.window import Window
from polar_gym import Scenario

_ROUNDS = 12
_SHORTLIST, _PAIRED = 10, 3  # of the bits to freeze, and of those to thaw
_AT_ONCE = (2, 3, 5)
_LEAST_GAIN = 0.005  # for each swap; less is within the model's error
_COLUMNS = 2048  # at a time, to stay in the cache


class Planner:
    def __init__(self, weights: Weights, scenario: Scenario) -> None:
        self.weights, self.window = weights, Window(scenario)
        self.features = Features(self.window)

    def _rate(self, paths: np.ndarray) -> np.ndarray:
        """[twin][path]: the log of the rate of lost frames."""
        step = max(1, _COLUMNS // self.window.moves_right)
        parts = [paths[first : first + step] for first in range(0, len(paths), step)]
        return np.hstack([Pass(self.weights, *self.features.of(p), len(p)).logs for p in parts])

    def log_rates(self, paths: np.ndarray) -> np.ndarray:
        return self._rate(paths).mean(axis=0)

    def best_start(self) -> np.ndarray:
        starts = self.window.starts()
        return starts[self.log_rates(starts).argmin()]

    def improved(self, path: np.ndarray) -> np.ndarray:
        """Rate single moves, then swaps of the best of them, while both twins expect a gain."""
        if path.all():
            return path
        rating, shortlist = self._rate(path[None]), np.arange(len(path))
        for _ in range(_ROUNDS):
            losses = (self._rate(flipped(path, shortlist)) - rating).max(axis=0)
            ranked = shortlist[np.argsort(losses, kind="stable")]
            freeze, thaw = ranked[path[ranked]][:_SHORTLIST], ranked[~path[ranked]][:_SHORTLIST]
            swaps = [[out, into] for out in freeze[:_PAIRED] for into in thaw[:_PAIRED]]
            most = min(len(freeze), len(thaw))
            swaps += [[*freeze[:many], *thaw[:many]] for many in _AT_ONCE if many <= most]
            paths = flipped(path, swaps)
            ratings = self._rate(paths)
            gains = (rating - ratings).min(axis=0) - _LEAST_GAIN * (paths & ~path).sum(axis=1)
            if gains[best := gains.argmax()] <= 0:
                break
            path, rating = paths[best], ratings[:, best, None]
            shortlist = np.concatenate([freeze, thaw])
        return path


def flipped(path: np.ndarray, choices: np.ndarray | list) -> np.ndarray:
    """A copy of the path for each choice of one or several places, with the other move there."""
    paths = np.tile(path, (len(choices), 1))
    for row, places in zip(paths, choices, strict=True):
        row[places] ^= True
    return paths
