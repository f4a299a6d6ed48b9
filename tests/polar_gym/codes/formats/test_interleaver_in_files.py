"""Each format holds a code's interleaver, or says that it does not."""

import json
import warnings

import numpy as np
import pytest

import polar_gym as pg
from helpers import DATA

PERMUTATION = tuple(5 * i % 32 for i in range(32))
PLAIN = pg.construct("5g", 32, 16)


@pytest.mark.parametrize("name", ["seeded", "triangular", "permutation"])
def test_codes_of_format_4_open_and_give_the_same_words(name):
    code = pg.load_code(DATA / "format_4" / f"{name}.json")
    word = code.encode(1 - np.arange(code.payload_bits) % 2)
    words = json.loads((DATA / "format_4" / "words.json").read_text())
    assert "".join(map(str, word)) == words[name]
    assert code.to_dict()["format_version"] == 4


@pytest.mark.parametrize("interleaver", ["5g", "random:7", PERMUTATION])
@pytest.mark.parametrize("format", ["json", "table", "text", "matlab", "aff3ct", "sionna"])
def test_a_format_holds_it_or_refuses_it(format, interleaver, tmp_path):
    code = PLAIN.with_interleaver(interleaver)
    path = tmp_path / "code"
    holds_a_name = format in ("text", "matlab") and isinstance(interleaver, str)
    if format in ("json", "table") or holds_a_name:
        pg.save_code(code, path, format=format)
        with warnings.catch_warnings(action="error"):
            assert pg.load_code(path) == code
    else:
        with pytest.raises(pg.InputError, match="no place for the interleaver"):
            pg.save_code(code, path, format=format)


@pytest.mark.parametrize("kind", ["generator", "parity-check"])
@pytest.mark.parametrize("length", [32, 27, 40])
def test_a_matrix_has_the_interleaved_words(kind, length, tmp_path):
    code = pg.construct("5g", 32, 12, length=length, interleaver="random:2")
    path = tmp_path / "matrix.txt"
    with pytest.warns(pg.InputWarning, match="no place to name the interleaver"):
        pg.save_code(code, path, kind=kind)
    named = pg.load_code(path, kind=kind, interleaver="random:2")
    assert named.interleaver == "random:2"
    for read in (named, pg.load_code(path, kind=kind)):
        assert read.k == code.k
        assert not (read.generator_matrix() @ code.parity_check_matrix().T % 2).any()


def test_an_option_adds_replaces_or_removes_it(tmp_path):
    path = tmp_path / "code.json"
    for stored in (PLAIN, PLAIN.with_interleaver("5g"), pg.nr_code("uplink", 21, 60)):
        stored.save(path)
        for asked in ("random:1", "none", np.roll(range(stored.length), 1)):
            assert pg.load_code(path, interleaver=asked) == stored.with_interleaver(asked)
    assert pg.load_code(path, interleaver="5g") == stored
    with pytest.raises(pg.InputError, match="another interleaver"):
        pg.save_code(PLAIN, path, interleaver="5g")


def test_another_tools_interleaver_is_named_and_not_guessed_at(tmp_path):
    path = tmp_path / "theirs.json"
    path.write_text(json.dumps({"n": 32, "info_set": PLAIN.info_set, "interleaver": PERMUTATION}))
    with pytest.warns(pg.InputWarning, match="has interleaver = .*--interleaver"):
        assert pg.load_code(path) == PLAIN
    with warnings.catch_warnings(action="error"):
        assert pg.load_code(path, interleaver=PERMUTATION).interleaver == PERMUTATION
