import json

import pytest

import polar_agents as pa
import polar_gym as pg
from own_links import capture, links, list_decoder, scenario, sloped
from polar_agents.harness.tasks import FamilyTask

ONCE = {"seeds": 1, "workers": 1}


def test_a_recording_is_split_and_a_fit_is_charged():
    recording = capture()
    first, second = recording.split()
    task = pa.Task("t", scenario(channel=recording), 1500)
    assert pa.Session(task, 0).make_env().config.scenario.noise.digest == first.digest
    board = pa.bench(["rank", "gaussian", "learned", "cross-entropy"], task, **ONCE)
    assert [run["frames"] for run in board.runs] == [0, 1000, 1000, 1488]
    code = pg.construct("gaussian", 16, 8, channel=first)
    errors = pg.simulate(code, 1, channel=second, min_errors=None).errors
    assert (board.runs[1]["test"]["errors"], board.runs[1]["test"]["frames"]) == (errors, 1000)


@pytest.mark.usefixtures("blank_figures")
def test_a_changed_function_is_not_resumed(tmp_path):
    pa.bench("sarsa", pa.Task("t", scenario(channel=sloped()), 20), out=tmp_path, **ONCE)
    with pytest.raises(pg.InputError, match="'slope' has changed"):
        pa.bench("sarsa", pa.Task("t", scenario(channel=sloped(0.9)), 20), out=tmp_path, **ONCE)


@pytest.mark.parametrize("name", ["function", "recording", "class"])
def test_a_task_file_only_names_the_users_code(name, tmp_path):
    file = tmp_path / "task.json"
    file.write_text(json.dumps(pa.Task("t", scenario(**links()[name]), 100).to_dict()))
    with pytest.raises(pg.InputError, match="only names"):
        pa.bench("random", file, out=tmp_path / "out", **ONCE)
    assert not (tmp_path / "out").exists()


def test_a_baseline_that_the_decoder_refuses_is_left_out():
    refused = pg.construct("5g", 128, 43).info_set
    link = pg.Scenario(128, 43, decoder=list_decoder(refused), ebn0_db=-3)
    board = pa.bench("random", pa.Task("t", link, 100), **ONCE)
    assert list(board.runs[0]["ratios"]) == ["tal-vardy"]
    assert board.summary()[0]["standard"] == "tal-vardy"


def test_an_agent_cannot_change_the_interleaver():
    class Shuffler:
        def learn(self, session):
            pass

        def code(self):
            return pg.construct("5g", 16, 8, interleaver="5g")

    (run,) = pa.bench(Shuffler, pa.Task("t", scenario(), 100), **ONCE).runs
    assert "another interleaver" in run["error"]


def test_a_family_task_of_scenarios_is_plain_data():
    family = [scenario(**links()["profile"])]
    task = FamilyTask("f", family, tuple(family), 100)
    assert FamilyTask(**json.loads(json.dumps(task.to_dict()))) in {task}
