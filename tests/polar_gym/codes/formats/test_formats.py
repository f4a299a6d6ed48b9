import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

import polar_gym as pg
from helpers import BEST_SC, DATA

CODE = pg.PolarCode(16, BEST_SC)
LISTED = {"n": 16, "lists": "info", "base": 0}
WORDS = [str(index) for index in BEST_SC]
MASK = "0 0 0 0 0 0 0 1 0 1 1 1 1 1 1 1"


@pytest.mark.parametrize(
    "content",
    [
        *(
            separator.join(WORDS)
            for separator in (" ", ",", "; ", "\t", "\r\n", "\r", "\n\n", "\xa0")
        ),
        *(
            "\n".join(WORDS).encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")
        ),
        ("Größe 16\n" + "\n".join(WORDS)).encode("cp1252"),
        "5G polar code (16,8)\nindex\n" + "\n".join(WORDS),
        "Polar code: (16, 8)\nN = 16\n" + " ".join(WORDS),
        "sep=;\n" + ";".join(f'"{word}"' for word in WORDS) + ";;",
        f"info = [{', '.join(WORDS)}];  % from MATLAB",
        f"info: {' '.join(WORDS)}",
        f"array([{', '.join(WORDS)}], dtype=int32)",
        " ".join(f"{index:.3e}" for index in BEST_SC),
        ";".join(f"{index:.3e}".replace(".", ",") for index in BEST_SC),
        "\n".join(f"{word},0" for word in WORDS),
        ",0\n" + "\n".join(f"{row},{word}" for row, word in enumerate(WORDS)),
    ],
)
def test_lists_read_as_people_save_them(load, content):
    assert load(content, **LISTED) == CODE


@pytest.mark.parametrize(
    "content",
    [
        MASK,
        MASK.replace(" ", ""),
        MASK.replace(" ", ","),
        MASK.replace("0", "FALSE").replace("1", "True"),
        "bit,used\n" + "\n".join(f"{bit},{flag}" for bit, flag in enumerate(MASK.split())),
        "used,bit\n" + "\n".join(f"{flag},{bit}" for bit, flag in enumerate(MASK.split())),
        "\n".join(f"{flag},0" for flag in MASK.split()),
    ],
)
def test_masks_read_as_people_save_them(load, content):
    assert load(content, one_means="info") == CODE


def test_each_convention_has_its_effect(load):
    assert load("8 10 11 12 13 14 15 16", n=16, lists="info") == CODE
    assert load("0 1 2 3 4 5 6 8", n=16, lists="frozen") == CODE
    assert load("1 2 3 4 5 6 7 9", n=16, lists="frozen", base=1) == CODE
    assert load("14 9 5 13 3 11 7 15", **LISTED, bit_reversed=True) == CODE
    assert load("1 1 1 1 1 1 1 0 1 0 0 0 0 0 0 0", one_means="frozen") == CODE
    assert load("0 1 2 4 3 5 6 7", k=3, first="worst").info_set == (5, 6, 7)
    assert load("8\nawgn\n0.7\n7 6 5 3 4 2 1 0\n", k=4).info_set == (3, 5, 6, 7)
    assert load("0 1 2 4 3", n=8, k=3).info_set == (5, 6, 7)  # k settles what is listed


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (" ".join(WORDS), {"lists": "info", "base": 0}, "--n"),
        (" ".join(WORDS), {"n": 16, "lists": "info"}, "--base"),
        (" ".join(WORDS), {"n": 16, "base": 0, "k": 8}, "--lists"),
        (" ".join(WORDS), LISTED | {"k": 7}, "8 information bits, not 7"),
        (MASK, {}, "--one-means"),
        (MASK + " 1", {"one_means": "info"}, "17 entries"),
        ("0 1 2 4 3 5 6 7", {"k": 3}, "--first"),
        ("8 awgn * 7 6 5 3 4 2 1 0", {}, "--k"),
        ("8 awgn * 7 6 5 3", {"k": 2}, "announces 8 indices but has 4"),
        ("7 9 9", LISTED, "duplicate index 9"),
        ("7 9 16", LISTED, "index 16, outside 0 to 15"),
        ("7 9.5", LISTED, "9.5"),
        ("7 -9", LISTED, "-9"),
        ("7\n9\nl0\n11", LISTED, "Line 3 has 'l0'"),
        ("7 9 l0 11\n12", LISTED, "Line 1 has 'l0'"),
        ("7 9 x\n12", LISTED, "Line 1 has 'x'"),
        ("info: 7 9 10\n11", LISTED, "title or data"),
        ('511\n"1,023"', LISTED | {"n": 1024}, "thousands"),
        *(
            (f"index\n{cell}\n9\n15", LISTED, "Line 2 has")
            for cell in ("NaN", "n/a", "#DIV/0!", "7?", "7 kg")
        ),
        ("", LISTED, "no numbers"),
        (b"\x89PNG\0\0\0data", {}, "not text"),
        (b"\x93NUMPY\x01\0", {}, "numpy.save"),
        (b"MATLAB 7.3 MAT-file" + bytes(200), {}, "-v7"),
        ('{"n": 16', {}, "damaged JSON"),
        ('{"format_version": 99}', {}, "newer format"),
        ('{"format_version": 1, "n": 16}', {}, "info_set"),
        pytest.param(b"0" * 16_000_001, {}, "over 16 MB", id="huge"),
    ],
)
def test_nothing_is_guessed(load, content, options, message):
    with pytest.raises(pg.InputError, match=message):
        load(content, **options)


