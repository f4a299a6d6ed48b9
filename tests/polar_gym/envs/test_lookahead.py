import pickle

import gymnasium as gym
import numpy as np
import pytest

import polar_gym as pg
from helpers import ROOT
from polar_gym.codes.constructions.estimates import bit_distances, entropies
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.constructions.priors import priors_barred
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.envs.lookahead import FIELDS, MARGINS, Lookahead

SCENARIOS = [
    pg.Scenario(64, 30, ebn0_db=2),
    pg.Scenario(length=25, k=14, ebn0_db=3),
    pg.Scenario(length=50, k=12, crc="CRC6", channel="rayleigh", ebn0_db=5),
    pg.Scenario(32, 16, channel=pg.Profile(np.linspace(0.2, 1.5, 32)), ebn0_db=3),
]
FAMILY = [{"n": 16, "k": 8, "ebn0_db": [0, 3]}, {"length": 25, "k": 9, "ebn0_db": 1}]


def follow_the_margin(seen):
    return int(seen[FIELDS.index("margin")] > 0)


@pytest.mark.parametrize("scenario", SCENARIOS, ids=str)
def test_following_the_margin_gives_the_gaussian_set(scenario):
    maze = pg.PolarMazeEnv(**scenario.to_dict(), observation="lookahead")
    assert pg.code_from_policy(maze, follow_the_margin) == standard_code("gaussian", scenario)


@pytest.mark.parametrize("scenario", SCENARIOS, ids=str)
def test_a_random_path_shows_the_manuals_formulas(scenario):
    n, usable = scenario.n, np.flatnonzero(scenario.usable)
    z = bit_distances(n, scenario.model_noise, scenario.rate_matching)
    weights = row_weights(n, scenario.rate_matching).clip(1)
    moves = np.zeros(n, np.uint8)
    moves[np.random.default_rng(0).choice(usable, scenario.k, replace=False)] = 1
    cols = np.append(0, moves.cumsum()).astype(int)
    observations = Lookahead(scenario).along(
        np.column_stack([np.arange(n + 1) - cols, cols]), moves
    )
    assert all(seen in Lookahead.space() for seen in observations)
    load = 0
    for bit in range(n):
        seen = dict(zip(FIELDS, observations[bit], strict=True))
        wanted, later = scenario.k - cols[bit], usable[usable > bit]
        for name, factor in MARGINS.items():
            scores = np.log(z.clip(1e-3)) + factor * np.log2(weights)
            if bit not in usable or not wanted:
                assert seen[name] == -1
            elif len(later) < wanted:
                assert seen[name] == 1
            else:
                margin = scores[bit] - np.sort(scores[later])[-wanted]
                assert seen[name] == pytest.approx(np.tanh(margin), abs=1e-6)
        light_rows = moves[:bit] @ (weights[:bit] <= weights[bit])
        assert seen["light_rows"] == pytest.approx(np.tanh(light_rows / 8))
        assert (seen["info_left"], seen["position"]) == (wanted / n, bit / n)
        assert seen["load"] == pytest.approx(np.tanh(load), abs=1e-6)
        load = max(0, load + entropies(z[bit]) + int(moves[bit]) - 1)


def test_the_manual_names_every_field():
    page = (ROOT / "docs/reference/observations.md").read_text()
    assert f"{len(FIELDS)} floats" in page
    assert all(f"`{name}`" in page for name in FIELDS)


def test_a_maze_keeps_to_the_level_that_it_was_made_with():
    env = pg.PolarMazeEnv(observation="lookahead", ebn0_db=1)
    before, _ = env.reset(seed=0)
    assert np.array_equal(env.reset(options={"ebn0_db": 9})[0], before)


@pytest.mark.parametrize("settings", [{}, {"family": FAMILY}], ids=["maze", "family"])
def test_vector_envs_and_their_copies_show_what_single_envs_do(settings):
    name = pg.FAMILY_ENV_ID if settings else pg.ENV_ID
    native, single = (
        gym.make_vec(name, 3, mode, observation="lookahead", **settings)
        for mode in ("vector_entry_point", "sync")
    )
    assert np.array_equal(native.reset(seed=1)[0], single.reset(seed=1)[0])
    for step, actions in enumerate((np.random.default_rng(0).random((60, 3)) < 0.4).astype(int)):
        if step == 30:
            native = pickle.loads(pickle.dumps(native))
        assert np.array_equal(native.step(actions)[0], single.step(actions)[0])
    scenario = pg.Scenario(32, 9, ebn0_db=2) if settings else None
    code = pg.code_from_policy(native, follow_the_margin, scenario=scenario)
    assert code == standard_code("gaussian", scenario or native.config.scenario)


def test_a_family_shows_what_the_maze_of_its_episode_does():
    family = pg.PolarMazeFamilyEnv(FAMILY, observation="lookahead")
    assert family.observation_names == FIELDS
    for seed in range(4):
        seen, _ = family.reset(seed=seed)
        assert np.array_equal(seen, Lookahead(family.scenario).one(0, 0, lambda: np.zeros(32)))


def test_it_is_refused_on_a_blind_task_and_so_is_another_name():
    with priors_barred(True), pytest.raises(pg.InputError, match='"lookahead" is prior knowledge'):
        pg.PolarMazeEnv(observation="lookahead")
    with pytest.raises(pg.InputError, match="lookahead"):
        pg.PolarMazeFamilyEnv(FAMILY, observation="features")
