"""`bench` with settings, and with runs side by side."""

import json
import os

import pytest

import polar_agents as pa
import polar_gym as pg
from polar_agents.cli.settings import one_agents_settings, sweeps

TASK = pa.Task("tiny", pg.Scenario(16, 8, list_size=1, ebn0_db=0), frames=2000)


class Constant:
    def __init__(self, action=0):
        self.action = action

    def learn(self, session):
        pass

    def act(self, cell):
        return self.action


def test_set_reads_numbers_words_and_lists():
    texts = ["a=1e-3", "b=True", "reward=log", "net-arch=[8,8]", 'device="cpu"', "e=None"]
    assert one_agents_settings(texts) == {
        "a": 0.001,
        "b": True,
        "reward": "log",
        "net_arch": [8, 8],
        "device": "cpu",
        "e": None,
    }
    assert sweeps(["v1/a.py:A.x=[1],[2,3]", "y=u,v"], ["v1/a.py:A", "ppo"]) == {
        "v1/a.py:A": [{"x": x, "y": y} for x in ([1], [2, 3]) for y in "uv"],
        "ppo": [{"y": "u"}, {"y": "v"}],
    }


@pytest.mark.usefixtures("blank_figures")
def test_a_sweep_is_one_command(cli):
    line = "bench --agent sarsa,random --frames 2000 --seeds 1 --json --workers 1"
    run = cli(line, "--set", "sarsa.lam=0,0.9", "--set", "sarsa.frames_per_episode=7")
    *swept, other = json.loads(run.out)["runs"]
    assert [each["agent"] for each in swept] == [
        f"sarsa lam={lam} frames_per_episode=7" for lam in (0, 0.9)
    ]
    assert "settings" not in other
    for each in swept:
        session = pa.Session(pa.Task("t", TASK.scenario, 2000), seed=0)
        env = session.make_env(frames_per_episode=7)
        code = pa.SarsaLambda(env, lam=each["settings"]["lam"]).learn(285).code()
        assert (each["frames"], each["steps"]) == (1995, session.steps)
        assert (session.frames, each["code"]) == (1995, code.to_dict())


def test_a_users_agent_takes_keywords():
    board = pa.bench(Constant, TASK, seeds=1, settings={"Constant": [{}, {"action": 1}]})
    assert {run["agent"]: run["code"]["info_set"][0] for run in board.runs} == {
        "Constant": 8,
        "Constant action=1": 0,
    }
    with pytest.raises(pg.InputError, match="refuses its settings"):
        pa.bench(Constant, TASK, settings={"Constant": {"move": 1}})
    with pytest.raises(pg.InputError, match="use a dict of numbers"):
        pa.bench(Constant, TASK, settings={"Constant": {"action": object()}})


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("lam=0.5", "random has no settings"),
        ("ppo.lam=0.5", "use one of random, sarsa"),
        ("sarsa.lam=0.5,7", "lam is 7"),
        ("sarsa.lamb=0.5", "use one of lam"),
        ("sarsa.seed=1", "own option"),
        ("sarsa.frames_per_episode=200000", "from 1 to 100,000"),
        ("sarsa.lam=", "--set is"),
    ],
)
def test_a_bad_setting_is_refused_before_any_run(setting, message, cli, tmp_path):
    run = cli(f"bench --set {setting}")
    assert (run.status, message in run.err, list(tmp_path.iterdir())) == (2, True, [])


def test_processes_change_no_result():
    one, two = (pa.bench(["sarsa", "paired"], TASK, seeds=2, workers=w).runs for w in (1, 2))
    assert [run | {"seconds": 0} for run in one] == [run | {"seconds": 0} for run in two]


def test_runs_overlap(tmp_path):
    class Meets:
        """Ends only once the other seed has begun."""

        def learn(self, session):
            import time

            (tmp_path / str(os.getpid())).touch()
            for _ in range(600):
                if len(list(tmp_path.iterdir())) == 2:
                    return
                time.sleep(0.1)
            raise TimeoutError

        def act(self, cell):
            return 0

    assert pa.bench(Meets, TASK, seeds=2, workers=2, isolate=True).crashes == []
