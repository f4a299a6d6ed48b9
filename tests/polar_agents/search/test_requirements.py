"""`design` for a target FER, a limit on undetected errors, or a range of levels."""

import contextlib
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polar_agents as pa
import polar_gym as pg
from helpers import stop_at
from polar_agents.evaluation.curve_fit import Reading, crossing
from polar_agents.search.final_test import FinalTest
from polar_agents.search.measuring.counting import Counting
from polar_agents.search.measuring.ladder import ByLadder
from polar_agents.search.requirement import Requirement

SMALL = {"n": 32, "payload": 12, "list_size": 8}


def counted(result, errors=2000):
    link = {"receiver": result.receiver, "ebn0_db": result.ebn0_db}
    return pg.simulate(result.code, **link, min_errors=errors, ber=True, seed=99)


def test_a_target_and_a_limit_are_both_met_at_the_reported_level(tmp_path):
    request = SMALL | {"target_fer": 0.01, "max_undetected": 3e-4, "frames": 1.5e6, "out": tmp_path}
    with pytest.raises(pa.DesignInterrupted):
        pa.design(**request, progress=stop_at(100))
    result = pa.design(**request)
    fresh = counted(result, 10_000)
    assert max(fresh.fer / 0.01, fresh.undetected.fer / 3e-4) == pytest.approx(1, abs=0.3)
    assert result.ebn0_db < result.needed["5g-uplink"].low
    assert result.frames_used <= request["frames"]
    assert "the normal approximation" in result.verdict
    assert pa.design(**request).to_dict() == result.to_dict()


def test_a_rare_target_is_met_by_estimates():
    result = pa.design(32, 16, list_size=8, target_fer=1e-7, frames=4e6)
    assert result.estimates
    fresh = pg.estimate(result.code, 8, result.ebn0_db, effort=0.25, seed=99)
    assert fresh.fer == pytest.approx(1e-7, rel=0.3)


@pytest.fixture
def now(monkeypatch):
    """`design` reads its seconds from this list's one entry."""
    seconds = [0.0]
    clock = contextlib.nullcontext(lambda: seconds[0])
    monkeypatch.setattr("polar_agents.search.design.stopwatch", lambda: clock)
    return seconds


def test_a_slow_start_does_not_hide_that_errors_are_rare(now):
    def tick(state):
        now[0] += 0.002 if now[0] else 0.1

    result = pa.design(32, 16, target_fer=1e-5, seconds=1, workers=1, progress=tick)
    assert result.estimates
    assert result.test.frames >= 1000


def test_a_target_on_the_bec_is_a_probability():
    result = pa.design(32, 16, list_size=8, channel="bec", target_fer=0.02, frames=1e5)
    probability = result.to_dict()["needed"][result.chosen]["probability"]
    fresh = pg.simulate(result.code, 8, channel="bec", probability=probability, min_errors=2000)
    assert fresh.fer == pytest.approx(0.02, rel=0.25)
    assert result.ebn0_db is None


def test_at_a_level_every_baseline_is_held_to_the_limit(cli):
    result = pa.design(**SMALL, ebn0_db=2, max_undetected=2e-3, frames=4e5, crc="none", out="ours")
    for line in ("export ours/code.json", "evaluate ours/code.json --ebn0 0"):
        assert f"below a confidence of {result.receiver.min_confidence}" in cli(line).err
    assert counted(result, 20_000).undetected.interval[0] < 2e-3
    assert all(result.undetected(name).fer < 4e-3 for name in result.test.codes)
    assert result.receivers["usual PAC"].min_confidence > 0.5


def test_baselines_get_a_threshold_though_the_searched_codes_took_all_the_time(now):
    def tick(state):
        now[0] += 0.1 if state.phase == "test" else 0.002

    request = {"ebn0_db": 2, "max_undetected": 2e-3, "crc": "none", "seconds": 0.5, "workers": 1}
    result = pa.design(**SMALL, **request, progress=tick)
    assert result.receivers["usual PAC"].min_confidence > 0.5
    assert result.receivers["best standard"].min_confidence > 0.5


