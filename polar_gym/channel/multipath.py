"""Random gain profiles, as the subcarriers of OFDM have them behind a channel with echoes."""

import numpy as np

from polar_gym.hashing import random_shares

_DECIMALS = 4  # of a gain, so that the last bits of a CPU's arithmetic do not count


def multipath_gains(length: int, taps: int, key: int) -> np.ndarray:
    """Return the amplitudes of `length` subcarriers, with a mean power of 1.

    The channel has `taps` complex Gaussian taps of equal mean power, one sample apart. They follow
    from `key` alone.
    """
    for_power, for_phase = random_shares(key, 2 * taps).reshape(2, taps)
    echoes = np.sqrt(-np.log(for_power)) * np.exp(2j * np.pi * for_phase)
    gains = np.abs(np.fft.fft(echoes, length))
    return np.round(gains / np.sqrt(np.mean(gains**2)), _DECIMALS)
