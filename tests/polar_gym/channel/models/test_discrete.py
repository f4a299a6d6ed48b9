"""The BSC and the BEC."""

import json
import math

import gymnasium as gym
import numpy as np
import pytest

import polar_gym as pg
from polar_gym.channel.noise import NoiseSettings
from polar_gym.simulation.reception import received

REPETITION = pg.PolarCode(4, [3])


@pytest.mark.parametrize("probability", [0, 0.001, 0.3, 0.5])
def test_kernels_and_arrays_draw_the_same_llrs(probability):
    code = pg.PolarCode(64, [63])
    clear = math.log(1 / probability - 1) if probability else 1e30
    for channel, values in {"bsc": (-clear, clear), "bec": (0, 1e30)}.items():
        link = {"channel": channel, "probability": probability}
        noise = NoiseSettings.of(pg.Scenario.of(code, **link).noise, 64)
        zeros = np.zeros((8000, 64), int)
        for llr in received(64, noise, 3, range(8000)), pg.transmit(code, zeros, **link, seed=0):
            assert np.isin(llr, np.float32(values)).all()
            if values[0] != values[1]:
                spread = 4 * math.sqrt(probability / llr.size)
                assert (llr <= 0).mean() == pytest.approx(probability, abs=spread)


@pytest.mark.parametrize(
    ("channel", "probability", "fer"),
    [("bec", 0.5, 0.5**4 / 2), ("bec", 1, 0.5), ("bec", 0, 0), ("bsc", 0.2, 0.104)],
)
def test_a_repetition_code_has_its_known_rate(channel, probability, fer):
    link = {"channel": channel, "probability": probability}
    low, high = pg.simulate(REPETITION, 1, **link, min_errors=None, max_frames=10**6).interval
    assert low <= fer <= high
    assert pg.low_weights(REPETITION).floor(pg.Scenario.of(REPETITION, **link)) == pytest.approx(
        fer
    )


def test_constructions_for_the_bec_follow_its_exact_recursion():
    erased = np.array([0.4])
    while len(erased) < 256:
        erased = np.column_stack([2 * erased - erased**2, erased**2]).ravel()
    best = tuple(sorted(np.argsort(erased)[:100].tolist()))
    for method in ("bhattacharyya", "tal-vardy"):
        assert pg.construct(method, 256, 100, channel="bec", probability=0.4).info_set == best
    sampled = pg.construct("monte-carlo", 256, 100, channel="bec", probability=0.4)
    assert len({*sampled.info_set} - {*best}) <= 2


@pytest.mark.parametrize("size", [{"n": 256}, {"length": 200}])
def test_constructions_for_the_bsc_are_led_by_tal_and_vardys(size):
    link = {"channel": "bsc", "probability": 0.06}
    methods = ("tal-vardy", "gaussian", "bhattacharyya", "monte-carlo")
    options = {"tal-vardy": {"fidelity": 32}, "monte-carlo": {"frames": 50_000}}
    codes = {m: pg.construct(m, k=100, **size, **link, **options.get(m, {})) for m in methods}
    nearly_clean = link | {"probability": 1e-6}
    codes["other"] = pg.construct("tal-vardy", k=100, **size, **nearly_clean, fidelity=32)
    test = pg.compare(codes, list_size=1, **link, min_errors=3000)
    assert test.ratio("tal-vardy", "other").is_better
    assert all(0.4 < test.ratio("tal-vardy", method).ratio < 1.05 for method in methods)


def test_the_normal_approximation_has_their_capacities():
    for channel, at_capacity in {"bsc": 0.11003, "bec": 0.5}.items():
        scenario = pg.Scenario(65536, 32768, channel=channel, probability=at_capacity)
        assert pg.normal_approximation(scenario) == pytest.approx(0.5, abs=0.03)


def test_a_scenario_moves_along_the_scale_in_db_and_back():
    for channel in ("bsc", "bec"):
        scenario = pg.Scenario(64, 32, channel=channel, probability=0.11)
        assert scenario.at(scenario.level_db) == scenario == pg.Scenario(**scenario.to_dict())
        assert scenario.at(scenario.level_db + 1).probability < 0.11
        assert scenario.ebn0_db is None
        assert str(scenario).endswith(f"{channel.upper()}, probability 0.11")


def test_an_envs_probability_may_be_a_range_and_may_change():
    def fer(env, **level):
        returns, _ = env.unwrapped.play([REPETITION.info_mask] * 40_000, range(40_000), **level)
        return pytest.approx(-returns.mean(), abs=0.006)

    env = gym.make(
        pg.ENV_ID, n=4, k=1, channel="bec", probability=(0, 1), receiver={"list_size": 1}
    )
    assert json.loads(env.spec.to_json())["kwargs"]["receiver"] == {"list_size": 1}
    assert (env.probability, env.ebn0_db, env.receiver) == ((0, 1), None, pg.Receiver(1))
    assert fer(env) == 1 / 10  # the mean of p**4 / 2
    assert fer(env, probability=1) == 1 / 2
    env.probability = 0.8
    assert fer(env) == 0.8**4 / 2
    env.reset(options={"probability": 0})
    assert fer(env) == 0
    with pytest.raises(pg.InputError, match="no SNR in dB"):
        env.ebn0_db = 3
    with pytest.raises(pg.InputError, match="new env to change receiver"):
        env.receiver = pg.Receiver(2)


def test_a_wrapper_keeps_a_probability_of_its_own_on_other_channels():
    env = gym.Wrapper(gym.make(pg.ENV_ID))
    env.probability = 0.25
    assert (env.probability, env.unwrapped.probability) == (0.25, None)


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ({"channel": "bec", "ebn0_db": 0.35}, "BEC takes no SNR in dB; give --probability"),
        ({"channel": "bsc"}, "give --probability"),
        ({"channel": "bsc", "probability": 0.6}, "from 0 to 0.5"),
        ({"probability": 0.1}, "bsc or bec"),
    ],
)
def test_a_level_must_suit_its_channel(link, message):
    for call in (pg.simulate, lambda code, **link: pg.transmit(code, [0] * 4, **link)):
        with pytest.raises(pg.InputError, match=message):
            call(REPETITION, **link)
    with pytest.raises(pg.InputError, match=message):
        pg.construct("gaussian", 16, 8, **link)
    with pytest.raises(pg.InputError, match=message):
        pg.PolarMazeEnv(**link)
