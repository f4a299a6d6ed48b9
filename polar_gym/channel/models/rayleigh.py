"""Rayleigh fading."""

import math
from typing import Any

import numpy as np

from polar_gym.abilities import Ability
from polar_gym.channel.models.awgn import FINE_BINS, Awgn
from polar_gym.channel.models.base import RAYLEIGH


class Rayleigh(Awgn):
    """Each symbol has its own gain, which the receiver knows, with mean square 1."""

    name = "rayleigh"
    title = "Rayleigh"
    plot_title = "Rayleigh fading"
    abilities = Ability.ZERO_WORD | Ability.SCREEN | Ability.MAZE
    kind = RAYLEIGH
    has_fading = True

    def _gains(self, shape: tuple[int, ...], rng: np.random.Generator) -> Any:
        return np.sqrt(rng.standard_exponential(shape, np.float32))

    @property
    def log_bhattacharyya(self) -> float:
        return -math.log1p(1 / (2 * self.sigma**2))

    def pairwise_error(self, weight: float) -> float:
        from scipy.special import betainc

        snr = 1 / (2 * self.sigma**2)
        flip = 1 / (2 * (1 + snr + math.sqrt(snr * (1 + snr))))  # of one symbol
        return float(betainc(weight, weight, flip))

    def _gain_density(self) -> tuple[Any, Any]:
        gain = np.geomspace(1e-6, 6, 400)[:, None]
        return gain, gain**2 * np.exp(-(gain**2))  # the density of the gain's logarithm

    def _log_tails(self) -> tuple[np.ndarray, np.ndarray]:
        """Its LLR has a two-sided exponential density."""
        root = math.sqrt(1 + 2 * self.sigma**2)
        decay = self.sigma**2 / (root + 1)
        edges = np.linspace(0, min(60, 12 / decay), FINE_BINS)
        right = math.log((root + 1) / (2 * root)) - decay * edges
        return right, math.log(decay / root) - (decay + 1) * edges
