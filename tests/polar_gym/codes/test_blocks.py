"""5G's uplink in two blocks, PBCH, and the search for a downlink's RNTI."""

import json

import numpy as np
import pytest

import polar_gym as pg
from helpers import DATA

CASES = json.loads((DATA / "nr5g_more.json").read_text())
ODD = pg.nr_code("uplink", 361, 1089)
SMALL = pg.PolarCode(
    32,
    pg.construct("5g", 32, 16).info_set,
    "CRC4",
    segmentation={"blocks": 2, "payload": 23, "length": 64},
)


def real_frames(code, frames, list_size=8, **link):
    payloads = np.random.default_rng(0).integers(0, 2, (frames, code.payload_bits))
    llr = pg.transmit(code, code.encode(payloads), seed=1, **link)
    decoded, accepted = pg.ListDecoder(code, list_size).decode_with_crc(llr)
    return decoded != payloads, accepted


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['payload']} as {case['length']}")
def test_words_are_bit_exact_and_decode(case):
    code = pg.nr_code(case["link"], case["payload"], case["length"])
    payload, word = ([int(digit) for digit in case[key]] for key in ("bits", "codeword"))
    assert (len(code.blocks), code.n) == (case["blocks"], case["mother_length"])
    assert code.encode(payload).tolist() == word
    llr = 1.0 - 2.0 * np.array([word])
    assert pg.ListDecoder(code).decode(llr).tolist() == [payload]
    assert pg.ListDecoder(code, mother=True).decode(code.mother_llrs(llr)).tolist() == [payload]
    assert pg.BeliefPropagation(code.blocks[-1]).code.payload_bits == -(
        -len(payload) // case["blocks"]
    )


@pytest.mark.parametrize(
    "code", [ODD, pg.nr_code("uplink", 500, 1206, modulation="64qam"), pg.nr_code("pbch", 40, 216)]
)
def test_the_code_is_saved_whole(code, tmp_path):
    code.save(tmp_path / "code.json")
    size = {"payload": code.payload_bits, "length": code.length}
    assert (
        pg.load_code(tmp_path / "code.json") == code == pg.load_code(tmp_path / "code.json", **size)
    )
    assert code.to_dict()["format_version"] == 6


@pytest.mark.parametrize("channel", ["awgn", pg.BlockFading(3)])
def test_a_simulation_has_the_errors_of_real_frames(channel):
    wrong, accepted = real_frames(SMALL, 40_000, ebn0_db=3.0, channel=channel)
    counted = pg.simulate(SMALL, 8, 3.0, channel=channel, ber=True, min_errors=5000)
    is_wrong = wrong.any(axis=1)
    assert counted.fer == pytest.approx(np.mean(is_wrong | ~accepted), rel=0.08)
    assert counted.ber == pytest.approx(wrong.mean(), rel=0.1)
    assert counted.undetected.fer == pytest.approx(np.mean(is_wrong & accepted), rel=0.1)


def test_a_modulation_carries_blocks_that_share_a_symbol():
    code = pg.nr_code("uplink", 500, 1206, modulation="64qam")
    wrong, _ = real_frames(code, 1500, esn0_db=9.5)
    counted = pg.simulate(code, 8, esn0_db=9.5, min_errors=400)
    assert counted.fer == pytest.approx(wrong.any(axis=1).mean(), rel=0.2) and counted.fer < 0.9


def test_an_estimate_agrees_with_a_count():
    counted = pg.simulate(SMALL, 8, 5.5, ber=True, min_errors=2000)
    estimate = pg.estimate(SMALL, 8, 5.5, effort=0.25)
    assert estimate.fer == pytest.approx(counted.fer, rel=0.15)
    assert estimate.undetected.fer == pytest.approx(counted.undetected.fer, rel=0.2)


def test_a_plug_in_and_a_genie_take_one_block_at_a_time():
    class Own(pg.ListDecoder):
        def __init__(self, code):
            assert not code.segmentation
            super().__init__(code, 8)

    link = {"ebn0_db": 3.0, "channel": pg.BlockFading(3), "min_errors": None, "max_frames": 3000}
    ours = pg.simulate(SMALL, 8, **link)
    assert pg.simulate(SMALL, decoder=Own, **link) == ours
    assert 0 < pg.simulate(SMALL, 8, decoder="genie", **link).errors < ours.errors


def test_the_low_weights_are_those_of_both_blocks():
    first, second = (pg.low_weights(block, 8).counts for block in SMALL.blocks)
    assert pg.low_weights(SMALL, 8).counts[8] == first[8] + second[8] > 2 * first[8]


# github.com/robmaunder/polar-3gpp-matlab: QPSK's Es/N0, with 1,000 errors at each point
@pytest.mark.parametrize(("list_size", "esn0_db", "fer"), [(1, -7.0, 0.0735), (8, -8.5, 0.0469)])
def test_pbch_has_the_published_fer(list_size, esn0_db, fer):
    code = pg.nr_code("pbch", 32, 864)
    counted = pg.simulate(code, list_size, esn0_db=esn0_db - 3.0103, min_errors=4000)
    assert counted.fer == pytest.approx(fer, rel=0.1)


def test_the_rnti_is_found_at_the_stated_cost():
    rng, decoder = np.random.default_rng(0), pg.ListDecoder(pg.nr_code("downlink", 40, 216, 77))
    for rnti in (0, 0x4601, 0xFFFF):
        code, payloads = pg.nr_code("downlink", 40, 216, rnti), rng.integers(0, 2, (20, 40))
        llr = pg.transmit(code, code.encode(payloads), ebn0_db=7.0, seed=0)
        decoded, rntis, accepted = decoder.decode_with_rnti(llr)
        assert (decoded == payloads).all() and accepted.all() and set(rntis) == {rnti}
    accepted = decoder.decode_with_rnti(rng.standard_normal((20_000, 216)))[2]
    assert accepted.mean() == pytest.approx(1 - (255 / 256) ** 8, rel=0.15)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        *(
            (lambda link=link: pg.nr_code(link, 11, 108), "no polar code")
            for link in ("uplink", "downlink", "pbch")
        ),
        (lambda: pg.nr_code("uplink", 1707, 4000), "ends at 1,706"),
        (lambda: pg.nr_code("uplink", 1100, 1120), "1,122 to 16,384"),
        (lambda: pg.nr_code("pbch", 32, 864, rnti=5), "only the downlink"),
        (lambda: pg.ListDecoder(ODD).decode_list([1.0] * 1089), "code.blocks"),
        (lambda: pg.BeliefPropagation(ODD), "code.blocks"),
        (lambda: pg.save_code(ODD, "code.txt"), "several blocks"),
        (lambda: pg.ListDecoder(ODD).decode_with_rnti([1.0] * 1089), "Only 5G's downlink"),
        (lambda: pg.PolarCode(4, [3], segmentation=vars(SMALL.segmentation)), "Each block"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(pg.InputError, match=message):
        make()
