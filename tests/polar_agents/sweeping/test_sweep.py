import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest

import own_links
import polar_agents as pa
import polar_gym as pg
from helpers import stop_at
from polar_agents.sweeping import probing
from polar_agents.sweeping.sizes import parse_sizes
from polar_gym.simulation.binary_equivalent import binary_equivalent

QUICK = {"target_fer": 0.05, "tolerance_db": 0.2}
SIZES = {"payload": [20, 28], "length": 64}


def test_5gs_uplink_needs_the_published_level():
    """results/ of github.com/robmaunder/polar-3gpp-matlab has 1.595 dB, which is 0.1 too high."""
    result = pa.sweep("5g-uplink", payload=32, length=108, modulation="qpsk", list_size=8)
    (row,) = result.rows()
    assert row["esn0_db"] == pytest.approx(1.495, abs=0.1)
    assert row["esn0_db"] - row["ebn0_db"] == pytest.approx(10 * np.log10(32 / 54))
    assert (
        row["esn0_db"] - 0.05 <= row["esn0_db_low"] < row["esn0_db_high"] <= row["esn0_db"] + 0.05
    )
    assert 0.8 < row["esn0_db"] - row["normal_approximation_esn0_db"] < 1.4
    assert (row["method"], row["gap"], row["design_esn0_db"]) == ("counted", None, None)
    assert result.point("5g-uplink", 32, 108).code == pg.nr_code(
        "uplink", 32, 108, modulation="qpsk"
    )


@pytest.mark.parametrize("demapper", ["max-log", "exact"])
def test_qpsk_on_awgn_has_the_llrs_of_its_binary_equivalent(demapper):
    code = pg.nr_code("uplink", 20, 64, modulation="qpsk")
    scenario = pg.Scenario.of(code, esn0_db=1.0)
    binary = binary_equivalent(scenario)
    assert (binary.modulation, binary.esn0_db) == (None, pytest.approx(1 - 10 * np.log10(2)))

    rng = np.random.default_rng(0)
    payloads = rng.integers(0, 2, (4, 20))
    normals = rng.standard_normal((4, 64))
    noise_variance = 10**-0.1
    received = code.modulate(payloads) + (noise_variance / 2) ** 0.5 * normals.view(complex)
    decoder = pg.ListDecoder(code, receiver=pg.Receiver(8, demapper=demapper))
    on_bpsk = 2 * (1 - 2.0 * code.encode(payloads) + binary.sigma * normals) / binary.sigma**2
    assert decoder.demap(received, noise_variance) == pytest.approx(on_bpsk, abs=1e-3)


@pytest.mark.parametrize(
    "link",
    [{"modulation": "16qam"}, {"channel": "rayleigh"}, {"channel": pg.BlockFading(2)}],
)
def test_other_modulated_links_have_no_binary_equivalent(link):
    scenario = pg.Scenario(64, 32, ebn0_db=1, **{"modulation": "qpsk"} | link)
    assert binary_equivalent(scenario) is scenario


def test_a_link_keeps_its_parts_and_a_construction_is_made_for_its_level(caplog):
    parts = {"crc": "CRC6", "precoder": "pac:1011011"}
    result = pa.sweep(["5g-uplink", "gaussian"], payload=[8, 24], length=64, **parts, **QUICK)
    gap, uplink, small, ours = result.rows()
    assert "ignores these: crc, precoder" in caplog.text
    assert (uplink["crc"], ours["crc"], ours["precoder"]) == ("CRC11", "CRC6", "pac:1011011")
    assert ours["design_ebn0_db"] == pytest.approx(ours["ebn0_db"], abs=0.35)
    made = pg.construct("gaussian", payload=24, length=64, **parts, ebn0_db=ours["design_ebn0_db"])
    assert result.point("gaussian", 24, 64).code == made
    assert ours["gain_db"] == pytest.approx(uplink["ebn0_db"] - ours["ebn0_db"])
    assert ours["gain_db_low"] < ours["gain_db"] < ours["gain_db_high"]
    assert (gap["ebn0_db"], small["gain_db"], "under 12 bits" in gap["gap"]) == (None, None, True)
    assert "5g-uplink has no result at (payload, length) = (8, 64)" in str(result)
    assert len(result.figure().axes) == 2


def test_codes_bring_their_own_sizes():
    codes = {"a": pg.construct("5g", 32, 16), "b": pg.construct("5g", 64, 16), "5g": "5g"}
    result = pa.sweep(codes, **QUICK, baseline="5g")
    assert [bool(row["gap"]) for row in result.rows()] == [False, True, True, False, False, False]
    assert result.gain("a", 16, 32).value == result.gain("b", 16, 64).value == 0


