import copy
import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import polar_gym as pg
from helpers import ListOfTwo, assert_same
from polar_gym.channel.meter import metered_by
from polar_gym.codes.constructions.standards import standard_code

MIXED = [
    {"n": 16, "k": 8, "ebn0_db": [0, 3]},
    {"n": 64, "k": 30, "crc": "CRC6", "ebn0_db": [2, 5], "channel": "rayleigh"},
    {"length": 25, "payload": 14, "precoder": "pac:1011011", "esn0_db": -1.0},
    {"length": 40, "k": 10, "decoder": "genie", "list_size": 2, "ebn0_db": 1.0},
    {"n": 32, "k": 12, "channel": "bec", "probability": [0.2, 0.6]},
]
MANY_FRAMES = {"family": MIXED[:2], "frames_per_episode": 3, "reward": "log"}  # of one kernel
MARGIN = pg.PolarMazeFamilyEnv.observation_names.index("margin")


def make(count=5, family=MIXED, **settings):
    return gym.make_vec(pg.FAMILY_ENV_ID, count, family=family, **settings)


def make_sync(count=5, family=MIXED, autoreset_mode="NextStep", **settings):
    mode = {"autoreset_mode": autoreset_mode}
    return gym.make_vec(pg.FAMILY_ENV_ID, count, "sync", mode, family=family, **settings)


def history(envs, steps=200, **reset):
    results = [envs.reset(**reset)]
    for _ in range(steps):
        results.append(envs.step((results[-1][0][:, MARGIN] > 0).astype(int)))
    return tuple(results)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    "settings",
    [{}, {"max_episode_steps": 25, "offset_db": -2}, MANY_FRAMES],
    ids=["plain", "time limit", "many frames"],
)
def test_matches_single_envs_step_for_step(mode, settings):
    native, plain = (each(autoreset_mode=mode, **settings) for each in (make, make_sync))
    assert isinstance(native, pg.PolarMazeFamilyVectorEnv)
    seen, info = native.reset(seed=3)
    assert_same((seen, info), plain.reset(seed=3))
    rewards, places = set(), set()
    for step, slips in enumerate(np.random.default_rng(0).random((300, 5)) < 0.03):
        if step in (100, 200):
            native = pickle.loads(pickle.dumps(native)) if step == 100 else copy.deepcopy(native)
        actions = (seen[:, MARGIN] > 0) ^ slips
        seen, reward, ended, cut, info = result = native.step(actions)
        assert_same(result, plain.step(actions.astype(int)))
        assert (native.action_masks() == plain.call("action_masks")).all()
        rewards |= {*reward[ended]}
        places |= {*info["scenario"]}
        if mode is AutoresetMode.DISABLED and (ended | cut).any():
            seen, _ = native.reset(options={"reset_mask": ended | cut})
            assert_same(seen, plain.reset(options={"reset_mask": ended | cut})[0])
    assert min(rewards) < 0 == max(rewards) and len(places) == len(native.family)


def test_episodes_do_not_depend_on_those_before_them():
    """The decoders' memory passes from member to member, and draws are made in blocks."""
    envs, draws = make(1, autoreset_mode="Disabled", offset_db=-2), np.random.default_rng(7)
    paths = [standard_code("5g", member.scenario).info_mask for member in envs.family]
    envs.reset(seed=7)
    for _ in range(300):
        place, key = draws.integers([len(MIXED), 2**63]).tolist()
        scenario, ebn0_range = envs.family[place]
        scenario = scenario.at(np.interp(draws.random(), [0, 1], ebn0_range) - 2)
        fresh = pg.PolarMazeEnv(**scenario.to_dict())
        fresh.reset(seed=key)
        for move in paths[place]:
            _, reward, ended, _, info = envs.step([move])
            assert (reward[0], ended[0]) == fresh.step(int(move))[1:3]
            if ended[0]:
                break
        assert info["scenario"][0] == place
        assert info["ebn0_db"][0] == pytest.approx(scenario.level_db)
        envs.reset()


def test_members_may_have_a_profile_or_a_decoder_of_their_own(monkeypatch):
    own = {"n": 16, "k": 6, "channel": pg.Profile(np.linspace(0.2, 1.5, 16)), "ebn0_db": [0, 3]}
    family = [MIXED[0], own | {"decoder": ListOfTwo}]
    envs = make(3, family)
    results = history(envs, seed=0)
    assert_same(results, history(make_sync(3, family), seed=0))
    ends = [r[1][r[2] & (r[4]["scenario"] == 1)] for r in results[1:]]
    assert set(np.concatenate(ends)) == {0, -1}
    monkeypatch.setattr(ListOfTwo, "decode", lambda *_: 1 / 0)
    with pytest.raises(pg.PluginError):
        history(envs, seed=0)
    monkeypatch.undo()
    assert_same(history(envs, seed=0), results)