@pytest.mark.parametrize(
    ("options", "doubt"),
    [
        ({"lists": "frozen"}, "inverted"),
        ({"base": 1}, "shifted"),
        ({"bit_reversed": True}, "reversed"),
    ],
)
def test_a_wrong_convention_draws_a_warning(load, options, doubt):
    with pytest.warns(pg.SuspiciousCodeWarning, match=doubt):
        load(" ".join(WORDS), **LISTED | options)


@given(
    st.sets(st.integers(0, 15), min_size=1),
    st.sampled_from([".txt", ".csv", ".mat", ".npy"]),
    st.sampled_from(
        [
            {},
            {"kind": "indices", "lists": "frozen", "base": 1},
            {"kind": "mask", "one_means": "frozen", "bit_reversed": True},
            {"kind": "order", "first": "worst", "base": 1, "bit_reversed": True},
        ]
    ),
)
def test_any_code_survives_any_format(tmp_path, info_set, suffix, options):
    code, path = pg.PolarCode(16, info_set), tmp_path / f"code{suffix}"
    pg.save_code(code, path, **options)
    needed = options | {"n": 16, "k": code.k} if suffix == ".npy" else {}
    with warnings.catch_warnings(action="ignore", category=pg.SuspiciousCodeWarning):
        assert pg.load_code(path, **needed) == code


def test_files_are_as_their_tools_want_them(tmp_path):
    for name in ("code.npy", "code.mat", "code.pc", "code.csv"):
        pg.save_code(CODE, tmp_path / name)
    assert np.load(tmp_path / "code.npy").tolist() == list(CODE.frozen_set)
    assert loadmat(tmp_path / "code.mat")["info_set"].tolist() == [[i + 1 for i in BEST_SC]]
    assert np.loadtxt(tmp_path / "code.csv").tolist() == list(BEST_SC)
    n, channel, _, *order = (tmp_path / "code.pc").read_text().split()
    assert (n, channel, {*order[:8]}, len({*order})) == ("16", "awgn", {*WORDS}, 16)
    assert pg.load_code(tmp_path / "code.pc", k=8) == CODE


def test_a_foreign_mat_file(tmp_path):
    path = tmp_path / "code.mat"
    savemat(path, {"N": 16.0, "n": 4.0, "frozen_idx": np.add(CODE.frozen_set, 1.0), "snr": [1, 2]})
    with pytest.raises(pg.InputError, match="--variable"):
        pg.load_code(path)
    with pytest.raises(pg.InputError, match="--base"):
        pg.load_code(path, variable="frozen_idx")
    assert pg.load_code(path, variable="frozen_idx", base=1) == CODE


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "code.npy", np.array([0, 1, 2], object))
    with pytest.raises(pg.InputError, match="not a plain array"):
        pg.load_code(tmp_path / "code.npy", n=16)


@given(st.text('0123456789 ,;.e-\n[]#:=awgn"', max_size=30) | st.binary(max_size=30))
def test_any_content_gives_a_code_or_a_clear_error(load, content):
    with warnings.catch_warnings(action="ignore", category=pg.SuspiciousCodeWarning):
        try:
            assert load(content, **LISTED).n == 16
        except pg.InputError as error:
            assert "code.txt" in str(error)


SCORES = [float(x) for x in (DATA / "inputs" / "bhattacharyya.txt").read_text().split()]
LOW = {"k": 8, "best": "low"}
ORDER = [0, 1, 2, 4, 8, 3, 5, 6, 9, 10, 12, 7, 11, 13, 14, 15]


