import functools

import numpy as np
import pytest
import torch
from gymnasium import spaces
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, PPO

import polar_agents as pa
import polar_gym as pg
from polar_agents.sb3 import (
    FamilyPpo,
    LookaheadExtractor,
    LookaheadPpoAgent,
    PairedPpo,
    PolarMazeVecEnv,
    start_from_gaussian_set,
)
from polar_agents.sb3.paired import PairedBuffer
from polar_gym.codes.constructions.standards import standard_code, top_code
from polar_gym.envs.descriptions import log_reliabilities

SHORTENED = pg.Scenario(length=50, k=24, ebn0_db=2)
PAC = pg.Scenario(32, 16, precoder="pac:1011011", ebn0_db=2)  # its Gaussian set is a poor one


def model_of(algorithm, scenario=SHORTENED, own=None, **settings):
    envs = PolarMazeVecEnv(2, **scenario.to_dict(), observation="lookahead")
    network = {
        "features_extractor_class": LookaheadExtractor,
        "features_extractor_kwargs": {"scenario": own},
        "net_arch": [],
    }
    model = algorithm("MlpPolicy", envs, policy_kwargs=network, seed=0, **settings)
    start_from_gaussian_set(model.policy)
    return model


def code_of(model, env=None):
    def act(seen):
        return model.predict(seen, deterministic=True)[0]

    return pg.code_from_policy(env or model.env, act)


@pytest.mark.parametrize("algorithm", [PairedPpo, MaskablePPO, A2C])
def test_an_untrained_policy_plays_the_gaussian_set(algorithm):
    assert code_of(model_of(algorithm)) == standard_code("gaussian", SHORTENED)


def test_a_policy_plays_the_best_bits_of_its_own_ranking_also_after_saving(tmp_path):
    model = model_of(PairedPpo, own=SHORTENED)
    offsets = np.random.default_rng(0).normal(size=64)
    model.policy.features_extractor.ranking.offsets.data[:] = torch.tensor(offsets)
    model.save(tmp_path / "model.zip")
    expected = top_code(SHORTENED, log_reliabilities(SHORTENED) + offsets)
    assert code_of(PairedPpo.load(tmp_path / "model.zip"), model.env) == expected


def test_advantages_compare_the_episodes_of_a_group_and_leave_out_the_rest():
    buffer = PairedBuffer(5, spaces.Box(0, 9, (1,)), spaces.Discrete(2), "cpu", n_envs=2)
    buffer.episode_starts[:] = np.transpose([[1, 0, 1, 0, 1], [1, 0, 0, 1, 0]])
    buffer.rewards[:] = np.transpose([[0, -1, -2, -3, -9], [-1, 0, -2, 0, -1]])
    buffer.observations[..., 0] = np.arange(10).reshape(2, 5).T
    buffer.log_probs[:] = -1
    buffer.log_probs[1, 1] = 0  # a sure move
    buffer.full = True
    buffer.compute_returns_and_advantage(torch.zeros(2), np.array([False, True]))
    (batch,) = buffer.get()
    steps = dict(zip(batch.observations[:, 0].tolist(), batch.advantages.tolist(), strict=True))
    assert steps == {0: 1, 1: 1, 2: -2, 3: -2, 5: -1, 7: -1, 8: 2, 9: 2}


def ratio_to_gaussian(code):
    codes = {"learned": code, "gaussian": standard_code("gaussian", PAC)}
    test = pg.compare(codes, list_size=8, ebn0_db=2, min_errors=1000)
    return test.ratio("learned", "gaussian").ratio


def test_the_learner_improves_on_its_start():
    maze = PAC.to_dict() | {"observation": "lookahead", "frames_per_episode": 64, "reward": "log"}
    assert ratio_to_gaussian(LookaheadPpoAgent(pg.PolarMazeEnv(**maze)).learn(1000).code()) < 0.8


def test_one_network_improves_on_its_start_in_a_family():
    agent = FamilyPpo(functools.partial(pg.PolarMazeFamilyVectorEnv, family=[PAC]))
    agent.learn(150_000)
    assert ratio_to_gaussian(agent.code(PAC)) < 0.8


MISTAKES = {
    'observation="lookahead"': lambda: LookaheadPpoAgent(pg.PolarMazeEnv(observation="features")),
    "has no gamma": lambda: model_of(PairedPpo, gamma=0.9),
    "it got 1 env": lambda: PairedPpo("MlpPolicy", PolarMazeVecEnv(1)),
    "No episode ended": lambda: model_of(PairedPpo, n_steps=2, batch_size=4).learn(4),
    "a maze has n=64": lambda: code_of(model_of(PPO, own=PAC)),
    "net_arch": lambda: start_from_gaussian_set(PPO("MlpPolicy", PolarMazeVecEnv(2)).policy),
    "the task is blind": lambda: pa.bench("lookahead-ppo", pa.Task("t", PAC, 100, blind=True)),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(pg.InputError, match=message):
        MISTAKES[message]()
