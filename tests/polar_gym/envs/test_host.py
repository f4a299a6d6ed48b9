"""The maze with a channel or a decoder that is written in Python."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import polar_gym as pg
from helpers import ListOfTwo, gaussian_noise, rewards_along
from polar_gym.channel import meter

CODE = pg.construct("5g", length=24, k=10, interleaver="random:0")
SIZE = {"length": 24, "k": 10, "interleaver": "random:0", "ebn0_db": 1.0}
LINKS = {
    "channel": {"channel": gaussian_noise, "decoder": "scl", "list_size": 8},
    "decoder": {"decoder": ListOfTwo},
    "both": {"channel": gaussian_noise, "decoder": ListOfTwo},
}
each_link = pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)


@each_link
def test_the_mean_return_is_minus_the_fer(link):
    env = gym.make(pg.ENV_ID, **SIZE, **link, frames_per_episode=101)
    returns, _ = env.unwrapped.play([CODE.info_mask] * 200, range(200))
    fer = pg.simulate(CODE, link.get("list_size", 2), 1.0, min_errors=10_000).fer
    assert -returns.mean() == pytest.approx(fer, rel=0.05)
    assert sum(rewards_along(env, CODE.info_mask, seed=7)) == pytest.approx(returns[7])


def test_a_users_decoder_pays_only_at_the_goal():
    env = gym.make(pg.ENV_ID, **SIZE, **LINKS["decoder"])
    episodes = [rewards_along(env, CODE.info_mask, seed=seed) for seed in range(40)]
    assert {tuple(each) for each in episodes} == {(0,) * 32, (0,) * 31 + (-1,)}


@each_link
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_vector_env_equals_single_ones(link, mode):
    settings = {"n": 8, "k": 4, "ebn0_db": (-2, 2), **link}
    native = gym.make_vec(pg.ENV_ID, 3, autoreset_mode=mode, **settings)
    plain = gym.make_vec(pg.ENV_ID, 3, "sync", {"autoreset_mode": mode}, **settings)
    native.reset(seed=4), plain.reset(seed=4)
    total = 0
    for actions in np.random.default_rng(0).integers(0, 2, (120, 3)):
        ours, theirs = native.step(actions), plain.step(actions)
        assert all(map(np.array_equal, ours[:4], theirs[:4]))
        total += ours[1].sum()
    assert total < -5


@each_link
def test_it_passes_the_checker_and_copies_go_their_own_way(link):
    env = gym.make(pg.ENV_ID, **SIZE, **link, frames_per_episode=50)
    check_env(env.unwrapped, skip_render_check=True)
    env.reset(seed=3)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = rewards_along(env, CODE.info_mask)
    del env
    assert [rewards_along(each, CODE.info_mask) for each in copies] == [expected] * 2
    assert pg.code_from_policy(copies[0], lambda cell: CODE.info_mask[cell.sum()]) == CODE


def test_the_function_draws_just_the_frames_that_are_charged_at_the_episodes_level():
    calls, charged = [], []

    def noting(bits, esn0_db, rng):
        calls.append((len(bits), esn0_db))
        return gaussian_noise(bits, esn0_db, rng)

    env = gym.make(pg.ENV_ID, channel=noting, list_size=8, esn0_db=(1, 2), frames_per_episode=37)
    calls.clear()
    with meter.metered_by(lambda frames, _: charged.append(frames)):
        for seed in range(20):
            rewards_along(env, [1, 0] * 8, seed=seed)
    frames, levels = np.transpose(calls)
    assert frames.sum() == sum(charged) == 20 * 37
    assert 1 <= levels.min() < 1.3 < 1.7 < levels.max() <= 2


@pytest.mark.parametrize(
    ("error", "raised"),
    [(OSError("unplugged"), pg.PluginError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_an_exception_comes_through_the_kernel_and_the_env_goes_on(error, raised):
    errors = []

    def failing(bits, esn0_db, rng):
        if errors:
            raise errors.pop()
        return gaussian_noise(bits, esn0_db, rng)

    env = gym.make(pg.ENV_ID, channel=failing, list_size=8, frames_per_episode=20)
    path = pg.construct("5g", 16, 8).info_mask
    expected = rewards_along(env, path, seed=0)
    for play in (lambda: rewards_along(env, path), lambda: env.unwrapped.play([path] * 9, 0)):
        errors.append(error)
        with pytest.raises(raised):
            play()
    assert rewards_along(env, path, seed=0) == expected


@pytest.mark.parametrize(
    ("name", "value"),
    [("channel", gaussian_noise), ("channel", pg.BlockFading(2)), ("decoder", ListOfTwo)],
)
def test_a_live_env_refuses_another_channel_or_decoder(name, value):
    with pytest.raises(pg.InputError, match=f"make a new env to change {name}"):
        setattr(gym.make(pg.ENV_ID, list_size=1), name, value)