def test_an_erasure_channels_level_is_a_probability():
    code = pg.construct("5g", 64, 32)
    (row,) = pa.sweep([code], channel="bec", target_fer=0.05).rows()
    assert row["ebn0_db"] is None
    assert row["probability_low"] < row["probability"] < row["normal_approximation_probability"]
    fresh = pg.simulate(code, channel="bec", probability=row["probability"], seed=9)
    assert fresh.fer == pytest.approx(0.05, rel=0.25)


def test_rare_errors_are_estimated():
    """The (8,4) code has 14 words of weight 4, whose union bound is tight at this FER."""
    code = pg.PolarCode(8, [3, 5, 6, 7])
    (row,) = pa.sweep([code], list_size=4, target_fer=1e-8, tolerance_db=0.3).rows()
    noise = pg.Scenario.of(code, ebn0_db=row["ebn0_db"]).noise
    assert (row["method"], 14 * noise.pairwise_error(4)) == ("estimated", pytest.approx(1e-8, 0.3))


def test_targets_that_are_out_of_reach_leave_gaps():
    def blocked(bits, esn0_db, rng):
        return own_links.sloped()(bits, esn0_db, rng) * (rng.random((len(bits), 1)) > 0.2)

    def gap(**settings):
        return pa.sweep("5g", payload=8, length=16, list_size=1, **settings).rows()[0]["gap"]

    assert "has a floor" in gap(channel=blocked, **QUICK)
    assert "frames to count" in gap(channel="rayleigh", target_fer=1e-9)


def test_a_search_that_runs_out_of_frames_says_so():
    (row,) = pa.sweep("5g", payload=20, length=64, target_fer=0.05, max_frames=5000).rows()
    assert (row["frames"], row["gap"], "max_frames" in row["note"]) == (5000, None, True)
    assert row["ebn0_db_high"] - row["ebn0_db_low"] > 0.1


def test_a_sweep_resumes_and_grows_with_one_result_on_any_workers(tmp_path, monkeypatch):
    monkeypatch.setattr("polar_agents.sweeping.sweep._write_files", lambda *_: None)
    whole = pa.sweep("gaussian", **SIZES, **QUICK, workers=1).rows()
    with pytest.raises(KeyboardInterrupt):
        pa.sweep("gaussian", payload=20, length=64, **QUICK, out=tmp_path, progress=stop_at(3))
    assert json.loads((tmp_path / "checkpoint.json").read_text())["state"]
    assert pa.sweep("gaussian", **SIZES, **QUICK, workers=3, out=tmp_path).rows() == whole

    monkeypatch.setattr(probing.Pool, "map", None)  # so that nothing can be measured again
    assert pa.sweep("gaussian", **SIZES, **QUICK, out=tmp_path).rows() == whole
    with pytest.raises(pg.InputError, match="its crc was None"):
        pa.sweep("gaussian", **SIZES, **QUICK, crc="CRC6", out=tmp_path)


def test_the_command_writes_its_folder_and_keeps_names_as_text(cli, tmp_path):
    pg.construct("5g", 64, 20).save(tmp_path / "=$a_$.json")
    run = cli("sweep =$a_$.json --payload 20:4:24 --target-fer 0.1 --plot svg --json --out run")
    assert [row["payload"] for row in json.loads(run.out)["rows"]] == [20, 24]
    with (tmp_path / "run/results.csv").open() as file:
        assert next(csv.DictReader(file))["code"] == "'=$a_$.json"
    assert ElementTree.parse(tmp_path / "run/sweep.svg").getroot().tag.endswith("svg")
    assert "--payload in place of --k" in cli("sweep 5g --n 64 --k 20").err


def test_sizes_are_lists_and_ranges():
    assert parse_sizes("payload", "12:14, 20:4:29,12") == [12, 13, 14, 20, 24, 28]
    assert parse_sizes("payload", np.array([8, 4])) == [4, 8]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"payload": None}, "needs sizes"),
        ({"payload": "20:10"}, "takes no step"),
        ({"payload": "12:0:20"}, "takes no step"),
        ({"payload": "1.5"}, "start:step:stop"),
        ({"payload": range(10**10)}, "at most"),
        ({"payload": []}, "is empty"),
        ({"symbols": 32}, "only one"),
        ({"symbols": 32, "length": None}, "of which modulation"),
        ({"crc": "CRC99"}, "crc is"),
        ({"decoder": "adaptive"}, "without a CRC"),
        ({"channel": "bec", "modulation": "qpsk"}, "carries only bits"),
        ({"channel": "bec", "axis": "ebn0"}, "axis is"),
        ({"channel": own_links.capture(frames=200)}, "has one fixed SNR"),
        ({"channel": "rayleigh", "rare": True}, "on awgn only"),
        ({"target_fer": 0.9}, "target_fer is"),
        ({"baseline": "beta"}, "baseline is"),
    ],
)
def test_a_mistake_is_an_error_and_no_gap(mistake, message):
    with pytest.raises(pg.InputError, match=message):
        pa.sweep("5g", **SIZES | mistake)
