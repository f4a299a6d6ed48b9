"""`np_random` governs the noise, and copies of an env go on as it would."""

import copy
import json
import pickle

import gymnasium as gym
import numpy as np
import pytest

import polar_gym as pg

PATH = pg.construct("5g", 16, 8).info_mask.astype(int)
MAKERS = {
    "single": lambda: gym.make(pg.ENV_ID, ebn0_db=-2),
    "vector": lambda: gym.make_vec(pg.ENV_ID, 3, ebn0_db=-2),
    "shared": lambda: gym.make_vec(pg.ENV_ID, 3, ebn0_db=-2, shared_noise=True),
}
pytestmark = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


def rewards(env, seed=None):
    env.reset(seed=seed)
    found = []
    for action in np.tile(PATH, 30):
        _, reward, ended, *_ = env.step(np.full(env.action_space.shape, action))
        found.append(np.asarray(reward).tolist())
        if ended is True:
            env.reset()
    return found


def started(make, how):
    env = make()
    if how == "own generator":
        env.np_random = np.random.Generator(np.random.PCG64(4))
    rewards(env, seed=0 if how == "seed" else None)
    return env


@pytest.mark.parametrize("how", ["seed", "no seed", "own generator"])
def test_a_saved_generator_repeats_the_episodes(make, how):
    env = started(make, how)
    state, saved = json.dumps(env.np_random.bit_generator.state), pickle.dumps(env.np_random)
    first = rewards(env)
    assert rewards(env) != first
    for other in (env, make()):
        other.np_random.bit_generator.state = json.loads(state)
        assert rewards(other) == first
        other.np_random = pickle.loads(saved)
        assert rewards(other) == first


def test_the_seed_of_an_unseeded_env_replays(make):
    env = make()
    assert rewards(env) == rewards(make(), seed=env.np_random_seed) != rewards(make())


def test_a_seed_gives_gymnasiums_own_draws(make):
    env = started(make, "seed")
    assert env.np_random.random() == np.random.default_rng(0).random()
    assert copy.deepcopy(env.np_random).random() == env.np_random.random()


def test_a_pickle_with_read_only_buffers_goes_on_alike(make):
    env, buffers = started(make, "seed"), []
    data = pickle.dumps(env, 5, buffer_callback=buffers.append)
    frozen = [bytes(each) for each in buffers]
    assert rewards(pickle.loads(data, buffers=frozen)) == rewards(env)
