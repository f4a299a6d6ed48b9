"""The binary symmetric channel, which flips each bit with some probability."""

import math

import numpy as np

from polar_gym.abilities import Ability
from polar_gym.channel.levels import KNOWN_LLR
from polar_gym.channel.models.awgn import Awgn
from polar_gym.channel.models.base import BSC, Discrete


class Bsc(Discrete):
    name = "bsc"
    title = plot_title = "BSC"
    abilities = Ability.ZERO_WORD | Ability.SCREEN | Ability.MAZE
    kind = BSC
    highest = 0.5

    @staticmethod
    def _probability(sigma: float) -> float:
        return Awgn(sigma).pairwise_error(1)

    @property
    def sigma(self) -> float:
        from scipy.special import ndtri

        return -1 / float(ndtri(self._inner))

    def llrs(self, symbols: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        size = np.float32(math.log(1 / self.level - 1) if self.level else KNOWN_LLR)
        return np.where(rng.random(symbols.shape) < self.level, -size, size) * symbols

    @property
    def log_bhattacharyya(self) -> float:
        return math.log1p(-((1 - 2 * min(self._inner, 0.4999)) ** 2)) / 2

    def pairwise_error(self, weight: float) -> float:
        """A tie counts half, which makes an even weight no better than the odd one below."""
        from scipy.special import betainc

        half = max(1, math.ceil(weight / 2))
        return float(betainc(half, half, self.level))

    def llr_density(self) -> tuple[np.ndarray, np.ndarray]:
        chances = np.array([1 - self._inner, self._inner])
        return np.log(chances / chances[::-1]), chances

    def log_outputs(self) -> tuple[np.ndarray, np.ndarray]:
        return np.log([1 - self._inner]), np.log([self._inner])
