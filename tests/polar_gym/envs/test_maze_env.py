import copy
import itertools
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import assume, given
from hypothesis import strategies as st

import polar_gym as pg
import reference
from helpers import agree, channel_llrs, check_copies_go_on_alike

VARIANTS = [
    {"observation": observation, "decoder": decoder, "channel": channel}
    for observation, decoder, channel in itertools.product(
        ["cell", "index", "features"], ["genie", "scl"], ["awgn", "rayleigh"]
    )
] + [{"n": 2, "k": 2}, {"n": 64, "k": 30, "crc": "CRC6", "list_size": 3, "ebn0_db": (1, 4)}]
VARIANTS += [{"frames_per_episode": 9, "reward": "log"}]


def make(**settings):
    return gym.make("PolarMaze-v0", **settings)


def walk(env, actions, seed=None):
    env.reset(seed=seed)
    steps = []
    for action in actions:
        steps.append(env.step(int(action)))
        if steps[-1][2]:
            break
    return steps


@pytest.mark.parametrize("settings", VARIANTS, ids=str)
def test_passes_the_checker_silently(settings):
    env = make(**settings)
    with warnings.catch_warnings(action="error"):
        check_env(env.unwrapped)
    assert (
        gym.make(gym.envs.registration.EnvSpec.from_json(env.spec.to_json())).spec.id == pg.ENV_ID
    )


@pytest.mark.parametrize("settings", VARIANTS, ids=str)
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_goes_on_alike(settings, clone):
    env = make(**settings)
    walk(env, [0], seed=0)
    check_copies_go_on_alike(env, clone)


@pytest.mark.parametrize(
    ("list_size", "decoder"), [(1, "genie"), (2, "scl"), (3, "genie"), (8, "scl")]
)
@given(st.integers(1, 7), st.integers(0, 2**32), st.booleans())
def test_rewards_are_the_plain_decoders(list_size, decoder, depth, seed, with_crc):
    n, rng = 2**depth, np.random.default_rng(seed)
    k = int(rng.integers(1, n + 1))
    crc = "CRC4" if with_crc and k > 4 else None
    score = np.argsort(pg.reliability_order("beta", n, k)) + rng.normal(0, n / 16, n)
    code = pg.PolarCode(n, np.argsort(score)[n - k :], crc)
    env = make(n=n, k=k, crc=crc, list_size=list_size, decoder=decoder, ebn0_db=1.0)
    llr = channel_llrs(n, seed, 0, env.unwrapped.config.scenario.sigma)
    expected = reference.decode(llr, code.info_set, list_size, crc and (4, 0x3))
    assume(not expected.tied)
    *earlier, (_, reward, ended, cut, info) = walk(env, code.info_mask, seed)
    outcome = "misdecoded" if decoder == "scl" and any(expected.output) else "decoded"
    if expected.zero_dropped_at is not None:
        outcome = "dropped"
    assert len(earlier) == (n - 1 if outcome != "dropped" else expected.zero_dropped_at)
    assert (pg.Outcome(info["outcome"]).name.lower(), reward, ended, cut) == (
        outcome,
        -(outcome != "decoded"),
        True,
        False,
    )
    assert all((step[1], step[4]["outcome"]) == (0, pg.Outcome.RUNNING) for step in earlier)
    assert tuple(info.get("info_set", ())) == (code.info_set if len(earlier) == n - 1 else ())
    assert np.ravel(env.unwrapped.play([code.info_mask], [seed])).tolist() == [
        reward,
        len(earlier) + 1,
    ]


@pytest.mark.parametrize(
    "settings",
    [
        {"decoder": "genie"},
        {"decoder": "scl", "crc": "CRC4"},
        {"decoder": "scl", "channel": "rayleigh"},
    ],
    ids=str,
)
def test_mean_return_is_minus_the_fer(settings):
    env = make(**settings)
    code = pg.construct("5g", 16, 8, crc=settings.get("crc"))
    env.reset(seed=0)
    failures = -sum(walk(env, code.info_mask)[-1][1] for _ in range(5000))
    others = {name: value for name, value in settings.items() if name != "crc"}
    assert agree(
        pg.FerResult(int(failures), 5000), pg.simulate(code, 2, 0.0, **others, min_errors=5000)
    )


def test_a_range_draws_each_episodes_level_evenly():
    code, episodes = pg.construct("5g", 16, 8), 100_000
    returns, _ = make(ebn0_db=(-4, 4)).unwrapped.play([code.info_mask] * episodes, range(episodes))
    levels = np.arange(-3.75, 4, 0.5)
    fers = [
        pg.simulate(code, 2, x, decoder="genie", min_errors=4000, seed=i).fer
        for i, x in enumerate(levels)
    ]
    assert -returns.mean() == pytest.approx(np.mean(fers), rel=0.03)


