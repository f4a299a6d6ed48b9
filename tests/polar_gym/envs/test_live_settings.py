"""A setting that is made through a wrapper holds, or is refused."""

import gymnasium as gym
import pytest
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

import polar_agents as pa
import polar_gym as pg
from helpers import run_python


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
    assert (env.channel, env.unwrapped.decoder, env.unwrapped.channel) == (len, print, "awgn")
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


def test_importing_changes_nothing_in_gymnasiums_wrappers():
    script = """
import gymnasium as gym
def look():
    return [dict(vars(each)) for each in (gym.Env, gym.Wrapper, gym.vector.VectorWrapper)]
before = look()
import polar_gym, polar_agents
gym.make("CartPole-v1")
print(look() == before)
gym.make("PolarMaze-v0")
print([sorted(now.keys() - then.keys()) for now, then in zip(look(), before)])
"""
    assert run_python(script).stdout == "True\n[[], ['__setattr__'], ['__setattr__']]\n"


def test_other_envs_wrappers_behave_as_before_once_a_maze_is_made():
    class Defaults:
        probability, channel = 0.25, "grey"

        def __setattr__(self, name, value):
            super().__setattr__(name, 2 * value if name == "ebn0_db" else value)

    class Sticky(gym.Wrapper, Defaults):
        pass

    gym.Wrapper(gym.make(pg.ENV_ID))  # after which every wrapper's base class shows settings
    env = Sticky(gym.make("CartPole-v1"))
    env.ebn0_db = 1
    assert (env.probability, env.channel, env.ebn0_db) == (0.25, "grey", 2)
    assert not hasattr(env.unwrapped, "ebn0_db")


class Sticky(gym.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.probability = 0.25

    def anneal(self):
        self.probability /= 2


def on_the_bsc():
    return gym.make(pg.ENV_ID, channel="bsc", probability=0.05)


def test_a_wrappers_own_probability_is_not_the_channels():
    env = Sticky(on_the_bsc())
    env.anneal()
    assert (env.probability, env.unwrapped.probability) == (0.125, 0.05)


@pytest.mark.parametrize("wrapper", [Sticky, Mine])
def test_an_assignment_that_could_mean_either_is_warned_of(wrapper):
    env = wrapper(on_the_bsc())
    with pytest.warns(pg.InputWarning, match=r"assign to env\.unwrapped\.probability"):
        env.probability = 0.3
    assert (env.probability, env.unwrapped.probability) == (0.3, 0.05)


def test_sb3s_set_attr_reaches_a_maze_in_another_process():
    envs = make_vec_env(f"polar_gym:{pg.ENV_ID}", vec_env_cls=SubprocVecEnv)
    try:
        envs.set_attr("ebn0_db", 5.0)
        assert envs.get_attr("config")[0].ebn0_range == (5, 5)
    finally:
        envs.close()


def test_a_policy_that_reads_a_wrappers_state_is_warned_that_a_copy_plays():
    class Counting(gym.Wrapper):
        steps = 0

        def step(self, action):
            self.steps += 1
            return super().step(action)

    env = Counting(gym.make(pg.ENV_ID))
    with pytest.warns(pg.InputWarning, match="plays on a copy of Counting"):
        pg.code_from_policy(env, lambda _: int(env.steps >= 8))
    assert env.steps == 0


def test_a_setting_reads_back_through_the_librarys_wrappers_alone():
    env = on_the_bsc()
    env.probability = 0.1
    assert (env.probability, env.list_size) == (0.1, 2)
    assert not hasattr(gym.make("CartPole-v1").env, "probability")
    assert gym.Wrapper(env).probability == 0.1 and not hasattr(Mine(env), "probability")
    outer = gym.wrappers.TimeLimit(Sticky(env), 99)
    assert (outer.get_wrapper_attr("probability"), env.probability) == (0.25, 0.1)
