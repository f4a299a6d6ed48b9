"""Systematic encoding, a code's own mapping, frozen values and bit-reversed words."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

import polar_gym as pg
from helpers import DATA

RNG = np.random.default_rng(0)
PLAIN = pg.construct("5g", 32, 16)
WITH_CRC = pg.construct("5g", 32, 16, crc="CRC4")
VALUES = RNG.integers(0, 2, 16)
MIXING = np.tri(16, dtype=int) @ np.triu(RNG.integers(0, 2, (16, 16)) | np.eye(16, dtype=int)) % 2
CODES = {
    "systematic": replace(WITH_CRC, systematic=True),
    "systematic, on a set without any order": pg.PolarCode(
        32, RNG.permutation(32)[:16], "CRC4", systematic=True, frozen_values=VALUES
    ),
    "systematic, shortened": pg.construct("5g", length=26, k=14, systematic=True),
    "mapped": replace(WITH_CRC, mapping=MIXING, frozen_values=VALUES),
    "mapped PAC": replace(WITH_CRC, mapping=MIXING, precoder="pac:1011011", frozen_values=VALUES),
    "a table with frozen values": pg.PolarCode(
        32, PLAIN.info_set, precoder={16: [7, 3], 17: [16]}, frozen_values=VALUES
    ),
    "bit-reversed": pg.PolarCode(32, PLAIN.info_set, bit_reversed=True, frozen_values=VALUES),
}


def bits(text):
    return [int(digit) for digit in text]


def payloads_for(code, frames=200):
    return np.random.default_rng(1).integers(0, 2, (frames, code.payload_bits), np.uint8)


@pytest.mark.parametrize("case", json.loads((DATA / "gnuradio_words.json").read_text()))
def test_gnu_radios_words(case):
    info_set = set(range(case["n"])) - set(case["frozen_positions"])
    code = pg.PolarCode(case["n"], info_set, frozen_values=case["frozen_values"], bit_reversed=True)
    payload, word = bits(case["payload"]), bits(case["codeword"])
    assert code.bit_reversed and code.encode(payload).tolist() == word
    assert code.with_interleaver(None).encode(payload).tolist() == bits(case["x_natural"])
    assert pg.ListDecoder(code).decode(1.0 - 2 * np.array(word)).tolist() == payload


@pytest.mark.parametrize("name", [name for name in CODES if "systematic" in name])
def test_a_systematic_word_shows_its_payload_and_has_the_frozen_values(name):
    code, payloads = CODES[name], payloads_for(CODES[name])
    words = code.mother_codewords(payloads)
    assert (words[:, code.info_set[: code.payload_bits]] == payloads).all()
    inputs = pg.PolarCode(code.n, range(code.n)).encode(words)
    assert (inputs[:, code.frozen_set] == (code.frozen_values or 0)).all()
    assert (code.payloads_of(inputs) == payloads).all()


@pytest.mark.parametrize("name", CODES)
def test_a_code_is_saved_whole_and_its_matrices_agree(name, tmp_path):
    code, payloads = CODES[name], payloads_for(CODES[name])
    code.save(tmp_path / "code.json")
    assert pg.load_code(tmp_path / "code.json") == code
    assert (payloads @ code.generator_matrix() % 2 ^ code.offset == code.encode(payloads)).all()
    checks = code.parity_check_matrix()
    assert not (code.generator_matrix() @ checks.T % 2).any()
    assert np.linalg.matrix_rank(checks) == code.length - code.payload_bits
    every_payload = np.array([*itertools.product((0, 1), repeat=code.payload_bits)][1:])
    weights = (code.encode(every_payload) ^ code.offset).sum(axis=1)
    found = pg.low_weights(code)
    assert found.counts[weights.min()] == np.count_nonzero(weights == weights.min())


@pytest.mark.parametrize("name", CODES)
def test_a_simulation_has_the_errors_of_real_frames(name):
    code, payloads = CODES[name], payloads_for(CODES[name], 20_000)
    llr = pg.transmit(code, code.encode(payloads), ebn0_db=3.0, seed=0)
    wrong = pg.ListDecoder(code, 8).decode(llr) != payloads
    counted = pg.simulate(code, 8, 3.0, ber=True, min_errors=3000)
    assert counted.ber == pytest.approx(wrong.mean(), rel=0.2)
    assert wrong.any(axis=1).mean() < 0.9


@pytest.mark.parametrize("decoder", [pg.BeliefPropagation, pg.AutomorphismEnsemble])
@pytest.mark.parametrize("name", [name for name, code in CODES.items() if not code.precoder])
def test_the_plug_ins_keep_the_conventions(name, decoder):
    code, payloads = CODES[name], payloads_for(CODES[name])
    decoded, accepted = decoder(code).decode_with_crc(9.0 - 18.0 * code.encode(payloads))
    assert (decoded == payloads).all() and accepted.all()


def test_the_conventions_hold_on_a_modulation():
    code = replace(CODES["mapped"], modulation="16qam")
    by_kernel = pg.simulate(code, 8, esn0_db=5.0, ber=True, min_errors=2000)
    payloads = payloads_for(code, 10_000)
    heard = pg.transmit_symbols(code, code.modulate(payloads), esn0_db=5.0, seed=0)
    wrong = pg.ListDecoder(code, 8).decode_symbols(*heard) != payloads
    assert by_kernel.ber == pytest.approx(wrong.mean(), rel=0.15)


# AFF3CT's error_rate_references, Polar_N128_K96_SC_SYS and _NO_SYS, in float and in 8 bits
@pytest.mark.parametrize(
    ("systematic", "fixed_point", "ber"),
    [(True, None, 1.19e-3), (False, None, 4.26e-3), (True, "6,7,16,1", 1.14e-3)],
)
def test_the_ber_is_aff3cts(systematic, fixed_point, ber):
    code = pg.construct("gaussian", 128, 96, ebn0_db=4.0, systematic=systematic)
    receiver = pg.Receiver(1, fixed_point=fixed_point)
    counted = pg.simulate(code, ebn0_db=4.0, receiver=receiver, ber=True, min_errors=5000)
    assert counted.ber == pytest.approx(ber, rel=0.12)


@pytest.mark.parametrize("name", ["systematic", "mapped PAC", "bit-reversed"])
def test_frozen_values_for_each_frame_act_as_a_codes_own(name):
    code, payloads = CODES[name], payloads_for(CODES[name], 12)
    values = np.random.default_rng(2).integers(0, 2, (12, 16))
    words = code.encode(payloads, frozen_values=values)
    llr = pg.transmit(code, words, ebn0_db=1.0, seed=0).round()  # so that ties are common
    decoded = pg.ListDecoder(code, receiver={"decoder": "scl"}).decode(llr, frozen_values=values)
    for frame, own in enumerate(replace(code, frozen_values=row) for row in values):
        assert (own.encode(payloads[frame]) == words[frame]).all()
        assert (pg.ListDecoder(own, 8).decode(llr[frame]) == decoded[frame]).all()


@pytest.mark.parametrize(
    "parts", [{}, {"precoder": "pac:1011011"}, {"length": 100, "rate_matching": "shorten"}]
)
def test_keys_are_reconciled_from_their_syndromes(parts):
    code, rng = pg.construct("5g", 128, 40, **parts), np.random.default_rng(3)
    keys = rng.integers(0, 2, (50, code.length))
    noisy, syndromes = keys ^ (rng.random(keys.shape) < 0.02), code.syndromes(keys)
    payloads = pg.ListDecoder(code, 8).decode(4.0 - 8.0 * noisy, frozen_values=syndromes)
    assert (code.encode(payloads, frozen_values=syndromes) == keys).all() and (noisy != keys).any()


@pytest.mark.parametrize(
    "code",
    [
        PLAIN,
        CODES["systematic, shortened"],
        replace(PLAIN, mapping=MIXING),
        replace(PLAIN, precoder="pac:1011011"),
        pg.construct("5g", length=28, k=10, rate_matching="puncture", crc="CRC4"),
        pg.nr_code("uplink", 20, 60),
    ],
)
def test_a_generator_matrix_is_read_with_its_own_rows(code, tmp_path):
    pg.save_code(code, tmp_path / "g.txt", kind="generator")
    read = pg.load_code(tmp_path / "g.txt", kind="generator")
    assert (read.generator_matrix() == code.generator_matrix()).all()
    assert read.systematic == code.systematic


def test_a_format_without_a_place_for_a_convention_says_so(tmp_path):
    with pytest.warns(UserWarning, match="no place for the code's systematic encoding"):
        pg.save_code(replace(PLAIN, systematic=True), tmp_path / "code.pc")
    assert pg.load_code(tmp_path / "code.pc", k=16, systematic=True).systematic
    with pytest.warns(UserWarning, match="no place for the code's frozen values"):
        pg.save_code(replace(PLAIN, frozen_values=VALUES), tmp_path / "g.txt", kind="generator")
    pg.save_code(PLAIN.with_interleaver("bit-reversed"), tmp_path / "code.txt")
    assert pg.load_code(tmp_path / "code.txt").bit_reversed


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: replace(PLAIN, systematic=True, precoder="pac:1011011"), "has a precoder"),
        (lambda: replace(PLAIN, systematic="yes"), "True or False"),
        (lambda: replace(pg.nr_code("pbch", 32, 864), systematic=True), "5G spreads"),
        (lambda: replace(PLAIN, mapping=np.ones((16, 16))), "dependent"),
        (lambda: replace(PLAIN, mapping=np.eye(16)[:3]), "k × k"),
        (lambda: replace(PLAIN, frozen_values=[0, 1]), "has 16 frozen bits"),
        (lambda: replace(PLAIN, frozen_values=[VALUES] * 2), "to encode and decode"),
        (lambda: pg.construct("5g", length=26, k=16, frozen_values=[1] * 16), "must stay 0"),
        (lambda: pg.construct("5g", length=26, k=16, bit_reversed=True), "rate matching"),
        (lambda: PLAIN.encode(np.zeros((3, 16)), [VALUES] * 2), "for 3 frames"),
        (lambda: WITH_CRC.syndromes([0] * 32), "With a CRC"),
        (lambda: pg.nr_code("uplink", 512, 1728).encode([0] * 512, [1]), "several blocks"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(pg.InputError, match=message):
        make()


@pytest.mark.parametrize("name", ["blocks", "pbch", "systematic", "mapped"])
def test_codes_of_format_6_open_and_give_the_same_words(name):
    code = pg.load_code(DATA / "format_6" / f"{name}.json")
    word = json.loads((DATA / "format_6" / "words.json").read_text())[name]
    assert code.encode(np.resize([1, 0], code.payload_bits)).tolist() == bits(word)
