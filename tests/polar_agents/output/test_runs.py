import errno
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import polar_gym as pg
from polar_agents.output.runs import open_run

LONG_RUNS = {
    "train": ("train --n 64 --episodes 2e5", "agent.npz"),
    "evaluate": (
        "evaluate 5g --n 128 --k 64 --ebn0 3,4 --min-errors 1000 --workers 1",
        "checkpoint.json",
    ),
    "design": ("design --n 128 --ebn0 2 --frames 3e5 --workers 1", "checkpoint.json"),
    "bench": ("bench --agent sarsa,paired --seeds 2 --frames 2e4", "checkpoint.json"),
}
# The command, saving so often that a short run has a checkpoint long before it ends
SAVES_OFTEN = (
    "from polar_agents.output import runs; runs._SAVE_SECONDS = 0.1; import polar_agents.__main__"
)
QUICK = "evaluate 5g --n 16 --k 8 --list-size 1 --ebn0 0 --out out"


def timeless(text):
    return re.sub(r'"(seconds|seconds_used|out)": .*', "", text)


@pytest.mark.parametrize(("line", "checkpoint"), LONG_RUNS.values(), ids=LONG_RUNS)
@pytest.mark.usefixtures("blank_figures")
def test_a_killed_run_ends_as_an_unbroken_one(line, checkpoint, cli, tmp_path):
    unbroken = cli(f"{line} --json --out whole")
    command = [sys.executable, "-c", SAVES_OFTEN, *line.split(), "--out", "killed"]
    with subprocess.Popen(command) as process:
        while process.poll() is None and not (tmp_path / "killed" / checkpoint).exists():
            time.sleep(0.01)
        process.kill()
    assert process.returncode == -9
    resumed = cli(f"{line} --json --out killed")
    assert (resumed.status, timeless(resumed.out)) == (0, timeless(unbroken.out))


@pytest.mark.usefixtures("blank_figures")
def test_another_runs_folder_is_kept_unless_told(cli, tmp_path):
    cli(QUICK)
    (tmp_path / "out" / "notes.txt").write_text("mine")
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert "its seed was 0, not 1" in cli(f"{QUICK} --seed 1").err
    assert "its command was 'evaluate'" in cli("train --out out").err
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before
    assert cli("baseline 5g --n 16 --out out --overwrite").status == 0
    assert {path.name for path in (tmp_path / "out").glob("[!.]*")} == {
        "code.json",
        "notes.txt",
        "run.json",
    }


def test_a_strangers_file_is_kept(cli, tmp_path):
    (tmp_path / "code.json").write_text("mine")
    assert "already holds a code.json" in cli("baseline 5g --n 16 --out .").err
    assert (tmp_path / "code.json").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("checkpoint.json", "}}", "", "damaged"),
        ("checkpoint.json", "[500,", "[400,", "checksum"),
        ("checkpoint.json", '"format_version": 1', '"format_version": 2', "newer format"),
        ("run.json", '"outputs"', '"other"', "damaged"),
    ],
)
@pytest.mark.usefixtures("blank_figures")
def test_a_bad_checkpoint_is_named(cli, tmp_path, name, old, new, message):
    first, path = cli(QUICK), tmp_path / "out" / name
    path.write_text(path.read_text().replace(old, new))
    refused = cli(QUICK)
    assert (refused.status, name in refused.err, message in refused.err) == (2, True, True)
    assert cli(f"{QUICK} --overwrite").out == first.out


def test_one_run_at_a_time(tmp_path):
    with open_run(tmp_path, "a", {}, []), pytest.raises(pg.InputError, match="is using"):
        open_run(tmp_path, "a", {}, []).__enter__()


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_still_takes_runs(code, cli, monkeypatch):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    for _ in range(2):
        run = cli("baseline 5g --n 16 --out out")
        assert run.status == 0 and "has no locks" in run.err
    assert not [*Path("out").glob(".lock*")]


@pytest.fixture
def hears_ctrl_c():
    """A shell starts its background jobs with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_a_ctrl_c_that_python_swallows_still_stops_the_command(cli, monkeypatch, hears_ctrl_c):
    class Interrupted:
        def __del__(self):
            raise KeyboardInterrupt  # as in a callback of the compiler

    def slow_work(*_, **__):
        Interrupted()
        for _ in range(1000):
            time.sleep(0.01)

    monkeypatch.setattr("polar_agents.evaluate", slow_work)
    assert cli("evaluate 5g --n 16 --ebn0 0").status == 130
