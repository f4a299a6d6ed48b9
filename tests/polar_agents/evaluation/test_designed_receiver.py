"""A design's folder brings its receiver to `export`, `decode` and `evaluate`."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import DATA

# A design for a payload would test precoded baselines, whose kernels take as long again to compile.
REQUEST = {"n": 32, "k": 16, "crc": "CRC4", "ebn0_db": 2, "frames": 2e4}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("design")
    receiver = {"list_size": 4, "decoder": "adaptive", "fixed_point": "5,6,8,1"}
    return folder, pa.design(**REQUEST, receiver=receiver, max_undetected=2e-3, out=folder)


@pytest.fixture
def design(finished, cli):
    shutil.copytree(finished[0], "d")
    assert finished[1].receiver.min_confidence
    return finished[1]


def receiver_in(specification):
    return pg.Receiver(**{k: v for k, v in specification["receiver"].items() if k != "list_sizes"})


def test_export_hands_over_the_designed_receiver(design, cli):
    run = cli("export d --json")
    assert (receiver_in(json.loads(run.out)), run.err) == (design.receiver, "")
    assert receiver_in(pa.export("d", "kit")) == design.receiver
    shorter = replace(design.receiver, list_size=1)
    assert receiver_in(pa.export("d", "shorter", list_size=1)) == shorter


def test_options_at_their_defaults_replace_the_designed_parts_too(design, cli):
    defaults = "--list-size 8 --decoder scl --fixed-point none --min-confidence 0"
    assert receiver_in(json.loads(cli(f"export d {defaults} --json").out)) == pg.Receiver(8)
    (curve,) = json.loads(cli(f"evaluate d {defaults} --ebn0 0 --json").out)["curves"]
    assert curve["settings"]["list_size"] == 8


@pytest.mark.parametrize(
    ("option", "change"),
    [
        ("--list-size 1", {"list_size": 1}),
        ("--decoder scl", {"decoder": "scl"}),
        ("--fixed-point none", {"fixed_point": None}),
        ("--min-confidence 0", {"min_confidence": None}),
    ],
)
def test_an_option_changes_only_its_own_part(design, cli, option, change):
    expected = replace(design.receiver, **change)
    run = cli(f"export d {option} --json")
    assert receiver_in(json.loads(run.out)) == expected
    assert run.err.count("was made for") == 1
    (curve,) = json.loads(cli(f"evaluate d {option} --ebn0 0 --json").out)["curves"]
    assert curve["settings"].items() >= expected.arguments().items()


def test_decode_gives_the_designed_receivers_verdicts(design, cli):
    payloads = np.random.default_rng(0).integers(0, 2, (300, 12))
    llr = pg.transmit(design.code, design.code.encode(payloads), ebn0_db=1.0, seed=0)
    np.save("llr.npy", llr)
    cli("decode d llr.npy out.npy --report verdicts.csv")
    decoded, accepted = pg.ListDecoder(design.code, receiver=design.receiver).decode_with_crc(llr)
    assert (np.load("out.npy") == decoded).all()
    assert (np.loadtxt("verdicts.csv", delimiter=",", skiprows=1)[:, 1] == accepted).all()


@pytest.mark.parametrize("line", ["export {}", "evaluate {} --ebn0 0", "decode {} llr.npy"])
def test_a_bare_file_names_each_difference(design, cli, line):
    np.save("llr.npy", np.random.default_rng(0).normal(size=32))
    notes = cli(line.format("d/code.json")).err
    least = design.receiver.min_confidence
    for made_for in (
        "L = 4",
        "the adaptive decoder",
        "fixed point 5,6,8,1",
        f"confidence of {least}",
    ):
        assert f"{made_for}; this run uses" in notes


def test_each_folder_keeps_its_receiver_and_meets_the_baseline_under_it(design):
    pa.design(**REQUEST, list_size=1, out="other")
    result = pa.evaluate(["d", "other", "5g"], 0, min_errors=20)
    receivers = [curve.points[0].scenario.receiver for curve in result.curves]
    assert receivers == 2 * [design.receiver, pg.Receiver(1)]
    assert [curve.baseline for curve in result.curves[:2]] == [c.name for c in result.curves[2:]]


def test_older_unfinished_and_empty_folders(cli):
    shutil.copytree(DATA / "format_1_ec6e50f" / "design", "old")
    assert "has not finished" in cli("export old").err
    Path("old/design.json").write_text("{}")
    assert receiver_in(json.loads(cli("export old --json").out)) == pg.Receiver(
        4, "scl", None, 0.957
    )
    Path("empty").mkdir()
    assert "folder without a code.json" in cli("export empty").err


@pytest.mark.parametrize(
    ("code", "link"),
    [
        (pg.construct("5g", 1024, 512), {"list_size": 1}),
        (pg.nr_code("uplink", 20, 200), {"channel": "rayleigh"}),
        (pg.construct("5g", 64, 32), {"channel": "bec"}),
    ],
)
def test_about_one_vector_in_ten_fails(code, link, tmp_path):
    assert 4 <= pa.export(code, tmp_path, **link)["vectors"]["failures"] <= 20
