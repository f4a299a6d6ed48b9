import numpy as np
import pytest

from polar_gym.channel.multipath import multipath_gains


def test_a_profile_has_a_power_of_one_and_as_many_echoes_as_taps():
    powers = multipath_gains(64, taps=5, key=1) ** 2
    autocorrelation = np.abs(np.fft.ifft(powers))
    assert autocorrelation[0] == pytest.approx(1, abs=1e-4)
    assert np.flatnonzero(autocorrelation[:32] > 1e-3).tolist() == [0, 1, 2, 3, 4]


def test_a_subcarriers_power_is_about_exponential_over_the_keys():
    powers = np.array([multipath_gains(64, 32, key)[7] ** 2 for key in range(2000)])
    assert (powers < 0.1).mean() == pytest.approx(1 - np.exp(-0.1), abs=0.02)
