import copy
import hashlib
import json
import pickle
import warnings
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import polar_gym as pg
from helpers import agree, check_copies_go_on_alike
from polar_gym.channel.limits import _capacity_and_dispersion
from polar_gym.channel.meter import metered_by
from polar_gym.channel.models import Awgn
from polar_gym.codes.constructions.estimates import bit_distances, entropies
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.constructions.standards import standard_code, top_bits
from polar_gym.envs.policy import played_code

OWN = [
    {"n": 16, "k": 8, "ebn0_db": [0, 3]},
    {"n": 64, "k": 30, "crc": "CRC6", "ebn0_db": 1.0, "channel": "rayleigh"},
    {"length": 25, "payload": 14, "precoder": "pac:1011011", "esn0_db": -1.0},
    {"length": 40, "k": 10, "decoder": "genie", "list_size": 2, "ebn0_db": 1.0},
    {"n": 2, "k": 2, "list_size": 2, "ebn0_db": 5},
]
SCENARIOS = [member.scenario for member in pg.load_family(OWN)]
MARGIN = pg.PolarMazeFamilyEnv.observation_names.index("margin")


def make(family=OWN, **settings):
    return gym.make("PolarMazeFamily-v0", family=family, **settings)


def follows_the_margin(seen):
    return int(seen[MARGIN] > 0)


def episode(env, path, **reset):
    steps = [env.reset(**reset)]
    while len(steps) == 1 or not steps[-1][2]:
        steps.append(env.step(int(path[len(steps) - 1])))
    return steps


