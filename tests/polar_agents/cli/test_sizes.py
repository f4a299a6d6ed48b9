"""Options give one size everywhere, and change no complete code file."""

import json

import gymnasium as gym
import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import ROOT

SIZES = [
    ({"length": 40, "payload": 20}, (64, 20, 40)),
    ({"length": 40, "payload": 20, "crc": "CRC6"}, (64, 26, 40)),
    ({"length": 24, "k": 12, "crc": "CRC4"}, (32, 12, 24)),
    ({"length": 40, "k": 20, "rate_matching": "repeat"}, (32, 20, 40)),
    ({"n": 32, "payload": 10, "crc": "CRC6"}, (32, 16, 32)),
    ({"n": 32}, (32, 16, 32)),
    ({"length": 40}, (64, 20, 40)),
]


def size_of(code):
    return code.n, code.k, code.length


@pytest.mark.parametrize(("options", "size"), SIZES, ids=str)
def test_functions_and_envs_agree(options, size, tmp_path):
    (tmp_path / "task.json").write_text(json.dumps(options | {"ebn0_db": 0, "frames": 1}))
    made = [
        pg.Scenario(**options, ebn0_db=0),
        pg.construct("5g", **options),
        pa.evaluate("5g", 0, **options, list_size=1, max_frames=1).curves[0].points[0].code,
        pa.harness.tasks.find_task(tmp_path / "task.json").scenario,
    ]
    if {"k", "payload"} & {*options}:  # otherwise an env has its default k
        made += [gym.make(pg.ENV_ID, **options).unwrapped.config.scenario]
        made += [gym.make_vec(pg.ENV_ID, 2, **options).config.scenario]
        assert len(pg.reliability_order("5g", **options)) == size[0]
    assert {*map(size_of, made)} == {size}


@pytest.mark.parametrize(("options", "size"), SIZES[2::2], ids=str)
@pytest.mark.usefixtures("blank_figures")
def test_commands_agree(options, size, cli):
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())
    lines = ["baseline 5g", "inspect 5g", "train --episodes 1"]
    lines += ["design --ebn0 0 --frames 1000 --list-size 2 --precoder none"]
    for line in lines:
        code = json.loads(cli(f"{line} {flags} --json").out)["code"]
        assert size_of(pg.PolarCode.from_dict(code)) == size, line


def test_the_envs_defaults_stay_and_a_change_is_told(caplog):
    assert size_of(pg.PolarMazeEnv(n=32).config.scenario) == (32, 8, 32)
    assert size_of(pg.PolarMazeEnv(n=16, k=12, length=24).config.scenario) == (16, 12, 24)
    assert not caplog.text
    assert size_of(pg.PolarMazeEnv(length=24).config.scenario) == (16, 8, 24)
    assert pg.PolarMazeEnv(k=12, length=24).n == 32
    assert ("default (16,8)" in caplog.text, "kept it at 16" in caplog.text) == (True, True)
    with pytest.raises(pg.InputError, match="give only one"):
        pg.PolarMazeEnv(k=8, payload=8)


@pytest.mark.usefixtures("blank_figures")
def test_a_crc_for_the_baseline_leaves_the_files_code_and_its_gain(cli):
    file = ROOT / "benchmarks" / "results" / "codes" / "128-64-example.json"
    line = "5g --n 128 --payload 64 --crc CRC11 --ebn0 2.5,3,3.5,4 --max-frames 1e5 --json"
    run = cli("evaluate", file, *line.split())
    ours, baseline = json.loads(run.out)["curves"]
    assert pg.PolarCode.from_dict(ours["code"]) == pg.load_code(file)
    assert (len(baseline["code"]["info_set"]), ours["differs_from_baseline"]) == (75, None)
    assert ours["gain_db"]["low"] < 0.62 < ours["gain_db"]["high"]
    assert "is a complete code" in run.err


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("a.json", {}),
        ("a.txt", {}),
        ("a.mat", {}),
        ("a.json", {"format": "table"}),
        ("a.mat", {"kind": "generator"}),
    ],
    ids=str,
)
@pytest.mark.parametrize("part", ["--crc CRC4", "--precoder pac:133", "--length 28", "--base 1"])
def test_only_convert_changes_a_complete_file(cli, name, written, part):
    code = pg.construct("5g", 32, 12)
    pg.save_code(code, name, **written)
    run = cli(f"inspect {name} {part} --json")
    assert json.loads(run.out)["code"] == code.to_dict()
    assert "no effect" in run.err or (name, part) == ("a.mat", "--base 1")
    if part != "--base 1" and "kind" not in written:
        run = cli(f"convert {name} {part} --json")
        assert json.loads(run.out)["code"] != code.to_dict()
        assert "is added to the code" in run.err


def test_a_baseline_keeps_the_files_payload_and_a_difference_is_told():
    def baseline(**options):
        codes = {"file": pg.construct("5g", 32, 16, crc="CRC4"), "baseline": "5g"}
        result = pa.evaluate(codes, 0, list_size=1, max_frames=1, **options)
        assert ("unequal" in str(result)) == bool(result.mismatch("file"))
        return result.curve("baseline").points[0].scenario.size_name, result.mismatch("file")

    assert baseline() == baseline(k=16) == ("(32,12+4)", None)
    assert baseline(crc="CRC6") == ("(32,12+6)", None)
    assert baseline(crc="none") == baseline(payload=12) == ("(32,12)", None)
    assert baseline(k=20) == ("(32,20)", "payload 12 against 20")
    assert baseline(length=40) == ("(40,12+4)", "length 32 against 40")


@pytest.mark.parametrize(
    ("link", "k", "payload"), [("downlink", 54, 30), ("uplink", 25, 19), ("uplink", 31, 20)]
)
def test_k_includes_the_crc_of_5gs_own_codes(cli, link, k, payload):
    run = cli(f"baseline 5g-{link} --k {k} --length 124 --json")
    assert json.loads(run.out)["code"] == pg.nr_code(link, payload, 124).to_dict()
    assert "k includes the CRC" in run.err
    assert "18 to 25, or 31" in cli("baseline 5g-uplink --k 28 --length 124").err


def test_a_payload_counts_the_files_own_crc(tmp_path):
    pg.save_code(code := pg.construct("5g", 32, 16, crc="CRC4"), tmp_path / "a.txt")
    assert pg.load_code(tmp_path / "a.txt", payload=12) == code
    with pytest.raises(pg.InputError, match="check --payload"):
        pg.load_code(tmp_path / "a.txt", payload=16)


def test_a_designs_file_names_only_its_codes_parts(tmp_path):
    pa.design(payload=30, length=45, ebn0_db=4, frames=300_000, precoder="none", out=tmp_path)
    record = json.loads((tmp_path / "code.json").read_text())
    assert record["crc"]  # which the request lacks
    assert all(record["made_by"][key] == record[key] for key in ("n", "crc", "rate_matching"))
