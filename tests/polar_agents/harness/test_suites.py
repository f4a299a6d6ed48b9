import hashlib
import itertools
import json

import gymnasium as gym
import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import BEST_SC
from polar_agents.harness.board.aggregates import chance_to_beat, interquartile_mean, with_interval
from polar_agents.harness.builtin import BUILT_INS, misfit
from polar_agents.harness.scoring import scoring_count
from polar_agents.harness.suites import Suite, Target
from polar_agents.harness.tasks import FamilyTask
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.simulation.sampler import StopRule
from polar_gym.simulation.workers import open_pool

SMALL = pg.Scenario(32, 16, precoder="pac:1011011", ebn0_db=3)
OTHER = pg.Scenario(32, 6, precoder="pac:1011011", ebn0_db=3)
FIXED_SUITES = ("blind-v1", "informed-v1", "general-v1", "quick-v1")
BLIND = pa.Task("blind", pg.Scenario(16, 8, list_size=1, ebn0_db=0), 3000, blind=True)
MARGIN = pg.PolarMazeFamilyEnv.observation_names.index("margin")


def errors_of(scenario, code, frames):
    with open_pool() as pool:
        return scoring_count(scenario, code, StopRule(None, frames), pool).errors


def target_of(scenario, best="reed-muller"):
    codes = [standard_code(name, scenario) for name in ("gaussian", best)]
    standard, best = ((code, errors_of(scenario, code, 30_000)) for code in codes)
    return Target(scenario.size_name, scenario, 30_000, "gaussian", *standard, *best)


@pytest.fixture(scope="module")
def single():
    return Suite("small", "One task.", {pa.Task("t", SMALL, 6400): (target_of(SMALL),)})


@pytest.fixture(scope="module")
def general():
    task = FamilyTask("f", (SMALL.at(2),), (SMALL, OTHER), 40_000)
    return Suite("small", "A family.", {task: (target_of(SMALL), target_of(OTHER, "gaussian"))})


def test_aggregates_are_as_defined():
    first, second = np.array([[0, 9], [1, 2], [3, 4], [5, -7]]), np.array([[1, 0], [4, 0]])
    assert interquartile_mean(first) == np.mean([1, 2, 3, 4])
    assert chance_to_beat(first, second) == np.mean([(0.5 + 1 + 2) / 8, 6 / 8])
    assert chance_to_beat(second, first) == 1 - chance_to_beat(first, second)


def test_intervals_keep_a_runs_targets_together_and_need_five_seeds():
    rng, apart, together = np.random.default_rng(0), np.arange(6), np.zeros(6, int)
    assert with_interval(interquartile_mean, apart, rng.normal(size=(4, 6)))[1:] == (None, None)
    alike = rng.normal(size=(10, 1)).repeat(6, axis=1)
    narrow, wide = (np.ptp(with_interval(interquartile_mean, t, alike)) for t in (apart, together))
    assert wide > 2 * narrow


class Late:
    """Has no code, then the standard set from a sixth of the budget, and from 0.6 the best."""

    def learn(self, session):
        self.session, env = session, session.make_env()
        while True:
            env.play([standard_code("5g", SMALL).info_mask] * 10, 0)

    def code(self):
        used = self.session.frames / self.session.task.frames
        assert used > 1 / 6
        return standard_code("reed-muller" if used > 0.6 else "gaussian", SMALL)


def test_scores_run_from_the_standard_to_the_best_code_and_efficiency_is_their_mean(single):
    board = pa.bench_suite(single, [Late, "gaussian", "random"], seeds=2, workers=1)
    late, rule, random = board.summary()
    assert (late["score"], rule["score"], rule["efficiency"]) == pytest.approx((1, 0, 0))
    assert late["efficiency"] == pytest.approx((-4 + 0 + 0 + 1) / 7, abs=0.1)
    assert late["ratio"] == pytest.approx(1 / single.all_targets[0].headroom)
    assert random["score"] < -1 == random["efficiency"]
    assert board.chance_to_beat("Late", "gaussian") == (1, 1, 1)
    assert (random["score_low"], "[" in board.ranking()) == (None, False)
    assert [row["published_codes"] for row in (late, rule)] == [1, 0]
    assert board.ranking().count("its code is the published best one on 1 of 1 targets") == 1


