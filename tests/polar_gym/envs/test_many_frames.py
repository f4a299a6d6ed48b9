"""Episodes of many frames, and levels that change on a live env."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.env_util import make_vec_env

import polar_gym as pg
from polar_agents.sb3 import PolarMazeVecEnv

PATH = pg.construct("5g", 16, 8).info_mask.astype(int)


def walk(env, path=PATH, **reset):
    env.reset(**reset)
    steps = [env.step(int(path[0]))]
    while not steps[-1][2]:
        steps.append(env.step(int(path[len(steps)])))
    return steps


def rewards(env, **reset):
    return [step[1] for step in walk(env, **reset)]


@pytest.mark.parametrize("frames", [2, 37])
@pytest.mark.parametrize(
    "settings",
    [
        {"n": 16, "k": 8, "list_size": 1},
        {"n": 64, "k": 32, "list_size": 2, "crc": "CRC4", "decoder": "scl", "ebn0_db": 1},
        {"n": 128, "k": 64, "list_size": 8, "channel": "rayleigh", "ebn0_db": 2},
        {"n": 64, "k": 60, "list_size": 2, "ebn0_db": -5},
    ],
    ids=str,
)
def test_each_frame_is_lost_where_it_would_be_alone(settings, frames):
    path = pg.construct("5g", settings["n"], settings["k"]).info_mask
    single, many = (gym.make(pg.ENV_ID, **settings, frames_per_episode=b) for b in (1, frames))
    for seed in (5, None, None):
        alone = [walk(single, path, seed=seed), *(walk(single, path) for _ in range(frames - 1))]
        steps = walk(many, path, seed=seed)
        losses = np.bincount([len(each) - 1 for each in alone if each[-1][1]], minlength=len(steps))
        assert len(steps) == max(map(len, alone))
        assert [step[1] for step in steps] == (-losses / frames).tolist()
        assert [step[4]["frames_lost"] for step in steps] == losses.cumsum().tolist()
        assert steps[-1][4]["is_success"] == (losses.sum() == 0)


@pytest.mark.parametrize("reward", ["share", "log"])
def test_play_gives_the_sum_of_the_steps(reward):
    env = gym.make(pg.ENV_ID, frames_per_episode=100, reward=reward)
    steps = walk(env, seed=3)
    lost = steps[-1][4]["frames_lost"]
    expected = -lost / 100 if reward == "share" else -np.log((lost + 2) / 2)
    assert lost > 5
    assert sum(step[1] for step in steps) == pytest.approx(expected)
    assert env.unwrapped.play([PATH, PATH], 3)[0] == pytest.approx([expected] * 2)


@pytest.mark.parametrize("seed", [None, 4])
def test_shared_noise_is_the_same_in_every_maze(seed):
    def returns(shared):
        envs = gym.make_vec(pg.ENV_ID, 5, frames_per_episode=500, shared_noise=shared)
        envs.np_random = np.random.default_rng(0)
        envs.reset(seed=seed)
        steps = [envs.step(np.full(5, action))[1] for action in [*PATH, 0, *PATH]]
        return np.reshape([*steps, np.zeros(5)], (2, 17, 5)).sum(axis=1)

    assert [len({*episode}) for episode in returns(True)] == [1, 1]
    assert len({*returns(True)[:, 0]}) == 2
    assert len({*returns(False)[0]}) > 2


MANY = {"frames_per_episode": 200}
WAYS = {
    "option": lambda env: env.reset(options={"ebn0_db": 3}),
    "esn0": lambda env: env.reset(options={"esn0_db": 3 + 10 * np.log10(0.5)}),
    "set_wrapper_attr": lambda env: env.set_wrapper_attr("ebn0_db", 3),
    "unwrapped": lambda env: setattr(env.unwrapped, "ebn0_db", 3),
    "wrapper": lambda env: setattr(env, "ebn0_db", 3),
}


@pytest.mark.parametrize("change", WAYS.values(), ids=WAYS)
def test_the_level_of_a_single_env_changes(change):
    env = gym.make(pg.ENV_ID, **MANY)
    before = rewards(env, seed=1)
    change(env)
    assert rewards(env, seed=1) == rewards(gym.make(pg.ENV_ID, **MANY, ebn0_db=3), seed=1) != before
    assert copy.deepcopy(env).get_wrapper_attr("ebn0_db") == pytest.approx(3)


def test_a_running_episode_keeps_its_level():
    env = gym.make(pg.ENV_ID, **MANY)
    expected = rewards(env, seed=1)
    env.reset(seed=1)
    env.unwrapped.ebn0_db = (20, 30)
    assert [env.step(action)[1] for action in PATH] == expected
    assert not any(rewards(env))


def is_noisy(envs):
    return (sum(envs.step(np.full(2, action))[1] for action in PATH) < 0).tolist()


@pytest.mark.parametrize("mode", [None, "sync"])
def test_the_levels_of_a_vector_env_change(mode):
    envs = gym.make_vec(pg.ENV_ID, 2, mode, **MANY)
    envs.reset(seed=0, options={"ebn0_db": 30})
    assert is_noisy(envs) == [False, False]
    envs.set_attr("ebn0_db", [0, (20, 30)])
    envs.reset()
    assert (is_noisy(envs), envs.get_attr("ebn0_db")) == ([True, False], (0, (20, 30)))
    with pytest.raises(pg.InputError, match="make a new env to change list_size"):
        envs.set_attr("list_size", 4)


@pytest.mark.parametrize(
    "make",
    [lambda: PolarMazeVecEnv(2, **MANY), lambda: make_vec_env(pg.ENV_ID, 2, env_kwargs=MANY)],
    ids=["native", "dummy"],
)
@pytest.mark.parametrize(
    "change",
    [
        lambda envs: envs.set_attr("ebn0_db", 30, indices=1),
        lambda envs: envs.env_method("set_wrapper_attr", "ebn0_db", 30, indices=1),
        lambda envs: envs.env_method("set_level", 30, indices=1),
        lambda envs: envs.set_options([{}, {"ebn0_db": 30}]),
    ],
    ids=["set_attr", "set_wrapper_attr", "set_level", "set_options"],
)
def test_the_levels_under_sb3_change(make, change):
    envs = make()
    envs.seed(0), envs.reset()
    change(envs)
    envs.reset()
    assert (is_noisy(envs), envs.get_attr("ebn0_db")) == ([True, False], [0, 30])


def test_bad_changes_are_named():
    env = gym.make(pg.ENV_ID)
    with pytest.warns(pg.InputWarning, match="'snr' of reset has no effect"):
        env.reset(options={"snr": 3})
    with pytest.raises(pg.InputError, match="ebn0_db is 'high'"):
        env.reset(options={"ebn0_db": "high"})
    with pytest.raises(pg.InputError, match="frames_per_episode is 65,536"):
        gym.make(pg.ENV_ID, n=65536, list_size=32, frames_per_episode=65536)
    assert env.unwrapped.ebn0_db == 0