def lines(rows):
    return "\n".join(rows)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (lines(f"{z:.5f}" for z in SCORES), LOW),
        (lines(f"{z:.5f}".replace(".", ",") for z in SCORES), LOW),
        (lines(f"{bit},{round(z * 5000)}" for bit, z in enumerate(SCORES)), LOW),
        (lines(f"{bit};{z:.5f}".replace(".", ",") for bit, z in enumerate(SCORES)), LOW),
        (lines(f"{bit + 1},{SCORES[bit]}" for bit in ORDER), LOW),
        (lines(f"{bit},{1 - SCORES[bit]},{SCORES[bit]}" for bit in ORDER), LOW | {"column": 3}),
        (str(np.array(SCORES)), LOW),
        (
            " ".join(str(SCORES[int(f"{i:04b}"[::-1], 2)]) for i in range(16)),
            LOW | {"bit_reversed": True},
        ),
        (
            "rank,bit\n" + lines(f"{i},{bit}" for i, bit in enumerate(ORDER)),
            {"k": 8, "first": "worst"},
        ),
        (
            "bit,rank\n" + lines(f"{bit},{i}" for i, bit in enumerate(ORDER)),
            {"k": 8, "first": "worst"},
        ),
        (lines(f"ok,{bit},{flag}" for bit, flag in enumerate(MASK.split())), {"one_means": "info"}),
        ("bit,note\n" + lines(f"{bit},{'2' if bit == 9 else '3 dB'}" for bit in BEST_SC), LISTED),
        ('```json\n{"N": 16.0, "frozen": [0, 1, 2, 3, 4, 5, 6, 8]}\n```', {}),
        ("profile = 0x017f", {"one_means": "info"}),
        ("01 7F", {"one_means": "info"}),
        ("FE80", {"one_means": "frozen"}),
        ("A = [8 ...\n 10:2:16, 15:-2:11];", {"n": 16, "lists": "info"}),
        (f"{MASK}\n{MASK[::-1]}", {"one_means": "info", "row": 1}),
        ('{"N": 16, "n": 4, "info_bits": [8, 10, 11, 12, 13, 14, 15, 16,], "snr": [1, 2]}', {}),
        (json.dumps({"info": BEST_SC, "frozen": CODE.frozen_set}), {}),
        (json.dumps({"K": 8, "sequence": ORDER}), {"first": "worst"}),
    ],
)
def test_scores_tables_hex_ranges_and_json(load, content, options):
    assert load(content, **options) == CODE


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("0117", {"n": 16, "one_means": "info"}, "may be hex or a number"),
        (lines(f"{bit}," for bit in range(16)), LOW, "only count the rows"),
        ("01XF", {"kind": "hex"}, "not hex"),
        (" ".join(map(str, SCORES)), {"k": 8, "kind": "scores"}, "--best"),
        (" ".join(map(str, SCORES)), LOW | {"n": 8}, "has 16 entries; it needs 8"),
        (lines(f"{z} {z / 2}" for z in SCORES), LOW, "16 × 2 matrix"),
        (f"{MASK}\n{MASK[::-1]}", {"one_means": "info"}, "2 × 16 matrix"),
        (f"{MASK}\n{MASK}", {"one_means": "info", "row": 3}, "row is 3"),
        (
            lines(f"{bit},{'yes' if bit in BEST_SC else 'no'}" for bit in range(16)),
            LISTED,
            "only text",
        ),
        (f"rank = {ORDER}", {"k": 8, "first": "worst"}, "a value for each bit"),
        ("A = [7 9 10]+1", LISTED, "the result itself"),
        ("A = [1:999999999]", LISTED, "too long"),
        ("A = [15:9]", LISTED, "empty"),
        ('{"n": 4, "info_set": [3], "punctured": [1]}', {}, "punctured"),
        ('{"N": 4, "frozen": [0], "crc_length": 1}', {}, "names no CRC"),
        ('{"N": 4, "frozen": [0], "frozen": [1]}', {}, "twice"),
        ('{"N": 16, "info": [7, 15]}', {}, "--base"),
    ],
)
def test_doubts_about_such_files_are_named(load, content, options, message):
    with pytest.raises(pg.InputError, match=message):
        load(content, **options)


def test_ties_and_idle_options_draw_a_warning(load):
    with pytest.warns(pg.InputWarning, match="4 bits tie"):
        assert load("9 9 9 5 7 5 5 5", k=2, best="low").info_set == (6, 7)
    with pytest.warns(pg.InputWarning, match="--base"):
        assert load(MASK, one_means="info", base=1) == CODE


@pytest.mark.parametrize("version", ["4", "5"])
def test_matrices_in_mat_files(tmp_path, version):
    masks = np.array([CODE.info_mask[::-1], CODE.info_mask], float)
    savemat(tmp_path / "a.mat", {"wide": masks, "tall": masks.T}, format=version)
    assert pg.load_code(tmp_path / "a.mat", variable="wide", row=2, one_means="info") == CODE
    assert pg.load_code(tmp_path / "a.mat", variable="tall", column=2, one_means="info") == CODE


@pytest.mark.parametrize("separator", [" ", ",", ";", "\n"])
def test_text_with_more_than_six_entries_a_bit_is_refused(tmp_path, separator):
    path = tmp_path / "long.txt"
    path.write_text(f"7{separator}" * (6 * 65_536 + 2))
    with pytest.raises(ValueError, match="too many entries"):
        pg.load_code(path)
