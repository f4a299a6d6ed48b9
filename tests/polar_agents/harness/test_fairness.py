"""Every frame is charged, and the score is that of the agent that was asked for."""

import copy
import json
import pickle
import time

import gymnasium as gym
import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock
from stable_baselines3.common.vec_env import SubprocVecEnv

import polar_agents as pa
import polar_gym as pg
from helpers import BEST_SC, DATA
from polar_agents.harness.board.figures import board_figure
from polar_agents.harness.running import local
from polar_agents.sb3 import PpoAgent

TASK = pa.Task("tiny", pg.Scenario(16, 8, list_size=1, ebn0_db=0), frames=2000)
CODE = pg.PolarCode(16, BEST_SC)
AGENT = """
import os
class A:
    def learn(self, session):
        print("noise", flush=True), os.write(1, b"more noise")
        if session.seed == 1 and {crashes}:
            import ctypes; ctypes.string_at(0)
    def act(self, cell):
        import helper
        return helper.ACTION
"""


def run_of(learn, /, **members):
    members = members or {"code": lambda self: CODE}
    agent = type("Agent", (), {"learn": lambda self, session: learn(session)} | members)
    return pa.bench(agent, TASK, seeds=1).runs[0]


def paying_simulation(session):
    session.charge(300, 0)
    pg.simulate(CODE, 1, 0.0, min_errors=None, max_frames=500)
    session.charge(200, 0)


def constructing_twice(session):
    for _ in range(2):
        pg.construct("monte-carlo", 16, 8, 0.0, frames=300)


def rolling_out(make, clone=copy.deepcopy):
    """Pays for one episode of 10 frames, and for three copies of it."""

    def learn(session):
        env = make(session, frames_per_episode=10)
        env.reset()
        env.step(down := np.zeros(env.action_space.shape, int))
        for twin in (clone(env), clone(clone(env)), clone(env), env):
            twin.step(down), twin.step(down)

    return learn


USES = {
    "monte-carlo": (constructing_twice, 600),
    "copies": (rolling_out(pa.Session.make_env), 40),
    "copies of a vector env": (rolling_out(lambda s, **many: s.make_vec(2, **many)), 80),
    "pickles": (
        rolling_out(
            lambda s, **many: gym.make(pg.ENV_ID, **many), lambda e: pickle.loads(pickle.dumps(e))
        ),
        40,
    ),
    "code_from_policy": (lambda s: s.charge(1, 0) or pg.code_from_policy(s.make_env(), any), 1),
    "ppo on a single env": (lambda s: PpoAgent(s.make_env(observation="features")).learn(), None),
    "a loaded agent": (lambda s: pa.load_agent(DATA / "format_1/sarsa.npz").learn(10**6), 2000),
    "own env": (lambda s: gym.make(pg.ENV_ID).unwrapped.play([[0] * 16] * 7, range(7)), 7),
    "compare": (lambda s: pg.compare({"a": CODE}, ebn0_db=0, max_frames=90), 90),
    "transmit": (lambda s: pg.transmit(CODE, np.zeros((5, 16)), ebn0_db=0), 5),
    "design": (lambda s: pa.design(16, 8, ebn0_db=0, frames=2000), None),
    "paid for": (paying_simulation, 500),
}


@pytest.mark.parametrize(("learn", "frames"), USES.values(), ids=USES)
def test_every_use_of_the_channel_is_charged_once(learn, frames):
    used = run_of(learn)["frames"]
    assert used == frames if frames else 1700 < used <= 2000


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("library", ["gymnasium", "sb3"])
def test_forked_envs_are_refused_with_the_remedy(library):
    def learn(session):
        makers = [session.make_env] * 2
        if library == "sb3":
            envs = SubprocVecEnv([lambda: session.make_env()] * 2, "fork")
        else:
            envs = gym.vector.AsyncVectorEnv(makers, context="fork")
        envs.reset()
        envs.step(np.zeros(2, int))

    assert "use session.make_vec" in run_of(learn)["error"]


@pytest.mark.filterwarnings("ignore")
def test_envs_in_a_new_process_are_refused_too():
    def learn(session):
        envs = gym.make_vec(f"polar_gym:{pg.ENV_ID}", 1, "async", {"context": "spawn"})
        envs.reset()
        envs.step(np.zeros(1, int))

    assert "use session.make_vec" in run_of(learn)["error"]
    assert "inside a run" in run_of(lambda session: pa.bench("random"))["error"]


def test_a_request_beyond_the_budget_is_named():
    def learn(self, session):
        self.found = pg.construct("monte-carlo", 16, 8, 0.0, frames=2_000_000)

    error = run_of(None, learn=learn, code=lambda self: self.found)["error"]
    assert "It asked for 2,000,000 frames" in error


HOARDER = """
import polar_gym as pg
pg.transmit(pg.PolarCode(2, [1]), [[0, 0]] * 7, ebn0_db=0)
class A:
    runs = []
    def learn(self, session):
        self.runs.append(session.seed)
    def act(self, cell):
        return len(self.runs) > 1
"""


@pytest.mark.usefixtures("blank_figures")
def test_no_run_sees_anothers_state_and_imports_are_charged(cli, tmp_path):
    (tmp_path / "hoarder.py").write_text(HOARDER)
    runs = json.loads(cli("bench --agent hoarder:A --seeds 2 --workers 1 --json").out)["runs"]
    assert [(run["code"]["info_set"][0], run["frames"]) for run in runs] == [(8, 7)] * 2


