import json
import math
from dataclasses import replace

import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import stop_at
from polar_agents.output.runs import fingerprint
from polar_agents.search.measuring.level import counting_for
from polar_agents.search.qam import sets
from polar_agents.search.qam.costs import Costs
from polar_agents.search.qam.figure import sent_points
from polar_agents.search.qam.model import predicted_level
from polar_agents.search.qam.shaping import with_best_shaping_bits
from polar_gym.decoding.modem import modem_of

SIZE = {"payload": 128, "symbols": 32, "crc": "CRC11"}
USUAL = SIZE | {"target_fer": 0.05, "frames": 60_000}
TINY = {"payload": 40, "symbols": 16, "crc": "CRC11", "modulation": "16qam", "frames": 4000}
SHAPED = SIZE | {"modulation": "64qam", "shaping": 24, "precoder": "pac:133"}


def without_time(result):
    return result.to_dict() | {"seconds_used": 0}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("qam")


@pytest.fixture(scope="module")
def result(folder):
    return pa.design(**USUAL, out=folder, workers=1)


def test_a_shaped_multilevel_code_beats_5g_on_its_best_modulation(result):
    code, baseline = result.code, result.test.codes["5g-uplink"]
    assert (code.payload_bits, code.symbols, code.crc) == (128, 32, "CRC11")
    assert code.scheme == "multilevel"
    assert code.shaping
    assert baseline == pg.nr_code("uplink", 128, symbols=32, modulation="64qam")
    assert result.breakdown.gains["total"].low > 0.7
    assert result.frames_used <= USUAL["frames"]


def test_the_needed_level_holds_on_other_noise(result):
    assert result.esn0_db == pytest.approx(result.ebn0_db + 10 * math.log10(4))
    assert result.esn0_db == pytest.approx(result.breakdown.esn0_db[result.chosen].value)
    assert 0.035 < pg.simulate(result.code, esn0_db=result.esn0_db, min_errors=300).fer < 0.07


def test_the_verdict_divides_the_gain_and_names_the_costs(result):
    gains = result.breakdown.gains
    parts = [gains[part].value for part in ("multilevel", "shaping", "rest")]
    assert sum(parts) == pytest.approx(gains["total"].value)
    for words in (
        "from multilevel coding",
        "from shaping",
        "peak-to-average",
        "each path",
        "Es/N0",
    ):
        assert words in result.verdict
    assert "shaped multilevel" in result.table()


def test_the_folder_has_the_code_the_report_and_the_figure(result, folder):
    assert pg.load_code(folder / "code.json") == result.code
    report = json.loads((folder / "design.json").read_text())
    assert report["esn0_db"] == result.esn0_db
    assert report["breakdown"]["curves"].keys() == {result.chosen, "5g-uplink"}
    assert (folder / "design.png").read_bytes().startswith(b"\x89PNG")


def test_a_finished_design_is_read_from_its_report_if_its_journal_is_stale(result, folder):
    checkpoint = json.loads((folder / "checkpoint.json").read_text())
    checkpoint["state"]["journal"][0][0] = "another question"
    checkpoint["sha256"] = fingerprint(checkpoint["state"])
    (folder / "checkpoint.json").write_text(json.dumps(checkpoint))
    again = pa.design(**USUAL, out=folder)
    assert (again.test, again.verdict) == (result.test, result.verdict)
    assert again.breakdown == result.breakdown


def test_a_run_resumes_after_ctrl_c_and_workers_do_not_change_it(tmp_path):
    request = TINY | {"esn0_db": (8, 9)}
    with pytest.raises(pa.DesignInterrupted) as interrupted:
        pa.design(**request, out=tmp_path, progress=stop_at(10), workers=1)
    assert pg.load_code(tmp_path / "code.json") == interrupted.value.code
    resumed = pa.design(**request, out=tmp_path, workers=1)
    assert without_time(resumed) == without_time(pa.design(**request, workers=3))
    assert resumed.esn0_db == pytest.approx(9)


def test_fixed_parts_stay_and_5g_keeps_its_own_modulation():
    fixed = {"modulation": "64qam", "scheme": "multilevel", "shaping": 0, "precoder": "none"}
    result = pa.design(payload=24, symbols=20, crc="CRC6", **fixed, ebn0_db=3, frames=4000)
    code = result.code
    assert (code.modulation, code.levels, code.shaping, code.precoder) == ("64qam", 3, (), None)
    assert result.test.codes["5g-uplink"].modulation in ("qpsk", "16qam")
    assert "shaping" not in result.breakdown.gains


