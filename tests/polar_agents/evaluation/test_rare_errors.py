"""`evaluate`, `inspect` and `design` where errors are rare."""

import csv
import json

import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import stop_at
from polar_agents.evaluation.figure import waterfall_figure

CODE = pg.construct("5g", 32, 16, crc="CRC4")
RARE = {"list_size": 4, "rare": True, "effort": 1 / 16}


def test_points_are_those_of_simulate_and_estimate(tmp_path):
    result = pa.evaluate(CODE, [2, 8, 10, 40], **RARE, ber=True, union_bound=True, out=tmp_path)
    counted, *estimated = (point.result for point in result.curves[0].points)
    assert counted == pg.simulate(CODE, 4, 2, ber=True)
    assert estimated == [pg.estimate(CODE, 4, level, effort=1 / 16) for level in (8, 10, 40)]
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert [(row["method"], bool(row["fer"]), bool(row["ber"])) for row in rows] == [
        ("counted", True, True),
        ("estimated", True, False),
        ("estimated", True, False),
        ("estimated", False, False),
    ]
    assert float(rows[2]["union_bound"]) == pg.low_weights(CODE).floor(
        pg.Scenario.of(CODE, ebn0_db=10)
    )
    assert "at 40 dB is not trusted" in str(result)
    legend = waterfall_figure(result).axes[0].get_legend()
    assert "estimates" in legend.get_title().get_text()
    assert [text.get_text().removeprefix("code 1") for text in legend.texts] == [
        "",
        ", BER",
        ", undetected",
        ", union bound",
    ]


def test_an_interrupted_estimate_resumes_and_a_folder_grows(tmp_path, monkeypatch):
    monkeypatch.setattr("polar_agents.output.runs.Run.is_due", lambda run: True)
    pa.evaluate(CODE, [8], list_size=4, max_frames=1000, out=tmp_path)
    with pytest.raises(KeyboardInterrupt):
        pa.evaluate(CODE, [8], **RARE, out=tmp_path, progress=stop_at(12))
    calls = []
    pa.evaluate(CODE, [8], **RARE, out=tmp_path, progress=lambda *call: calls.append(call))
    assert len(calls) < 10
    assert pa.evaluate(CODE, [7, 8], **RARE, out=tmp_path) == pa.evaluate(CODE, [7, 8], **RARE)


def test_few_errors_suggest_rare_and_idle_options_are_named(cli):
    line = "evaluate 5g --n 32 --k 16 --list-size 4 --max-frames 1e4 --ebn0"
    assert "--rare" in cli(line, 7).err
    assert "--rare" not in cli(line, 1).err
    assert "--effort (effort=) has no effect" in cli(line, 1, "--effort", 2).err
    assert "awgn only" in cli(line, 7, "--rare", "--channel", "rayleigh").err


def test_inspect_describes_a_file_or_a_construction(cli, tmp_path):
    pg.construct("5g", 128, 75, crc="CRC11").save(tmp_path / "code.json")
    assert "Minimum distance 12. Codewords: 6 of weight 12 (exact)." in cli("inspect code.json").out
    report = json.loads(cli("inspect reed-muller --n 8 --k 4 --max-weight 8 --json").out)
    assert (report["counts"], report["row_weights"]) == ({"4": 14, "8": 1}, {"4": 3, "8": 1})
    assert "gaussian@2.5" in cli("inspect gaussian --n 8 --k 4").err


def test_design_searches_and_tests_by_estimates(tmp_path):
    request = {"n": 32, "k": 18, "crc": "2:0x3", "list_size": 4, "ebn0_db": 9, "frames": 3e6}
    with pytest.raises(pa.DesignInterrupted):
        pa.design(**request, out=tmp_path, progress=stop_at(150))
    result = pa.design(**request, out=tmp_path)
    assert result.is_resolved
    assert result.frames_used <= request["frames"]
    assert result.ratio(result.chosen, "5g").interval[1] < 0.5
    assert pg.estimate(result.code, 4, 9, effort=0.2).fer == pytest.approx(result.fer.fer, rel=0.4)
    assert "estimated FER" in result.table()
    assert pa.design(**request, out=tmp_path).to_dict() == result.to_dict()