def test_a_class_in_this_process_is_told_the_risk(caplog):
    run_of(lambda session: None)
    assert "reaches the next" in caplog.text


class Counting:
    """Plays the best code by counting its steps, which it does while it learns too."""

    def learn(self, session):
        env = session.make_env(ebn0_db=30)
        while True:
            env.reset()
            self.taken = []
            for _ in range(16):
                *_, info = env.step(self.act(None))
            assert tuple(info["info_set"]) == BEST_SC

    def act(self, cell):
        self.taken.append(len(self.taken) % 16 in BEST_SC)
        return self.taken[-1]


class Resetting(Counting):
    def reset(self):
        self.taken.clear()


class Sampling:
    def learn(self, session):
        self.rng = np.random.default_rng(session.seed)

    def act(self, cell):
        return int(sum(cell) in BEST_SC) ^ (self.rng.random() < 0.01)


def test_only_a_policy_that_defines_one_code_is_scored():
    board = pa.bench([Resetting, Counting, Sampling], TASK, seeds=1, frames=100)
    scored, *refused = board.runs
    assert scored["code"] == CODE.to_dict()
    assert [ratio for _, ratio in scored["curve"]] == pytest.approx([0.94] * 7, abs=0.03)
    assert all(run["refused"] and "no single code" in run["error"] for run in refused)
    assert "Sampling was refused on tiny" in str(board)


def test_seconds_leave_out_compiling(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr("numba.core.event.timer", lambda: now[0])

    def learn(session):
        now[0] += 3
        with global_compiler_lock:
            now[0] += 20

    assert run_of(learn)["seconds"] == 3


@pytest.mark.parametrize("folder", ["--out out", ""], ids=["named", "automatic"])
@pytest.mark.usefixtures("blank_figures")
def test_a_folder_grows_without_repeating_runs(cli, folder, monkeypatch):
    def run(options):
        return cli(f"bench --frames 20 --workers 1 --json {options} {folder}")

    run("--agent sarsa --task 16-sc --seeds 1")
    real, started = local.run_job, []
    monkeypatch.setattr(local, "run_job", lambda *args: started.append(1) or real(*args))
    larger = run("--agent random,sarsa --task 16-genie2,16-sc --seeds 2")
    assert (len(json.loads(larger.out)["runs"]), len(started)) == (8, 7)
    assert "sarsa on 16-sc, seed 0: reused" in larger.err
    if folder:
        assert "can only be extended" in run("--agent sarsa --task 16-sc --seeds 2").err
        other_budget = "--agent random,sarsa --task 16-genie2,16-sc --seeds 2 --frames 30"
        assert "its tasks was" in run(other_budget).err


def test_act_sees_what_its_envs_showed():
    def learn(session):
        session.make_env(observation="index")

    def act(self, index):
        return int(index // 9 + index % 9 in BEST_SC)

    assert run_of(learn, act=act)["code"] == CODE.to_dict()
    assert "Its envs show index" in run_of(learn, act=act, observation="cell")["error"]


def write_agent(folder, action, crashes=False):
    folder.mkdir(exist_ok=True)
    (folder / "agent.py").write_text(AGENT.format(crashes=crashes))
    (folder / "helper.py").write_text(f"ACTION = {action}")


@pytest.mark.usefixtures("blank_figures")
def test_files_of_one_name_are_apart_and_edits_are_noticed(cli, tmp_path):
    def first_bits():
        run = cli("bench --agent v1/agent.py:A,v2/agent.py:A --seeds 1 --json --out out")
        return [each["code"]["info_set"][0] for each in json.loads(run.out)["runs"]], run.err

    write_agent(tmp_path / "v1", 0), write_agent(tmp_path / "v2", 1)
    assert first_bits()[0] == [8, 0]
    write_agent(tmp_path / "v2", 0)
    bits, notices = first_bits()
    assert bits == [8, 8]
    assert "v1/agent.py:A on 16-sc, seed 0: reused from out." in notices
    assert f"running again, since {tmp_path / 'v2' / 'helper.py'} has changed" in notices


@pytest.mark.usefixtures("blank_figures")
def test_a_segmentation_fault_is_one_runs_crash(cli, tmp_path):
    write_agent(tmp_path, 0, crashes=True)
    run = cli("bench --agent agent:A,random --seeds 3 --json")
    errors = [each.get("error", "") for each in json.loads(run.out)["runs"]]
    assert (run.status, [bool(error) for error in errors]) == (1, [False, True] + [False] * 4)
    assert "Segmentation fault" in errors[1]


def test_a_class_can_have_a_process_of_its_own():
    class Aborts:
        def learn(self, session):
            __import__("os").abort()

        act = None

    assert "signal 6" in pa.bench(Aborts, TASK, seeds=1, isolate=True).crashes[0]["error"]


@pytest.mark.usefixtures("blank_figures")
def test_reuse_is_announced_and_every_agent_is_drawn(tmp_path, caplog):
    for _ in range(2):
        board = pa.bench(["random", "sarsa"], TASK, seeds=2, out=tmp_path)
    assert [r.message for r in caplog.records if "seeds" in r.message] == [
        f"{name} on tiny, seeds 0, 1: reused from {tmp_path}." for name in board.agents
    ]
    (legend,) = board_figure(board).legends
    assert [text.get_text() for text in legend.texts] == ["random", "sarsa", "baseline"]