@pytest.mark.parametrize(
    ("limit", "excluded", "fit"),
    [(1e-5, (), "keeps to the limit"), (None, ("5g",), "has the parts that you fixed")],
)
def test_a_gain_is_not_claimed_over_a_better_baseline_that_does_not_fit(limit, excluded, fit):
    names = "searched", "best standard", "5g"
    codes = {
        name: pg.PolarCode(32, [bit, *range(20, 32)], "CRC4") for bit, name in enumerate(names)
    }
    test = pg.Comparison(codes, [[500, 0, 0], [0, 900, 0], [0, 0, 200]], 10**6, [1, 1, 90])
    asked = {"excluded": excluded, "requirement": Requirement(max_undetected=limit)}
    result = pa.DesignResult(pg.Scenario.of(codes["5g"], ebn0_db=5), test, "5g", 0, 1, 1.0, **asked)
    assert f"significantly better than every baseline that {fit}" in result.verdict


def test_without_a_threshold_a_crc_keeps_the_limit_or_the_closest_is_named(cli):
    line = "design --n 32 --payload 12 --ebn0 2 --min-confidence 0 --max-undetected"
    report = json.loads(cli(line, 2e-3, "--frames", "4e5", "--json").out)
    assert (report["keeps_limit"], "min_confidence" in report["receiver"]) == (True, False)
    assert report["code"]["crc"] in ("CRC11", "CRC16")
    missed = "The limit of 1e-05 is missed: no tested code met it, and this one came closest"
    assert missed in cli(line, 1e-5, "--crc", "CRC4", "--frames", "3e4").out


def test_a_crc_that_detects_less_than_it_should_is_named():
    code = pg.construct("5g", 32, 22, crc="CRC11")
    test = pg.Comparison(
        {"searched": code, "best standard": code}, [[900] * 2] * 2, 10**6, [90] * 2
    )
    result = pa.DesignResult(pg.Scenario.of(code, ebn0_db=5), test, "5g", 0, 1, 1.0)
    assert "26 times what one would expect of CRC11" in result.verdict


def test_a_range_is_tested_at_both_ends(cli):
    report = json.loads(cli("design --n 32 --k 16 --ebn0 1:3 --frames 4e4 --json").out)
    low_snr, high_snr = (end["test"]["5g"]["fer"] for end in (report["noisy_end"], report))
    assert (report["noisy_end"]["ebn0_db"], report["scenario"]["ebn0_db"]) == (1, 3)
    assert low_snr > 5 * high_snr
    assert "two ends of a range" in cli("design --n 32 --ebn0 1:0.5:3").err


@pytest.mark.parametrize("method", [Counting(), ByLadder()], ids=["counting", "ladder"])
def test_each_method_agrees_with_a_plain_count(method):
    codes = [pg.construct(name, 64, 32, 3.0) for name in ("5g", "reed-muller", "bhattacharyya")]
    scenario = pg.Scenario(64, 32, None, 8, "genie", ebn0_db=3.0)
    sample = method.sample(scenario, [*map(method.prepare, codes)], 1, 600_000, False)
    for code, failed in zip(codes, sample.failed, strict=True):
        plain = pg.simulate(code, 8, 3.0, decoder="genie", min_errors=600)
        assert sample.weight * failed.sum() / sample.frames == pytest.approx(plain.fer, rel=0.25)


def result_of(errors, undetected, requirement, frames=10**7):
    """A made-up test of the searched code and one other, which share no errors."""
    names = "searched", "best standard"
    codes = {n: pg.PolarCode(32, [bit, *range(20, 32)], "CRC4") for bit, n in enumerate(names)}
    test = pg.Comparison(codes, [[errors[0], 0], [0, errors[1]]], frames, undetected)
    scenario = pg.Scenario.of(codes["searched"], ebn0_db=5)
    return pa.DesignResult(scenario, test, "5g", 0, 1, 1.0, requirement=requirement)


