import copy
import itertools
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecFrameStack, VecMonitor, VecNormalize

import polar_gym as pg
from polar_agents.sb3 import PolarMazeVecEnv

MAZE = {"n": 32, "k": 16, "observation": "features", "ebn0_db": 40}


def make(**settings):
    return gym.make(pg.ENV_ID, **MAZE | settings)


def make_vec(mode=None, **settings):
    return gym.make_vec(pg.ENV_ID, 3, mode, **MAZE | settings)


def policy(seen):
    """Any change to an observation is likely to change the action."""
    parts = seen.values() if isinstance(seen, dict) else [seen]
    return int(sum(np.abs(np.asarray(part, float)).sum() for part in parts) * 1000) % 2


def with_mask(env):
    space = gym.spaces.Box(-1, 1, (env.observation_space.shape[0] + 2,))
    return wrappers.TransformObservation(
        env, lambda seen: np.append(seen, env.unwrapped.action_masks() * [0.003, 0]), space
    )


def warmed(env):
    env.reset(seed=0)
    for _ in range(20):
        env.step(env.action_space.sample() * 0)
    return env


def played(env):
    """The information set of a real episode, which 40 dB always lets reach the goal."""
    env.set_wrapper_attr("update_running_mean", False)
    seen, ended = env.reset(seed=0)[0], False
    while not ended:
        seen, _, ended, _, info = env.step(policy(seen))
    return tuple(info["info_set"])


WRAPPED = {
    "time": lambda env: wrappers.TimeAwareObservation(wrappers.TimeLimit(env, 32)),
    "delay": lambda env: wrappers.DelayObservation(env, 2),
    "stack": lambda env: wrappers.FrameStackObservation(env, 3),
    "normalise": wrappers.NormalizeObservation,
    "masked": pg.MaskedObservation,
    "closure": with_mask,
    "flip": lambda env: wrappers.TransformAction(env, lambda a: 1 - a, env.action_space),
}


@pytest.mark.parametrize("wrap", WRAPPED.values(), ids=WRAPPED)
def test_the_code_is_the_one_that_the_policy_plays(wrap):
    env, untouched = warmed(wrap(make())), warmed(wrap(make()))
    code = pg.code_from_policy(env, policy)
    assert all(data_equivalence(env.step(1), untouched.step(1), exact=True) for _ in range(3))
    assert code.info_set == played(warmed(wrap(make())))


@pytest.mark.parametrize("mode", [None, "sync"])
def test_vector_envs_and_their_wrappers(mode):
    assert pg.code_from_policy(make_vec(mode), policy).info_set == played(make())
    envs = warmed(wrappers.vector.NormalizeObservation(make_vec(mode)))
    single = wrappers.NormalizeObservation(make())
    single.obs_rms, cells = copy.deepcopy(envs.obs_rms), envs.unwrapped.get_attr("cell")
    assert pg.code_from_policy(envs, policy).info_set == played(single) != played(make())
    assert (envs.obs_rms.count, envs.update_running_mean) == (single.obs_rms.count, True)
    assert envs.unwrapped.get_attr("cell") == cells


@pytest.mark.parametrize(
    "make_inner",
    [lambda: PolarMazeVecEnv(3, **MAZE), lambda: make_vec_env(pg.ENV_ID, 3, env_kwargs=MAZE)],
    ids=["native", "dummy"],
)
@pytest.mark.filterwarnings("ignore:The environment is already wrapped")
def test_sb3s_wrappers(make_inner, tmp_path):
    envs = VecFrameStack(VecNormalize(VecMonitor(make_inner(), str(tmp_path / "log"))), 2)
    envs.reset()
    for _ in range(20):
        envs.step(np.zeros(3, int))
    count, log = envs.obs_rms.count, (tmp_path / "log.monitor.csv").read_text()
    code = pg.code_from_policy(envs, policy)
    assert (envs.obs_rms.count, envs.training) == (count, True)
    assert (tmp_path / "log.monitor.csv").read_text() == log
    envs.venv.training = False
    seen = envs.reset()
    for _ in range(32):
        seen, _, _, infos = envs.step(np.array([policy(row) for row in seen]))
    assert code.info_set == tuple(infos[0]["info_set"]) != played(make())


