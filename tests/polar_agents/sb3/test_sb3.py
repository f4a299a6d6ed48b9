import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import SubprocVecEnv

import polar_agents as pa
import polar_gym as pg
from helpers import BEST_SC
from polar_agents.learners.names import NEURAL
from polar_agents.sb3 import PolarMazeVecEnv, PpoAgent

ENV_ID = "polar_gym:PolarMaze-v0"
SC = pg.Scenario(16, 8, list_size=1, ebn0_db=0)


def weights(model):
    return np.concatenate([p.detach().numpy().ravel() for p in model.policy.parameters()])


def assert_trains(model, steps):
    before = weights(model)
    assert not np.array_equal(weights(model.learn(steps)), before)


@pytest.mark.parametrize("observation", ["cell", "index", "features"])
def test_sb3s_checker_is_silent(observation, recwarn):
    check_env(
        gym.make(ENV_ID, observation=observation, render_mode="rgb_array"), skip_render_check=False
    )
    assert not recwarn


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO, A2C, DQN])
def test_trains_from_the_id_and_survives_saving(algorithm, tmp_path):
    settings = {} if algorithm is DQN else {"n_steps": 128}
    model = algorithm("MlpPolicy", ENV_ID, gamma=1.0, seed=0, **settings)
    assert_trains(model, 256)
    model.save(tmp_path / "model.zip")
    assert np.array_equal(weights(algorithm.load(tmp_path / "model.zip")), weights(model))


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_trains_in_subprocesses(method):
    pg.simulate(pg.construct("5g", 16, 8), 1, 0.0, workers=2)  # threads have run before the fork
    count = 2 if method == "fork" else 1  # each spawned process imports torch
    envs = make_vec_env(
        ENV_ID, count, vec_env_cls=SubprocVecEnv, vec_env_kwargs={"start_method": method}
    )
    assert_trains(MaskablePPO("MlpPolicy", envs, n_steps=64, gamma=1.0, seed=0), 128)
    envs.close()


def test_our_vec_env_keeps_sb3s_contracts(recwarn):
    envs = PolarMazeVecEnv(3, autoreset_mode="SameStep")
    assert envs.get_attr("action_space") == [gym.spaces.Discrete(2)] * 3
    assert envs.get_attr("observation_space", 1) == [envs.observation_space]
    assert (envs.has_attr("action_masks"), envs.has_attr("nothing")) == (True, False)
    assert envs.env_is_wrapped(Monitor) == [True] * 3
    assert envs.env_is_wrapped(gym.wrappers.TimeLimit, 0) == [False]
    assert not recwarn
    with pytest.raises(pg.InputError, match="SB3 needs"):
        PolarMazeVecEnv(3, autoreset_mode="NextStep")


FAMILY = {"family": [{"n": 16, "k": 8, "ebn0_db": [0, 3]}, {"length": 25, "k": 9, "ebn0_db": 1}]}
FEATURES = {"observation": "features"}


@pytest.mark.parametrize(
    "settings",
    [FEATURES, FEATURES | {"max_episode_steps": 10}, FEATURES | {"frames_per_episode": 4}, FAMILY],
    ids=["maze", "time limit", "many frames", "family"],
)
def test_our_vec_env_matches_sb3s_own(settings):
    name = pg.FAMILY_ENV_ID if "family" in settings else ENV_ID
    ours = PolarMazeVecEnv(gym.make_vec(name, 3, autoreset_mode="SameStep", **settings))
    theirs = make_vec_env(name, 3, env_kwargs=settings)
    assert ours.seed(5) == theirs.seed(5)
    assert np.array_equal(ours.reset(), theirs.reset())
    for actions in (np.random.default_rng(0).random((100, 3)) < 0.3).astype(int):
        (*mine, my_infos), (*expected, infos) = ours.step(actions), theirs.step(actions)
        assert all(map(np.array_equal, mine, expected))
        assert np.array_equal(ours.env_method("action_masks"), theirs.env_method("action_masks"))
        for my_info, info in zip(my_infos, infos, strict=True):
            info.get("episode", {}).pop("t", None)
            assert my_info.keys() == info.keys()
            assert all(np.array_equal(my_info[key], info[key]) for key in info)
    mean, _ = evaluate_policy(MaskablePPO("MlpPolicy", ours, seed=0), ours, 30)
    assert -1 <= mean < 0


