"""A user's function as the channel."""

import json
import pickle

import numba
import numpy as np
import pytest

import polar_gym as pg
from helpers import agree, gaussian_noise

CODE = pg.construct("5g", 32, 16, crc="CRC4")


@pytest.mark.parametrize(
    "receiver", [{}, {"decoder": "genie"}, {"decoder": "adaptive"}, {"fixed_point": "4,5,7,0"}]
)
def test_it_agrees_with_the_built_in_channel_on_any_number_of_workers(receiver):
    link = {"receiver": receiver | {"list_size": 8}, "ebn0_db": 2.0, "min_errors": 3000}
    alone = pg.simulate(CODE, channel=gaussian_noise, **link, workers=1)
    assert agree(alone, pg.simulate(CODE, **link))
    assert pg.simulate(CODE, channel=gaussian_noise, **link, workers=3) == alone
    assert pg.simulate(CODE, channel=gaussian_noise, **link, seed=1) != alone


def test_it_gets_codewords_and_the_callers_own_level():
    code = pg.construct("5g", length=24, k=10, interleaver="random:3")
    calls = []

    def noting(bits, esn0_db, rng):
        calls.append((bits.copy(), esn0_db))
        llr = gaussian_noise(bits, esn0_db, rng)
        bits[:] = 0  # which must not matter
        return llr

    assert pg.simulate(code, 2, esn0_db=9.3, channel=noting, max_frames=500, workers=1).errors == 0
    bits, level = calls[-1]
    assert (level, bits.dtype, bits.mean().round(1)) == (9.3, np.uint8, 0.5)
    assert not (bits @ code.parity_check_matrix().T % 2).any()


def test_a_lopsided_channel_is_measured_on_random_payloads():
    def erases_ones(bits, esn0_db, rng):
        return np.where(bits & (rng.random(bits.shape) < 0.5), 0, 9 - 18.0 * bits)

    # Of the words 00 and 11, only 11 can be lost: when both its bits are erased.
    result = pg.simulate(pg.PolarCode(2, [1]), 1, 0.0, channel=erases_ones, min_errors=4000)
    assert result.fer == pytest.approx(1 / 8, rel=0.05)


def test_a_jitted_function_gives_what_the_plain_one_does():
    link = {"list_size": 2, "ebn0_db": 1.0}
    jitted = pg.simulate(CODE, channel=numba.njit(nogil=True)(gaussian_noise), **link)
    assert jitted == pg.simulate(CODE, channel=gaussian_noise, **link)


def test_constructions_use_the_profile_that_fits_it():
    gains = np.repeat([1.3, 0.3], [40, 24])

    def faded(bits, esn0_db, rng):
        return 5 * gaussian_noise(bits, esn0_db + 20 * np.log10(gains), rng)  # at a wrong scale

    fitted = pg.Scenario(64, 24, channel=faded, esn0_db=0).modelled().channel
    assert fitted.amplitudes == pytest.approx(gains, abs=0.08)
    flat = pg.Scenario(64, 24, channel=gaussian_noise, esn0_db=0).modelled().channel
    assert len(set(flat.gains)) == 1


UNSEEDED = np.random.default_rng(0)
BAD = {
    r"the shape \(32,\)": lambda *args: gaussian_noise(*args)[0],
    "returned None": lambda *args: None,
    "type complex128": lambda *args: gaussian_noise(*args) + 0j,
    "type uint8": lambda bits, *_: bits,
    "NaN at frame 0": lambda *args: gaussian_noise(*args) * np.nan,
    "wrong sign": lambda *args: -gaussian_noise(*args),
    "bits or probabilities": lambda *args: 1.0 * (gaussian_noise(*args) < 0),
    "ignores rng": lambda bits, db, rng: gaussian_noise(bits, db, np.random.default_rng(0)),
    "from its argument rng": lambda bits, db, rng: gaussian_noise(bits, db, UNSEEDED),
    "takes 2 positional arguments": lambda bits, db: bits,
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_function_is_refused_before_any_run(message):
    with pytest.raises(pg.PluginError, match=message):
        pg.Scenario.of(CODE, channel=BAD[message], ebn0_db=2.0)


def test_an_exception_shows_the_users_line():
    def broken(bits, esn0_db, rng):
        return bits * np.ones(7)

    with pytest.raises(pg.PluginError, match=r"broken failed: ValueError") as raised:
        pg.simulate(CODE, ebn0_db=0, channel=broken)
    assert str(raised.value).endswith("in broken\n    return bits * np.ones(7)")
    assert isinstance(raised.value.__cause__, ValueError)


def test_a_nan_that_comes_late_still_stops_the_count():
    def rarely_nan(bits, esn0_db, rng):
        return np.where(rng.random(bits.shape) < 1e-5, np.nan, gaussian_noise(bits, esn0_db, rng))

    with pytest.raises(pg.PluginError, match="NaN"):
        pg.simulate(CODE, 2, 9.0, channel=rarely_nan)


def test_a_record_leads_to_the_function_only_in_memory():
    scenario = pg.Scenario.of(CODE, channel=lambda *args: gaussian_noise(*args), ebn0_db=1.0)
    assert pg.Scenario(**scenario.to_dict()) == pickle.loads(pickle.dumps(scenario)) == scenario
    stored = pg.Scenario(**json.loads(json.dumps(scenario.to_dict())))
    assert stored.to_dict() == scenario.to_dict()
    with pytest.raises(pg.InputError, match="a stored file only names it"):
        pg.simulate(CODE, ebn0_db=1.0, channel=stored.channel)
    with pytest.raises(pg.InputError, match="use one of awgn"):
        pg.simulate(CODE, ebn0_db=1.0, channel="helpers.py:gaussian_noise")
