"""5G NR's own codes."""

import json

import numpy as np
import pytest

import polar_gym as pg
from agreement import NR_LEVELS, QPSK_DB
from helpers import DATA, agree, checked_words, on_random_payloads

WORDS = json.loads((DATA / "nr5g_codewords.json").read_text())


@pytest.mark.parametrize("word", WORDS, ids=lambda w: f"{w['link']}-{w['payload']}-{w['length']}")
def test_encodes_another_tools_words_and_decodes_them(word):
    code = pg.nr_code(word["link"], word["payload"], word["length"], word["rnti"])
    bits, codeword = (np.array([*map(int, word[key])]) for key in ("bits", "codeword"))
    assert (code.encode(bits) == codeword).all()
    decoded, passed = pg.ListDecoder(code).decode_with_crc(1.0 - 2 * codeword)
    assert (decoded.tolist(), passed) == (bits.tolist(), True)


@pytest.mark.parametrize(("link", "length", "payload"), NR_LEVELS)
def test_needs_the_published_level_within_a_quarter_db(link, length, payload):
    code, level = pg.nr_code(link, payload, length), NR_LEVELS[link, length, payload] - QPSK_DB
    above, below = (pg.simulate(code, esn0_db=level + d, min_errors=50) for d in (-0.25, 0.25))
    assert above.interval[1] > 1e-3 > below.interval[0]


@pytest.mark.parametrize(
    "size", [("uplink", 14, 300), ("uplink", 32, 108), ("downlink", 32, 108, 77)]
)
def test_simulate_agrees_with_random_payloads(size):
    code = pg.nr_code(*size)
    counted = pg.simulate(code, 8, 2.0, min_errors=3000, ber=True)
    assert agree(counted, on_random_payloads(code, 30_000, ebn0_db=2.0))
    assert counted.undetected_errors < counted.errors / 3


def test_a_word_for_another_rnti_fails_the_crc():
    sent, listening = (pg.nr_code("downlink", 40, 216, rnti) for rnti in (0x4601, 0x4602))
    llr = pg.transmit(sent, sent.encode(np.ones((50, 40), int)), ebn0_db=8.0, seed=0)
    assert pg.ListDecoder(sent).decode_with_crc(llr)[1].all()
    assert not pg.ListDecoder(listening).decode_with_crc(llr)[1].any()


@pytest.mark.parametrize("size", [("uplink", 12, 36), ("downlink", 12, 60, 9)])
def test_matrices_and_weights_allow_for_the_link(size):
    _, words = checked_words(pg.nr_code(*size))
    assert len(np.unique(words, axis=0)) == 2**12


@pytest.mark.parametrize(
    ("size", "message"),
    [
        (("uplink", 11, 100), "no polar code for under 12 bits"),
        (("uplink", 1013, 1030), "1,036 to 16,384"),
        (("uplink", 12, 20), "21 to 8,192"),
        (("uplink", 20, 8193), "31 to 8,192"),
        (("uplink", 20, 100, 5), "only the downlink"),
        (("downlink", 11, 108), "pads"),
        (("downlink", 141, 432), "ends at 140"),
        (("downlink", 40, 108, 2**16), "rnti is 65536"),
        (("sidelink", 40, 108), "uplink, downlink"),
    ],
)
def test_sizes_outside_the_standard_are_refused_by_name(size, message):
    with pytest.raises(pg.InputError, match=message):
        pg.nr_code(*size)


def test_only_our_json_holds_a_link(tmp_path):
    code = pg.nr_code("downlink", 40, 216, 3)
    with pytest.raises(pg.InputError, match="no place for the interleaver of 5G's downlink"):
        pg.save_code(code, tmp_path / "code.txt")
    with pytest.warns(pg.InputWarning, match="mask"):
        pg.save_code(code, tmp_path / "code.txt", kind="generator")


def test_a_downlink_file_must_name_its_rnti():
    record = pg.nr_code("downlink", 40, 216, 3).to_dict()
    del record["rnti"]
    with pytest.raises(pg.InputError, match='no "rnti"'):
        pg.PolarCode.from_dict(record)