def test_shared_noise_gives_every_maze_the_episodes_of_the_first():
    alone = history(make(1), seed=4)
    for together, single in zip(history(make(3, shared_noise=True), seed=4), alone, strict=True):
        assert all((part == own).all() for part, own in zip(together[:-1], single, strict=False))
    envs, episodes = make(2, shared_noise=True), ([], [])
    seen, info = envs.reset()
    for _ in range(600):  # the second maze loses early, and so runs ahead
        seen, _, ended, _, info = envs.step([seen[0, MARGIN] > 0, True])
        for maze in np.flatnonzero(ended):
            episodes[maze].append((info["scenario"][maze], info["ebn0_db"][maze]))
    assert 10 < len(episodes[0]) < len(episodes[1])
    assert episodes[0] == episodes[1][: len(episodes[0])]


def test_the_state_of_np_random_repeats_the_episodes():
    envs = make(2, MIXED[0])
    history(envs, 5000, seed=0)  # past the first block of draws
    state = json.dumps(envs.np_random.bit_generator.state)
    first = history(envs)
    for other in (envs, make(2, MIXED[0])):
        other.np_random.bit_generator.state = json.loads(state)
        assert_same(history(other), first)


@pytest.mark.parametrize(
    "options",
    [{"scenario": 1}, {"scenario": MIXED[0] | {"ebn0_db": [5, 9]}}, {"offset_db": -3}],
    ids=str,
)
def test_the_options_of_reset_are_those_of_a_single_env(options):
    both = make(offset_db=1), make_sync(offset_db=1)
    assert_same(*(history(envs, 70, seed=1, options=options) for envs in both))
    some = np.arange(5) % 2 == 0
    assert_same(*(envs.reset(options=options | {"reset_mask": some})[0] for envs in both))


@pytest.mark.parametrize("render_mode", ["ansi", "rgb_array"])
def test_call_answers_for_each_maze(render_mode):
    both = [each(3, render_mode=render_mode) for each in (make, make_sync)]
    for envs in both:
        envs.call("set_offset", 1)
        envs.set_attr("offset_db", [2, 1, 0])
        history(envs, 5, seed=0)
    assert_same(*(envs.render() for envs in both))
    for name in ("scenario", "ebn0_db", "list_size", "offset_db", "most_k", "np_random_seed"):
        assert both[0].get_attr(name) == both[1].get_attr(name)
    for name in ("render", "action_masks", "observation_names"):
        assert_same(*(envs.call(name) for envs in both))


def test_the_offset_passes_through_wrappers_and_other_settings_are_refused():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(make(2, MIXED[3]))
    envs.offset_db = 2
    assert envs.reset()[1]["ebn0_db"].tolist() == [3, 3] and envs.offset_db == 2
    with pytest.raises(pg.InputError, match="offset_db is 'high'"):
        envs.unwrapped.set_attr("offset_db", [0, "high"])
    assert envs.unwrapped.get_attr("offset_db") == (2, 2)
    with pytest.raises(pg.InputError, match="ebn0_db cannot be set"):
        envs.ebn0_db = 3
    with pytest.raises(pg.InputError, match="GiB"):
        make(10**8)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_is_metered_as_single_envs_are(mode):
    totals = []
    for each in (make, make_sync):
        envs, used = each(autoreset_mode=mode, **MANY_FRAMES), []
        with metered_by(lambda *charge, used=used: used.append(charge)):
            history(envs, 60, seed=0)
            copy.deepcopy(envs).step(np.zeros(5, int))
        totals.append(np.sum(used, axis=0).tolist())
    assert totals[0] == totals[1] and totals[0][0] > 30


def test_a_policy_gives_a_code_and_leaves_the_env_alone():
    envs = gym.wrappers.vector.TransformObservation(make(max_episode_steps=9), np.negative)
    envs.reset(seed=1)
    twin, other = copy.deepcopy(envs), pg.Scenario(length=200, k=90, crc="CRC6", ebn0_db=2.0)
    code = pg.code_from_policy(envs, lambda seen: int(seen[MARGIN] < 0), scenario=other)
    assert code == standard_code("gaussian", other)
    assert_same(*((each.step([0] * 5), each.reset()) for each in (envs, twin)))