@given(
    st.lists(st.integers(200, 5000), min_size=2, max_size=2),
    st.lists(st.integers(0, 200), min_size=2, max_size=2),
    st.sampled_from([None, 1e-4]),
    st.sampled_from([1e-7, 1e-6, 1e-5]),
)
def test_a_code_that_is_better_on_both_rates_is_never_discarded(errors, undetected, target, limit):
    result = result_of(errors, undetected, Requirement(target_fer=target, max_undetected=limit))
    (other,) = {*result.test.codes} - {result.chosen}
    has_fewer_undetected = result.undetected(other).fer <= result.undetected(result.chosen).fer
    assert not (result.ratio(other, result.chosen).is_better and has_fewer_undetected)


@pytest.mark.parametrize(
    ("undetected", "status", "keeps"),
    [(2, "met", True), (8, "unconfirmed", None), (13, "unconfirmed", None), (30, "missed", False)],
)
def test_the_text_and_the_json_give_one_of_three_verdicts(undetected, status, keeps):
    result = result_of([500, 900], [undetected, 90], Requirement(max_undetected=1e-6))
    report = result.to_dict()
    assert (report["limit"]["status"], report["keeps_limit"]) == (status, keeps)
    assert f"The limit of 1e-06 is {status}" in result.verdict


def test_a_better_code_that_the_limit_rules_out_is_named():
    result = result_of([500, 900], [30, 2], Requirement(max_undetected=1e-6))
    assert result.chosen == "best standard"
    assert "The searched code's FER is 0.56 times the result's" in result.verdict
    assert "it has more undetected errors" in result.verdict


def test_a_threshold_that_the_test_finds_too_low_is_raised(monkeypatch):
    def without_thresholds(self, codes, level, allowance):
        bare = replace(level.scenario, receiver=pg.Receiver())
        return {code: bare.shaped_like(code) for code in codes.values()}

    monkeypatch.setattr(FinalTest, "_with_thresholds", without_thresholds)
    result = pa.design(**SMALL, ebn0_db=2, max_undetected=4e-3, frames=1e5, crc="none")
    assert result.receivers["searched"].min_confidence > 0.5
    assert result.undetected("searched").fer < 0.3 * result.result("searched").fer


@pytest.mark.parametrize("channel", ["bec", "bsc", "rayleigh", "awgn"])
def test_a_target_that_the_survey_cannot_see_is_found_on_every_channel(channel):
    result = pa.design(length=64, payload=57, channel=channel, target_fer=1e-4, frames=1e6)
    level = result.scenario.at(result.needed[result.chosen].value).level
    fresh = pg.simulate(result.code, channel=channel, **level, min_errors=100, seed=99)
    assert 0.5e-4 < fresh.fer < 2e-4


def test_the_interval_of_a_crossing_covers_the_true_level():
    scenario, rng = pg.Scenario(64, 32, channel="bec", probability=0.3), np.random.default_rng(0)

    def fer(level_db):
        return 3000 * scenario.at(level_db).probability ** 8

    found = []
    for _ in range(100):
        counts = [Reading(db, rng.poisson(40_000 * fer(db)), 40_000) for db in (5.3, 5.7, 6.2)]
        found.append(crossing(scenario, counts, fer(6.0)))
    assert sum(each.low < 6.0 < each.high for each in found) >= 90
    assert np.mean([each.value for each in found]) == pytest.approx(6.0, abs=0.02)


def test_a_target_and_a_limit_work_on_a_budget_that_pays_for_no_probe():
    result = pa.design(8, payload=8, target_fer=1e-3, max_undetected=1e-5, frames=1000)
    assert (result.code.payload_bits, result.frames_used <= 1000) == (8, True)