@pytest.mark.parametrize("env", [make(), make_vec()], ids=["single", "vector"])
def test_a_policy_may_read_the_envs_masks(env):
    def down_while_open(_):
        return int(np.ravel(env.unwrapped.action_masks())[0] == 0)

    actions = []
    pg.code_from_policy(env, lambda seen: actions.append(down_while_open(seen)) or actions[-1])
    assert actions[:32] == actions[-32:] == [0] * 16 + [1] * 16


@pytest.mark.parametrize(
    ("env", "message"),
    [
        (wrappers.StickyAction(make(), 0.5), "no single code"),
        (wrappers.TimeLimit(make(), 31), "time limit of at least 32"),
        (wrappers.AddRenderObservation(make(render_mode="rgb_array")), "renders"),
        (gym.vector.SyncVectorEnv([make, lambda: WRAPPED["delay"](make())]), "different paths"),
        (gym.make("CartPole-v1"), "PolarMaze-v0"),
        (None, "PolarMaze-v0"),
    ],
    ids=["random", "short", "pixels", "unlike", "cart", "none"],
)
def test_what_defines_no_code_is_refused(env, message):
    with pytest.raises(pg.InputError, match=message):
        pg.code_from_policy(env, policy)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_mazes_in_other_processes_are_refused():
    envs = make_vec("async")
    with pytest.raises(pg.InputError, match="other processes"):
        pg.code_from_policy(envs, policy)
    envs.close()


@pytest.mark.parametrize("observation", ["cell", "index", "features"])
def test_rllibs_maze_is_made_from_one_dict(observation):
    env = pg.RllibMaze({"n": 8, "k": 2, "observation": observation, "ebn0_db": 30})
    seen = [env.reset(seed=0)[0], *(env.step(1)[0] for _ in range(2))]
    assert all(each in env.observation_space for each in seen)
    assert [each["action_mask"].tolist() for each in seen] == [[1, 1], [1, 1], [1, 0]]
    assert pg.code_from_policy(env, lambda each: int(each["action_mask"][1])).info_set == (0, 1)


class Scaled(pg.PolarMazeEnv):
    """Shows twice the features, and counts its steps."""

    def __init__(self, **settings):
        super().__init__(**settings)
        self.steps = []

    def reset(self, **arguments):
        seen, info = super().reset(**arguments)
        return 2 * seen, info

    def step(self, action):
        self.steps.append(action)
        seen, *rest = super().step(action)
        return 2 * seen, *rest


class ScaledVector(pg.PolarMazeVectorEnv):
    def reset(self, **arguments):
        seen, info = super().reset(**arguments)
        return 2 * seen, info

    def step(self, actions):
        seen, *rest = super().step(actions)
        return 2 * seen, *rest


def test_a_subclass_plays_by_its_own_steps():
    env = Scaled(**MAZE)
    code = pg.code_from_policy(env, policy)
    assert env.steps == []
    assert code.info_set == played(env) != played(make())
    assert pg.code_from_policy(ScaledVector(2, **MAZE), policy) == code


@pytest.mark.parametrize("env", [make(), pg.PolarMazeEnv(**MAZE), make_vec()], ids=str)
@pytest.mark.parametrize("chance", [0.5, 0.01])
def test_a_policy_that_samples_is_refused(env, chance):
    rng = np.random.default_rng(0)
    with pytest.raises(pg.InputError, match="no single code"):
        pg.code_from_policy(env, lambda seen: policy(seen) ^ int(rng.random() < chance))


def test_a_policy_with_a_memory_needs_a_reset(caplog):
    code, plans = pg.construct("5g", 32, 16), []

    def reset():
        plans.append(itertools.cycle(code.info_mask))

    assert pg.code_from_policy(make(), lambda _: next(plans[-1]), reset) == code
    with pytest.raises(pg.InputError, match="give it a reset"):
        pg.code_from_policy(make(), lambda _: next(plans[-1]))
    once = iter(code.info_mask)
    assert pg.code_from_policy(make(), lambda _: next(once)) == code
    assert "ran out of actions" in caplog.text


def test_no_observation_is_kept():
    env = make(n=2048, k=1024, list_size=1)
    tracemalloc.start()
    pg.code_from_policy(env, lambda seen: int(seen[-1] > 0.5))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2048 * 1000  # they would take 4 n bytes each
