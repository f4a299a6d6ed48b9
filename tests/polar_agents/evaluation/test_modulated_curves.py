"""`evaluate`, `baseline` and `inspect` for codes with a modulation."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import DATA, MODULATED
from polar_agents.evaluation.figure import waterfall_figure
from polar_agents.evaluation.references import read_references

SHAPED, FILE = MODULATED["shaped"], DATA / "format_5" / "shaped.json"
BINARY = pg.construct("5g", 64, 32)
QUICK = {"min_errors": 20, "max_frames": 500, "workers": 1}


def test_standard_codes_get_a_files_payload_and_symbols_and_each_point_is_simulates():
    names = [FILE, "5g-uplink", "5g-uplink@16qam", "gaussian"]
    result = pa.evaluate(names, esn0_db=[10, 14], target_fer=0.2, **QUICK)
    codes = [curve.points[0].code for curve in result.curves]
    assert {(code.payload_bits, code.symbols) for code in codes} == {(SHAPED.payload_bits, 16)}
    titles = ["shaped multilevel 64-QAM", "64-QAM", "16-QAM", "multilevel 64-QAM"]
    assert [code.modulation_title for code in codes] == titles
    assert not any(result.mismatch(curve.name) for curve in result.curves)
    for curve in result.curves:
        point = curve.points[0]
        assert point.result == pg.simulate(point.code, 8, esn0_db=10, **QUICK)
    _, points, _, gains = str(result).split("\n\n")
    assert all(f"| {title} " in table for title in titles for table in (points, gains))

    (axes,) = waterfall_figure(result, with_limit=True).axes
    labels = [text.get_text() for text in axes.get_legend().texts]
    assert axes.get_title().endswith("64-QAM / 16-QAM over AWGN")
    assert all(title in label for title, label in zip(titles, labels, strict=False))
    assert labels[4:] == ["normal approximation, Gaussian inputs, 40 bits in 16 symbols"]


def test_a_modulation_reaches_binary_codes_and_a_rerun_reuses_its_counts(cli):
    pg.save_code(BINARY, "code.json", made_by={"channel": "awgn"})
    np.savetxt("gains.txt", np.linspace(0.5, 1.5, 16))
    line = "evaluate code.json --gains gains.txt --demapper max-log,exact --max-frames 200 --out x"
    run = cli(f"{line} --modulation 16qam --ebn0 5")
    assert "was made for BPSK; this run uses 16-QAM" in run.err
    rows = [*csv.DictReader(Path("x/results.csv").read_text().splitlines())]
    assert [(row["modulation"], row["symbols"], row["demapper"]) for row in rows] == [
        ("16qam", "16", ""),
        ("16qam", "16", "exact"),
    ]
    assert float(rows[0]["esn0_db"]) == pytest.approx(5 + 10 * np.log10(2))
    assert "Reusing 400 frames" in cli(f"{line} --modulation 16qam --ebn0 5").err
    assert "but the code sends 32 symbols" in cli(f"{line} --modulation qpsk --ebn0 5").err
    result = pa.evaluate([BINARY, "5g@qpsk"], 5, modulation="16qam", **QUICK)
    assert [point.code.modulation for point in result.points] == ["16qam", "qpsk"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"union_bound": True}, "Hamming weights"),
        ({"rare": True}, "Leave out --rare"),
        (
            {"channel": "rayleigh", "normal_approximation": True},
            "only available for the channel awgn",
        ),
        ({"channel": pg.Recorded([[2.0, -1.0]], [0, 1], esn0_db=9)}, "carries only bits"),
        ({"decoder": "bp"}, "cannot follow"),
    ],
)
def test_what_holds_only_for_bpsk_is_refused_before_anything_is_written(
    settings, message, tmp_path
):
    with pytest.raises(pg.InputError, match=message):
        pa.evaluate([SHAPED], esn0_db=9, out=tmp_path / "x", **settings)
    assert not (tmp_path / "x").exists()


def test_a_demapper_without_a_modulation_draws_a_warning():
    with pytest.raises(pg.InputWarning, match=r"demapper.* has no effect"):
        pa.evaluate([BINARY], 1, receiver={"demapper": "exact"})


def test_a_references_es_n0_is_already_per_symbol(tmp_path):
    (tmp_path / "curve.csv").write_text("SNR,BLER\n5,0.1\n6,0.01\n")
    name = f"{tmp_path / 'curve.csv'}@qpsk"
    assert read_references(name, "esn0_db", [SHAPED])[0].levels == [5, 6]
    with pytest.raises(pg.InputError, match="use --esn0"):
        read_references(name, "ebn0_db", [SHAPED])


def test_baseline_and_inspect_keep_the_modulation(cli):
    size = "--payload 24 --modulation 16qam --symbols 16"
    run = cli(f"baseline 5g-uplink {size} --scheme multilevel --out a")
    assert pg.load_code("a/code.json") == MODULATED["uplink"]
    assert "--scheme has no effect" in run.err and "16-QAM, under BICM" in run.out
    size = "--payload 40 --modulation 64qam --symbols 16 --shaping 10"
    run = cli(f"baseline gaussian {size} --esn0 10 --min-errors 5 --out b")
    assert "shaped multilevel 64-QAM, SCL-8, AWGN, Es/N0 10 dB: FER" in run.out
    described = json.loads(cli("inspect b --json").out)
    assert sum(described["info_bits_by_level"]) == 40 and described["shaping_bits"] == 10
    assert "distance" not in described and described["peak_to_average_db"] > 3.7
