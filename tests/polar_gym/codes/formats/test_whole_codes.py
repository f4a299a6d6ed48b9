"""Matrices and subcode specifications, which hold any linear code."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.sparse import csc_matrix

import polar_gym as pg
from helpers import DATA
from polar_gym.codes import bch
from polar_gym.codes.formats.alist import format_alist
from polar_gym.codes.gf2 import reduced
from polar_gym.codes.rate_matching import bit_reversal

H = np.loadtxt(DATA / "inputs" / "parity_check.txt", int)
CODE = pg.PolarCode(16, [7, 10, 11, 13, 14, 15], precoder={9: [7], 12: [10, 11]})
SPEC = (DATA / "inputs" / "subcode16.spec").read_text()


def basis(matrix):
    return sorted(reduced(np.asarray(matrix, np.uint8))[0].tolist())


def rows(separator, end="\n", matrix=H):
    return end.join(separator.join(map(str, row)) for row in matrix)


def test_a_parity_check_matrix(load):
    code = load(rows(" "), kind="parity-check")
    assert (code.k, pg.low_weights(code).counts) == (6, {4: 4})
    assert not (code.generator_matrix() @ H.T % 2).any()


@pytest.mark.parametrize(
    "text",
    [
        rows(","),
        rows(";"),
        rows(""),
        rows(".0e+00\t", ".0\n"),
        "# H of our code\nParity checks\n" + rows(" "),
        "10 16\n" + rows(" "),
        "16 6\n" + rows(""),
        f"H = [{rows(' ', '; ')}];",
        f"H = [\n{rows(' ', ';' + chr(10))}\n];",
        str(H.tolist()),
        repr(H),
        np.array2string(H, max_line_width=20),
        rows(" ", matrix=H.T),
        rows(" ", matrix=[*H, *H, H[0] ^ H[1]]),
    ],
    ids=range(14),
)
def test_matrices_read_as_people_save_them(load, text):
    assert load(text, kind="parity-check") == load(rows(" "), kind="parity-check")


def test_a_name_tells_the_kind(load, tmp_path):
    code = load(f"H = {H.tolist()}")
    savemat(tmp_path / "a.mat", {"H": csc_matrix(H.astype(float)), "N": 16, "K": 6})
    assert pg.load_code(tmp_path / "a.mat") == code == load(rows(" "), kind="parity-check")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (rows(" "), {}, "generator or parity-check"),
        (rows(" ", matrix=H[:8]), {"one_means": "info"}, "generator or parity-check"),
        (rows("", matrix=H[:8]), {"one_means": "info"}, "generator or parity-check"),
        (rows(" ") + " 1", {"kind": "generator"}, "Line 10 has 17 numbers"),
        (rows(" ").replace("1", "2"), {"kind": "generator"}, "holds 2"),
        ("n/a" + rows(",")[1:], {"kind": "generator"}, "Line 1 has 'n/a'"),
        ("#DIV/0!" + rows(",")[1:], {"kind": "generator"}, "Line 1 has '#DIV/0!'"),
        (rows(",")[1:], {"kind": "generator"}, "Line 1 has an empty cell"),
        ("9 16\n" + rows(" "), {"kind": "generator"}, "announces the sizes"),
        ("1 0\n0 1", {"kind": "parity-check"}, "no codeword but the all-zero one"),
        (rows(" "), {"kind": "parity-check", "k": 10}, "6 information bits, not 10"),
        (SPEC.replace("Arikan", "Trofimiuk16_345", 1), {}, "only Arikan's"),
        (SPEC.replace("2 7 9", ""), {}, "ends before"),
        (SPEC + "1 6", {}, "after its 8 frozen bits"),
        (SPEC.replace("2 7 9", "2 7 8"), {}, "bit 8 twice"),
        (SPEC.replace("2 7 9", "2 7 16"), {}, "below 16"),
        ("3 2\n2 2\n1 1 2\n2 2\n1\n2\n1 2\n1 3\n1 3", {}, "do not agree"),
    ],
    ids=range(17),
)
def test_what_is_open_or_damaged_is_refused(load, text, options, message):
    with pytest.raises(pg.InputError, match=message):
        load(text, **options)


def test_a_generator_with_arikans_bit_reversal(load):
    code = pg.construct("5g", 128, 64)
    text = rows("", matrix=code.generator_matrix()[:, bit_reversal(128)])
    with pytest.warns(pg.SuspiciousCodeWarning, match="--bit-reversed"):
        load(text, kind="generator")
    assert load(text, kind="generator", bit_reversed=True) == code


def test_a_mask_may_still_run_over_several_lines(load):
    code = pg.construct("5g", 128, 64)
    assert load(rows(" ", matrix=code.info_mask.reshape(8, 16) * 1), one_means="info") == code


def test_an_alist_with_and_without_padding(load):
    for last in ("1\n2\n1 2\n2\n1 3\n2 3 4", "1 0\n2 0\n1 2\n2 0\n1 3 0\n2 3 4"):
        code = load(f"4 2\n2 3\n1 1 2 1\n2 3\n{last}")
        assert basis(code.parity_check_matrix()) == basis([[1, 0, 1, 0], [0, 1, 1, 1]])


def test_a_subcodes_specification(load):
    code = load(SPEC)
    assert code == pg.PolarCode(16, [6, 7, 10, 11, 12, 13, 14, 15], precoder={9: [7]})
    assert pg.low_weights(code).counts == {4: 20}
    assert load(SPEC.replace("Arikan", "A").replace("2 7 9", "2 9 7")) == code
    shortened = load("6 2 0 3 2 0\nA A A\n6 7\n\n1 0\n1 1\n1 2\n2 3 4\n1 6\n1 7")
    assert shortened == pg.PolarCode(8, [3, 5], None, {4: [3]}, 6, "shorten")


@settings(max_examples=40)
@given(st.integers(1, 40), st.integers(0, 2**32), st.sampled_from([".txt", ".npy", ".alist"]))
def test_any_linear_code_keeps_its_words(tmp_path, length, seed, suffix):
    rng = np.random.default_rng(seed)
    words = rng.integers(0, 2, (rng.integers(1, length + 1), length))
    words[0, -1] = 1
    np.save(tmp_path / "G.npy", words)
    code = pg.load_code(tmp_path / "G.npy", kind="generator")
    assert basis(code.generator_matrix()) == basis(words)
    if len(words) == code.k:
        assert (code.generator_matrix() == words).all()
    if length > max(2, code.k):
        code = replace(code, mapping=None, systematic=False)
        pg.save_code(code, tmp_path / f"H{suffix}", kind="parity-check")
        again = pg.load_code(tmp_path / f"H{suffix}", kind="parity-check")
        assert basis(again.generator_matrix()) == basis(words)


EXPORTED = [
    CODE,
    pg.construct("reed-muller", 128, 64, crc="CRC6", precoder="pac:1011011"),
    pg.construct("gaussian", None, 50, 2.0, length=100, rate_matching="puncture-reversed"),
    pg.construct("gaussian", None, 60, 2.0, length=100),
    pg.nr_code("uplink", 16, 300),
    pg.nr_code("uplink", 64, 128),
]


@pytest.mark.parametrize("code", EXPORTED, ids=range(len(EXPORTED)))
@pytest.mark.parametrize("kind", ["generator", "parity-check"])
@pytest.mark.parametrize("suffix", [".csv", ".mat"])
def test_our_matrices_read_back_in_their_own_form(tmp_path, code, kind, suffix):
    pg.save_code(code, path := tmp_path / f"a{suffix}", kind=kind)
    again = pg.load_code(path, **{"kind": kind} if suffix == ".csv" else {})
    assert basis(again.generator_matrix()) == basis(code.generator_matrix())
    assert (again.rate_matching, again.link) == (code.rate_matching, code.link)


def extended_bch(octal, n):
    taps = [int(bit) for bit in f"{octal:b}"]
    words = np.array(
        [np.roll(np.pad(taps, (0, n - 1 - len(taps))), i) for i in range(n - len(taps))]
    )
    return np.column_stack([words, words.sum(axis=1) % 2])


def test_an_extended_bch_code_loads_and_decodes(load):
    words = extended_bch(0o107657, 32)
    code = load(rows("", matrix=words), kind="generator")
    assert pg.low_weights(code).counts == {8: 620}
    sent = np.random.default_rng(0).integers(0, 2, (200, 16)) @ words % 2
    llr = pg.transmit(code, sent, ebn0_db=7, seed=0)
    assert (llr * (1 - 2 * sent) < 0).any(axis=1).mean() > 0.2
    assert (code.encode(pg.ListDecoder(code, 8).decode(llr)) == sent).all(axis=1).mean() > 0.97


@pytest.mark.parametrize("turn", [lambda m: m, np.fliplr, lambda m: np.roll(m, 1, axis=1)])
def test_a_bch_code_in_its_standard_order_decodes_far_better(load, turn, caplog):
    text = rows("", matrix=turn(extended_bch(0o1033500423, 64)))
    as_written = load(text, kind="generator")
    assert "--bit-order cyclic" in caplog.text
    code = load(text, kind="generator", bit_order="cyclic")
    assert (code.k, pg.low_weights(code).distance) == (36, 12)
    test = pg.compare({"a": code, "b": as_written}, ebn0_db=3, min_errors=100)
    assert test.ratio("a", "b").ratio < 0.2
    with pytest.raises(pg.InputError, match="not an extended BCH code"):
        load(rows(" "), kind="parity-check", bit_order="cyclic")


@pytest.mark.parametrize(("n", "k", "distance"), [(16, 7, 6), (64, 36, 12), (128, 106, 8)])
def test_an_extended_bch_codes_frozen_bits_give_its_size_and_distance(n, k, distance):
    frozen = bch.frozen_bits(n, distance)
    table = {bit: sources for bit, sources in frozen.items() if sources}
    code = pg.PolarCode(n, sorted({*range(n)} - {*frozen}), precoder=table)
    assert (code.k, list(pg.low_weights(code, distance).counts)) == (k, [distance])


@pytest.mark.parametrize("name", ["generator_decimal_commas.csv", "generator_named.txt"])
def test_decimal_commas_and_a_label_lose_nothing(name):
    assert pg.load_code(DATA / "inputs" / name, kind="generator") == pg.construct("5g", 16, 8)


def test_a_generator_keeps_its_mapping_unless_its_rows_are_dependent(load, caplog):
    code = pg.load_code(DATA / "inputs" / "generator_8_4.txt", kind="generator")
    assert code.encode([1, 0, 0, 0]).tolist() == [1] * 8 and not caplog.text
    generator = CODE.generator_matrix()
    assert load(rows("", matrix=[*generator, generator[0]]), kind="generator") == CODE
    assert "cannot give the file's rows" in caplog.text


def test_a_transposed_alist_with_dependent_rows(load, caplog):
    checks = np.array([*H, H[0] ^ H[1]], np.uint8)
    assert load(format_alist(checks.T)) == load(format_alist(checks))
    assert "its transpose is read" in caplog.text
    assert load(format_alist(checks.T), length=11).length == 11


@pytest.mark.parametrize("count", ["", "3\n"])
def test_an_alist_may_end_with_its_information_positions(load, caplog, count):
    words = np.array([[1, 0, 0, 1, 1, 0, 1, 0], [0, 1, 0, 1, 0, 1, 1, 0], [0, 0, 1, 0, 1, 1, 1, 0]])
    text = f"{format_alist(words.T).decode()}# Positions of the information bits\n{count}0 1 2\n"
    assert basis(load(text).generator_matrix()) == basis(words)
    assert "the information positions" in caplog.text
    with pytest.raises(pg.InputError, match="not a list of information positions"):
        load(f"{text}1 1 2\n")
