"""What a file holds is used, asked about or named, and a code that is too poor is noticed."""

import json
import struct

import numpy as np
import pytest
from scipy.io import savemat

import polar_gym as pg
from helpers import BEST_SC, DATA, ROOT
from polar_gym.codes.rate_matching import bit_reversal

INPUTS = DATA / "inputs"
CODE = pg.PolarCode(16, BEST_SC)
NR = pg.construct("5g", 128, 64)


@pytest.fixture(params=["ours", "json", "mat"])
def load_with(request, load, tmp_path):
    """Reads `CODE` from a file that also holds some other values."""

    def from_values(others, **options):
        record = {"N": 16, "info_set": list(BEST_SC), "base": 0}
        if request.param == "mat":
            savemat(tmp_path / "a.mat", record | others)
            return pg.load_code(tmp_path / "a.mat", variable="info_set", **options)
        is_ours = request.param == "ours"
        record, named = (CODE.to_dict(), {}) if is_ours else (record, {"variable": "info_set"})
        return load(json.dumps(record | others), **options | named)

    return from_values


@pytest.mark.parametrize(
    "others",
    [
        {"zeta": 3},
        {"E": 12},
        {"scrambled": True},
        {"frozen_value": 1},
        {"gen": "0o133"},
        {"skipped": [2, 3]},
        {"extras": {"outer": 4}},
        {"name": "PAC(16,8)"},
    ],
    ids=str,
)
def test_any_other_value_is_named(load_with, others):
    with pytest.warns(pg.InputWarning, match=f"has {next(iter(others))}"):
        assert load_with(others) == CODE


def test_notes_and_what_is_true_anyway_pass(load_with):
    others = {"comment": "mine", "design_snr_dB": 2.0, "K": 8, "E": 16, "rate": 0.5, "crcLen": 0}
    others |= {"precoding": "none"}
    assert load_with(others | {"punctured": [], "mask_again": CODE.info_mask.tolist()}) == CODE


@pytest.mark.parametrize(
    ("others", "question", "answer"),
    [
        ({"g": [1, 0, 1, 1]}, "as pac:1011", {"precoder": "pac:1011"}),
        ({"whatever": "1011"}, "as pac:1011", {"precoder": "pac:13"}),
        ({"nCRC": 4}, "give --crc", {"crc": "CRC4"}),
        ({"crc_poly": [1, 0, 0, 1, 1]}, "give --crc", {"crc": "CRC4"}),
    ],
    ids=str,
)
def test_what_seems_a_part_is_asked_about(load_with, others, question, answer):
    with pytest.raises(pg.InputError, match=question):
        load_with(others)
    assert load_with(others, **answer) == pg.PolarCode(16, BEST_SC, **answer)
    with pytest.warns(pg.InputWarning, match=f"has {next(iter(others))}"):
        assert load_with(others, **dict.fromkeys(answer, "none")) == CODE


def test_files_that_lost_a_part():
    assert pg.low_weights(pg.load_code(INPUTS / "native_dynamic.json")).counts == {4: 20}
    with pytest.raises(pg.InputError, match="pac:1011011"):
        pg.load_code(INPUTS / "pac_g.json")
    assert pg.low_weights(pg.load_code(INPUTS / "pac_g.json", precoder="pac:133")).counts == {
        8: 364
    }
    with pytest.raises(pg.InputError, match=r"E = 28.*--length.*crcLen = 6.*--crc"):
        pg.load_code(INPUTS / "mat_E_crc.mat")
    code = pg.load_code(INPUTS / "mat_E_crc.mat", crc="CRC6", length=28)
    assert (code.length, code.payload_bits) == (28, 6)
    with pytest.warns(pg.InputWarning, match="crcLen = 6"):
        pg.load_code(INPUTS / "mat_E_crc.mat", crc="CRC4", length=28)
    with pytest.warns(pg.InputWarning, match="'taps'"):
        pg.PolarCode.from_dict(CODE.to_dict() | {"taps": 133})


