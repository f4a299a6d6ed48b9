"""Files as other tools write them, through the commands."""

import json
import shutil

import pytest

import polar_gym as pg
from helpers import BEST_SC, DATA


@pytest.fixture
def cli(cli, tmp_path):
    shutil.copytree(DATA / "inputs", tmp_path, dirs_exist_ok=True)
    return cli


@pytest.mark.parametrize(
    "line",
    [
        "bhattacharyya.txt --k 8 --kind scores --best low",
        "error_counts.txt --k 8 --best low",
        "master32.txt --n 16 --k 8 --first worst",
        "table_pairs.txt --k 8 --first worst",
        "profile.hex.txt --n 16 --one-means info",
        "profile.hex.txt --kind HEX --one-means INFO",
        "foreign.json",
        "handwritten.json",
        "commented.json",
        "ranges.m --n 16 --lists info",
        "minus_one.txt --one-means info",
        "mask_notes.csv --one-means frozen",
    ],
)
def test_the_right_code_is_read(cli, line):
    run = cli(f"convert {line} --json")
    assert json.loads(run.out)["code"] == pg.PolarCode(16, BEST_SC).to_dict()
    assert "Warning" not in run.err


def test_a_rank_for_each_bit(cli):
    run = cli("convert rank_per_bit.csv --k 16 --kind scores --best high --json")
    assert json.loads(run.out)["code"]["info_set"] == [11, 13, 14, 15, 19, *range(21, 32)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("convert rank_per_bit.csv --k 16 --first worst", "'reliability_rank', names a value for"),
        ("convert bhattacharyya.txt --k 8", "--kind (kind=) as scores"),
        ("convert error_counts.txt --k 8", "--kind (kind=) as scores"),
        ("convert mask_gap.csv --one-means frozen", "Line 5 has an empty cell"),
        ("convert population.mat --variable pop", "33 × 2,048 matrix; pick a code with --row"),
        ("convert population.mat --row 34", "row is 34"),
        ("evaluate curve.txt 5g --n 16 --k 8 --ebn0 1,2", "not a code; evaluate draws it"),
        ("evaluate 5g --n 16 --k 8 --ebn0 1 --reference info.txt", "No line names the columns"),
        ("evaluate 5g --n 16 --k 8 --esn0 1 --reference curve.txt", "Es/N0 and FER"),
    ],
)
def test_what_is_open_is_asked_for(cli, line, message):
    run = cli(line)
    assert run.status == 2
    assert message in run.err


LISTED = "--n 16 --lists info --base 0"
QUICK = "--ebn0 2 --max-frames 100"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"convert info.txt m.csv {LISTED} --one-means frozen", "use --to-one-means"),
        (f"convert info.txt {LISTED} --variable x", "--variable has no effect"),
        (f"convert info.txt {LISTED} --to-base 1", "--to-base has no effect without a target"),
        ("convert commented.json --base 1", "--base has no effect without a target"),
        ("convert made_for_L32.json x.npy", "no place for the code's CRC, CRC6"),
        ("convert made_for_L32.json x.pc", "no place for the code's CRC, CRC6"),
        (f"evaluate made_for_L32.json {QUICK}", "made for L = 32; this run uses L = 8"),
        (f"evaluate made_for_L32.json {QUICK} --crc CRC11", "--crc (crc=) has no effect"),
        (f"evaluate commented.json {QUICK} --k 4", "--k (k=) has no effect"),
        (f"evaluate 5g --n 16 --k 8 {QUICK} --base 1", "--base (base=) has no effect"),
        (f"evaluate 5g@3 --n 16 --k 8 {QUICK}", "The noise level in 5g@3 has no effect"),
        ("baseline 5g --n 16 --list-size 4", "--list-size has no effect without --ebn0"),
        ("bench --list --seeds 2", "--seeds has no effect beside --list"),
        ("design --k 38 --start made_for_L32.json --ebn0 2 --frames 1000", "only its frozen set"),
        ("design --start commented.json --crc CRC4 --ebn0 2 --frames 1000", "in place of 8"),
    ],
)
@pytest.mark.usefixtures("blank_figures")
def test_nothing_is_ignored_or_dropped_in_silence(cli, line, message):
    run = cli(line)
    assert run.status == 0
    assert message in run.err


def test_evaluate_takes_file_options_and_names_what_it_ran(cli):
    run = cli(f"evaluate info.txt made_for_L32.json 5G {LISTED} --k 8 --decoder SCL {QUICK}")
    assert "Warning" not in run.err
    assert run.out.splitlines()[:3] == [
        "info.txt: (16,8), SCL-8, AWGN",
        "made_for_L32.json: (64,32+6) with CRC6, CA-SCL-8, AWGN",
        "5G: (16,8), SCL-8, AWGN",
    ]


@pytest.mark.parametrize(
    ("start", "size"),
    [
        ("made_for_L32.json", [64, 38, "CRC6"]),
        ("minus_one.txt --one-means info", [16, 8, None]),
        ("master32.txt --n 16 --first worst", [16, 8, None]),
    ],
)
def test_design_takes_its_size_from_a_start(cli, start, size):
    report = json.loads(cli(f"design --start {start} --ebn0 2 --frames 1000 --json").out)
    assert [report["scenario"][key] for key in ("n", "k", "crc")] == size


@pytest.mark.usefixtures("blank_figures")
def test_a_task_in_a_windows_code_page(cli):
    assert cli("bench --agent random --task task_cp1252.json --seeds 1").out.startswith("Prüfung:")
