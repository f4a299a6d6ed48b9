"""What a channel allows: about the lowest FER of any code of a size, and what one word costs."""

import math

import numpy as np

from polar_gym.channel.levels import MAX_DB, Link


def _capacity_and_dispersion(sigma: float, channel: str) -> tuple[float, float]:
    """The mean and variance of BPSK's information density, in bits."""
    noise = np.linspace(-9, 9, 721)
    weights, gain = np.exp(-(noise**2) / 2)[None], np.ones((1, 1))
    if channel == "rayleigh":
        gain = np.geomspace(1e-6, 6, 400)[:, None]
        weights = weights * gain**2 * np.exp(-(gain**2))  # the density of the gain's logarithm
    weights = weights / weights.sum()
    loss = np.logaddexp(0, -2 * gain * (gain + sigma * noise) / sigma**2) / math.log(2)
    mean = float((weights * loss).sum())
    return 1 - mean, float((weights * (loss - mean) ** 2).sum())


def normal_approximation(scenario: Link) -> float:
    """Q((n C - k + log2(n) / 2) / √(n V)) for k payload bits (Polyanskiy, Poor and Verdú).

    It is an estimate, not a bound, and a rough one below n = 128.
    """
    n = scenario.length
    capacity, dispersion = _capacity_and_dispersion(scenario.sigma, scenario.channel)
    margin = n * (capacity - scenario.rate) + math.log2(n) / 2
    return math.erfc(margin / math.sqrt(2 * n * max(dispersion, 1e-300))) / 2


def ebn0_at_limit(scenario: Link, fer: float) -> float:
    """The Eb/N0, to 0.01 dB, from which the normal approximation is below `fer`."""
    low, high = -2.0, MAX_DB
    while high - low > 0.005:
        middle = (low + high) / 2
        too_noisy = normal_approximation(scenario.at(middle)) > fer
        low, high = (middle, high) if too_noisy else (low, middle)
    return round(high, 2)


def pairwise_error(weight: float, scenario: Link) -> float:
    """The chance that a given word at this Hamming distance looks likelier than the sent one."""
    snr = 1 / (2 * scenario.sigma**2)
    if scenario.channel != "rayleigh":
        return math.erfc(math.sqrt(weight * snr)) / 2
    from scipy.special import betainc

    flip = 1 / (2 * (1 + snr + math.sqrt(snr * (1 + snr))))  # of one symbol
    return float(betainc(weight, weight, flip))
