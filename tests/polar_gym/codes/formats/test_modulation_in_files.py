"""Each format holds a code's modulation, levels and shaping, or says that it does not."""

import json
from dataclasses import replace

import numpy as np
import pytest

import polar_gym as pg
from helpers import DATA, MODULATED
from polar_gym.decoding.modem import modem_of

BINARY = pg.construct("beta", 64, 32)
BICM = replace(BINARY, modulation="16qam")
LEVELS = pg.construct("beta", payload=50, modulation="64qam", symbols=16, scheme="multilevel")
SHAPED = MODULATED["shaped"]
AS_LISTED = {"lists": "info", "base": 0}


@pytest.mark.parametrize("name", MODULATED)
def test_codes_of_format_5_open_and_give_the_same_symbols(name, tmp_path):
    code = MODULATED[name]
    pinned = json.loads((DATA / "format_5" / "symbols.json").read_text())[name]
    payloads = [[*map(int, bits)] for bits in pinned["payloads"]]
    parts = code.modulate(payloads).view(np.float32)
    assert parts == pytest.approx(pinned["scale"] * np.array(pinned["amplitudes"]), rel=1e-6)
    assert modem_of(code).nu == pinned["nu"]
    pg.save_code(code, tmp_path / "code.json")
    stored = json.loads((DATA / "format_5" / f"{name}.json").read_text())
    assert json.loads((tmp_path / "code.json").read_text()) == stored
    assert stored["format_version"] == 5


@pytest.mark.parametrize(
    ("code", "formats"),
    [(BICM, "table text matlab"), (LEVELS, "table text matlab"), (SHAPED, "table")],
)
@pytest.mark.parametrize("format", ["table", "text", "matlab", "aff3ct", "sionna"])
def test_a_format_holds_it_or_says_that_it_does_not(code, formats, format, tmp_path):
    path = tmp_path / "code"
    if format in formats:
        pg.save_code(code, path, format=format)
        assert pg.load_code(path) == code
    elif code is BICM:
        with pytest.warns(pg.InputWarning, match="no place for the code's modulation"):
            pg.save_code(code, path, format=format)
        assert pg.load_code(path, n=64, k=32, modulation="16qam") == code
    else:
        with pytest.raises(pg.InputError, match=r"no place for the (levels|shaping)|one polar"):
            pg.save_code(code, path, format=format)


def test_a_matrix_holds_only_the_sent_bits(tmp_path):
    path = tmp_path / "G.npy"
    with pytest.raises(pg.InputError, match="not linear"):
        pg.save_code(SHAPED, path, kind="generator")
    with pytest.warns(pg.InputWarning, match="no place for the levels"):
        pg.save_code(LEVELS, path, kind="generator")
    with pytest.raises(pg.InputError, match="one polar transform"):
        pg.load_code(path, kind="generator", modulation="64qam", scheme="multilevel")
    with pytest.warns(pg.InputWarning, match="no place for the code's modulation"):
        pg.save_code(BICM, path, kind="generator")
    assert pg.load_code(path, kind="generator", modulation="16qam") == BICM


def test_a_modulation_is_added_replaced_or_removed_only_under_bicm(tmp_path):
    for name, code in {"binary": BINARY, "bicm": BICM, "shaped": SHAPED}.items():
        code.save(tmp_path / name)
    assert pg.load_code(tmp_path / "binary", modulation="16-QAM", symbols=16) == BICM
    assert pg.load_code(tmp_path / "bicm", modulation="qpsk").symbols == 32
    assert pg.load_code(tmp_path / "bicm", modulation="none") == BINARY
    assert pg.load_code(tmp_path / "shaped", shaping=len(SHAPED.shaping)) == SHAPED
    with pytest.raises(pg.InputError, match="set was made for one polar transform"):
        pg.load_code(tmp_path / "binary", modulation="16qam", scheme="multilevel")
    with pytest.raises(pg.InputError, match="leave out --modulation"):
        pg.load_code(tmp_path / "shaped", modulation="16qam")
    with pytest.raises(pg.InputError, match="The code is on BPSK"):
        pg.save_code(BINARY, tmp_path / "a.txt", modulation="16qam")


@pytest.mark.parametrize("modulation", ["16qam", "64qam", "256qam"])
@pytest.mark.parametrize("parts", [{"scheme": "bicm"}, {"scheme": "multilevel"}, {"shaping": 12}])
@pytest.mark.parametrize("symbols", [32, 50])
def test_another_tools_list_loads_without_a_doubt(modulation, parts, symbols, tmp_path):
    size = {"modulation": modulation, "symbols": symbols, **parts}
    code = pg.construct("gaussian", payload=2 * symbols, esn0_db=8, **size)
    np.savetxt(tmp_path / "list.txt", code.info_set, "%d")
    assert pg.load_code(tmp_path / "list.txt", **AS_LISTED, **size) == code


@pytest.mark.parametrize(
    ("mask", "doubt"),
    [
        (~LEVELS.info_mask, "inverted"),
        (np.roll(LEVELS.info_mask, -1), "shifted"),
        (LEVELS.info_mask.reshape(3, -1)[[1, 2, 0]], "level comes first"),
    ],
)
def test_a_misread_multilevel_set_draws_a_warning(mask, doubt, tmp_path):
    np.savetxt(tmp_path / "mask.txt", mask.ravel(), "%d")
    with pytest.warns(pg.SuspiciousCodeWarning, match=doubt):
        pg.load_code(
            tmp_path / "mask.txt", one_means="info", modulation="64qam", scheme="multilevel"
        )


def test_another_tools_modulation_is_named_and_not_guessed(tmp_path):
    path = tmp_path / "code.json"
    path.write_text(json.dumps({"N": 64, "info": BINARY.info_set, "modulation": "16QAM"}))
    with pytest.warns(pg.InputWarning, match="modulation = '16QAM'.*--modulation"):
        assert pg.load_code(path, base=0) == BINARY
    assert pg.load_code(path, base=0, modulation="16qam") == BICM


@pytest.mark.parametrize(
    "function", [pg.low_weights, pg.minimal_info_set, pg.BeliefPropagation, pg.AutomorphismEnsemble]
)
def test_what_is_made_for_one_transform_refuses_levels_and_takes_bicm(function):
    assert function(BICM) is not None
    for code in (LEVELS, SHAPED):
        with pytest.raises(pg.InputError, match="multilevel"):
            function(code)


def test_hamming_weights_give_no_union_bound_on_a_modulation():
    with pytest.raises(pg.InputError, match="Hamming weights"):
        pg.low_weights(BICM).floor(pg.Scenario.of(BICM, esn0_db=5))