@pytest.mark.parametrize(
    ("note", "named"),
    [
        ("# a PAC code", "a PAC code"),
        ("crc = 4", "crc = 4"),
        ("# CRC length: 4", "CRC length = 4"),
        ("% E=12, g=133", "E = 12, g"),
    ],
)
@pytest.mark.parametrize("data", ["0 0 0 0 0 0 0 1 0 1 1 1 1 1 1 1", "profile = 0x017F"])
def test_settings_in_a_texts_titles_are_named(load, note, named, data):
    with pytest.warns(pg.InputWarning, match=named):
        assert load(f"N = 16\n{note}\n{data}", one_means="info") == CODE


def test_the_columns_that_were_not_picked_are_named(load):
    rows = [f"{bit},{flag:d},{bit < 2:d}" for bit, flag in enumerate(CODE.info_mask.tolist())]
    with pytest.warns(pg.InputWarning, match="has erased"):
        assert load("\n".join(["bit,used,erased", *rows]), one_means="info", column=2) == CODE


@pytest.mark.parametrize(("written", "precoder"), [("none", None), ([1, 0, 1], "pac:101")])
def test_another_tools_precoder(load, written, precoder):
    record = {"N": 16, "frozen": CODE.frozen_set, "precoder": written}
    assert load(json.dumps(record)) == pg.PolarCode(16, BEST_SC, precoder=precoder)


@pytest.mark.parametrize("mask", ["mask = 0x017F", "0x01, 0x7f", "0 0 0 1 0 1 1 1"])
def test_a_setting_below_a_mask_does_not_pass_for_it(load, mask):
    with pytest.raises(pg.InputError, match=r"Line|no numbers"):
        load(f"{mask}\ncrc = 0x21", one_means="info")


def test_bytes_with_their_first_bit_low():
    with pytest.warns(pg.SuspiciousCodeWarning, match="--bit-order low"):
        pg.load_code(INPUTS / "lsb_bytes.txt", one_means="frozen")
    assert pg.load_code(INPUTS / "lsb_bytes.txt", one_means="frozen", bit_order="low") == NR


