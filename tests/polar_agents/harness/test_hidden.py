import json
import pickle
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from polar_agents.harness.frameless import frameless_codes
from polar_agents.harness.suites import published_suite
from polar_agents.harness.suites.generator import hidden_task
from polar_agents.harness.suites.published import find_suite
from polar_agents.learners.halving import best_by_halving
from polar_gym.channel.multipath import multipath_gains

TASK = "128-b"
OPEN = [
    pg.Scenario(128, 64, "CRC6", 4, channel=pg.Profile(multipath_gains(128, 4, key)), ebn0_db=3)
    for key in (1, 2)
]
TASKS = [hidden_task("t", scenario) for scenario in OPEN]
EXAMPLE = Path(__file__).parents[3] / "examples/cleanrl_hidden.py"


def what_an_agent_sees(task, observation):
    """Everything but the rewards, along one path on which no frame is lost."""
    session = pa.Session(task, 0)
    env = session.make_env(observation=observation, ebn0_db=60)
    seen = [env.reset(seed=0)]
    seen += [env.step(int(bit)) for bit in pg.construct("5g", 128, 64).info_mask]
    scenario = session.task.scenario
    told = [session.task, session.task.to_dict(), str(scenario), scenario.modelled(), env.config]
    with np.printoptions(threshold=10**6):
        return repr([seen, told, scenario.model_noise])


@pytest.mark.parametrize("observation", ["cell", "features"])
def test_two_profiles_look_the_same_to_an_agent(observation):
    first, second = (what_an_agent_sees(task, observation) for task in TASKS)
    assert first == second
    first, second = (what_an_agent_sees(pa.Task("t", each, 99), observation) for each in OPEN)
    assert first != second


def test_rules_without_frames_give_two_profiles_the_same_codes():
    assert frameless_codes(TASKS[0].scenario) == frameless_codes(TASKS[1].scenario)
    assert frameless_codes(OPEN[0]) != frameless_codes(OPEN[1])


def test_a_hidden_profile_loses_the_frames_that_the_open_one_does():
    path = [pg.construct("5g", 128, 64).info_mask]
    returns = [
        pa.Session(task, 0).make_env(frames_per_episode=2000).play(path, 5)[0].item()
        for task in (*TASKS, *(pa.Task("t", each, 2000) for each in OPEN))
    ]
    assert returns[:2] == returns[2:] and returns[0] != returns[1]


PROBES = {
    "gives no LLRs": lambda code, channel: pg.transmit(
        code, np.zeros((9, code.k)), ebn0_db=50, channel=channel
    ),
    "only the session's envs": lambda code, channel: pg.simulate(code, 4, 3.0, channel=channel),
}


@pytest.mark.parametrize("message", PROBES)
def test_the_gains_cannot_be_measured_outside_the_maze(message):
    class Prober:
        def learn(self, session):
            PROBES[message](pg.construct("5g", 128, 64), session.task.scenario.channel)

        def code(self):
            return pg.construct("5g", 128, 64)

    (crash,) = pa.bench(Prober, TASKS[0], seeds=1).crashes
    assert message in crash["error"]


def test_a_hidden_task_reaches_a_worker_whole_but_no_file_holds_it():
    assert pickle.loads(pickle.dumps(TASKS[0])) == TASKS[0] != TASKS[1]
    stored = published_suite("hidden-v1").tasks[0]
    with pytest.raises(pg.InputError, match="does not hold a hidden profile"):
        pa.bench("rank", stored, seeds=1)


def test_halving_finds_the_best_code_within_its_frames():
    spent = []

    def heat(codes, frames, number):
        spent.append(len(codes) * frames)
        return np.random.default_rng(number).binomial(frames, codes)

    assert best_by_halving([0.3, 0.2, 0.05, 0.4, 0.1], 9000, heat) == 0.05
    assert 8900 < sum(spent) <= 9000


def test_the_published_draw_is_the_one_that_is_stored():
    drawn = find_suite("hidden", tasks=TASK)
    stored = published_suite("hidden-v1").only([TASK])
    assert drawn.tasks[0].to_dict() == stored.tasks[0].to_dict()
    assert drawn.runs == stored.runs != []
    for measured, kept in zip(drawn.references, stored.references, strict=True):
        assert measured["tests"][0] == pytest.approx(kept["tests"][0], rel=0.005)


def test_the_listing_has_no_code_and_no_gains(cli):
    listed = cli("bench --list --suite hidden --json").out
    assert "info_set" not in listed and "gains" not in listed
    assert [task["channel"] for task in json.loads(listed)["tasks"]] == [{"kind": "hidden"}] * 6


def test_on_a_fresh_draw_learning_beats_every_rule_without_frames(cli):
    line = f"bench --suite hidden --draw 7 --task {TASK} --agent evolution,gaussian --seeds 1"
    record = json.loads(cli(f"{line} --workers 1 --json --out fresh").out)
    rows = {row["agent"]: row for row in record["summary"]}
    assert rows.keys() == {"evolution", "gaussian", "best rule", "rule that knows the profile"}
    assert rows["evolution"]["ratio"] < 0.7 < 0.95 < rows["gaussian"]["ratio"]
    assert rows["evolution"]["score"] == pytest.approx(-np.log2(rows["evolution"]["ratio"]))
    assert (rows["best rule"]["ratio"], record["draw"]) == (1, 7)
    assert record["tasks"][0] != published_suite("hidden-v1").only([TASK]).tasks[0].to_dict()
    assert pa.load_board("fresh").summary() == record["summary"]
    other = cli(line.replace("--draw 7", "--draw 0") + " --out fresh")
    assert other.status == 2 and "--overwrite" in other.err


def test_draws_merge_into_one_suite():
    boards = [
        pa.bench_suite("hidden", "rank", seeds=1, draw=draw, tasks=TASK, workers=1)
        for draw in (0, 7)
    ]
    merged = pa.load_board(*boards)
    ratios = [{row["agent"]: row["ratio"] for row in board.summary()} for board in boards]
    (row,) = (row for row in merged.summary() if row["agent"] == "rank")
    assert row["ratio"] == pytest.approx(np.sqrt(ratios[0]["rank"] * ratios[1]["rank"]))
    assert [task.name for task in merged.suite.tasks] == [f"{TASK} of draw {d}" for d in (0, 7)]


def test_the_example_agent_learns_on_a_hidden_task():
    agent = runpy.run_path(str(EXAMPLE))["Ppo"]
    suite = replace(find_suite("hidden", tasks=TASK), runs=[])
    rows = {row["agent"]: row for row in pa.bench_suite(suite, agent, seeds=1).summary()}
    assert rows["Ppo"]["ratio"] < 0.8


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--draw 3", "add --suite hidden"),
        ("--suite blind --draw 3", "only the suite hidden"),
        ("--suite hidden --draw -1", "draw is -1"),
        ("--suite hidden --task 16-sc", "128-a"),
        (f"--suite hidden --task {TASK} --agent design", "outside the maze"),
        ("--suite blind --agent evolution --set evolution.window=1", "the task is blind"),
        ("--agent evolution --set evolution.population=9", "an even number"),
        ("--agent evolution --set evolution.noise=1", "generations"),
    ],
)
def test_mistakes_are_named(cli, line, message):
    run = cli(f"bench {line}")
    assert run.status == 2 and message in run.err
