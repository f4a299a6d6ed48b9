import copy
import json
import pickle
import sys

import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import BEST_SC
from polar_agents.harness.board.aggregates import median_interval

TASK = pa.Task("tiny", pg.Scenario(16, 8, list_size=1, ebn0_db=0), frames=2000)


class Greedy:
    """Steps for ever, and swallows what errors it can."""

    def learn(self, session):
        env = copy.deepcopy(session.make_env())
        while True:
            try:
                env.step(0)
            except Exception:
                env.reset()

    def act(self, cell):
        return int(sum(cell) in BEST_SC)


class Crasher(Greedy):
    def learn(self, session):
        if session.seed:
            sys.exit("no luck")


def test_the_budget_stops_an_agent_and_its_policy_is_scored():
    board = pa.bench([Greedy, "sarsa", "random"], TASK, seeds=2)
    greedy, sarsa = (board.finished("tiny", name)[0] for name in ("Greedy", "sarsa"))
    assert greedy["frames"] == sarsa["frames"] == 2000
    assert greedy["test"] == sarsa["test"]  # one code on one noise
    assert greedy["ratios"]["5g"]["ratio"] == pytest.approx(0.94, abs=0.01)
    assert board.summary()[-1]["agent"] == "random"
    assert pa.bench(Greedy, TASK, seeds=1, steps=500).runs[0]["steps"] == 500


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_vector_envs_are_counted_exactly(mode):
    session = pa.Session(pa.Task("t", TASK.scenario.at(30), frames=12), seed=0)
    envs = session.make_vec(4, autoreset_mode=mode)
    envs.reset()
    with pytest.raises(pa.BudgetExhausted):
        for _ in range(100):
            envs.step(np.zeros(4, int))
    assert (session.frames, session.steps) == (12, 12 * 16)


@pytest.mark.parametrize(
    ("name", "kind"), [("sarsa", pa.SarsaLambda), ("paired", pa.PairedGradient)]
)
def test_built_ins_pay_what_a_counting_env_would_charge(name, kind):
    session = pa.Session(TASK, seed=0)
    code = kind(session.make_env(), 0).learn(TASK.frames).code()
    run = pa.bench(name, TASK, seeds=1).runs[0]
    assert (run["frames"], run["steps"], run["code"]) == (
        session.frames,
        session.steps,
        code.to_dict(),
    )


def test_an_env_cannot_leave_its_task_or_its_meter():
    session = pa.Session(TASK, seed=0)
    with pytest.raises(pg.InputError, match="list_size"):
        session.make_env(list_size=8)
    with pytest.raises(pg.InputError, match="another process"):
        pickle.dumps(session.make_env())


def test_a_crash_is_reported_and_the_rest_go_on(tmp_path):
    board = pa.bench({"$x^$": Crasher, "=design": "design"}, TASK, seeds=2, out=tmp_path)
    assert [(run["agent"], run["seed"]) for run in board.crashes] == [("$x^$", 1)]
    assert "SystemExit: no luck" in str(board)
    assert len(board.finished("tiny")) == 3
    assert "'=design" in (tmp_path / "leaderboard.csv").read_text()
    assert json.loads((tmp_path / "bench.json").read_text())["runs"] == board.runs


@pytest.mark.usefixtures("blank_figures")
def test_finished_runs_are_not_repeated(tmp_path):
    started, interrupts = [], [KeyboardInterrupt]

    class Once(Greedy):
        def learn(self, session):
            started.append(session.seed)
            if session.seed == 2 and interrupts:
                raise interrupts.pop()

    with pytest.raises(KeyboardInterrupt):
        pa.bench(Once, TASK, seeds=3, out=tmp_path)
    assert len(pa.bench(Once, TASK, seeds=3, out=tmp_path).runs) == 3
    assert started == [0, 1, 2, 2]


@pytest.mark.usefixtures("blank_figures")
def test_an_agent_and_a_task_from_files(cli, tmp_path):
    source = (
        "class A:\n def learn(self, session): print('noise')\n def act(self, cell): return {}\n"
    )
    (tmp_path / "task.json").write_text(
        '{"n": 8, "k": 2, "list_size": 1, "ebn0_db": 0, "frames": 1e3}'
    )
    for action, info_set in [("0", [6, 7]), ("0 + 1", [0, 1])]:  # an edited agent runs again
        (tmp_path / "my_file.py").write_text(source.format(action))
        run = cli("bench --agent my_file:A --task task.json --seeds 1 --json")
        assert json.loads(run.out)["runs"][0]["code"]["info_set"] == info_set


def test_the_medians_interval_takes_the_tabulated_order_statistics():
    for count, ends in [(1, (1, 1)), (5, (1, 5)), (9, (2, 8)), (20, (6, 15))]:
        values = list(range(1, count + 1))
        assert median_interval(values, values) == ends


@pytest.mark.parametrize(("name", "weight"), [("rank", 0), ("rank-weight", 0.5)])
def test_the_reference_rules_need_only_the_observation(name, weight):
    scenario = pg.Scenario(64, 20, list_size=1, ebn0_db=-3, length=50)
    (run,) = pa.bench(name, pa.Task("t", scenario, 1), seeds=1).runs
    env, scores = pg.PolarMazeEnv(64, 20, observation="features"), []
    pg.code_from_policy(env, lambda seen: scores.append(seen[-1] + weight * seen[-2]) or 0)
    best = [bit for bit in np.argsort(scores[:64]) if scenario.usable[bit]][-20:]
    assert (run["frames"], run["code"]["info_set"]) == (0, sorted(best))
