"""A modulation as part of a code's shape, and constructions for it."""

import dataclasses

import numpy as np
import pytest

import polar_gym as pg
from polar_gym.codes.constructions.modulated import digit_entropies
from polar_gym.codes.constructions.standards import quick_standards
from polar_gym.codes.rate_matching import bit_reversal
from polar_gym.simulation.symbols import ScrambledFrames

LEVELS = {"modulation": "64qam", "scheme": "multilevel"}


@pytest.mark.parametrize(
    ("arguments", "n", "length"),
    [
        ({"symbols": 64, "modulation": "64-QAM"}, 512, 384),
        ({"symbols": 64, **LEVELS}, 384, 384),
        ({"symbols": 65, **LEVELS}, 768, 390),
        ({"length": 30, **LEVELS}, 96, 30),
        ({"symbols": 20, "modulation": "QAM256", "shaping": 9}, 256, 160),
        ({"symbols": 20, "modulation": "qpsk", "scheme": "multilevel"}, 64, 40),
    ],
)
def test_symbols_give_the_size(arguments, n, length):
    scenario = pg.Scenario(payload=20, esn0_db=10, **arguments)
    assert (scenario.n, scenario.length) == (n, length)
    assert scenario.ebn0_db == pytest.approx(10 - 10 * np.log10(20 / scenario.symbols))
    assert pg.Scenario(**scenario.to_dict()) == scenario == dataclasses.replace(scenario)
    code = scenario.some_code()
    assert pg.PolarCode.from_dict(code.to_dict()) == code
    assert pg.Scenario.of(code, esn0_db=10) == scenario


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"symbols": 16}, "of which modulation"),
        ({"symbols": 16, "modulation": "8psk"}, "use one of qpsk"),
        ({"n": 64, "modulation": "64qam"}, "a length such as 66"),
        ({"n": 128, **LEVELS}, "use 192"),
        ({"n": 96, "length": 102, **LEVELS}, "repeats no bit"),
        ({"symbols": 16, "length": 64, **LEVELS}, "hold 96 bits"),
        ({"n": 64, "scheme": "multilevel"}, "BPSK has none"),
        ({"n": 64, "modulation": "qpsk", "shaping": 4}, "the same energy"),
        ({"n": 64, "modulation": "16qam", "scheme": "bicm", "shaping": 4}, "only a multilevel"),
        ({"n": 96, "shaping": 33, **LEVELS}, "shaping is 33"),
        ({"n": 96, "shaping": 2.5, **LEVELS}, "shaping is 2.5"),
        ({"n": 96, "shaping": True, **LEVELS}, "shaping is True"),
        ({"n": 96, "shaping": [63], **LEVELS}, "only the top level"),
        ({"n": 96, "shaping": [95], "precoder": {95: [3]}, **LEVELS}, "is a shaping bit"),
        ({"symbols": 4, "shaping": 8, **LEVELS}, "do not fit in 24"),
    ],
)
def test_shapes_that_do_not_fit_are_refused(arguments, message):
    with pytest.raises(pg.InputError, match=message):
        pg.construct("beta", k=20, **arguments)


def test_a_shaped_code_has_no_matrix():
    code = pg.construct("beta", k=20, symbols=16, shaping=4, **LEVELS)
    assert len(code.frozen_set) == 96 - 20 - 4
    with pytest.raises(pg.InputError, match="not linear"):
        code.generator_matrix()


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
@pytest.mark.parametrize("parts", [{"modulation": "64qam"}, LEVELS, LEVELS | {"shaping": 48}])
def test_a_digits_entropy_is_the_one_that_its_llrs_have(parts, channel):
    link = {"esn0_db": 9, "channel": channel, "receiver": {"demapper": "exact"}}
    scenario = pg.Scenario(n=384 if "scheme" in parts else 512, length=384, k=200, **link, **parts)
    source = ScrambledFrames(scenario)
    by_digit = np.array(source.along_the_sent_word(source.llrs(scenario.noise, 0, np.arange(400))))
    if scenario.levels == 1:
        by_digit = by_digit[0][:, scenario.sent_positions].reshape(-1, 3, 2).swapaxes(0, 1)
    measured = np.logaddexp(0, -by_digit).mean(axis=(1, 2)) / np.log(2)
    assert digit_entropies(scenario, scenario.noise).ravel() == pytest.approx(measured, abs=0.012)


@pytest.mark.parametrize("method", pg.CONSTRUCTIONS)
def test_every_construction_gives_a_working_multilevel_code(method):
    options = {"monte-carlo": {"frames": 2000}, "tal-vardy": {"fidelity": 8}}.get(method, {})
    size = {"payload": 70, "symbols": 25, "shaping": 20, **LEVELS}
    code = pg.construct(method, esn0_db=11, **size, **options)
    assert pg.simulate(code, 8, esn0_db=12, max_frames=1000).fer < 0.05


@pytest.mark.parametrize(("scheme", "ebn0_db"), [("multilevel", 3.96), ("bicm", 4.07)])
def test_sampled_sets_have_the_published_fer(scheme, ebn0_db):
    """That of 4-ASK is 0.1 there in github.com/tavildar/Polar, and 0.1 dB changes it by 30%."""
    bits_of_a_symbol_meet_first = bit_reversal(1024).reshape(-1, 2, 2).swapaxes(1, 2).ravel()
    order = bits_of_a_symbol_meet_first if scheme == "bicm" else None
    parts = {"modulation": "16qam", "scheme": scheme, "interleaver": order}
    code = pg.construct("monte-carlo", 1024, 512, 4.5, frames=10_000, **parts)
    measured = pg.simulate(code, 1, ebn0_db, receiver={"demapper": "exact"})
    assert measured.fer == pytest.approx(0.1, rel=0.25)


def test_the_quick_standards_take_a_multilevel_shape():
    scenario = pg.Scenario(k=50, symbols=14, esn0_db=12, **LEVELS)
    assert {code.k for code in quick_standards(scenario, beside={})} == {50}
