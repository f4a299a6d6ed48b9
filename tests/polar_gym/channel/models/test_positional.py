"""`Profile` and `BlockFading`: the kernels against the plain chain, and the constructions."""

import json

import gymnasium as gym
import numpy as np
import pytest

import polar_gym as pg
from helpers import agree
from polar_gym.codes.constructions.estimates import bhattacharyya
from polar_gym.decoding.packed import pack_code
from polar_gym.simulation.trials import failed_frames

CODES = {
    "plain": pg.construct("5g", 64, 24),
    "interleaved": pg.construct("5g", 64, 24, interleaver="random:2", crc="CRC4"),
    "shortened": pg.construct("5g", length=44, k=24, interleaver="5g"),
    "repeated": pg.construct("5g", 32, 20, length=75, interleaver="random:1"),
    "punctured uplink": pg.nr_code("uplink", 12, 56),
}


def two_paths(length):
    gains = np.abs(np.fft.fft([0.8, 0, 0.6j], length))
    gains[3] = 0
    return gains


def by_hand(code, gains, esn0_db, rng):
    """The FER of random payloads, with a row of `gains` for each frame."""
    payloads = rng.integers(0, 2, (len(gains), code.payload_bits))
    variance = 10 ** (-esn0_db / 10) / 2
    symbols = 1 - 2.0 * code.encode(payloads)
    received = gains * symbols + rng.normal(0, variance**0.5, symbols.shape)
    decoded, accepted = pg.ListDecoder(code, 2).decode_with_crc(2 * gains * received / variance)
    return pg.FerResult(int(((decoded != payloads).any(axis=1) | ~accepted).sum()), len(gains))


@pytest.mark.parametrize("code", CODES.values(), ids=CODES)
@pytest.mark.parametrize("kind", ["profile", "blocks"])
def test_the_kernels_agree_with_the_plain_chain(code, kind):
    rng, frames = np.random.default_rng(1), 30_000
    gains = np.tile(two_paths(code.length), (frames, 1))
    channel = pg.Profile(gains[0])
    if kind == "blocks":
        channel = pg.BlockFading(blocks=3)
        gains = rng.rayleigh(0.5**0.5, (frames, 3))[:, np.arange(code.length) * 3 // code.length]
    link = {"channel": channel, "esn0_db": -1.0}
    counted = pg.simulate(code, 2, **link, min_errors=None, max_frames=frames)
    assert counted.errors > 100
    assert agree(counted, by_hand(code, gains, -1.0, rng))

    llr = pg.transmit(code, np.zeros((frames, code.length)), **link, seed=0)
    assert llr.mean(axis=0) == pytest.approx(4 * 10**-0.1 * (gains**2).mean(axis=0), abs=0.12)


@pytest.mark.parametrize("channel", [pg.Profile(two_paths(44)), pg.BlockFading(4)], ids=str)
def test_the_screen_and_the_maze_lose_the_frames_that_the_decoder_does(channel):
    code = CODES["shortened"]
    scenario = pg.Scenario.of(code, list_size=2, channel=channel, ebn0_db=7.0)
    lost = failed_frames(scenario, pack_code(code), 5, range(3000), screen=False)
    assert len(lost) > 10
    assert np.array_equal(failed_frames(scenario, pack_code(code), 5, range(3000)), lost)
    env = gym.make(pg.ENV_ID, **json.loads(json.dumps(scenario.to_dict())), frames_per_episode=3000)
    assert env.unwrapped.play(code.info_mask, 5)[0] == pytest.approx(-len(lost) / 3000)


def test_codes_that_differ_only_in_their_interleavers_are_told_apart():
    plain = pg.construct("5g", 64, 24)
    codes = {"none": plain, "random": plain.with_interleaver("random:0")}
    test = pg.compare(codes, list_size=2, channel=pg.BlockFading(4), ebn0_db=12, min_errors=300)
    assert test.ratio("random", "none").is_better


def test_bhattacharyya_follows_each_gain():
    gains = np.random.default_rng(0).uniform(0.3, 1.5, 16)

    def leaves(z):
        top, bottom = np.split(z, 2) if len(z) > 1 else (z, None)
        return (
            z
            if bottom is None
            else np.append(leaves(top + bottom - top * bottom), leaves(top * bottom))
        )

    order = bhattacharyya(16, pg.Profile(gains).with_level(0.5**0.5))
    assert order.tolist() == np.argsort(-leaves(np.exp(-(gains**2)))).tolist()


@pytest.mark.parametrize("method", ["gaussian", "bhattacharyya", "monte-carlo"])
@pytest.mark.parametrize("interleaver", [None, [*range(5, 64), *range(5)]])
def test_a_construction_that_knows_the_profile_beats_one_that_does_not(method, interleaver):
    link = {"channel": pg.Profile(np.repeat([1.3, 0.3], [40, 24])), "ebn0_db": 5.0}
    size = {"n": 64, "k": 24, "interleaver": interleaver}
    codes = {
        "knowing": pg.construct(method, **size, **link),
        "blind": pg.construct(method, **size, ebn0_db=5.0),
    }
    assert (
        pg.compare(codes, list_size=1, **link, min_errors=100).ratio("knowing", "blind").is_better
    )


@pytest.mark.parametrize("method", ["gaussian", "bhattacharyya", "tal-vardy"])
def test_a_flat_profile_gives_the_gaussian_channels_code(method):
    size = {"length": 44, "k": 20, "ebn0_db": 2.0}
    assert pg.construct(method, **size, channel=pg.Profile([1] * 44)) == pg.construct(
        method, **size
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pg.Profile([1, -3]), "From dB"),
        (lambda: pg.Profile([1, np.nan]), "holds nan"),
        (lambda: pg.Profile([0, 0]), "all 0"),
        (lambda: pg.Profile(np.ones((2, 2))), "one number for each sent bit"),
        (lambda: pg.Profile("abc"), "one number for each sent bit"),
        (lambda: pg.Profile([1] * 8), "has 8 gains, but the code sends 16"),
        (lambda: pg.BlockFading(0), "blocks is 0"),
        (lambda: pg.BlockFading(17), "sends only 16"),
        (lambda: pg.BlockFading, "give an instance"),
    ],
)
def test_a_bad_channel_is_refused(make, message):
    with pytest.raises(pg.InputError, match=message):
        pg.Scenario(16, 8, ebn0_db=0, channel=make())


@pytest.mark.parametrize("channel", [pg.Profile(two_paths(64)), pg.BlockFading(2)], ids=str)
def test_formulas_that_do_not_hold_are_refused(channel):
    code = CODES["plain"]
    with pytest.raises(pg.InputError, match="do not hold on"):
        pg.normal_approximation(pg.Scenario.of(code, channel=channel, ebn0_db=2))
    with pytest.raises(pg.InputError, match="estimated on awgn only"):
        pg.estimate(code, ebn0_db=9, channel=channel)
