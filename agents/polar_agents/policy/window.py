"""The bits of a scenario that are in question. All others are as the Gaussian approximation says.

A path through the window is a row of booleans, true where a bit carries information.
"""

import math

import numpy as np

from polar_gym import PolarCode, Scenario
from polar_gym.channel.levels import MAX_DB
from polar_gym.codes.constructions.estimates import bit_distances
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.constructions.standards import top_bits

_INFO_BITS, _FROZEN_BITS = 14, 9  # times the fourth root of n
_LEAST_ROOT = 4.5
_LAST_BITS = 4  # however reliable: under a precoder, freezing one checks all that came before
_DIGIT_WORTH = 0.4  # in standard deviations: how far a doubled row weight moves a bit up the queue
_START_WORTHS = (0, 0.15, 0.3, 0.5, 0.75, 1.1, 1.6)
_SLIPS = (1e-7, 8.0)  # the wrong decisions that SC may expect in a frame, from quiet to noisy


class Window:
    def __init__(self, scenario: Scenario) -> None:
        n, usable = scenario.n, scenario.usable
        self.scenario = scenario
        self.distances = bit_distances(n, scenario.noise, scenario.rate_matching)
        self.digits = np.log2(row_weights(n, scenario.rate_matching).clip(1))
        self._gaussian = top_bits(scenario, self.distances)
        self.boundary = float(self.distances[self._gaussian].min())
        queue = np.argsort(self.distances + _DIGIT_WORTH * self.digits, kind="stable")
        root = max(n**0.25, _LEAST_ROOT)
        weakest = queue[self._gaussian[queue]][: round(_INFO_BITS * root)]
        weakest = np.union1d(weakest, np.flatnonzero(self._gaussian)[-_LAST_BITS:])
        strongest = queue[(usable & ~self._gaussian)[queue]][-round(_FROZEN_BITS * root) :]
        self.bits = np.sort(np.concatenate([weakest, strongest]))
        self.moves_right = len(weakest)

    def masks(self, paths: np.ndarray) -> np.ndarray:
        """The paths through the whole maze."""
        masks = np.tile(self._gaussian, (len(paths), 1))
        masks[:, self.bits] = paths
        return masks

    def code(self, path: np.ndarray) -> PolarCode:
        return self.scenario.code(np.flatnonzero(self.masks(path[None])).tolist())

    def starts(self) -> np.ndarray:
        """Paths from the Gaussian set, which is the first, to the Reed-Muller one."""
        distances, digits = self.distances[self.bits], self.digits[self.bits]
        heaviest = np.sort(digits)[-self.moves_right]
        scores = [distances + worth * digits for worth in _START_WORTHS]
        scores += [
            distances + worth * digits - 1e9 * (digits < least)
            for least in (heaviest, heaviest - 1)
            for worth in (0, 0.5)
        ]
        ranks = np.argsort(np.argsort(scores, kind="stable"))
        return distinct(ranks >= len(self.bits) - self.moves_right)


def within_reach(scenario: Scenario) -> Scenario:
    """At the nearest level where the model's inputs still tell paths apart."""

    def slips(ebn0_db: float) -> float:
        at = scenario.at(ebn0_db)
        distances = bit_distances(at.n, at.noise, at.rate_matching)
        return np.exp(log_tail(np.sort(distances)[-at.k :])).sum()

    own = slips(scenario.level_db)
    wanted = min(max(own, _SLIPS[0]), _SLIPS[1], 0.4 * scenario.k)
    if own == wanted:
        return scenario
    low, high = -MAX_DB, MAX_DB
    while high - low > 0.01:
        middle = (low + high) / 2
        low, high = (middle, high) if slips(middle) > wanted else (low, middle)
    return scenario.at(round(high, 2))


def log_tail(distances: np.ndarray) -> np.ndarray:
    """log Q(z) for z ≥ 0, to 0.003, by Börjesson and Sundberg's form."""
    mills = 0.661 * distances + 0.339 * np.sqrt(distances**2 + 5.51)
    return -(distances**2) / 2 - np.log(math.sqrt(2 * math.pi) * mills)


def distinct(paths: np.ndarray) -> np.ndarray:
    """Without repeats, and in the same order."""
    return np.array([*{path.tobytes(): path for path in paths}.values()])