def test_maskable_ppo_learns_the_best_code():
    assert pa.train(SC, "maskable-ppo", episodes=5000).code.info_set == BEST_SC


def test_ppo_nears_the_5g_set_at_64_and_gives_the_level_back(tmp_path):
    maze = {"n": 64, "k": 32, "list_size": 4, "ebn0_db": 2.0, "observation": "features"}
    many = {"frames_per_episode": 128, "reward": "log", "shared_noise": True}
    envs = gym.make_vec(ENV_ID, 64, autoreset_mode="SameStep", **maze, **many)
    levels = []
    agent = PpoAgent(envs).learn(3000, lambda _: levels.append(envs.ebn0_db))
    assert (levels[0], levels[-1], envs.ebn0_db) == (12, 2, 2)
    assert -agent.episodes < agent.history[-1][1] < 0  # shares of frames, not log rewards
    codes = {"ppo": agent.code(), "5g": pg.construct("5g", 64, 32)}
    test = pg.compare(codes, list_size=4, ebn0_db=2.0, decoder="genie", min_errors=1000)
    assert test.ratio("ppo", "5g").ratio < 1.3
    agent.save(tmp_path / "agent.npz")
    for env in (None, gym.make(ENV_ID, **maze)):
        assert pa.load_agent(tmp_path / "agent.npz", env).code() == codes["ppo"]
    with pytest.warns(pg.InputWarning, match="num_envs has no effect"):
        PpoAgent(envs, num_envs=8)


@pytest.mark.parametrize("name", NEURAL)
@pytest.mark.usefixtures("blank_figures")
def test_each_agent_trains_from_the_command_and_loads(name, cli, tmp_path):
    run = cli(f"train --agent {name} --list-size 1 --set steps=8000 --out out")
    assert run.status == 0
    agent = pa.load_agent(tmp_path / "out" / "agent.npz")
    assert agent.steps >= 8000
    assert agent.code() == pg.load_code(tmp_path / "out" / "code.json")
    assert not np.array_equal(weights(agent.model), weights(type(agent)(agent.env).model))
    assert cli(f"train --agent {name} --list-size 1 --set steps=8000 --out out").out == run.out


def test_agents_keep_to_a_benchmarks_budget_and_repeat():
    first, second = (pa.bench(NEURAL, frames=1500, seeds=1, workers=1) for _ in range(2))
    assert all(1200 < run["frames"] <= 1500 for run in first.runs)
    assert [run["steps"] for run in first.runs] == [run["steps"] for run in second.runs]


@pytest.mark.parametrize("command", ["train", "bench"])
def test_without_the_extra_it_says_how_to_install_it(command, tmp_path):
    script = "import sys; sys.modules['torch'] = None; from polar_agents.cli import main; main()"
    line = [sys.executable, "-c", script, command, "--agent", "dqn"]
    run = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 2
    assert "pip install '.[sb3]'" in run.stderr
    assert "Traceback" not in run.stderr


def test_the_family_works_by_its_id_and_takes_an_offset():
    assert PPO("MlpPolicy", pg.FAMILY_ENV_ID).get_env().reset().shape == (1, 20)
    envs = make_vec_env(pg.FAMILY_ENV_ID, 2, env_kwargs={"family": {"n": 16, "ebn0_db": 1}})
    envs.set_attr("offset_db", 3.0)
    envs.reset()
    assert [info["ebn0_db"] for info in envs.reset_infos] == [4, 4]
    assert envs.render().ndim == 3


def test_our_vec_env_takes_a_familys_offset_and_options():
    family = [{"n": 16, "ebn0_db": 1}, {"n": 32, "ebn0_db": 10}]
    native = gym.make_vec(pg.FAMILY_ENV_ID, 2, family=family, autoreset_mode="SameStep")
    envs = PolarMazeVecEnv(native)
    envs.offset_db = 1
    envs.set_attr("offset_db", 3.0, indices=1)
    envs.set_options([{"scenario": 1}, {"scenario": 0}])
    envs.reset()
    assert envs.get_attr("offset_db") == [1, 3]
    assert [info["ebn0_db"] for info in envs.reset_infos] == envs.get_attr("ebn0_db") == [11, 4]
    assert pg.code_from_policy(envs, lambda _: 0, scenario=family[0]).info_set[0] == 8
    with pytest.raises(pg.InputError, match="cannot be set on a family"):
        envs.ebn0_db = 3
