import json

import gymnasium as gym
import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import BEST_GENIE_2, BEST_SC, stop_at
from polar_agents.learners.sarsa.race import Race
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


@pytest.mark.parametrize("size", [{}, {"length": 25, "k": 9}, {"n": 4, "k": 4}], ids=str)
def test_its_code_is_what_its_greedy_policy_plays_in_the_maze(size):
    agent = pa.SarsaLambda(env := pg.PolarMazeEnv(**size))
    for seed in range(10):
        agent.q[:] = np.random.default_rng(seed).integers(3, size=agent.q.shape)
        assert agent.code() == pg.code_from_policy(env, lambda cell: agent.q[*cell].argmax())


def test_bad_settings_are_refused():
    env = gym.make(pg.ENV_ID)
    for make, message in [
        (lambda: pa.SarsaLambda(env, lam=2), "lam is 2"),
        (lambda: pa.SarsaLambda(env, race=1), "race is 1"),
        (lambda: pa.SarsaLambda(env, alpha=0.1), "use one of lam"),
        (lambda: pa.SarsaLambda(env).learn(0), "episodes is 0"),
        (lambda: pa.SarsaLambda(gym.make("CartPole-v1")), "PolarMaze-v0"),
        (lambda: pa.SarsaLambda(gym.make_vec(pg.ENV_ID, 2)), "single env"),
        (lambda: pa.SarsaLambda(gym.make(pg.ENV_ID, n=8192)), "n up to 4,096"),
    ]:
        with pytest.raises(pg.InputError, match=message):
            make()


CHANGES = {"spread": 0.65, "race": 0.7, "race_db": 0.5}


def test_an_update_spreads_to_the_other_cells_of_its_bit():
    env = gym.make(pg.ENV_ID, ebn0_db=-10)
    settings = {"learning_rate": 0.1, "lam": 0.9}
    plain, spread = (pa.SarsaLambda(env, **settings, spread=s).learn(1).q for s in (0, 0.5))
    expected = plain.copy()
    for row, col, action in np.argwhere(plain):
        for d in (d for d in range(-4, 5) if d and 0 <= row + d <= 8 and 0 <= col - d <= 8):
            expected[row + d, col - d, action] = 0.5 * np.exp(-d * d / 4) * plain[row, col, action]
    assert np.count_nonzero(expected) > 2 * np.count_nonzero(plain) > 0
    assert np.allclose(spread, expected)


@pytest.mark.parametrize("maze", [{}, {"frames_per_episode": 9, "reward": "log"}], ids=str)
def test_the_race_is_the_same_under_a_wrapper_and_keeps_to_the_plan(maze):
    wrapped = gym.wrappers.RecordEpisodeStatistics(env := gym.make(pg.ENV_ID, **maze))
    jitted, plain = (pa.SarsaLambda(e, 5, **CHANGES).learn(601) for e in (env, wrapped))
    assert (wrapped.episode_count, jitted.episodes, jitted.steps) == (601, 601, plain.steps)
    assert jitted.arrays()["race_evidence"].any()
    assert all(np.allclose(array, plain.arrays()[name]) for name, array in jitted.arrays().items())


@pytest.mark.parametrize("stop", [150, 230], ids=["before the race", "in it"])
def test_a_saved_race_goes_on_alike(stop, tmp_path):
    whole, broken = (pa.SarsaLambda(gym.make(pg.ENV_ID), **CHANGES) for _ in range(2))
    with pytest.raises(KeyboardInterrupt):
        broken.learn(8000, stop_at(stop))
    assert (broken.episodes > 2400) == (stop > 200)
    broken.save(tmp_path / "agent.npz")
    resumed, whole = pa.load_agent(tmp_path / "agent.npz").finish(), whole.learn(8000)
    assert all(np.array_equal(array, resumed.arrays()[k]) for k, array in whole.arrays().items())
    assert resumed.code() == whole.code()
    assert whole.learn(2).arrays()["race_voters"] == 1  # a further run has its own race


def test_train_beats_tal_vardy_at_128_only_with_the_changes(monkeypatch):
    monkeypatch.setattr("polar_agents.learners.train._SNAPSHOTS", 1)  # no learning curve to count
    monkeypatch.setattr("polar_agents.learners.measuring._TEST_ERRORS", 3000)
    scenario = pg.Scenario(128, 64, "CRC4", 8, ebn0_db=2.5)
    ours, papers = (pa.train(scenario, settings=s) for s in ({}, {"spread": 0, "race": 0}))
    assert (CHANGES | {"race_db": 1}).items() <= ours.agent.describe().items()
    assert ours.ratios["tal-vardy"].interval[1] < 0.85 < papers.ratios["tal-vardy"].interval[0]
    plain = pa.SarsaLambda(gym.make(pg.ENV_ID, **pa.SarsaLambda.training_maze(scenario)))
    short = pa.train(scenario, episodes=2000, settings={"spread": 0, "race": 0})
    assert short.agent.q.any() and np.array_equal(short.agent.q, plain.learn(2000).q)


def test_the_race_moves_to_a_higher_snr():
    class Levels(gym.Wrapper):
        def reset(self, **arguments):
            seen.append(self.unwrapped.ebn0_db)
            return super().reset(**arguments)

    seen, env = [], Levels(gym.make(pg.ENV_ID))
    pa.SarsaLambda(env, **CHANGES).learn(1000)
    assert (seen == sorted(seen), {*seen}, env.unwrapped.ebn0_db) == (True, {0, 0.5}, 0)
    with pytest.warns(pg.InputWarning, match="race_db has no effect"):
        pa.SarsaLambda(env, race_db=1)


@pytest.mark.usefixtures("blank_figures")
def test_a_folder_from_before_the_changes_ends_without_them(tmp_path, caplog):
    scenario, quick = pg.Scenario(64, 32, None, 2, "genie", ebn0_db=0), {"episodes": 500}
    before = pa.train(scenario, settings=dict.fromkeys(CHANGES, 0), **quick, out=tmp_path)
    manifest = json.loads((tmp_path / "run.json").read_text())
    for name in CHANGES:
        del manifest["settings"]["settings"][name]
    (tmp_path / "run.json").write_text(json.dumps(manifest))
    assert pa.train(scenario, **quick, out=tmp_path).code == before.code
    assert "began with spread=0.0, race=0.0, race_db=0.0" in caplog.text


def test_a_race_that_has_gone_astray_falls_back_towards_the_last_greedy_path():
    race, earlier, last = Race(4), np.array([0, 1, 0, 1], bool), np.array([0, 0, 1, 1], bool)
    for path in (earlier, earlier, last):
        race.enter(path)
    race.update(np.array([[earlier, last]]), np.array([[0.0, 1.0]]), frames=1)
    assert (race.leader() == earlier).all()
    race.fall_back()
    assert not race.has_begun and (race.leader() == last).all()
