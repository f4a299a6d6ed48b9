"""The window: those bits of a scenario that the policy decides.

All other bits are as in the *Gaussian set*, the information set of the Gaussian approximation.
"""

import numpy as np

from polar_agents.policy.energies import log_word_gains
from polar_agents.policy.paths import distinct
from polar_gym import PolarCode, Scenario
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.constructions.standards import top_bits

# The window takes so many bits of each kind, times the fourth root of n or `_LEAST_SCALE`.
_INFORMATION_BITS = 14
_FROZEN_BITS = 9
_LEAST_SCALE = 4.5
_LAST_BITS = 4  # however reliable: under a precoder, freezing one checks all that came before

# A weight bonus is what a doubled row weight adds to a bit's distance when bits are ranked.
_WINDOW_BONUS = 0.4
_START_BONUSES = (0, 0.15, 0.3, 0.5, 0.75, 1.1, 1.6)
_RM_POLAR_BONUSES = (0, 0.5)
_EXCLUDED = 1e9  # a penalty that ranks a bit below all that do not have it


class Window:
    """The weakest information bits of the Gaussian set, and its strongest frozen bits.

    Attributes:
        distances: For each of the n bits, how many standard deviations its LLR lies above 0.
        log_weights: For each of the n bits, log2 of the weight of its row.
        log_effective_weights: The same, but if the window `follows_gains`, raised or lowered by
            the energy that the bit's low-weight codewords receive on a profile.
        boundary: The lowest distance in the Gaussian set.
        bits: The indices of the window's bits, in order.
        information_bits: How many of those carry information in a code of the scenario's size.
        is_always_frozen: For each of the n bits, whether it is usable but frozen on every path.
    """

    def __init__(self, scenario: Scenario, follows_gains: bool = False) -> None:
        self.scenario = scenario
        self.follows_gains = follows_gains
        self.distances = scenario.bit_distances()
        self.log_weights = np.log2(row_weights(scenario.n, scenario.rate_matching).clip(1))
        self.log_effective_weights = self.log_weights
        if follows_gains:
            self.log_effective_weights = self.log_weights + log_word_gains(scenario)
        self._gaussian = top_bits(scenario, self.distances)
        self.boundary = float(self.distances[self._gaussian].min())

        is_frozen = scenario.usable & ~self._gaussian
        strengths = self.distances + _WINDOW_BONUS * self.log_effective_weights
        weakest_first = np.argsort(strengths, kind="stable")
        scale = max(scenario.n**0.25, _LEAST_SCALE)
        weakest = weakest_first[self._gaussian[weakest_first]][: round(_INFORMATION_BITS * scale)]
        information = np.union1d(weakest, np.flatnonzero(self._gaussian)[-_LAST_BITS:])
        frozen = weakest_first[is_frozen[weakest_first]][-round(_FROZEN_BITS * scale) :]
        self.bits = np.sort(np.concatenate([information, frozen]))
        self.information_bits = len(information)

        self.is_always_frozen = is_frozen.copy()
        self.is_always_frozen[frozen] = False

    def highest_floor(self, log_weights: np.ndarray) -> float:
        """Return the highest that the lowest of these n `log_weights` can be on a path."""
        return np.sort(log_weights[self.bits])[-self.information_bits]

    def masks(self, paths: np.ndarray) -> np.ndarray:
        """Return for each path through the window the mask of all the code's information bits."""
        masks = np.tile(self._gaussian, (len(paths), 1))
        masks[:, self.bits] = paths
        return masks

    def code(self, path: np.ndarray) -> PolarCode:
        """Return the code of one path through the window."""
        return self.scenario.code(np.flatnonzero(self.masks(path[None])).tolist())

    def starts(self) -> np.ndarray:
        """Return paths that range from the Gaussian set, which is the first, to Reed-Muller's."""
        scores = self._start_scores(self.log_effective_weights)
        scores += self._start_scores(self.log_weights)
        ranks = np.argsort(np.argsort(np.array(scores)[:, self.bits], kind="stable"))
        return distinct(ranks >= len(self.bits) - self.information_bits)

    def _start_scores(self, log_weights: np.ndarray) -> list[np.ndarray]:
        """Return scores of the n bits that give ever more say to these `log_weights`."""
        scores = [self.distances + bonus * log_weights for bonus in _START_BONUSES]
        floor = self.highest_floor(log_weights)
        for lowest in (floor, floor - 1):
            penalties = np.where(log_weights < lowest, _EXCLUDED, 0)
            for bonus in _RM_POLAR_BONUSES:
                scores.append(self.distances + bonus * log_weights - penalties)
        return scores
