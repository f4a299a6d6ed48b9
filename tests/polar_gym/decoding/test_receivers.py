"""Fixed point, the confidence and adaptive lists, against the plain decoder."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import polar_gym as pg
import reference
from helpers import ROOT, agree

CODE = pg.construct("5g", 64, 32, crc="CRC6")
COARSE = pg.FixedPoint(3, 4, 4, 0)


def sent_and_received(code, frames, **link):
    payloads = np.random.default_rng(0).integers(0, 2, (frames, code.payload_bits))
    return payloads, pg.transmit(code, code.encode(payloads), **link, seed=1)


def random_case(rng, depth, precoder):
    """A code, the mother code's LLRs of a few frames, and the reference decoder's arguments."""
    n = 2**depth
    length = int(rng.integers(n // 2 + 1, n + 1))
    pattern = str(rng.choice(["shorten", "puncture"])) if length < n else None
    k = int(rng.integers(1, length + 1))
    crc = "CRC4" if k > 4 and rng.random() < 0.5 else None
    parts = {"precoder": precoder, "length": length, "rate_matching": pattern}
    code = pg.construct("beta", n, k, crc=crc, **parts)
    sent = code.encode(rng.integers(0, 2, (3, code.payload_bits)))
    noisy = 2 * (1.0 - 2 * sent + rng.normal(0, rng.uniform(0.4, 1.2), sent.shape))
    llr = code.mother_llrs(np.round(noisy * 2**10).astype(np.float32) / 2**10)
    zeros = set(range(n)) - set(code.sent_positions.tolist())
    return code, llr.clip(-100, 100), (crc and (4, 0x3), precoder, zeros)


@pytest.mark.filterwarnings("ignore:.*hold silence")
@pytest.mark.parametrize(("sizes", "precoder"), [([1], None), ([5, 8], "pac:1011"), ([32], None)])
@settings(max_examples=40)
@given(st.integers(1, 6), st.integers(0, 2**32))
def test_fixed_point_is_bit_exact(sizes, precoder, depth, seed):
    rng = np.random.default_rng(seed)
    (code, llr, parts), size = random_case(rng, depth, precoder), int(rng.choice(sizes))
    channel = int(rng.integers(2, 7))
    fixed = pg.FixedPoint(channel, channel + seed % 3, int(rng.integers(1, 9)), seed % 4 - 1)
    receiver = pg.Receiver(size, fixed_point=fixed, min_confidence=0.5)
    decoder = pg.ListDecoder(code, receiver=receiver, mother=True)
    expected = reference.decode(llr[-1], code.info_set, size, *parts, fixed)
    quick = pg.ListDecoder(code, receiver=pg.Receiver(size, fixed_point=fixed), mother=True)
    decoded, confidence = decoder.decode_with_confidence(llr)
    assert decoded[-1].tolist() == expected.output[: code.payload_bits]
    assert (quick.decode(llr) == decoded).all()
    # The integers of the kit's rule are checked exactly in test_kit.py.
    assert confidence[-1] == pytest.approx(expected.confidence, rel=0.1, abs=1e-20)
    payloads, metrics, _ = quick.decode_list(llr)
    in_order = sorted(
        expected.paths, key=lambda p: bool(code.crc and reference.crc_remainder(p[1], 4, 0x3))
    )
    listed = [*zip(metrics[-1].tolist(), payloads[-1].tolist(), strict=True)][: len(in_order)]
    assert listed == [(metric, bits[: code.payload_bits]) for metric, bits in in_order]
    assert np.isinf(metrics[-1, len(in_order) :]).all()


def test_the_quantiser_rounds_halves_away_from_zero_and_saturates_evenly():
    """The metric of the wrong word of a repetition code shows a quantised LLR."""
    receiver = pg.Receiver(8, fixed_point=pg.FixedPoint(4, 6, 8, 1), min_confidence=0.5)
    decoder = pg.ListDecoder(pg.PolarCode(2, [1], precoder="pac:1011"), receiver=receiver)
    values = np.array([0.2499999, 0.25, 0.74, 0.75, 1.25, 3.4, 3.75, np.inf])
    for sign in (1, -1):
        llr = np.column_stack([sign * values, np.zeros(len(values))])
        assert decoder.decode_list(llr).metrics[:, 1].tolist() == [0, 1, 1, 2, 3, 7, 7, 7]


@pytest.mark.parametrize(("sizes", "precoder"), [([1], None), ([5, 8], "pac:1011")])
@settings(max_examples=40)
@given(st.integers(1, 6), st.integers(0, 2**32))
def test_the_confidence_is_the_plain_decoders(sizes, precoder, depth, seed):
    rng = np.random.default_rng(seed)
    (code, llr, parts), size = random_case(rng, depth, precoder), int(rng.choice(sizes))
    expected = reference.decode(llr[-1], code.info_set, size, *parts)
    assume(not expected.tied)
    decoder = pg.ListDecoder(code, size, mother=True)
    decoded, confidence = decoder.decode_with_confidence(llr)
    assert decoded[-1].tolist() == expected.output[: code.payload_bits]
    assert confidence[-1] == pytest.approx(expected.confidence, rel=1e-3, abs=1e-20)
    assert 1 - confidence[-1] == pytest.approx(1 - expected.confidence, rel=1e-3, abs=1e-12)
    assert decoder.decode_with_confidence(llr[-1])[1] == confidence[-1]  # whatever is beside it


def test_a_list_of_all_words_gives_the_true_posterior():
    code = pg.construct("5g", 16, 3, precoder="pac:1011")
    _, llr = sent_and_received(code, 200, ebn0_db=0)
    words = code.encode([*itertools.product([0, 1], repeat=3)])
    weights = np.exp(-llr.astype(float) @ words.T)
    _, confidence = pg.ListDecoder(code, 8).decode_with_confidence(llr)
    assert confidence == pytest.approx(weights.max(axis=1) / weights.sum(axis=1), rel=1e-4)


def test_the_confidence_foretells_the_errors_and_a_threshold_flags_by_it():
    code = pg.load_code(ROOT / "benchmarks/results/codes/128-64-example.json")
    payloads, llr = sent_and_received(code, 60_000, ebn0_db=2.0)
    decoded, confidence = pg.ListDecoder(code, 8).decode_with_confidence(llr)
    wrong = (decoded != payloads).any(axis=1)
    assert 1 < wrong.sum() / (1 - confidence).sum() < 1.5
    assert (decoded == pg.ListDecoder(code, 8).decode(llr)).all()
    flagging = pg.ListDecoder(code, receiver={"min_confidence": 0.99})
    assert (flagging.decode_with_crc(llr)[1] == (confidence >= 0.99)).all()
    assert (wrong & (confidence >= 0.99)).sum() < 0.06 * wrong.sum()


@pytest.mark.parametrize(
    ("size", "tries"), [(1, (1,)), (3, (1, 3)), (8, (1, 2, 8)), (32, (1, 2, 8, 32))]
)
def test_an_adaptive_list_stops_at_the_first_word_that_passes(size, tries):
    _, llr = sent_and_received(CODE, 9000, ebn0_db=1.0)
    receiver = pg.Receiver(size, "adaptive")
    assert receiver.list_sizes == tries
    expected = pg.ListDecoder(CODE, size).decode_with_crc(llr)
    for smaller in reversed(tries):
        decoded, passed = pg.ListDecoder(CODE, smaller).decode_with_crc(llr)
        expected[0][passed], expected[1][passed] = decoded[passed], True
    decoder = pg.ListDecoder(CODE, receiver=receiver)
    assert all(map(np.array_equal, decoder.decode_with_crc(llr), expected))
    listed = decoder.decode_list(llr)
    assert (listed.payloads[:, 0] == expected[0]).all()
    assert (np.isfinite(listed.metrics[passed]).sum(axis=1) == 1).all()  # those that SC decoded


def test_a_receiver_is_plain_data_and_agrees_with_its_shorthand():
    receiver = pg.Receiver(4, "SCL", "5,6,8,1", 0.9)
    assert receiver == pg.Receiver(4, "scl", pg.FixedPoint(5, 6, 8, 1), 0.9)
    assert pg.Receiver(**json.loads(json.dumps(receiver.to_dict()))) == receiver
    scenario = pg.Scenario.of(CODE, receiver=receiver, ebn0_db=2)
    assert pg.Scenario(**json.loads(json.dumps(scenario.to_dict()))) == scenario
    assert "CA-SCL-4, fixed point 5,6,8,1, confidence ≥ 0.9, AWGN" in str(scenario)
    assert replace(scenario, list_size=2).receiver == replace(receiver, list_size=2)
    plain = pg.simulate(CODE, 8, 2.0, min_errors=50)
    assert pg.simulate(CODE, receiver=pg.Receiver(), ebn0_db=2.0, min_errors=50) == plain
    assert pg.simulate(CODE, 8, 2.0, receiver={"min_confidence": 0}, min_errors=50) == plain


BARE, TWO = pg.construct("5g", 16, 8), pg.Receiver(2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pg.FixedPoint(1, 6, 8), "channel is 1"),
        (lambda: pg.FixedPoint(6, 5, 8), "internal is 5; use an integer from 6"),
        (lambda: pg.FixedPoint(5, 6, 21), "metric is 21"),
        (lambda: pg.Receiver(fixed_point="5,6,8"), "as in 5,6,8,1"),
        (lambda: pg.Receiver(fixed_point={"bits": 5}), "as in 5,6,8,1"),
        (lambda: pg.Receiver(min_confidence=99), "min_confidence is 99"),
        (lambda: pg.Receiver(min_confidence=1), "nearly all"),
        (lambda: pg.Receiver(8, "genie", min_confidence=0.9), "genie"),
        (lambda: pg.simulate(CODE, receiver="adaptive", ebn0_db=2), "use a Receiver"),
        (lambda: pg.simulate(CODE, receiver={"size": 4}, ebn0_db=2), "'size'"),
        (lambda: pg.simulate(CODE, 8, 2, receiver=TWO), "give it once"),
        (lambda: pg.estimate(CODE, ebn0_db=2, decoder="genie", receiver=TWO), "give it once"),
        (lambda: pg.compare({"a": CODE}, list_size=8, ebn0_db=2, receiver=TWO), "give it once"),
        (lambda: pg.PolarMazeEnv(list_size=4, receiver=TWO), "give it once"),
        (lambda: pg.ListDecoder(CODE, 8, receiver=TWO), "give it once"),
        (lambda: pg.ListDecoder(CODE, receiver={"decoder": "genie"}), "needs the sent word"),
        (lambda: pg.ListDecoder(BARE, receiver={"decoder": "adaptive"}), "without a CRC"),
        (lambda: pg.simulate(BARE, 8, 2, decoder="adaptive"), "without a CRC"),
        (lambda: pg.PolarMazeEnv(crc="CRC4", decoder="adaptive"), "adaptive decoder starts again"),
    ],
)
def test_what_cannot_work_is_refused_by_name(call, message):
    with pytest.raises(pg.InputError, match=message):
        call()


def test_false_alarms_are_those_of_the_decoder_on_pure_noise():
    llr = np.random.default_rng(0).normal(
        0, 2 / pg.Scenario.of(CODE, ebn0_db=2).sigma, (40_000, 64)
    )
    for receiver in ({}, {"decoder": "adaptive"}, {"min_confidence": 0.1}):
        accepted = pg.ListDecoder(CODE, receiver=receiver).decode_with_crc(llr)[1]
        found = pg.false_alarms(CODE, ebn0_db=2, receiver=receiver, min_errors=2000)
        assert found.errors == 2000 and agree(found, pg.FerResult(int(accepted.sum()), len(llr)))
    plain = pg.false_alarms(CODE, 8, 2, min_errors=None, max_frames=50_001, workers=3)
    assert plain == pg.false_alarms(CODE, 8, 2, min_errors=None, max_frames=50_001, workers=1)
    assert (plain.frames, plain.fer) == (50_001, pytest.approx(8 / 2**6, rel=0.1))
