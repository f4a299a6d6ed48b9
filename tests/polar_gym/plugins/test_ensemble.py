import numpy as np
import pytest

import polar_gym as pg
from plain_decoders import ensemble, noisy_frames
from polar_gym.plugins.ensemble import _report_small_ensemble

PUBLISHED_CODE = pg.code_from_minimal_set(128, [27])
CODES = {
    "plain": PUBLISHED_CODE,
    "crc": pg.code_from_minimal_set(128, [27], "CRC6"),
    "repeated": pg.code_from_minimal_set(32, [7], "CRC4", length=40),
    "punctured": pg.code_from_minimal_set(128, [27], length=120, rate_matching="puncture"),
    "shortened": pg.nr_code("uplink", 24, 56),
    "masked": pg.nr_code("downlink", 20, 108, rnti=77),
}


@pytest.mark.parametrize("code", CODES.values(), ids=CODES)
def test_it_equals_plain_numpy(code):
    _, llr = noisy_frames(code, 2, 200)
    decoder = pg.AutomorphismEnsemble(code)
    payloads, accepted = decoder.decode_with_crc(llr)
    plain_payloads, plain_accepted = ensemble(code, llr, decoder.permutations)
    assert np.array_equal(payloads, plain_payloads)
    assert np.array_equal(accepted, plain_accepted)


# From github.com/MGeiselhart/Polar_AED at 498c9a7, on 250 errors each
@pytest.mark.parametrize(("ebn0_db", "published"), [(1.0, 0.2191), (2.5, 0.009893)])
def test_it_agrees_with_the_published_curve(ebn0_db, published):
    payloads, llr = noisy_frames(PUBLISHED_CODE, ebn0_db, round(600 / published))
    decoded = pg.AutomorphismEnsemble(PUBLISHED_CODE).decode(llr)
    assert (decoded != payloads).any(axis=1).mean() == pytest.approx(published, rel=0.15)


def test_the_seed_fixes_the_permutations():
    first, same, other = (
        pg.AutomorphismEnsemble(PUBLISHED_CODE, seed=seed).permutations for seed in (0, 0, 1)
    )
    assert np.array_equal(first, same)
    assert not np.array_equal(first, other)


def test_without_automorphisms_it_is_sc_and_says_so_once(caplog):
    _report_small_ensemble.cache_clear()
    code = pg.construct("5g", 256, 128)
    pg.AutomorphismEnsemble(code, list_size=1)
    pg.AutomorphismEnsemble(PUBLISHED_CODE)
    assert not caplog.records
    decoder = pg.AutomorphismEnsemble(code)
    pg.AutomorphismEnsemble(pg.PolarCode(8, [1, 4, 7]))
    assert [(each.name, "plain SC" in each.message) for each in caplog.records] == [
        ("polar_gym", True)
    ]
    _, llr = noisy_frames(code, 1, 100)
    assert np.array_equal(decoder.decode(llr), pg.ListDecoder(code, 1).decode(llr))


def test_it_says_when_it_has_fewer_members_than_were_asked_for(caplog):
    _report_small_ensemble.cache_clear()
    decoder = pg.AutomorphismEnsemble(pg.code_from_minimal_set(8, [3]), list_size=8)
    assert len(decoder.permutations) == 7
    assert "fewer decoders run" in caplog.text
