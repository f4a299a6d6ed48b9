"""The commands on a user's own channel, capture, decoder and interleaver."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer import Context
from typer.core import TyperCommand

import polar_gym as pg
from polar_agents.cli.user_files import user_object

HELPER = """
import numba

@numba.njit
def symbols(bits):
    return 1.0 - 2.0 * bits

def sigma_of(esn0_db):
    return (2 * 10 ** (esn0_db / 10)) ** -0.5
"""
LINK = """
from __future__ import annotations
from dataclasses import dataclass
from pathlib import Path
import polar_gym as pg
import link_helper
from link_helper import symbols

print("loading")
with open("loads.txt", "a") as log:
    log.write("x")

@dataclass
class Settings:
    gain: float = 1.0

def channel(bits, esn0_db, rng):
    sigma = link_helper.sigma_of(esn0_db)
    received = Settings().gain * symbols(bits) + sigma * rng.standard_normal(bits.shape)
    return 2 * received / sigma**2

FADING = pg.BlockFading(2)
RATE = 0.5

class Mine:
    def __init__(self, code, list_size=2):
        self.inner = pg.ListDecoder(code, list_size)

    def decode(self, llr):
        return self.inner.decode(llr)

if __name__ == "__main__":
    raise SystemExit("the main block ran")
"""
SIZE = "--n 16 --k 8"
CODE = pg.construct("5g", 16, 8)
GAINS = np.linspace(0.4, 1.4, 16)


@pytest.fixture
def cli(cli):
    """Runs `polar-maze` in a folder with a user's files."""
    Path("link_helper.py").write_text(HELPER)
    Path("link.py").write_text(LINK)
    np.savetxt("gains.txt", GAINS)
    sent = np.random.default_rng(0).integers(0, 2, (400, 16))
    for level in (0, 2):
        llr = pg.transmit(CODE, sent, channel=pg.Profile(GAINS), ebn0_db=level, seed=level)
        np.savez(f"capture{level}.npz", llr=llr, sent=sent)
        llr.tofile(f"llr{level}.f32")
    np.savetxt("sent.txt", sent, "%d")
    return cli


def report(run):
    assert run.status == 0, run.err
    return json.loads(run.out)


@pytest.mark.parametrize(
    ("options", "channel"),
    [
        ("--gains gains.txt", pg.Profile(GAINS)),
        ("--channel block-fading --blocks 2", pg.BlockFading(2)),
        ("--channel link.py:FADING", pg.BlockFading(2)),
    ],
)
def test_baseline_measures_on_the_channel_that_the_options_give(cli, options, channel):
    run = cli(f"baseline 5g {SIZE} --list-size 2 --ebn0 2 --min-errors 50 --json {options}")
    expected = pg.simulate(CODE, 2, channel=channel, ebn0_db=2, min_errors=50, seed=0)
    assert report(run)["test"] == expected.to_dict()
    assert "no effect" not in run.err


def test_a_file_gives_a_channel_and_a_decoder_that_keeps_its_list_size(cli):
    line = f"baseline 5g {SIZE} --ebn0 1 --channel link.py:channel --decoder link.py:Mine --json"
    result = report(cli(f"{line} --min-errors 200"))
    assert result["scenario"]["list_size"] == 2
    assert result["scenario"]["channel"]["name"] == "channel"
    assert Path("loads.txt").read_text() == "x"
    reference = pg.simulate(CODE, 2, ebn0_db=1, min_errors=2000, seed=1)
    assert result["test"]["fer"] == pytest.approx(reference.fer, rel=0.25)
    assert "link_helper" not in sys.modules


def test_a_users_code_runs_in_a_process_that_cannot_import_it(cli):
    with Context(TyperCommand("any")) as context:
        function = user_object(context, "--channel", "link.py:channel")
        noise = pg.Scenario(16, 8, channel=function, ebn0_db=1).noise
        expected = noise.llrs(np.ones((1, 16)), np.random.default_rng(0)).sum()
        pickled = pickle.dumps(noise)
    Path("link.py").unlink()
    Path("link_helper.py").unlink()
    script = (
        "import pickle, sys, numpy as np; noise = pickle.load(sys.stdin.buffer); "
        "print(noise.llrs(np.ones((1, 16)), np.random.default_rng(0)).sum())"
    )
    child = subprocess.run([sys.executable, "-c", script], input=pickled, capture_output=True)
    assert np.float32(child.stdout) == expected, child.stderr


def test_a_code_that_is_fitted_to_a_recording_is_measured_on_its_other_half(cli):
    line = f"{SIZE} --list-size 2 --json"
    fixed = report(cli(f"baseline 5g {line} --recorded llr0.f32 --sent sent.txt"))
    fitted = report(cli(f"baseline gaussian {line} --recorded capture0.npz"))
    assert (fixed["test"]["frames"], fitted["test"]["frames"]) == (400, 200)
    assert fitted["channel"]["digest"] != fitted["scenario"]["channel"]["digest"]


def test_evaluate_makes_a_point_of_each_recording(cli):
    files = "--recorded llr0.f32 --recorded llr2.f32 --sent sent.txt"
    result = report(cli(f"evaluate 5g {SIZE} --list-size 2 {files} --plot svg --json"))
    counted = [pg.simulate(CODE, 2, channel=pg.Recorded(f"capture{db}.npz")) for db in (0, 2)]
    (curve,) = result["curves"]
    assert [point["errors"] for point in curve["points"]] == [each.errors for each in counted]