@pytest.mark.parametrize("size", [8, 32, 128])
@pytest.mark.parametrize("form", ["{:#x}", "{:#x}u", "{:0{digits}X}", "{:0{size}b}"])
def test_words_of_any_size_and_order(load, size, form):
    for order, step in [("high", 1), ("low", -1)]:
        words = [
            int("".join(map(str, row[::step])), 2) for row in NR.info_mask.reshape(-1, size) * 1
        ]
        text = ", ".join(form.format(word, size=size, digits=size // 4) for word in words)
        kind = "mask" if form.endswith("b}") else "hex"
        assert load(text, n=128, kind=kind, one_means="info", bit_order=order) == NR


def test_leading_zeros_are_implied():
    code = pg.load_code(INPUTS / "hex_short.txt", n=32, kind="hex", one_means="info")
    assert code.info_set == (11, 15, 17, 18, 19, *range(23, 32))
    with pytest.raises(pg.InputError, match="leading zeros"):
        pg.load_code(INPUTS / "hex_short.txt", kind="hex", one_means="info")


MIX_UPS = {
    "bytes": lambda i: i ^ 7,
    "nibbles": lambda i: i ^ 3,
    "byte order": lambda i: i ^ 24,
    "swapped bytes": lambda i: i ^ 8,
    "by columns": lambda i: i.reshape(8, -1).T.ravel(),
    "gray": lambda i: i ^ i >> 1,
    "shuffled": lambda i: [0, *np.random.default_rng(0).permutation(i[1:-1]), i[-1]],
}


@pytest.mark.parametrize("mix_up", MIX_UPS.values(), ids=MIX_UPS)
@pytest.mark.parametrize(("n", "k"), [(64, 32), (256, 64), (1024, 700)])
def test_a_mask_in_any_wrong_order_is_noticed(load, mix_up, n, k):
    mask = pg.construct("5g", n, k).info_mask[mix_up(np.arange(n))]
    with pytest.warns(pg.SuspiciousCodeWarning):
        load(" ".join(map(str, mask * 1)), one_means="info")


@pytest.mark.parametrize("n", [16, 32, 64])
def test_every_reversed_5g_set_is_noticed(load, n):
    for k in range(1, n):
        mask = pg.construct("5g", n, k).info_mask
        if (mask != (turned := mask[bit_reversal(n)])).any():
            with pytest.warns(pg.SuspiciousCodeWarning, match="--bit-reversed"):
                load(" ".join(map(str, turned * 1)), one_means="info")


def test_good_sets_draw_no_warning(load):
    codes = [*map(pg.load_code, (ROOT / "benchmarks" / "results" / "codes").glob("*.json"))]
    for method in ("5g", "reed-muller", "bhattacharyya", "rm-polar"):
        codes += [
            pg.construct(method, n, n * part // 8, 2.0) for n in (32, 1024) for part in (1, 4, 7)
        ]
        codes += [pg.construct(method, None, 100, 2.0, length=length) for length in (150, 300)]
    for code in codes:
        mask = " ".join(map(str, code.info_mask * 1))
        assert load(mask, one_means="info", length=code.length).info_set == code.info_set


@pytest.mark.parametrize(("k", "length"), [(16, 24), (8, 24), (6, 18), (12, 40)])
def test_5gs_order_with_a_length_gives_5gs_set(load, k, length):
    expected = pg.construct("5g", 32, k, length=length)
    assert pg.load_code(INPUTS / "order32.txt", k=k, first="worst", length=length) == expected
    whole = "\n".join(map(str, pg.reliability_order("5g", 1024)))
    assert load(whole, k=k, first="worst", length=length) == pg.construct("5g", k=k, length=length)


def test_scores_pass_over_the_bits_that_are_not_sent(load):
    scores = " ".join(map(str, np.argsort(pg.reliability_order("5g", 32)) / 2))
    assert load(scores, k=16, best="high", length=24) == pg.construct("5g", k=16, length=24)


def test_other_notations():
    with pytest.warns(pg.InputWarning, match="Koopman's notation, use 8:0x4D"):
        pg.construct("5g", 32, 16, crc="8:0xA6")
    for taps in ("133", "0o133", "0x5B", "1,0,1,1,0,1,1", "[1 0 1 1 0 1 1]"):
        assert pg.construct("5g", 32, 16, precoder=f"pac:{taps}").precoder == "pac:1011011"


def test_llrs_without_a_sign_draw_a_warning():
    words = NR.encode(np.random.default_rng(0).integers(0, 2, (5, 64)))
    llr, decoder = pg.transmit(NR, words, ebn0_db=3, seed=0), pg.ListDecoder(NR)
    offset = (8 * llr + 128).clip(0, 255)
    for unsigned in (offset.astype(np.uint8), offset.astype(np.int16), 1 / (1 + np.exp(-llr))):
        with pytest.warns(pg.InputWarning, match="no negative value"):
            decoder.decode_with_crc(unsigned)
    assert not decoder.decode(pg.transmit(NR, 0 * words, ebn0_db=15, seed=0)).any()


@pytest.mark.parametrize(("n", "k"), [(16, 8), (64, 32), (256, 200)])
def test_a_countdown_in_place_of_an_order_is_noticed(load, n, k):
    with pytest.warns(pg.SuspiciousCodeWarning, match=f"simply the last {k}"):
        load(" ".join(map(str, reversed(range(n)))), k=k, first="best")


def test_numbers_above_an_order_are_named(caplog):
    code = pg.load_code(DATA / "inputs" / "order_three_headers.txt", k=4, first="best")
    assert code.info_set == (3, 5, 6, 7)
    assert "3 titles (lines 1, 2, 3)" in caplog.text


def test_a_labelled_first_row_of_a_mask_is_no_title(load):
    with pytest.raises(pg.InputError, match="Line 1"):
        load("mask=00000001\n01111111", one_means="info")


def test_a_matlab_string_leaves_the_arrays_readable(tmp_path):
    def element(kind, content):
        return struct.pack("<2I", kind, len(content)) + content + bytes(-len(content) % 8)

    opaque_class = element(6, struct.pack("<2I", 17, 0))
    names = b"".join(element(1, name) for name in (b"note", b"MCOS", b"string"))
    savemat(tmp_path / "a.mat", {"info_set": [4.0, 6, 7, 8], "N": 8})
    with (tmp_path / "a.mat").open("ab") as file:
        file.write(element(14, opaque_class + names))
    with pytest.warns(pg.InputWarning, match="a string or an object"):
        assert pg.load_code(tmp_path / "a.mat").info_set == (3, 5, 6, 7)
