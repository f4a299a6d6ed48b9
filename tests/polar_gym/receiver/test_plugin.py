"""A user's class as the decoder."""

import functools
import itertools
import json

import numpy as np
import pytest

import polar_gym as pg
from helpers import ListOfTwo, agree, gaussian_noise

CODE = pg.construct("5g", length=24, k=12, interleaver="random:0")


@pytest.mark.parametrize("channel", ["rayleigh", gaussian_noise, pg.BlockFading(3)])
def test_it_agrees_with_the_list_decoder_on_any_number_of_workers(channel):
    link = {"channel": channel, "ebn0_db": 3.0, "min_errors": 2000, "ber": True}
    alone = pg.simulate(CODE, decoder=ListOfTwo, **link, workers=1)
    built_in = pg.simulate(CODE, 2, **link)
    assert agree(alone, built_in)
    assert alone.ber == pytest.approx(built_in.ber, rel=0.1)
    assert pg.simulate(CODE, decoder=ListOfTwo, **link, workers=3) == alone


def test_one_that_favours_zeros_gains_nothing_by_it():
    class GivesUp(ListOfTwo):
        def decode(self, llr):
            return super().decode(llr) * (np.abs(llr).min(axis=1, keepdims=True) > 4)

    assert pg.simulate(CODE, decoder=GivesUp, ebn0_db=3.0).fer > 0.95


def test_its_verdicts_count():
    code = pg.construct("5g", 32, 16, crc="CRC4")
    link = {"list_size": 2, "ebn0_db": 1.0, "min_errors": 3000}
    own = pg.simulate(code, decoder=pg.ListDecoder, **link, ber=True)
    assert agree(own.undetected, pg.simulate(code, **link, ber=True).undetected)
    assert pg.false_alarms(code, decoder=pg.ListDecoder, **link) == pg.false_alarms(code, **link)


def test_the_list_size_reaches_only_a_class_that_takes_one():
    of_four = functools.partial(pg.ListDecoder, list_size=4)
    assert [pg.Receiver(decoder=each).list_size for each in (pg.ListDecoder, of_four)] == [8, 4]
    assert pg.Receiver(2, of_four).name() == "ListDecoder-2"
    with pytest.warns(pg.InputWarning, match="has no effect on ListOfTwo"):
        assert pg.Receiver(4, ListOfTwo).name() == "ListOfTwo"


def test_our_own_plug_ins_have_names_that_files_can_hold():
    assert pg.Receiver(decoder=pg.BeliefPropagation).to_dict() == {"list_size": 1, "decoder": "bp"}
    names = [pg.Receiver(decoder=each).name() for each in ("bp", "BP:50", "ensemble")]
    assert names == ["BP-20", "BP-50", "AE-SC-8"]
    code = pg.construct("5g", 32, 16)
    few, many = (pg.simulate(code, decoder=name, ebn0_db=3.0) for name in ("bp:2", "bp"))
    assert many.interval[1] < few.interval[0]
    with pytest.raises(pg.InputError, match="precoder"):
        pg.Scenario(32, 16, precoder="pac:133", decoder="bp", ebn0_db=0)


def spoilt(change):
    class Spoilt(ListOfTwo):
        def decode(self, llr):
            return change(self.decoder.decode, llr)

    return Spoilt


TURNS = itertools.count(1)
BAD = {
    r"payloads of the shape \(12, 11\)": spoilt(lambda decode, llr: decode(llr)[:, 1:]),
    "returned None": spoilt(lambda decode, llr: None),
    "returned -1.0 among": spoilt(lambda decode, llr: 1 - 2.0 * decode(llr)),
    "returned nan among": spoilt(lambda decode, llr: decode(llr) * np.nan),
    "wrong sign": spoilt(lambda decode, llr: decode(-llr)),
    "fails on frames without noise": spoilt(lambda decode, llr: decode(llr)[:, ::-1]),
    "changes its input": spoilt(lambda decode, llr: decode(np.multiply(llr, 2, out=llr))),
    "fixed seed": spoilt(lambda decode, llr: decode(llr + 7 * (next(TURNS) % 2))),
    "ZeroDivisionError(?s:.*)1 // 0": spoilt(lambda decode, llr: 1 // 0),
    "has no method decode": lambda code: object(),
    "give its class": ListOfTwo(CODE),
    "use one of genie": "helpers.py:ListOfTwo",
    "The iterations of bp is 'x'": "bp:x",
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_decoder_is_refused_before_any_run(message):
    with pytest.raises(pg.InputError, match=message):
        pg.Scenario(16, 12, decoder=BAD[message], ebn0_db=2.0)


@pytest.mark.parametrize("setting", [{"fixed_point": "5,6,8,1"}, {"min_confidence": 0.9}])
def test_the_list_decoders_settings_are_refused(setting):
    with pytest.raises(pg.InputError, match="ListOfTwo cannot take it"):
        pg.Receiver(decoder=ListOfTwo, **setting)


def test_a_stored_scenario_only_names_it():
    scenario = pg.Scenario.of(CODE, decoder=pg.ListDecoder, list_size=4, ebn0_db=0)
    assert pg.Scenario(**scenario.to_dict()) == scenario
    stored = pg.Scenario(**json.loads(json.dumps(scenario.to_dict())))
    assert (str(stored), stored.to_dict()) == (str(scenario), scenario.to_dict())
    with pytest.raises(pg.InputError, match="a stored file only names it"):
        pg.simulate(CODE, receiver=stored.receiver, ebn0_db=0)
    assert pg.Receiver.of(decoder=pg.ListDecoder, fallback=stored.receiver) == scenario.receiver