def test_learners_without_priors_learn_on_a_blind_task(single):
    task = pa.Task("blind", SMALL, 100_000, blind=True)
    suite = Suite("small", "", {task: single.all_targets})
    board = pa.bench_suite(suite, ["cross-entropy", "paired", "rank"], seeds=1, workers=1)
    *learners, rule = board.summary()
    assert rule["agent"] == "rank" and learners[0]["score"] > 0.5 and learners[1]["score"] > 0


def test_the_blind_observation_lacks_only_the_rank_and_the_row_weight():
    envs = [
        gym.make_vec(pg.ENV_ID, 2, observation=name, ebn0_db=30) for name in ("blind", "features")
    ]
    for env in envs:
        env.reset(seed=0)
    for action in np.random.default_rng(0).integers(2, size=(16, 2)):
        blind, whole = (env.step(action)[0] for env in envs)
        assert blind in envs[0].observation_space and (blind == whole[:, :-2]).all()


PEEKS = {
    'The observation "features"': lambda session: session.make_env(observation="features"),
    "The construction beta": lambda _: pg.construct("beta", 16, 8),
    "5G's sequence": lambda _: pg.nr_code("uplink", 20, 64),
    "The Gaussian approximation": lambda _: pa.learned_code(BLIND.scenario),
    "It used no frames": lambda _: None,
}


@pytest.mark.parametrize("message", PEEKS)
def test_a_blind_task_refuses_prior_knowledge(message):
    class Peeker:
        learn = staticmethod(PEEKS[message])

        def code(self):
            return pg.PolarCode(16, BEST_SC)

    (run,) = pa.bench(Peeker, BLIND, seeds=1).runs
    assert run["refused"] and message in run["error"]
    assert not pa.bench(Peeker, pa.Task("informed", BLIND.scenario, 9), seeds=1).crashes


class Follower:
    def learn(self, session):
        envs = session.make_vec(3, frames_per_episode=1000)
        seen, _ = envs.reset()
        while True:
            seen = envs.step((seen[:, MARGIN] > 0).astype(int))[0]

    def act(self, seen):
        return int(seen[MARGIN] > 0)


class Rehearser(Follower):
    def learn(self, session):
        pg.simulate(standard_code("5g", OTHER), 8, 3.0)


def test_one_budget_on_a_family_gives_a_code_for_each_tested_scenario(general):
    board = pa.bench_suite(general, [Follower, Rehearser, "planner"], seeds=1, workers=1)
    followed, rehearsed, planned = board.runs
    assert followed["frames"] == 40_000 >= planned["frames"] > 0
    assert followed["info_sets"] == [list(t.standard.info_set) for t in general.all_targets]
    assert "only the session's envs" in rehearsed["error"]
    scores = {(row["agent"], row["target"]): row["score"] for row in board.by_target()}
    assert scores["Follower", "(32,16)"] == 0 and scores["planner", "(32,16)"] > 0.5
    assert scores["Follower", "(32,6)"] is None  # it has no headroom


def test_an_agent_for_one_maze_is_refused_on_a_family_before_it_learns(general):
    indexed = type("Indexed", (Follower,), {"observation": "index"})
    first, second = pa.bench_suite(general, [indexed, Late], seeds=1).crashes
    assert "a family has its own" in first["error"] and "code(self, scenario)" in second["error"]


