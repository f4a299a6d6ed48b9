"""The maze with a modulation. All cases have a list of 2 and no precoder, to share kernels."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import polar_gym as pg
from helpers import rewards_along
from polar_gym.channel import meter
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.envs.lookahead import FIELDS
from polar_gym.envs.read_ahead import ReadAhead

SHAPED = {"modulation": "64qam", "symbols": 20, "payload": 50, "shaping": 12, "esn0_db": 9.0}
MULTILEVEL = {"modulation": "16qam", "symbols": 16, "payload": 28, "crc": "CRC4", "decoder": "scl"}
LINKS = {
    "shaped, rate-matched": SHAPED,
    "multilevel": MULTILEVEL | {"esn0_db": 6.5},
    "rayleigh": MULTILEVEL | {"esn0_db": 9.0, "channel": "rayleigh"},
    "profile": MULTILEVEL | {"esn0_db": 7.0, "channel": pg.Profile(np.linspace(0.5, 1.4, 16))},
    "blocks": MULTILEVEL | {"esn0_db": 10.0, "channel": pg.BlockFading(4)},
    "bicm": MULTILEVEL | {"esn0_db": 6.5, "scheme": "bicm", "interleaver": "random:0"},
    "qpsk": {"modulation": "qpsk", "symbols": 12, "payload": 10, "esn0_db": 0.0},
}


def gaussian_code(env):
    return standard_code("gaussian", env.unwrapped.config.scenario)


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_the_mean_return_is_minus_the_fer_of_random_payloads(link):
    env = pg.PolarMazeEnv(**link, frames_per_episode=101)
    code, scenario = gaussian_code(env), env.config.scenario
    returns, _ = env.play([code.info_mask] * 300, range(300))
    same = {"receiver": scenario.receiver, "channel": scenario.channel, **scenario.level}
    fer = pg.simulate(code, **same, min_errors=4000, workers=1).fer
    assert -returns.mean() == pytest.approx(fer, rel=0.08)


def test_steps_and_whole_episodes_lose_the_same_frames():
    env = pg.PolarMazeEnv(**SHAPED | {"esn0_db": 7.0}, frames_per_episode=20)
    path, seeds = gaussian_code(env).info_mask, [0, 1, 127, 128, 2**63 + 5]
    episodes = [rewards_along(env, path, seed=seed) for seed in seeds]
    assert list(map(sum, episodes)) == pytest.approx(env.play([path] * 5, seeds)[0])
    assert any(np.count_nonzero(rewards[:-1]) > 1 for rewards in episodes)


def test_reading_ahead_changes_no_frame_and_repeats_none():
    scenario = pg.Scenario(**SHAPED)
    ahead, alone = ReadAhead(scenario, 3, mazes=1), ReadAhead(scenario, 3, mazes=1)
    asked = [(seed, episode) for seed in (-1, 0, 1, 127, 128) for episode in (0, 1, 2, 200)]
    frames = [ahead.llrs(0.2, *each, is_level_fixed=True) for each in asked]
    assert np.array_equal(frames, [alone.llrs(0.2, *each, is_level_fixed=False) for each in asked])
    assert len(np.unique(np.concatenate(frames), axis=0)) == 3 * len(asked)
    assert not np.array_equal(frames[0], ahead.llrs(0.3, *asked[0], is_level_fixed=True))


@pytest.mark.parametrize("esn0_db", [9.0, (7.0, 12.0)])
def test_the_vector_env_equals_single_ones(esn0_db):
    settings = SHAPED | {"esn0_db": esn0_db, "frames_per_episode": 3, "observation": "features"}
    native = gym.make_vec(pg.ENV_ID, 3, **settings)
    plain = gym.make_vec(pg.ENV_ID, 3, "sync", **settings)
    native.reset(seed=4), plain.reset(seed=4)
    total = 0
    for actions in np.random.default_rng(0).integers(0, 2, (200, 3)):
        ours, theirs = native.step(actions), plain.step(actions)
        assert all(map(np.array_equal, ours[:4], theirs[:4]))
        total += ours[1].sum()
    assert total < -5


def test_levels_are_per_symbol_and_hold_from_the_next_episode():
    env = gym.make(pg.ENV_ID, **SHAPED, frames_per_episode=50)
    path = gaussian_code(env).info_mask
    assert env.ebn0_db == pytest.approx(9 - 10 * np.log10(50 / 20))
    before = sum(rewards_along(env, path, seed=0))
    env.esn0_db = 20
    assert sum(rewards_along(env, path, seed=0)) == 0 > before
    assert env.unwrapped.play(path, 0, esn0_db=9.0)[0] == pytest.approx(before)
    env.unwrapped.set_level(esn0_db=(0, 20))
    returns, _ = env.unwrapped.play([path] * 30, range(30))
    assert (returns.min(), returns.max()) == (-1, 0)


def test_without_a_level_a_fair_code_loses_some_frames_but_not_most():
    env = pg.PolarMazeEnv(modulation="256qam", frames_per_episode=500)
    assert (env.n, env.k, env.symbols, env.scheme) == (128, 64, 16, "multilevel")
    assert -0.2 < env.play(gaussian_code(env).info_mask, 0)[0] < 0


def test_the_modulation_shows_through_wrappers_and_cannot_change():
    env = gym.make(pg.ENV_ID, **SHAPED)
    assert (env.modulation, env.symbols, len(env.shaping)) == ("64qam", 20, 12)
    env.shaping = 12
    for name, value in {"modulation": "qpsk", "symbols": 9, "scheme": "bicm", "shaping": 0}.items():
        with pytest.raises(pg.InputError, match=f"make a new env to change {name}"):
            setattr(env, name, value)


def test_on_bpsk_a_wrapper_keeps_its_own_symbols_and_shaping():
    env = gym.make(pg.ENV_ID)
    assert (env.modulation, env.symbols) == (None, None)
    env.symbols, env.shaping = "abc", 1
    assert (env.symbols, env.shaping, env.unwrapped.shaping) == ("abc", 1, ())


@pytest.mark.parametrize("observation", ["cell", "index", "blind", "features", "lookahead"])
def test_it_passes_the_checker(observation):
    env = gym.make(pg.ENV_ID, **SHAPED, frames_per_episode=5, observation=observation)
    check_env(env.unwrapped, skip_render_check=True)


def test_copies_go_on_alike_and_only_played_frames_are_charged():
    env = gym.make(pg.ENV_ID, **SHAPED, frames_per_episode=5)
    path, charged = gaussian_code(env).info_mask, []
    with meter.metered_by(lambda frames, steps: charged.append(frames)):
        rewards_along(env, path, seed=0)
        env.unwrapped.play([path] * 3, range(3))
    assert sum(charged) == 4 * 5
    envs = [env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    first, *others = ([rewards_along(each, path) for _ in range(5)] for each in envs)
    assert others == [first, first]
    assert any(map(any, first))


def test_features_tell_the_level_and_rank_across_the_levels():
    env = gym.make(pg.ENV_ID, **SHAPED, observation="features")
    seen = {}

    def note(observation):
        seen[np.count_nonzero(observation[:192])] = observation[194:]
        return 0

    pg.code_from_policy(env, note)
    *digits, weight, rank = np.array([seen[bit] for bit in range(192)]).T
    assert (digits[6] + 2 * digits[7]).tolist() == [0] * 64 + [1] * 64 + [2] * 64
    assert weight[[0, 63, 64, 191]] == pytest.approx([0, 0.6, 0.2, 1])
    level = {name: SHAPED[name] for name in SHAPED if name != "esn0_db"}
    assert np.array_equal(rank.argsort(), pg.reliability_order("beta", **level))


@pytest.mark.parametrize("name", ["shaped, rate-matched", "profile", "bicm"])
def test_following_the_margin_gives_the_gaussian_set(name):
    env = gym.make(pg.ENV_ID, **LINKS[name], observation="lookahead")
    code = pg.code_from_policy(env, lambda seen: int(seen[FIELDS.index("margin")] > 0))
    assert code == gaussian_code(env)


def test_pictures_show_where_each_level_begins():

    settings = SHAPED | {"frames_per_episode": 2}  # as the others have several, to share a kernel
    text, pixels = (pg.PolarMazeEnv(**settings, render_mode=mode) for mode in ("ansi", "rgb_array"))
    text.reset(), pixels.reset()
    board = np.array([row.split() for row in text.render().splitlines()[:-1]])
    assert set(np.argwhere(board == "/").sum(axis=1)) == {64, 128}
    cells = pixels.render()[1::2, 1::2]
    assert np.array_equal((cells == cells[64, 0]).all(axis=2), board == "/")
