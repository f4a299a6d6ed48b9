import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import polar_gym as pg
from helpers import assert_same


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"observation": "index", "decoder": "scl", "crc": "CRC4", "channel": "rayleigh"},
        {"observation": "features", "n": 64, "k": 20, "list_size": 8, "ebn0_db": (0, 5)},
        {"max_episode_steps": 9},
        {"frames_per_episode": 3, "ebn0_db": (0, 2)},
        {"max_episode_steps": 16},
    ],
    ids=str,
)
def test_matches_single_envs_step_for_step(mode, settings):
    native = gym.make_vec(pg.ENV_ID, 7, autoreset_mode=mode, **settings)
    plain = gym.make_vec(pg.ENV_ID, 7, "sync", {"autoreset_mode": mode}, **settings)
    assert isinstance(native, pg.PolarMazeVectorEnv)
    assert native.metadata["autoreset_mode"] is native.autoreset_mode is mode
    assert_same(native.reset(seed=3), plain.reset(seed=3))
    outcomes = set()
    for step, actions in enumerate(np.random.default_rng(0).random((400, 7)) < 0.25):
        if step == 200:
            native = pickle.loads(pickle.dumps(native))
        result = native.step(actions)
        assert_same(result, plain.step(actions.astype(int)))
        assert (native.action_masks() == plain.call("action_masks")).all()
        over = result[2] | result[3]
        outcomes |= {*result[1][over]}
        if mode is AutoresetMode.DISABLED and over.any():
            ours, theirs = (env.reset(options={"reset_mask": over}) for env in (native, plain))
            assert_same(ours[0], theirs[0])
            assert (ours[1]["action_mask"] == plain.call("action_masks")).all()
    assert {0, -1 / settings.get("frames_per_episode", 1)} <= outcomes


def test_works_under_gymnasiums_wrappers():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec(pg.ENV_ID, 4, ebn0_db=30))
    envs.reset(seed=0)
    infos = [envs.step(np.zeros(4, int))[4] for _ in range(16)]
    assert infos[-1]["episode"]["l"].tolist() == [16] * 4


def test_misuse_is_refused():
    envs = gym.make_vec(pg.ENV_ID, 2, n=2, k=1, autoreset_mode="Disabled")
    with pytest.raises(gym.error.ResetNeeded):
        envs.step([0, 0])
    envs.reset()
    for actions in ([0], [0, 2], [0, -1], [0.0, 1.0]):
        with pytest.raises(pg.InputError, match="actions"):
            envs.step(actions)
    envs.step([0, 0])
    envs.step([0, 0])
    with pytest.raises(gym.error.ResetNeeded, match="reset_mask"):
        envs.step([0, 0])
    with pytest.raises(pg.InputError, match="GiB"):
        gym.make_vec(pg.ENV_ID, 10**6, n=65536, list_size=256)


@pytest.mark.parametrize(
    "name",
    ["action_masks", "render", "cell", "n", "action_space", "config", "ebn0_db", "np_random_seed"],
)
def test_call_answers_for_each_maze(name):
    both = [gym.make_vec(pg.ENV_ID, 2, mode, render_mode="ansi") for mode in (None, "sync")]
    for envs in both:
        envs.reset(seed=0)
        envs.set_attr("ebn0_db", [-20.0, 20.0])
        envs.step(np.array([0, 1]))
    assert_same(both[0].call(name), both[1].call(name))
    assert_same(both[0].get_attr(name), both[1].get_attr(name))
    if name not in ("action_masks", "render"):
        assert_same(*(envs.call("get_wrapper_attr", name) for envs in both))


def test_call_acts_on_each_maze():
    both = [gym.make_vec(pg.ENV_ID, 2, mode) for mode in (None, "sync")]
    for envs in both:
        envs.call("set_wrapper_attr", "ebn0_db", value=3)
        assert envs.get_attr("ebn0_db") == (3, 3)
        assert envs.call("has_wrapper_attr", "nothing") == (False, False)
        envs.set_attr("ebn0_db", [-20.0, 20.0])
    ours, theirs = (envs.call("play", [[1] * 16] * 9, range(9)) for envs in both)
    assert_same(ours, theirs)
    assert ours[0][0].sum() < ours[1][0].sum() == 0


def test_a_new_generator_gives_new_noise():
    envs = gym.make_vec(pg.ENV_ID, 50)

    def rewards(seed):
        envs.np_random = np.random.default_rng(seed)
        envs.reset()
        return [envs.step(np.ones(50, int))[1].tolist() for _ in range(8)]

    assert rewards(1) == rewards(1) != rewards(2)