def test_a_start_gives_the_shape_and_a_target_that_is_too_low_is_named():
    start = pg.construct("gaussian", esn0_db=14, **SHAPED)
    result = pa.design(start=start, target_fer=1e-8, frames=4000)
    assert (result.code.shaping, result.code.precoder) == (start.shaping, start.precoder)
    assert result.esn0_db is None
    assert "too small to find the noise level at which its FER is 1e-08" in result.verdict


def test_below_5gs_payloads_a_standard_code_stands_in_and_qpsk_wins():
    result = pa.design(payload=8, symbols=16, crc="CRC6", ebn0_db=3, frames=4000)
    assert result.code.modulation == "qpsk"
    assert result.standard_rival == "standard BICM"
    assert "5G has no uplink code" in result.verdict


def test_on_a_profile_the_interleaver_is_chosen():
    channel = pg.Profile(np.linspace(0.1, 1.5, 16))
    result = pa.design(**TINY, scheme="multilevel", shaping=0, channel=channel, esn0_db=11)
    assert result.test.codes["searched"].interleaver
    assert "normal approximation" not in result.verdict


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"max_undetected": 1e-4}, "max_undetected is 0.0001"),
        ({"payload": 250}, "more symbols"),
        ({"payload": None}, "--payload"),
        ({"symbols": None, "modulation": "16qam"}, "--symbols"),
        ({"shaping": 8, "scheme": "bicm"}, "only a multilevel code"),
        ({"scheme": "multilevel", "decoder": "bp"}, "scheme bicm"),
        ({"channel": pg.Profile(np.ones(64))}, "each sent symbol"),
        ({"start": pg.construct("5g", 256, 139, crc="CRC11")}, "sent on BPSK"),
        ({"symbols": None, "length": 256, "scheme": "multilevel"}, "BPSK has none"),
    ],
)
def test_bad_requests_are_refused(bad, message):
    with pytest.raises(pg.InputError, match=message):
        pa.design(**USUAL | bad)


def test_where_no_code_has_an_error_the_plain_shaped_one_is_returned(result):
    codes = result.test.codes
    silent = pg.Comparison(codes, np.zeros((len(codes), len(codes)), int).tolist(), 1000)
    assert replace(result, test=silent).chosen == "plain shaped"


def test_a_design_for_bpsk_has_an_esn0_too():
    test = pg.Comparison({"searched": pg.PolarCode(4, [3])}, [[1]], 100)
    result = pa.DesignResult(pg.Scenario(4, 1, ebn0_db=0), test, "beta", 0, 1, 1.0)
    assert result.esn0_db == pytest.approx(10 * math.log10(1 / 4))


def test_scrambled_frames_give_the_real_fer_and_the_list_model_lowers_it():
    scenario = pg.Scenario(**SHAPED | {"payload": 256, "symbols": 64, "shaping": 56}, esn0_db=13.4)
    shape = scenario.at(predicted_level(scenario, 0.01))
    for_sc, *_, for_a_list = sets.Recipe().codes(shape)
    method = counting_for(scenario)
    codes = [method.prepare(code) for code in (for_sc, for_a_list)]
    sample = method.sample_frames(scenario, codes, 1, range(10_000), with_undetected=False)
    fers = sample.failed.sum(axis=1) / sample.frames
    assert fers[1] < fers[0]
    assert pg.simulate(for_sc, esn0_db=13.4).fer == pytest.approx(fers[0], rel=0.2)


def test_the_chosen_shaping_bits_save_energy_and_leave_the_same_bits_unfrozen():
    code = pg.construct(
        "gaussian", payload=128, symbols=64, modulation="16qam", shaping=24, esn0_db=7
    )
    better = with_best_shaping_bits(code, seed=0)
    assert (better.frozen_set, better.k) == (code.frozen_set, code.k)
    assert modem_of(better).unscaled_energy < modem_of(code).unscaled_energy


def test_the_drawn_points_and_the_costs_are_those_of_the_code():
    code = pg.construct("gaussian", esn0_db=14, **SHAPED)
    points, shares = sent_points(code)
    assert shares @ np.abs(points) ** 2 == pytest.approx(1, abs=0.01)
    costs = Costs.of(code, pg.Receiver(4))
    assert costs.peak_to_average_db == pytest.approx(20 * math.log10(np.abs(points).max()))
    assert costs[1:] == (8 * 64 * 6, 7 * 64, 4 * 3 * 64 * 6, 139 + 24)