@pytest.mark.parametrize(("action", "info_set"), [(0, [5, 6, 7]), (1, [0, 1, 2])])
def test_walls_turn_moves_and_masks_say_so(action, info_set):
    env = make(n=8, k=3, ebn0_db=30)
    steps = walk(env, [action] * 8, seed=0)
    assert steps[-1][0].tolist() == [5, 3]
    assert steps[-1][4]["info_set"].tolist() == info_set
    mask = walk(env, [action] * 6)[-1][4]["action_mask"]
    assert (mask.dtype, mask.tolist()) == (np.int8, [action, 1 - action])
    assert env.unwrapped.action_masks().tolist() == [bool(action), not action]


def test_observations_are_as_documented():
    def after_two_moves(observation):
        return walk(make(n=4, k=2, ebn0_db=30, observation=observation), [0, 1], seed=0)[-1][0]

    assert after_two_moves("cell").tolist() == [1, 1]
    assert after_two_moves("index") == 4
    assert after_two_moves("features") == pytest.approx([-1, 1, 0, 0, 0.5, 0.5, 0, 1, 0.5, 2 / 3])


def test_rendering(capsys):
    envs = {
        mode: make(n=4, k=2, ebn0_db=30, render_mode=mode)
        for mode in ("ansi", "rgb_array", "human")
    }
    for env in envs.values():
        walk(env, [0, 1], seed=0)
    assert envs["ansi"].render() == "o . .\no @ .\n. . G\nbit 2 of 4, running\n"
    assert envs["ansi"].render() in capsys.readouterr().out  # "human" prints without a screen
    assert len(np.unique(envs["rgb_array"].render().reshape(-1, 3), axis=0)) == 5
    envs["human"].close()


def test_a_policy_defines_a_code_through_wrappers():
    env = pg.MaskedObservation(make(n=8, k=3, observation="index"))
    assert env.reset(seed=0)[0] in env.observation_space
    assert pg.code_from_policy(
        env, lambda seen: int(seen["obs"] >= 8 and seen["mask"][1])
    ).info_set == (2, 3, 4)
    with pytest.raises(pg.InputError, match="policy returned 2"):
        pg.code_from_policy(env, lambda _: 2)


@pytest.mark.parametrize("action", [2, -1, 0.0, "1", None, np.array([0, 1])], ids=repr)
def test_a_bad_action_is_refused_and_changes_nothing(action):
    env = make().unwrapped
    env.reset(seed=0)
    with pytest.raises(pg.InputError, match="action is"):
        env.step(action)
    assert env.step(0)[0].tolist() == [1, 0]


def test_a_step_after_the_end_is_refused():
    env = make()
    walk(env, [0] * 16, seed=0)
    with pytest.raises(gym.error.ResetNeeded, match="reset"):
        env.step(0)


@pytest.mark.parametrize(
    "bad",
    [
        {"n": 100},
        {"k": 17},
        {"k": 0},
        {"list_size": 300},
        {"crc": "CRC11"},
        {"observation": "llr"},
        {"ebn0_db": (3, 1)},
        {"ebn0_db": "2"},
        {"ebn0_db": 1, "esn0_db": 1},
    ],
    ids=str,
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(pg.InputError, match=r"; (use|give|k includes)"):
        make(**bad)


def test_play_takes_every_seed_that_reset_does():
    env, seeds = make(ebn0_db=-3), [0, 2**63, 2**63 + 5, 2**64 - 1, 2**70 + 3]
    lengths = [len(walk(env, [1] * 16, seed)) for seed in seeds]
    assert env.unwrapped.play([[1] * 16] * 5, seeds)[1].tolist() == lengths
    unsigned = np.array(seeds[:4], np.uint64)
    assert env.unwrapped.play([[1] * 16] * 4, unsigned)[1].tolist() == lengths[:4]
    for bad in ([-1], np.array([-1]), [0.5], [1, 2]):
        with pytest.raises(pg.InputError, match="seed"):
            env.unwrapped.play([[1] * 16], bad)


def test_fixed_info_has_the_same_keys_and_shapes_throughout():
    env = pg.FixedInfo(make(n=8, k=3, ebn0_db=30))
    infos = [env.reset(seed=0)[1], *(step[4] for step in walk(env, [0] * 8))]
    assert len({tuple((key, np.shape(value)) for key, value in i.items()) for i in infos}) == 1
    assert [info["is_success"] for info in infos] == [False] * 8 + [True]
    assert [info["info_set"].tolist() for info in infos[-2:]] == [[-1, -1, -1], [5, 6, 7]]
