"""What a channel allows: about the lowest FER of any code of a size."""

import math
from typing import Protocol

import numpy as np

from polar_gym.channel.levels import MAX_DB
from polar_gym.channel.models import Channel
from polar_gym.checks import InputError


class Link(Protocol):
    """A transmission as the channel sees it. A `Scenario` is one."""

    @property
    def symbols(self) -> int: ...
    @property
    def spectral_efficiency(self) -> float: ...
    @property
    def modulation(self) -> str | None: ...
    @property
    def noise(self) -> Channel: ...
    def at(self, ebn0_db: float) -> "Link": ...


def _capacity_and_dispersion(channel: Channel) -> tuple[float, float]:
    """The mean and variance of the information density, in bits."""
    llrs, weights = channel.llr_density()
    weights, loss = weights / weights.sum(), np.logaddexp(0, -llrs) / math.log(2)
    mean = float((weights * loss).sum())
    return 1 - mean, float((weights * (loss - mean) ** 2).sum())


def _of_complex_gaussian_inputs(channel: Channel) -> tuple[float, float]:
    """The same for a complex symbol with any constellation, whose energy is 1."""
    if channel.has_fading:
        raise InputError(
            "With a modulation, the normal approximation is only available for the channel awgn; "
            f"on {channel.label}, leave it out."
        )
    snr = 1 / (2 * channel.sigma**2)
    return math.log2(1 + snr), snr * (snr + 2) / ((1 + snr) * math.log(2)) ** 2


def normal_approximation(scenario: Link) -> float:
    """Return roughly the lowest FER that any code of this size can reach on this channel.

    This is the normal approximation of Polyanskiy, Poor and Verdú, `Q((n C - k + log2(n) / 2) / √(n
    V))`, for k payload bits in n symbols on a channel with capacity C and dispersion V. The BEC has
    no log term. It is not a bound, and it is rough below n = 128. With a modulation, it is that of
    the complex Gaussian channel with as many symbols, whatever the constellation.

    >>> round(pg.normal_approximation(pg.Scenario(128, 64, ebn0_db=2.0)), 4)
    0.0069
    """
    n, channel = scenario.symbols, scenario.noise
    channel.check_has_bounds()
    if scenario.modulation:
        (capacity, dispersion), real_dimensions = _of_complex_gaussian_inputs(channel), 2 * n
    else:
        (capacity, dispersion), real_dimensions = _capacity_and_dispersion(channel), n
    margin = n * (capacity - scenario.spectral_efficiency)
    if channel.limit_has_log_term:
        margin += math.log2(real_dimensions) / 2
    return math.erfc(margin / math.sqrt(2 * n * max(dispersion, 1e-300))) / 2


def ebn0_at_limit(scenario: Link, fer: float) -> float:
    """The level, to 0.01 dB, from which the normal approximation is below `fer`."""
    low, high = -2.0, MAX_DB
    while high - low > 0.005:
        middle = (low + high) / 2
        too_noisy = normal_approximation(scenario.at(middle)) > fer
        low, high = (middle, high) if too_noisy else (low, middle)
    return round(high, 2)