@pytest.mark.parametrize("settings", [{}, {"frames_per_episode": 9, "reward": "log"}], ids=str)
def test_passes_the_checker_silently(settings):
    env = make(**settings)
    with warnings.catch_warnings(action="error"):
        check_env(env.unwrapped)
    again = gym.make(gym.envs.registration.EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.family == env.unwrapped.family


def test_the_published_families_are_fixed_and_apart():
    train, test = pg.load_family("train"), pg.load_family("test")
    listed = json.dumps([[member.to_dict() for member in family] for family in (train, test)])
    assert hashlib.sha256(listed.encode()).hexdigest()[:12] == "2452bc8cba6a"
    assert all(member.scenario.k % 2 for member in train)
    assert not any(member.scenario.k % 2 for member in test)
    for name in ("n", "length", "list_size"):
        most = (max(getattr(m.scenario, name) for m in family) for family in (train, test))
        assert int.__lt__(*most)


@pytest.mark.parametrize("name", ["train", "test"])
def test_observations_of_the_published_families_stay_in_the_space(name):
    env, rng, seen = make(name).unwrapped, np.random.default_rng(0), []

    def wanders(observation):
        seen.append(observation)
        return int(observation[MARGIN] > np.sin(observation[0] * 99))

    for place in rng.integers(len(env.family), size=4):
        pg.code_from_policy(env, wanders, scenario=env.family[place].scenario)
    assert all(map(env.observation_space.contains, seen))


GAINS = np.random.default_rng(0).rayleigh(size=100) * (np.arange(100) % 9 > 0)


@pytest.mark.parametrize(
    "settings",
    [
        {"n": 512, "k": 200, "ebn0_db": 3},
        {"n": 512, "k": 505, "ebn0_db": -15},
        {"n": 64, "k": 64, "ebn0_db": 25},
        {"length": 100, "k": 30, "channel": "rayleigh", "ebn0_db": 4},
        {"length": 100, "k": 80, "ebn0_db": 4},
        {"n": 16, "k": 5, "length": 100, "channel": "bsc", "probability": 0.2},
        {"length": 100, "k": 40, "channel": pg.Profile(GAINS), "interleaver": "5g", "ebn0_db": 2},
    ],
    ids=lambda settings: str(pg.Scenario(**settings)),
)
def test_observations_follow_the_manuals_formulas(settings):
    scenario, seen = pg.Scenario(**settings), []
    n, k, names = scenario.n, scenario.k, pg.PolarMazeFamilyEnv.observation_names

    def wanders(observation):
        seen.append(observation)
        return int(observation[MARGIN] > np.sin(observation[0] * 99))

    moves = played_code(make(), wanders, scenario=scenario).info_mask
    z = bit_distances(n, scenario.model_noise, scenario.rate_matching)
    in_set, loads = top_bits(scenario, z), [0]
    log_w = np.log2(row_weights(n, scenario.rate_matching).clip(1))
    for change in entropies(z) + moves - 1:
        loads.append(max(0, loads[-1] + change))
    expected = {
        "info_left": 1 - (moves.cumsum() - moves) / k,
        "lead": np.tanh((moves.cumsum() - moves - in_set.cumsum() + in_set) / 4),
        "load": np.tanh(loads[:-1]),
        "usable": scenario.usable,
        "reliability": np.tanh(z / 4),
        "margin": np.tanh(z - np.sort(z)[max(0, n - k - 1) : n - k + 1].mean()),
        "row_weight": log_w / np.log2(scenario.length),
        "extra_weight": np.tanh((log_w - log_w[in_set].min()) / 2),
        "esn0_db": np.tanh(scenario.level_db / 10 + np.log10(scenario.rate)),
    }
    for name, values in expected.items():
        assert np.allclose(np.array(seen)[:, names.index(name)], values, 1e-6, 1e-9), name


def test_scenarios_and_levels_are_drawn_evenly_and_shown():
    env, places, levels, contexts = make(offset_db=2), [], [], {}
    for seed in range(500):
        seen, info = env.reset(seed=seed)
        places.append(int(info["scenario"]))
        assert env.unwrapped.scenario == SCENARIOS[places[-1]].at(info["ebn0_db"])
        levels += [info["ebn0_db"]] * (places[-1] == 0)
        contexts[tuple(seen[-10:-1])] = places[-1]
    assert all(75 < count < 125 for count in Counter(places).values())
    assert 2 < min(levels) < 2.2 and 4.8 < max(levels) < 5 and abs(np.mean(levels) - 3.5) < 0.25
    assert sorted(contexts.values()) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("scenario", SCENARIOS, ids=str)
def test_an_episode_is_the_mazes_own(scenario):
    family, rng = make(frames_per_episode=9), np.random.default_rng(0)
    maze = pg.PolarMazeEnv(**scenario.to_dict(), frames_per_episode=9)
    for seed in range(10):
        path = standard_code("gaussian", scenario).info_mask ^ (rng.random(scenario.n) < 0.1)
        _, *ours = episode(family, path, seed=seed, options={"scenario": scenario})
        _, key = np.random.default_rng(seed).integers([len(OWN), 2**63]).tolist()
        _, *own = episode(maze, path, seed=key)
        for (_, *got, info), (_, *expected, own_info) in zip(ours, own, strict=True):
            if "info_set" in own_info:
                assert info["info_set"].tolist()[scenario.k :] == [-1] * (30 - scenario.k)
                info["info_set"] = info["info_set"][: scenario.k]
            assert got == expected
            assert data_equivalence({key: info[key] for key in own_info}, own_info)


@pytest.mark.parametrize("scenario", SCENARIOS, ids=str)
def test_frames_lost_are_the_returns_of_episodes(scenario):
    paths = [standard_code(name, scenario).info_mask for name in ("gaussian", "reed-muller")]
    lost = make().unwrapped.frames_lost(scenario, paths, seed=3, frames=999)
    maze = pg.PolarMazeEnv(**scenario.to_dict(), frames_per_episode=999)
    for path, count in zip(paths, lost, strict=True):
        assert round(-999 * sum(step[1] for step in episode(maze, path, seed=3)[1:])) == count
    settings = {name: getattr(scenario, name) for name in ("decoder", "channel", "ebn0_db")}
    counted = pg.simulate(standard_code("gaussian", scenario), scenario.list_size, **settings)
    assert agree(pg.FerResult(int(lost[0]), 999), counted)


def test_every_frame_is_metered():
    env, used = make(frames_per_episode=9), []
    path = standard_code("5g", SCENARIOS[0]).info_mask
    with metered_by(lambda *charge: used.append(charge)):
        episode(env, path, seed=0, options={"scenario": 0})
        env.unwrapped.frames_lost(SCENARIOS[0].at(7), [path] * 3, 0, 100)
        pg.code_from_policy(env, follows_the_margin, scenario=SCENARIOS[1])
    assert np.sum(used, axis=0).tolist() == [9 + 300, 16 + 48]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_goes_on_alike(clone):
    env = make()
    env.reset(seed=0)
    check_copies_go_on_alike(env, clone)


@pytest.mark.parametrize("mode", [None, "async"])
def test_vectorises(mode):
    envs = gym.make_vec(pg.FAMILY_ENV_ID, 3, mode, family=OWN, offset_db=3)
    seen, sizes = envs.reset(seed=0)[0], set()
    for _ in range(400):
        seen, *_, info = envs.step((seen[:, MARGIN] > 0).astype(int))
        if "info_set" in info:
            sizes |= {*(info["info_set"][info["_info_set"]] >= 0).sum(axis=1).tolist()}
    envs.close()
    assert sizes == {scenario.k for scenario in SCENARIOS}


def test_a_policy_gives_a_code_for_any_scenario_and_leaves_the_env_alone():
    env = gym.wrappers.TransformObservation(make(), np.negative, None)
    env.reset(seed=1)
    twin, other = copy.deepcopy(env), pg.Scenario(length=200, k=90, crc="CRC6", ebn0_db=2.0)
    code = pg.code_from_policy(env, lambda seen: follows_the_margin(-seen), scenario=other)
    assert code == standard_code("gaussian", other)
    assert data_equivalence([env.step(0), env.reset()], [twin.step(0), twin.reset()])


def test_keeps_to_one_scenario_if_asked():
    env, other = make(offset_db=3).unwrapped, pg.Scenario(64, 40, ebn0_db=30)
    assert env.keep_to(other).config.scenario == other
    path = standard_code("gaussian", other).info_mask
    *_, info = episode(env, path, seed=0)[-1]
    assert (env.scenario, info["scenario"], info["is_success"]) == (other, -1, True)
    assert info["info_set"].tolist() == np.flatnonzero(path).tolist()


def test_a_file_holds_a_family(tmp_path):
    (tmp_path / "own.json").write_text(json.dumps(OWN), "utf-8-sig")
    assert pg.load_family(tmp_path / "own.json") == pg.load_family(OWN)
    assert pg.load_family([member.to_dict() for member in pg.load_family(OWN)])[0].ebn0_range == (
        0,
        3,
    )


def test_renders_the_current_maze():
    env, maze = make(render_mode="ansi"), pg.PolarMazeEnv(render_mode="ansi")
    env.reset(options={"scenario": 0})
    maze.reset()
    assert env.render() == maze.render()


def test_entropies_are_those_of_a_gaussian_channel():
    distances = np.linspace(0.1, 5, 20)
    exact = [1 - _capacity_and_dispersion(Awgn(1 / z))[0] for z in distances]
    assert entropies(distances) == pytest.approx(exact, abs=0.001)


MISTAKES = {
    "'trian', which is not a file": lambda: make("trian"),
    r"family is \[\]": lambda: make([]),
    "Scenario 1 of the family: The noise level": lambda: make([OWN[0], {"n": 16, "k": 8}]),
    "A key is 'snr'": lambda: make([{"n": 16, "snr": 1}]),
    "Got 16": lambda: make([16]),
    "GiB": lambda: make([*OWN, OWN[1] | {"n": 2**14}], frames_per_episode=2**16),
    "scenario is 5": lambda: make().reset(options={"scenario": 5}),
    "not in this env's family": lambda: make(OWN[1:]).reset(options={"scenario": SCENARIOS[0]}),
    "at any noise level": lambda: make(OWN[1:]).unwrapped.frames_lost(SCENARIOS[0], [0] * 16, 0, 9),
    "runs into a wall": lambda: make().unwrapped.frames_lost(SCENARIOS[0], [0] * 16, 0, 9),
    "levels, from 0 to 3;": lambda: pg.code_from_policy(make(), int, scenario=OWN[0]),
    "give scenario=": lambda: pg.code_from_policy(make(), follows_the_margin),
    "leave scenario out": lambda: pg.code_from_policy(pg.PolarMazeEnv(), int, scenario=OWN[1]),
    "ebn0_db cannot be set": lambda: make().set_wrapper_attr("ebn0_db", 3.0),
    "list_size cannot be set": lambda: setattr(make(), "list_size", 4),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_are_named(message):
    with pytest.raises(pg.InputError, match=message):
        MISTAKES[message]()


TWO_SIZES = [{"n": 16, "k": 8, "ebn0_db": 1}, {"n": 64, "k": 50, "ebn0_db": 1}]


def test_pictures_of_all_sizes_have_one_shape():
    env, pictures = gym.make(pg.FAMILY_ENV_ID, family=TWO_SIZES, render_mode="rgb_array"), []
    for place, size in enumerate(TWO_SIZES):
        env.reset(seed=0, options={"scenario": place})
        maze = pg.PolarMazeEnv(**size, render_mode="rgb_array")
        maze.reset(seed=0)
        own = maze.render()
        pictures.append(env.render())
        assert (pictures[-1][: own.shape[0], : own.shape[1]] == own).all()
    assert pictures[0].shape == pictures[1].shape


def test_fixed_info_has_the_same_keys_and_shapes_throughout():
    env, shapes = pg.FixedInfo(gym.make(pg.FAMILY_ENV_ID, family=TWO_SIZES, offset_db=20)), set()
    for place in range(2):
        infos, ended = [env.reset(seed=0, options={"scenario": place})[1]], False
        while not ended:
            *_, ended, _, info = env.step(0)
            infos.append(info)
        shapes |= {str({key: np.shape(info[key]) for key in sorted(info)}) for info in infos}
    assert len(shapes) == 1 and info["info_set"].min() >= 0


@pytest.mark.parametrize("mode", [None, "sync"])
def test_the_offset_is_set_as_a_level_is(mode):
    envs = gym.make_vec(pg.FAMILY_ENV_ID, 2, mode, family=TWO_SIZES)
    envs.set_attr("offset_db", [3.0, -1.0])
    assert envs.reset(seed=0)[1]["ebn0_db"].tolist() == [4, 0]
    assert envs.get_attr("offset_db") == (3, -1)
    assert envs.reset(options={"offset_db": 2})[1]["ebn0_db"].tolist() == [3, 3]
    for name, value in {"offset_db": "high", "reward": "log", "family": "test"}.items():
        with pytest.raises(pg.InputError, match=name):
            envs.set_attr(name, value)
