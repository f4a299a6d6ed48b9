"""Additive white Gaussian noise."""

import math
from typing import Any

import numpy as np

from polar_gym.abilities import Ability
from polar_gym.channel.models.base import AWGN, Channel, ReceivedSymbols, log_difference

FINE_BINS = 2000  # into which the outputs are first sorted, for Tal and Vardy's construction


class Awgn(Channel):
    name = "awgn"
    title = plot_title = "AWGN"
    abilities = Ability.ALL
    kind = AWGN
    carries_qam = True

    def _gains(self, shape: tuple[int, ...], rng: np.random.Generator) -> Any:
        return np.float32(1)

    def llrs(self, symbols: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        gain = self._gains(symbols.shape, rng)
        noise = rng.standard_normal(symbols.shape, np.float32)
        return (gain * symbols + self.sigma * noise) * gain * (2 / self.sigma**2)

    def received_symbols(
        self, symbols: np.ndarray, energy: float, rng: np.random.Generator
    ) -> ReceivedSymbols:
        gains, sigma = self._gains(symbols.shape, rng), self.sigma * math.sqrt(energy)
        noise = rng.standard_normal((*symbols.shape, 2), np.float32).view(np.complex64)[..., 0]
        received = (gains * symbols + sigma * noise).astype(np.complex64)
        known = np.broadcast_to(gains, symbols.shape).copy() if np.ndim(gains) else None
        return ReceivedSymbols(received, 2 * sigma**2, known)

    @property
    def log_bhattacharyya(self) -> float:
        return -(1 / (2 * self.sigma**2))

    def pairwise_error(self, weight: float) -> float:
        return math.erfc(math.sqrt(weight * (1 / (2 * self.sigma**2)))) / 2

    def _gain_density(self) -> tuple[Any, Any]:
        return np.ones((1, 1)), 1.0

    def symbol_gains(self) -> tuple[np.ndarray, np.ndarray]:
        gains, weights = self._gain_density()
        return gains, np.broadcast_to(weights, gains.shape)[:, 0]

    def llr_density(self) -> tuple[np.ndarray, np.ndarray]:
        noise = np.linspace(-9, 9, 721)
        gain, weights = self._gain_density()
        llrs = 2 * gain * (gain + self.sigma * noise) / self.sigma**2
        return llrs, np.exp(-(noise**2) / 2)[None] * weights

    def _log_tails(self) -> tuple[np.ndarray, np.ndarray]:
        from scipy.special import log_ndtr

        edges = np.linspace(0, 1 + 6 * self.sigma, FINE_BINS)
        return log_ndtr((1 - edges) / self.sigma), log_ndtr((-1 - edges) / self.sigma)

    def log_outputs(self) -> tuple[np.ndarray, np.ndarray]:
        tails = self._log_tails()
        right, wrong = (log_difference(tail, np.append(tail[1:], -np.inf)) for tail in tails)
        return right, wrong
