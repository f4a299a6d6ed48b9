"""A setting that is made through a wrapper holds, or is refused."""

import gymnasium as gym
import pytest
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env

import polar_agents as pa
import polar_gym as pg


class Mine(gym.Wrapper):
    pass


def checked(env):
    check_env(env)
    return Mine(env)


WRAPPERS = {
    "none": None,
    "masker": lambda env: ActionMasker(env, lambda env: env.unwrapped.action_masks()),
    "own": Mine,
    "added after a reset": checked,
}


@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
def test_sb3s_set_attr(wrap):
    envs = make_vec_env(pg.ENV_ID, wrapper_class=wrap)
    envs.reset()
    envs.set_attr("ebn0_db", 9.0)
    assert envs.envs[0].unwrapped.config.ebn0_range == (9, 9)
    envs.set_options({"ebn0_db": 4.0}), envs.reset()
    assert envs.get_attr("ebn0_db") == [4]
    for name, value in {"list_size": 32, "decoder": "scl", "crc": "CRC11"}.items():
        with pytest.raises(pg.InputError, match=f"make a new env to change {name}"):
            envs.set_attr(name, value)
    assert envs.get_attr("list_size") == [2]


def test_a_vector_wrapper_and_a_bare_env():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec(pg.ENV_ID, 2))
    envs.ebn0_db = 3
    assert envs.unwrapped.get_attr("ebn0_db") == (3, 3)
    for env in (envs, pg.PolarMazeEnv()):
        with pytest.raises(pg.InputError, match="change list_size"):
            env.list_size = 4


def test_wrappers_and_subclasses_keep_their_own_attributes():
    class Noting(pg.PolarMazeEnv):
        def __init__(self, ebn0_db, crc):
            self.ebn0_db = ebn0_db
            super().__init__(ebn0_db=ebn0_db, crc=crc)
            self.crc, self.decoder = crc, print

    env = Mine(Noting(1.0, "crc4"))
    env.channel, env.ebn0_db = len, 2.0
    assert (env.channel, env.decoder, env.unwrapped.channel) == (len, print, "awgn")
    assert env.unwrapped.ebn0_db == 2
    other = gym.make("CartPole-v1")
    assert not other.has_wrapper_attr("list_size")
    other.list_size = 3
    assert (other.list_size, hasattr(other.env, "list_size")) == (3, False)
    del other.list_size
    assert not hasattr(other, "list_size")


def test_a_learner_that_skips_a_wrapper_says_so():
    with pytest.warns(pg.InputWarning, match="Mine has no effect"):
        pa.PairedGradient(Mine(gym.make(pg.ENV_ID)))
