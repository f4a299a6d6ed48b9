import gymnasium as gym
import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import BEST_GENIE_2, BEST_SC
from polar_gym.channel.noise import Stream, noise_key


def literal_sarsa(env, seed, episodes, epsilon, rate, gamma, lam):
    """The paper's Algorithm 1: a table of traces, and an update of every value at every step."""
    n, k = env.unwrapped.n, env.unwrapped.k
    q = np.zeros((n - k + 1, k + 1, 2))

    def choose(cell, mask, draw):
        values = q[tuple(cell)]
        if not mask.all():
            return mask.argmax()
        if draw < epsilon:
            return int(draw < epsilon / 2)
        return int(draw < (1 + epsilon) / 2) if values[0] == values[1] else values.argmax()

    for episode in range(episodes):
        draws = iter(np.random.default_rng([seed, episode]).random(n, np.float32))
        cell, info = env.reset(seed=noise_key(seed, Stream.TRAINING) % 2**62 + episode)
        traces, ended = np.zeros_like(q), False
        action = choose(cell, info["action_mask"], next(draws))
        while not ended:
            visit = (*cell, action)
            cell, target, ended, _, info = env.step(action)
            if not ended:
                action = choose(cell, info["action_mask"], next(draws))
                target += gamma * q[(*cell, action)]
            traces[visit] += 1
            q += rate * (target - q[visit]) * traces
            traces *= gamma * lam
    return q


@pytest.mark.parametrize(("gamma", "lam"), [(1.0, 0.3), (0.9, 0.75)])
def test_both_loops_are_the_papers_algorithm(gamma, lam):
    env = gym.make(pg.ENV_ID, decoder="scl")
    settings = {
        "epsilon": 0.25,
        "final_epsilon": 0.25,
        "learning_rate": 0.1,
        "gamma": gamma,
        "lam": lam,
    }
    wrapped = gym.wrappers.RecordEpisodeStatistics(env)
    jitted, plain = (pa.SarsaLambda(e, 5, **settings).learn(390) for e in (env, wrapped))
    assert wrapped.episode_count == 390
    assert np.count_nonzero(jitted.q) > 50
    assert np.array_equal(jitted.q, plain.q)
    assert np.allclose(
        jitted.q, literal_sarsa(env, 5, 390, 0.25, 0.1, gamma, lam), rtol=1e-12, atol=0
    )


def test_a_wrappers_rewards_are_what_it_learns():
    env = gym.make(pg.ENV_ID, observation="index")
    doubled = gym.wrappers.TransformReward(env, lambda reward: 2 * reward)
    assert np.array_equal(
        pa.SarsaLambda(doubled).learn(500).q, 2 * pa.SarsaLambda(env).learn(500).q
    )


def test_2000_episodes_find_the_papers_sc_set():
    env = gym.make(pg.ENV_ID, list_size=1)
    found = [pa.SarsaLambda(env, seed).learn(2000).code().info_set for seed in range(20)]
    assert found.count(BEST_SC) >= 18


def test_the_defaults_find_a_best_genie_2_set():
    found = [
        pa.SarsaLambda(gym.make(pg.ENV_ID), seed).learn().code().info_set for seed in range(20)
    ]
    assert sum(info_set in BEST_GENIE_2 for info_set in found) >= 18


def test_bad_settings_are_refused():
    env = gym.make(pg.ENV_ID)
    for make, message in [
        (lambda: pa.SarsaLambda(env, lam=2), "lam is 2"),
        (lambda: pa.SarsaLambda(env, alpha=0.1), "use one of lam"),
        (lambda: pa.SarsaLambda(env).learn(0), "episodes is 0"),
        (lambda: pa.SarsaLambda(gym.make("CartPole-v1")), "PolarMaze-v0"),
        (lambda: pa.SarsaLambda(gym.make_vec(pg.ENV_ID, 2)), "single env"),
        (lambda: pa.SarsaLambda(gym.make(pg.ENV_ID, n=8192)), "ends at 4,096"),
    ]:
        with pytest.raises(pg.InputError, match=message):
            make()
