"""Every frame is charged, and the score is that of the agent that was asked for."""

import json

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.vec_env import SubprocVecEnv

import polar_agents as pa
import polar_gym as pg
from helpers import BEST_SC, DATA
from polar_agents.harness.figure import leaderboard_figure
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


def run_of(learn, **members):
    members = members or {"code": lambda self: CODE}
    agent = type("Agent", (), {"learn": lambda self, session: learn(session)} | members)
    return pa.bench(agent, TASK, seeds=1).runs[0]


def paying_simulation(session):
    session.charge(300, 0)
    pg.simulate(CODE, 1, 0.0, min_errors=None, max_frames=500)
    session.charge(200, 0)


USES = {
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


def test_reuse_is_announced_and_every_agent_is_drawn(tmp_path, caplog):
    for _ in range(2):
        board = pa.bench(["random", "sarsa"], TASK, seeds=2, out=tmp_path)
    assert [r.message for r in caplog.records if "seeds" in r.message] == [
        f"{name} on tiny, seeds 0, 1: reused from {tmp_path}." for name in board.agents
    ]
    (legend,) = leaderboard_figure(board).legends
    assert [text.get_text() for text in legend.texts] == ["random", "sarsa", "standard code"]
