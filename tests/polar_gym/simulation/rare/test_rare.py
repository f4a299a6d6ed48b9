import math

import numpy as np
import pytest

import polar_gym as pg
from helpers import agree
from polar_gym.channel.noise import NoiseSettings, Stream, noise_key
from polar_gym.simulation.rare.result import EstimatedRatio
from polar_gym.simulation.reception import received

CODE = pg.construct("5g", 128, 64)
SHORT = pg.construct("5g", 32, 16, crc="CRC4")


def holds(result, fer):
    return result.is_trusted and result.interval[0] <= fer <= result.interval[1]


@pytest.mark.parametrize("ebn0_db", [-3, 6, 13, 17])
def test_an_uncoded_block_has_its_exact_fer(ebn0_db):
    flip = math.erfc(math.sqrt(10 ** (ebn0_db / 10))) / 2
    fer = -math.expm1(16 * math.log1p(-flip))
    assert holds(pg.estimate(pg.PolarCode(16, range(16)), 1, ebn0_db, effort=0.5), fer)


@pytest.mark.parametrize(
    ("list_size", "decoder", "level"), [(1, "scl", 6.5), (4, "scl", 5.5), (2, "genie", 6)]
)
def test_intervals_hold_the_counted_value(list_size, decoder, level):
    counted = pg.simulate(SHORT, list_size, level, decoder=decoder, min_errors=2000, max_frames=1e9)
    results = [
        pg.estimate(SHORT, list_size, level, decoder=decoder, effort=0.1, seed=s) for s in range(10)
    ]
    assert counted.fer < 1e-3
    assert sum(holds(result, counted.fer) for result in results) >= 8
    assert all(result.interval[1] < 2 * result.interval[0] for result in results)


def test_the_5g_set_meets_its_union_bound():
    assert pg.estimate(CODE, 8, 8.0, effort=0.1).fer == pytest.approx(1.83e-10, rel=0.1)


def test_six_light_words_are_not_lost():
    result = pg.estimate(pg.construct("5g", 128, 75, crc="CRC11"), 8, 8.0, effort=0.25)
    assert result.is_trusted
    assert 9.8e-18 < result.fer < 2e-17


def test_workers_do_not_change_the_result_and_seeds_do():
    results = {pg.estimate(SHORT, 4, 7.0, effort=0.1, workers=count) for count in (1, 3)}
    assert len(results) == 1
    assert pg.estimate(SHORT, 4, 7.0, effort=0.1, seed=1) not in results


@pytest.mark.parametrize(
    ("runs", "unknown_word", "doubt"),
    [
        ([1e-9] * 15 + [1e-7], 0, "runs disagree"),
        ([1e-9] * 16, 1e-9, "low-weight codewords"),
        ([0.0] * 16, 0, "below 1e-30"),
    ],
)
def test_a_doubtful_estimate_has_no_tight_interval(runs, unknown_word, doubt):
    result = pg.Estimate.of_runs(runs, 1, 1, unknown_word, most=0.01)
    assert doubt in str(result)
    assert (result.is_trusted, result.to_dict()["fer"], result.interval[1]) == (False, None, 0.01)
    assert result.interval[0] <= result.fer / 30
    assert not EstimatedRatio(result, pg.Estimate(1e-3, (9e-4, 1.1e-3), 1, 1)).is_better


def test_edges_get_bounds_and_bad_requests_an_error():
    assert "below 1e-30" in pg.estimate(SHORT, 4, 100, effort=0.1).doubt
    assert not pg.estimate(pg.PolarCode(2, [1]), 2, 3, decoder="genie", effort=0.1).is_trusted
    assert holds(pg.estimate(SHORT, 4, -100, effort=0.1), 1 - 2**-12)
    with pytest.raises(pg.InputError, match="awgn only"):
        pg.estimate(SHORT, 4, 3, channel="rayleigh")
    with pytest.raises(pg.InputError, match="effort is 0"):
        pg.estimate(SHORT, 4, 3, effort=0)


