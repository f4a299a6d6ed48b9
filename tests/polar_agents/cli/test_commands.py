import errno
import json
import os

import numba
import numpy as np
import pytest
from matplotlib.image import imread

import polar_agents as pa
import polar_gym as pg
from helpers import BEST_GENIE_2, BEST_SC


def test_the_main_job(cli, tmp_path):
    run = cli("train")
    (folder,) = (tmp_path / "runs").iterdir()
    code = pg.load_code(folder / "code.json")
    assert code.info_set in BEST_GENIE_2
    assert f"Information set: {' '.join(map(str, code.info_set))}" in run.out
    assert all(f"| {name}" in run.out for name in ("learned", "5g", "tal-vardy"))
    assert "is better than the strongest baseline, the 5G construction" in run.out
    assert "100%" in run.err
    assert pa.load_agent(folder / "agent.npz").code() == code
    assert all(imread(folder / name).std() > 0.05 for name in ("policy.png", "learning_curve.png"))


@pytest.mark.usefixtures("blank_figures")
def test_train_takes_settings_and_a_training_range(cli):
    run = cli(
        "train --n 32 --crc CRC4 --esn0 -2 --episodes 1e3 --train-ebn0 -1:1 --set lam=0.5 --json"
    )
    report = json.loads(run.out)
    assert (report["train_ebn0_db"], report["settings"]["lam"], report["episodes"]) == (
        [-1, 1],
        0.5,
        1000,
    )


@pytest.mark.parametrize(
    "size", ["--n 2 --k 2", "--n 2048 --k 3 --agent paired", "--n 128 --ebn0 40"]
)
def test_train_at_the_edges(cli, size, monkeypatch):
    monkeypatch.setattr("polar_agents.learners.measuring._TEST_OPERATIONS", 2**28)  # if none fails
    assert json.loads(cli(f"train {size} --episodes 1 --json").out)["episodes"] == 1


@pytest.mark.usefixtures("blank_figures")
def test_a_code_goes_from_baseline_through_other_tools_to_design(cli, tmp_path):
    assert "500 errors" in cli("baseline tal-vardy --n 16 --k 8 --ebn0 0 --out tv").out
    cli("convert tv/code.json mask.csv --one-means frozen")
    assert np.flatnonzero(np.loadtxt("mask.csv") == 0).tolist() == list(BEST_SC)
    cli("convert mask.csv frozen.npy")
    cli("convert frozen.npy order.pc --n 16")
    cli("convert order.pc --k 8 --out back")
    assert pg.load_code("back/code.json").info_set == BEST_SC
    assert "looks inverted" in cli("convert frozen.npy --n 16 --lists info").err
    assert "--overwrite" in cli("convert tv/code.json mask.csv").err
    run = cli("design --n 16 --list-size 1 --ebn0 0 --frames 1e5 --start order.pc")
    assert "No significant gain" in run.out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("train --n 100", "n is 100"),
        ("train --k 99", "k is 99"),
        ("train --crc 11", "does not name a polynomial"),
        ("train --ebn0 1 --esn0 1", "only one"),
        ("train --agent best", "use one of sarsa"),
        ("train --episodes many", "write 2000000 or 2e6"),
        ("train --set lam", "--set is"),
        ("train --set seed=1", "own option"),
        ("train --train-ebn0 x", "--train-ebn0"),
        ("train --workers 0", "workers is 0"),
        ("train --out file", "is a file"),
        ("train --out file/below", "file/below"),
        ("design --ebn0 1", "--n"),
        ("design --n 16", "--ebn0"),
        ("design --n 16 --ebn0 0 --start missing", "missing"),
        ("baseline 5g --n 2048", "ends at 1,024"),
        ("baseline beta --n 16 --fidelity 8", "no option fidelity"),
        ("evaluate 5g --ebn0 1", "needs a size"),
        ("evaluate nothing --ebn0 1", "neither a file nor a construction"),
        ("evaluate file --ebn0 1", "polar-maze convert"),
        ("evaluate 5g --n 16 --k 8", "--ebn0"),
        ("evaluate 5g --n 16 --k 8 --ebn0 1 --plot gif", "plot is 'gif'"),
        ("convert .", "is a folder"),
        ("convert file x.docx --n 4 --lists info", "--format"),
        ("bench --task 17", "use one of 16-sc"),
        ("bench --task file", "not JSON"),
        ("bench --agent absent:A", "No module named 'absent'"),
        ("bench --agent json:JSONDecoder", "needs the methods"),
        ("bench --ebn0 3", "add --n"),
        ("bench --n 8192 --ebn0 1", "sarsa cannot run on the task custom: n is 8,192"),
        ("bench --agent design --frames 10", "design cannot run on the task 16-sc"),
    ],
)
def test_a_mistake_gets_a_message_and_leaves_nothing(cli, tmp_path, line, message):
    (tmp_path / "file").write_text("3 4")
    run = cli(line)
    assert (run.status > 0, run.out) == (True, "")
    assert message in run.err
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_a_full_disk_names_the_file_and_the_remedy(cli, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    run = cli("baseline 5g --n 16 --out out")
    assert run.status == 1
    assert "out/run.json: No space left on device. Free some space" in run.err


@pytest.mark.parametrize("line", ["baseline 5g --n 16 --ebn0 0", "bench"])
def test_numba_without_its_compiler_is_refused(cli, monkeypatch, line):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    run = cli(line)
    assert (run.status, "NUMBA_DISABLE_JIT is set" in run.err) == (2, True)
