import csv
import struct
from pathlib import Path

import numpy as np
import pytest
from tensorboardX.proto.event_pb2 import Event

import polar_agents as pa
import polar_gym as pg
from polar_agents.harness.logbook import run_folder

TASK = pa.Task("small", pg.Scenario(16, 8, list_size=1, ebn0_db=0), 30)
CODE = pg.construct("5g", 16, 8)


class Logger:
    def learn(self, session):
        assert not any(session.folder.iterdir())
        (session.folder / "weights.txt").write_text(str(session.seed))
        env = session.make_env(frames_per_episode=10)
        while True:
            session.log("train/left", np.array([session.frames_left]))
            env.play([CODE.info_mask], 0)

    def code(self):
        return CODE


def events(path):
    """A record of an event file has its length, a checksum, the event and another checksum."""
    data = path.read_bytes()
    while data:
        (length,) = struct.unpack_from("<Q", data)
        yield Event.FromString(data[12 : 12 + length])
        data = data[16 + length :]


@pytest.mark.usefixtures("blank_figures")
def test_each_run_has_its_own_folder_with_its_scalars_against_the_frames(tmp_path):
    for _ in range(2):
        assert not pa.bench(Logger, TASK, seeds=2, out=tmp_path, overwrite=True).crashes
    folder = run_folder(tmp_path, "Logger", "small", 1)
    assert (folder / "weights.txt").read_text() == "1"
    expected = [("train/left", frames, 30 - frames) for frames in (0, 10, 20, 30)]
    (path,) = folder.glob("events.out.tfevents.*")
    logged = [(v.tag, e.step, v.simple_value) for e in events(path) for v in e.summary.value]
    assert logged == expected
    rows = csv.DictReader((folder / "scalars.csv").read_text().splitlines())
    assert [(row["name"], int(row["frames"]), float(row["value"])) for row in rows] == expected


def test_an_agent_that_logs_also_runs_without_an_output_folder():
    assert not pa.bench(Logger, TASK, seeds=1).crashes


def test_any_two_names_get_two_folders_inside_the_output(tmp_path):
    folders = {run_folder(tmp_path, name, name, 0) for name in ("..", "a/b", "a_b", "A_b", "")}
    assert len({str(folder).lower() for folder in folders}) == 5
    assert {folder.resolve().parents[2] for folder in folders} == {tmp_path / "logs"}


@pytest.mark.parametrize(("name", "value"), [("loss", [1, 2]), ("loss", "0.5"), (0.5, "loss")])
def test_only_a_named_number_is_logged(name, value):
    agent = type("Agent", (Logger,), {"learn": lambda _, session: session.log(name, value)})
    (crash,) = pa.bench(agent, TASK, seeds=1).crashes
    assert "scalar" in crash["error"]


def test_a_crash_inside_a_library_shows_the_users_own_line(cli):
    Path("mine.py").write_text(
        "import numpy as np\n"
        "class Agent:\n"
        "    def learn(self, session):\n"
        "        np.linalg.inv(np.zeros((2, 2)))\n"
        "    def act(self, cell):\n"
        "        return 0\n"
    )
    run = cli("bench --agent mine.py:Agent --seeds 1")
    assert run.status == 1
    assert "line 4 of" in run.out and "mine.py: np.linalg.inv(np.zeros((2, 2)))" in run.out
