"""Receivers and discrete channels, through the commands."""

import csv
import json
import math
from pathlib import Path

import pytest

import polar_agents as pa
import polar_gym as pg

BEC = "--channel bec --probability"


def test_evaluate_trades_the_fer_for_undetected_errors(cli):
    run = cli(
        "evaluate 5g --n 32 --ebn0 2,3 --min-confidence 0,0.9,0.99 --false-alarms --out e --json"
    )
    curves = json.loads(run.out)["curves"]
    assert [curve["name"] for curve in curves] == [
        "5g, no threshold",
        "5g, confidence ≥ 0.9",
        "5g, confidence ≥ 0.99",
    ]
    fers, missed = ([c["points"][0][key] for c in curves] for key in ("fer", "undetected"))
    assert fers == sorted(fers) and missed == sorted(missed, reverse=True) and fers[0] == missed[0]
    alarms = [curve["points"][0]["false_alarm"] for curve in curves]
    assert 1 == alarms[0] > alarms[1] > alarms[2]
    alone = pg.simulate(pg.construct("5g", 32), ebn0_db=2, receiver={"min_confidence": 0.9})
    assert fers[1] == alone.fer
    assert curves[1]["settings"]["receiver"] == {"min_confidence": 0.9}
    assert Path("e/undetected.png").exists()


def test_evaluate_gives_the_loss_of_fixed_point(cli):
    options = "--fixed-point none --fixed-point 3,3,3,0 --target-fer 0.03 --out e"
    run = cli(f"evaluate 5g --n 64 --ebn0 1:1:5 {options} --json")
    assert -2 < json.loads(run.out)["curves"][1]["gain_db"]["value"] < -0.4
    rows = [*csv.DictReader(Path("e/results.csv").read_text().splitlines())]
    assert [rows[0]["fixed_point"], rows[-1]["fixed_point"]] == ["", "3,3,3,0"]


def test_evaluate_along_a_probability(cli):
    Path("theirs.csv").write_text("erasure_p,fer\n0.3,0.05\n0.4,0.3\n")
    options = "--target-fer 0.1 --normal-approximation --union-bound --reference theirs.csv"
    codes = "bhattacharyya reed-muller --n 128 --list-size 1"
    run = cli(f"evaluate {codes} {BEC} 0.2:0.1:0.4 {options} --json")
    assert "Warning" not in run.err
    report = json.loads(run.out)
    own, other = report["curves"]
    assert [point["probability"] for point in own["points"]] == [0.4, 0.3, 0.2]
    level, gain = own["level_at_target"], other["gain"]
    assert 0.3 < level["low"] < level["value"] < level["high"] < 0.4
    assert gain["low"] < gain["value"] < gain["high"] < 0
    assert report["references"][0]["levels"] == [0.3, 0.4]


def test_a_reference_shifts_from_qpsk(tmp_path):
    (tmp_path / "a.csv").write_text("SNR (dB),BLER\n1.6,0.001\n")
    common = {"n": 16, "k": 4, "min_errors": 5, "reference": f"{tmp_path}/a.csv@qpsk"}
    assert pa.evaluate("5g", esn0_db=0, **common).references[0].levels == [
        pytest.approx(-1.41, abs=1e-3)
    ]
    per_bit = 1.6 - 10 * math.log10(2 * 4 / 16)
    assert pa.evaluate("5g", 0, **common).references[0].levels == [pytest.approx(per_bit)]
    with pytest.raises(pg.InputError, match="give the file as FILE@qpsk"):
        pa.evaluate("5g", 0, **common | {"reference": tmp_path / "a.csv"})


def test_rare_points_have_an_undetected_rate(cli):
    run = cli("evaluate 5g --n 32 --k 16 --crc CRC4 --ebn0 2,9 --rare --effort 0.25 --json")
    counted, estimated = json.loads(run.out)["curves"][0]["points"]
    assert (counted["method"], estimated["method"]) == ("counted", "estimated")
    assert 0 < estimated["undetected"] <= estimated["fer"] < counted["undetected"] < counted["fer"]


@pytest.mark.parametrize(
    "link",
    [
        f"{BEC} 0.4",
        "--ebn0 2 --fixed-point 3,3,3,0",
        "--ebn0 2 --min-confidence 0.9",
        "--ebn0 2 --crc CRC4 --decoder adaptive",
    ],
)
def test_design_measures_with_the_receiver_that_it_is_given(link, cli):
    report = json.loads(cli(f"design --n 32 {link} --frames 1e5 --json").out)
    scenario, code = pg.Scenario(**report["scenario"]), pg.PolarCode.from_dict(report["code"])
    assert scenario != pg.Scenario(32, 16, scenario.crc, ebn0_db=2)
    level = scenario.level | {"receiver": scenario.receiver, "channel": scenario.channel}
    again = pg.simulate(code, **level, min_errors=5000, seed=9)
    assert report["test"][report["chosen"]]["fer"] == pytest.approx(again.fer, rel=0.15)


def test_a_design_for_an_adaptive_list_chooses_a_crc():
    result = pa.design(32, payload=12, ebn0_db=2, decoder="adaptive", precoder="none", frames=1e5)
    assert result.code.crc and result.scenario.decoder == "adaptive"


@pytest.mark.usefixtures("blank_figures")
def test_learners_and_the_benchmark_play_on_the_bec(cli):
    options = f"--n 16 --k 4 --list-size 1 {BEC} 0.5"
    best = [*pg.construct("bhattacharyya", 16, 4, channel="bec", probability=0.5).info_set]
    for agent in ("sarsa", "paired"):
        report = json.loads(cli(f"train {options} --agent {agent} --episodes 2e4 --json").out)
        assert report["code"]["info_set"] == best
    run = cli(f"bench {options} --agent cross-entropy,rank --frames 2e4 --seeds 1 --workers 1")
    assert run.status == 0 and "BEC, probability 0.5" in run.out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("train --crc CRC4 --decoder adaptive", "adaptive decoder starts again"),
        ("bench --n 16 --ebn0 1 --crc CRC4 --decoder adaptive", "adaptive decoder starts again"),
        ("bench --task 16-sc --fixed-point 5,6,8,1", "A named task fixes"),
        ("train --min-confidence 0.9", "use the decoder scl"),
        ("train --channel bsc", "give --probability"),
        (f"train {BEC} 0.3 --train-ebn0 1", "no Eb/N0 to train at"),
        ("design --n 16 --ebn0 1 --decoder adaptive", "without a CRC"),
        (f"evaluate 5g --n 16 {BEC} 0.1 --rare", "awgn only"),
        ("evaluate 5g --n 16 --channel bec --ebn0 1", "give --probability"),
        ("evaluate 5g --n 16 --probability 0.1", "bsc or bec"),
        ("evaluate 5g --n 16 --ebn0 1 --min-confidence high", "use 0.99"),
        ("baseline 5g --n 16 --ebn0 1 --fixed-point 8", "as in 5,6,8,1"),
    ],
)
def test_commands_refuse_by_name(line, message, cli):
    run = cli(line)
    assert run.status == 2 and message in run.err
    assert not Path("runs").exists()
