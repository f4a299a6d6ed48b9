"""The binary erasure channel, which erases each bit with some probability."""

import math

import numpy as np

from polar_gym.abilities import Ability
from polar_gym.channel.levels import KNOWN_LLR
from polar_gym.channel.models.awgn import Awgn
from polar_gym.channel.models.base import BEC, Discrete


class Bec(Discrete):
    name = "bec"
    title = plot_title = "BEC"
    abilities = Ability.ZERO_WORD | Ability.SCREEN | Ability.MAZE
    kind = BEC
    highest = 1.0
    limit_has_log_term = False

    @staticmethod
    def _probability(sigma: float) -> float:
        return math.exp(Awgn(sigma).log_bhattacharyya)

    @property
    def sigma(self) -> float:
        return 1 / math.sqrt(-2 * self.log_bhattacharyya)

    def llrs(self, symbols: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        is_erased = rng.random(symbols.shape) < self.level
        return np.where(is_erased, np.float32(0), np.float32(KNOWN_LLR) * symbols)

    @property
    def log_bhattacharyya(self) -> float:
        return math.log(self._inner)

    def pairwise_error(self, weight: float) -> float:
        return self.level**weight / 2

    def llr_density(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([KNOWN_LLR, 0]), np.array([1 - self.level, self.level])

    def log_outputs(self) -> tuple[np.ndarray, np.ndarray]:
        guessed, never = math.log(self._inner / 2), -1e6
        return np.array([math.log1p(-self._inner), guessed]), np.array([never, guessed])
