import numpy as np
import pytest
from scipy import stats

from helpers import channel_llrs
from polar_gym.channel.noise import Stream, noise_key

N = 65536


def normals(key, frame, n=N):
    return channel_llrs(n, key, frame, 1.0) / 2 - 1


def test_tails_hold_to_five_sigma():
    frames, limits = 4000, np.array([3, 3.5, 4, 4.5, 5])
    far = np.concatenate([x[abs(x) > 3] for x in (normals(1, frame) for frame in range(frames))])
    expected = frames * N * stats.norm.sf(limits)
    assert expected[-1] > 70
    for side in (far, -far):
        assert (abs((side[:, None] > limits).sum(axis=0) - expected) < 3.5 * expected**0.5).all()


def test_samples_are_normal_and_unrelated():
    first = normals(1, 0)
    assert stats.kstest(np.concatenate([normals(2, i) for i in range(16)]), "norm").pvalue > 0.001
    shifted = np.roll(first, 1), np.roll(first, N // 2)
    for other in (normals(1, 1), normals(2, 0), normals(1, 2**32), normals(2**32 + 1, 0), *shifted):
        assert abs(np.corrcoef(first, other)[0, 1]) < 4 / N**0.5
        assert abs(np.corrcoef(first**2, other**2)[0, 1]) < 4 / N**0.5


@pytest.mark.parametrize("sigma", [0.5, 1.0])
def test_rayleigh_bit_errors_follow_the_closed_form(sigma):
    llr = np.concatenate([channel_llrs(N, 3, frame, sigma, fading=True) for frame in range(16)])
    assert (llr < 0).mean() == pytest.approx((1 - (1 + 2 * sigma**2) ** -0.5) / 2, rel=0.01)
    assert llr.mean() == pytest.approx(2 / sigma**2, rel=0.01)


def test_streams_and_seeds_have_distinct_keys():
    assert len({noise_key(seed, stream) for seed in range(50) for stream in Stream}) == 50 * len(
        Stream
    )
