"""`train`, `bench` and the policy under a modulation, with the kernels of the maze's own tests."""

import json
from dataclasses import replace

import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from polar_agents.harness.builtin import BUILT_INS, built_in, misfit
from polar_agents.learners.baselines import BEST_STANDARD, decodable_baselines
from polar_agents.learners.curriculum import Curriculum
from polar_agents.learners.maze_figure import moves_taken
from polar_gym.codes.constructions.standards import standard_code

LINK = {"list_size": 2, "decoder": "scl", "scheme": "multilevel", "symbols": 16}
SCENARIO = pg.Scenario(modulation="16qam", payload=32, esn0_db=5.5, **LINK)
SHAPED = pg.Scenario(modulation="64qam", payload=40, shaping=10, esn0_db=7.0, **LINK)
BICM = replace(SCENARIO, scheme="bicm", interleaver="random:0")


def test_train_learns_a_multilevel_code_and_saves_it(cli, tmp_path):
    line = (
        "train --modulation 16qam --symbols 16 --payload 32 --esn0 5.5 --decoder scl --agent "
        "paired --episodes 8000 --set frames_per_episode=8 --workers 1 --out run"
    )
    run = cli(line)
    assert "16 symbols of multilevel 16-QAM" in run.out
    assert "episodes of 8 frames at Es/N0 5.5 dB" in run.out
    ratios = json.loads((tmp_path / "run/train.json").read_text())["ratios"]
    assert list(ratios) == [BEST_STANDARD, "tal-vardy", "5g-uplink on 16-QAM"]
    assert ratios[BEST_STANDARD]["ratio"] < 1.2
    agent = pa.load_agent(tmp_path / "run/agent.npz")
    assert agent.config.scenario == SCENARIO
    assert agent.code() == pg.load_code(tmp_path / "run/code.json")


def test_sarsa_that_is_saved_midway_ends_as_an_unbroken_run(tmp_path):
    def save_once(agent):
        if agent.episodes == 100:
            agent.save(tmp_path / "agent.npz")

    env = pg.PolarMazeEnv(**SHAPED.to_dict(), frames_per_episode=4)
    whole = pa.SarsaLambda(env, curriculum=True).learn(200, save_once)
    assert whole.q.any()
    assert np.array_equal(pa.load_agent(tmp_path / "agent.npz").finish().q, whole.q)
    assert whole.code().shaping == SHAPED.shaping
    always_right = np.ones(whole.q.shape[:2])
    assert moves_taken(whole.code(), always_right)[-2, -1] == -1


def test_a_curriculum_starts_where_even_a_poor_code_decodes():
    env = pg.PolarMazeEnv(**SHAPED.to_dict(), frames_per_episode=200)
    low, _ = Curriculum(SHAPED).level(env.config, progress=0)
    assert env.play([1] * SHAPED.n, 0, ebn0_db=low)[0] > -0.3
    assert env.play([1] * SHAPED.n, 0, ebn0_db=12.0)[0] < -0.7


def test_sarsa_trains_a_little_below_the_usual_snr_on_any_channel():
    for channel, usual_esn0_db in (("awgn", 7.3), ("rayleigh", 10.5)):
        scenario = replace(SCENARIO, channel=channel).at(20)
        training = scenario.at(pa.SarsaLambda.training_ebn0(scenario))
        assert usual_esn0_db - 2 < training.esn0_db < usual_esn0_db


def test_the_baselines_are_fair():
    codes = decodable_baselines(SCENARIO)
    assert {(code.payload_bits, code.symbols) for code in codes.values()} == {(32, 16)}
    assert codes[BEST_STANDARD] == SCENARIO.code(codes[BEST_STANDARD].info_set)
    assert list(decodable_baselines(SCENARIO.with_genie())) == [BEST_STANDARD, "tal-vardy"]


class Player:
    """Plays three episodes, and gives the Gaussian set with its code's `changes`."""

    changes = {}  # noqa: RUF012

    def learn(self, session):
        self._code = standard_code("gaussian", session.task.scenario)
        env = session.make_env(esn0_db=8.0, frames_per_episode=10)
        assert env.esn0_db == pytest.approx(8.0)
        env.play([self._code.info_mask] * 3, range(3))

    def code(self):
        return replace(self._code, **self.changes)


class OtherScheme(Player):
    changes = {"scheme": "bicm"}  # noqa: RUF012


def test_bench_charges_the_frames_that_are_played_and_keeps_the_tasks_modulation():
    agents = ["rank-weight", "evolution", Player, OtherScheme]
    board = pa.bench(agents, pa.Task("t", SCENARIO, 6400), seeds=1, workers=1)
    rows = {row["agent"].split(":")[-1]: row for row in board.summary()}
    frames = [rows[name]["frames"] for name in ("rank-weight", "evolution", "Player")]
    assert frames == [0, 6400, 30]
    assert rows["Player"]["standard"] == BEST_STANDARD
    assert 0.9 < rows["Player"]["ratio"] < 1.2
    (crash,) = board.crashes
    assert "another scheme than the task" in crash["error"]


@pytest.mark.parametrize("name", ["16qam-crc4", "64qam-shaped"])
def test_the_agents_that_fit_the_tasks(name):
    misfits = {agent for agent in BUILT_INS if misfit(agent, pa.TASKS[name])}
    assert misfits == {"learned", "planner", "stock-ppo", "family-ppo"}


@pytest.mark.parametrize("name", ["ppo", "lookahead-ppo"])
def test_networks_take_a_length_that_is_no_power_of_two(name):
    pytest.importorskip("stable_baselines3")
    learner = built_in(name)().prepare(pa.Session(pa.Task("t", SHAPED, 8000), 0))
    assert learner.code().shaping == SHAPED.shaping
    if learner.starts_from_prior:
        assert learner.code() == standard_code("gaussian", SHAPED)


def test_the_policy_plans_a_bicm_code_and_refuses_a_multilevel_one():
    with pytest.warns(UserWarning, match="each bit of a symbol as BPSK"):
        code = pa.learned_code(BICM)
    assert code == BICM.code(code.info_set)
    assert len(set(code.info_set) - set(standard_code("gaussian", BICM).info_set)) <= 2
    with pytest.raises(pg.InputError, match="multilevel 16-QAM has 2; use the scheme bicm"):
        pa.learned_code(SCENARIO)