def test_bit_and_undetected_errors_are_those_of_the_same_frames():
    result = pg.simulate(SHORT, 4, 2.0, min_errors=300, ber=True, workers=3)
    channel = NoiseSettings.of(pg.Scenario.of(SHORT, ebn0_db=2.0).noise, 32)
    llr = received(32, channel, noise_key(0, Stream.SIMULATION), range(result.frames))
    payloads, passed = pg.ListDecoder(SHORT, 4).decode_with_crc(llr)
    assert pg.FerResult(300, result.frames) == pg.simulate(SHORT, 4, 2.0, min_errors=300)
    assert result.ber == pytest.approx(payloads.mean())
    assert 0 < result.undetected.errors == (passed & payloads.any(axis=1)).sum() < 300
    with pytest.raises(pg.InputError, match="no BER"):
        pg.simulate(SHORT, 4, 2.0, decoder="genie", ber=True)


def test_the_bers_interval_holds_that_of_random_payloads():
    payloads = np.random.default_rng(0).integers(0, 2, (400_000, SHORT.payload_bits))
    llr = pg.transmit(SHORT, SHORT.encode(payloads), ebn0_db=2.0, seed=1)
    ber = (pg.ListDecoder(SHORT, 4).decode(llr) != payloads).mean()
    runs = [pg.simulate(SHORT, 4, 2.0, min_errors=30, ber=True, seed=s) for s in range(200)]
    assert 185 <= sum(run.ber_interval[0] <= ber <= run.ber_interval[1] for run in runs) < 200


@pytest.mark.parametrize(
    ("receiver", "ebn0_db"),
    [({}, 5.0), ({"decoder": "adaptive"}, 5.0), ({"min_confidence": 0.9}, 5.5)],
    ids=str,
)
def test_the_undetected_rate_is_estimated_too(receiver, ebn0_db):
    counted = pg.simulate(SHORT, 8, ebn0_db, receiver=receiver, min_errors=1000, ber=True)
    found = pg.estimate(SHORT, 8, ebn0_db, receiver=receiver, effort=0.25)
    assert counted.fer < 0.003
    assert found.is_trusted and found.undetected.is_trusted
    assert agree(found, counted) and agree(found.undetected, counted.undetected)
    assert found.undetected.interval[1] < 2 * found.undetected.interval[0]


def test_an_unseen_undetected_rate_is_bounded_by_the_fer():
    found = pg.estimate(pg.construct("5g", 64, 40, crc="CRC24C"), 8, 7.0, effort=0.25)
    assert not found.undetected.is_trusted
    assert found.undetected.interval[1] < 0.01 * found.fer
    bare = pg.estimate(pg.PolarCode(8, [3, 5, 6, 7]), 8, 9.0, effort=0.1)
    assert bare.undetected.fer == bare.fer
    assert pg.estimate(SHORT, 4, 5.0, decoder="genie", effort=0.1).undetected is None


@pytest.mark.parametrize("min_confidence", [None, 0.9])
def test_a_floor_from_saturation_is_estimated(min_confidence):
    code = pg.construct("5g", 32, 16)
    receiver = pg.Receiver(4, fixed_point="3,3,3,1", min_confidence=min_confidence)
    counted = pg.simulate(code, receiver=receiver, ebn0_db=8.0, min_errors=300, ber=True)
    estimate = pg.estimate(code, receiver=receiver, ebn0_db=8.0, effort=0.5)
    assert estimate.is_trusted and estimate.fer == pytest.approx(counted.fer, rel=0.25)
    assert counted.fer > 10 * pg.estimate(code, 4, 8.0, effort=0.1).fer


def test_a_deep_floor_in_fixed_point_is_that_of_counts_by_kind_of_frame():
    """`benchmarks/rare_fixed_point.py` counts 5.4e-13. In floats the FER is 5e-20."""
    receiver = pg.Receiver(1, fixed_point="2,4,4,-2")
    estimate = pg.estimate(pg.construct("5g", 64, 32), receiver=receiver, ebn0_db=11.0)
    assert estimate.interval[0] < 5.4e-13 < estimate.interval[1] < 1e-12