@pytest.mark.usefixtures("blank_figures")
def test_train_gives_a_recording_no_default_level(cli):
    run = cli(f"train {SIZE} --recorded capture2.npz --episodes 20 --workers 1 --json")
    assert report(run)["scenario"]["ebn0_db"] == pytest.approx(2, abs=1.5)
    assert "changes none" not in run.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--gains gains.txt --channel rayleigh", "--channel rayleigh and --gains give different"),
        ("--gains gains.txt --recorded capture0.npz", "--gains and --recorded give different"),
        ("--channel link.py:channel --blocks 2", "and --blocks give different"),
        ("--channel block-fading", "needs --blocks"),
        ("--sent sent.txt", "--sent belongs to --recorded"),
        ("--scale 2", "--scale belongs to --recorded"),
        ("--recorded llr0.f32", "give --sent"),
        ("--recorded capture0.npz --recorded capture2.npz", "only evaluate takes several"),
        ("--channel lost.py:channel", "there is no file lost.py"),
        ("--channel link.py", "as in link.py:NAME"),
        ("--channel link.py:chanel", "use one of Settings, channel, FADING, Mine"),
        ("--channel link.py:RATE", "is 0.5; name a function"),
        ("--decoder link.py:RATE", "is 0.5; name a class"),
        ("--decoder bp --fixed-point 5,6,8,1", "--fixed-point"),
        ("--interleaver lost.txt", "which is not a file"),
    ],
)
def test_wrong_options_are_refused_by_name(cli, options, message):
    run = cli(f"baseline 5g {SIZE} --ebn0 1 {options}")
    assert run.status == 2
    assert message in run.err


@pytest.mark.parametrize("line", ["def channel(:", "gain = 1 / 0", "import lost_module", "exit(3)"])
def test_a_file_that_fails_to_load_shows_its_line(cli, line):
    Path("bad.py").write_text(f"from sys import exit\n{line}\n")
    run = cli("train --channel bad.py:channel")
    assert run.status == 2
    assert f'bad.py", line 2\n    {line}' in run.err


def test_an_interleaver_goes_from_convert_through_encode_to_every_decoder(cli):
    plain = pg.construct("5g", 16, 10, crc="CRC4")
    plain.save("plain.json")
    order = np.roll(range(16), 5)
    np.savetxt("order.txt", order + 1, "%d")
    assert (
        "Interleaver: 11 12 13" in cli("convert plain.json code.json --interleaver order.txt").out
    )
    assert "Interleaver: 11 12 13" in cli("inspect code.json").out
    payloads = np.random.default_rng(0).integers(0, 2, (5, 6))
    np.save("payloads.npy", payloads)
    cli("encode code.json payloads.npy words.npy")
    assert (np.load("words.npy") == plain.encode(payloads)[:, order]).all()
    np.save("llr.npy", 2.5 - 5.0 * np.load("words.npy"))
    for decoder in ("scl --list-size 2", "link.py:Mine", "bp:5 --report verdicts.csv"):
        run = cli(f"decode code.json llr.npy decoded.npy --overwrite --decoder {decoder}")
        assert (np.load("decoded.npy") == payloads).all(), run.err
        assert ("All were accepted" in run.err) == ("Mine" not in decoder)
    assert Path("verdicts.csv").read_text().splitlines()[:2] == ["frame,accepted", "0,1"]
    for options in ("bp --mother", "link.py:Mine --report other.csv"):
        run = cli(f"decode code.json llr.npy --decoder {options}")
        assert f"Error: {options.split()[1]}" in run.err


@pytest.mark.usefixtures("blank_figures")
def test_a_folder_only_names_a_users_decoder(cli):
    line = f"train {SIZE} --episodes 20 --workers 1 --out mine --decoder link.py:Mine"
    assert cli(line).status == 0
    Path("loads.txt").unlink()
    run = cli("decode mine llr0.f32")
    assert "Mine is your own Python code" in run.err
    assert "--decoder" in run.err
    assert "cannot describe the decoder Mine" in cli("export mine --out kit").err
    assert cli("export mine --out kit --decoder scl --list-size 2 --ebn0 1").status == 0
    assert not Path("loads.txt").exists()
    assert len(cli("decode mine llr0.f32 --decoder link.py:Mine").out.split()) == 400


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ("--gains gains.txt", "profile"),
        ("--blocks 2", "block-fading"),
        ("--channel link.py:channel", "function"),
        ("--recorded capture2.npz", "recorded"),
    ],
)
def test_export_makes_its_vectors_on_any_channel(cli, options, kind):
    line = (
        f"export 5g {SIZE} --interleaver 5g --list-size 2 --frames 400 --json --out kit {options}"
    )
    described = report(cli(line))
    assert described["vectors"]["channel"]["kind"] == kind
    assert described["interleaver"] == [0, 6, 11, 15, 1, 7, 12, 2, 8, 13, 3, 9, 14, 4, 10, 5]
    assert "polar_interleaver[] = {\n    0, 6, 11," in Path("kit/code.h").read_text()
    if kind != "recorded":
        assert 35 <= described["vectors"]["failures"] <= 45
    assert report(cli(line)) == described
