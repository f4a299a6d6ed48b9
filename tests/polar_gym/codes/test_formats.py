import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

import polar_gym as pg
from helpers import BEST_SC

CODE = pg.PolarCode(16, BEST_SC)
LISTED = {"n": 16, "lists": "info", "base": 0}
WORDS = [str(index) for index in BEST_SC]
MASK = "0 0 0 0 0 0 0 1 0 1 1 1 1 1 1 1"


@pytest.fixture
def load(tmp_path):
    def from_content(content, **options):
        (tmp_path / "code.txt").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return pg.load_code(tmp_path / "code.txt", **options)

    return from_content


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
        ('{"format_version": 2}', {}, "newer format"),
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