def test_agents_may_look_ahead_on_a_family(general):
    class Looker:
        def learn(self, session):
            session.make_env(observation="lookahead")

        def act(self, seen):
            return int(seen[0] > 0)

    board = pa.bench_suite(general, [Looker, "family-ppo"], seeds=1, frames=20_000, workers=1)
    looked, learned = board.runs
    assert looked["info_sets"] == [list(t.standard.info_set) for t in general.all_targets]
    assert 0 < learned["frames"] <= 20_000
    assert [len(each) for each in learned["info_sets"]] == [16, 6]


def test_stock_ppo_and_a_blind_network_run(general):
    (run,) = pa.bench_suite(general, "stock-ppo", seeds=1, steps=300, workers=1).runs
    assert run["steps"] == 300 and [len(each) for each in run["info_sets"]] == [16, 6]
    task = pa.Task("blind", pg.Scenario(64, 32, ebn0_db=2), 200, blind=True)
    assert not pa.bench("a2c", task, seeds=1, workers=1).crashes


def test_the_suites_are_fixed():
    suites = map(pa.load_suite, FIXED_SUITES)
    described = [pa.SuiteBoard(Suite(s.name, "", s.targets), [], []).to_dict() for s in suites]
    assert hashlib.sha256(json.dumps(described).encode()).hexdigest()[:12] == "8611927d5b8f"


@pytest.mark.parametrize("name", FIXED_SUITES)
def test_each_suite_has_headroom_and_every_agent_that_fits(name):
    suite = pa.load_suite(name)
    fitting = {a for a in BUILT_INS if not any(misfit(a, task) for task in suite.tasks)}
    rows = {row["agent"]: row for row in pa.bench_suite(name).summary()}
    assert rows.keys() == fitting - {"lookahead-ppo"}  # it has no published runs on any suite
    assert all(rows[rule]["score"] < 0.1 for rule in ("rank", "rank-weight", "gaussian"))
    assert name == "general-v1" or min(t.headroom for t in suite.all_targets) > 1.4


def test_the_anchors_lose_the_frames_that_are_stored():
    for target in (pa.load_suite(name).all_targets[0] for name in FIXED_SUITES):
        for code, errors in (target[4:6], target[6:8]):
            assert errors_of(target.scenario, code, target.frames) == pytest.approx(errors, abs=2)


def test_an_agent_stands_beside_the_published_rows(cli, tmp_path):
    run = cli("bench --suite quick --agent rank-weight --seeds 1 --workers 1 --json --out q")
    report = json.loads(run.out)
    rows = {row["agent"]: row for row in report["summary"]}
    assert {run["agent"] for run in report["runs"]} == {"rank-weight"} and "sarsa" in rows
    own, published = rows["rank-weight"], rows["rank-weight (published)"]
    assert own["score"] == pytest.approx(published["score"], abs=0.005) and not own["published"]
    pairs = {(row["agent"], row["other"]) for row in report["chances"]}
    assert pairs == set(itertools.permutations(rows, 2))
    assert "rank-weight against" in (tmp_path / "q" / "leaderboard.txt").read_text()
    assert {"chances.csv", "leaderboard.png"} < {path.name for path in (tmp_path / "q").iterdir()}
    other = cli("bench --suite quick --agent rank --seeds 1 --frames 99")
    assert "published runs are left out" in other.err and "sarsa" not in other.out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--suite blind-v9", "use one of blind-v1"),
        ("--task hidden", "give it as --suite hidden"),
        ("--task 128-a", "add --suite hidden-v1"),
        ("--suite blind --task 16-sc", "The task of blind-v1 is '16-sc'"),
        ("--suite blind --n 16 --k 8 --ebn0 1", "not both"),
        ("--suite blind --frames 100", "give an agent"),
        ("--suite blind --agent design", "the task is blind"),
        ("--suite general --agent sarsa", "use planner or stock-ppo"),
        ("--suite general --agent planner --frames 10", "frames is 10"),
        ("--agent planner", "use --suite general"),
    ],
)
def test_mistakes_are_named(cli, line, message):
    run = cli(f"bench {line}")
    assert run.status == 2 and message in run.err
