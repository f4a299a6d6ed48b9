"""A new channel or decoder is one class. It works where it can, or is refused by name."""

import math

import gymnasium as gym
import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from polar_gym.abilities import Ability
from polar_gym.channel.models import CHANNELS, Awgn
from polar_gym.receiver.decoders import DECODERS, Decoder


class HurtsOnes(Awgn):
    """A lopsided channel, on which the all-zero word would never fail."""

    name = title = plot_title = "hurts-ones"
    abilities = Ability.NONE

    def llrs(self, symbols, rng):
        return np.where(symbols > 0, 4, super().llrs(symbols, rng)).astype(np.float32)


class HardDecisions(Decoder):
    """Decodes a code without frozen bits, by the signs of the LLRs."""

    name = "hard"

    def build(self, code, receiver):
        class Built:
            def decode_with_crc(self, llr):
                return code.encode(llr < 0), np.ones(
                    len(llr), bool
                )  # the transform is an involution

        return Built()


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(CHANNELS, HurtsOnes.name, HurtsOnes())
    monkeypatch.setitem(DECODERS, HardDecisions.name, HardDecisions())


UNCODED = pg.PolarCode(8, range(8))
FLIP = math.erfc(math.sqrt(10**0.4)) / 2  # of one bit at 4 dB
NEW = [({"decoder": "hard"}, FLIP), ({"channel": "hurts-ones"}, FLIP / 2)]


@pytest.mark.parametrize(("new", "flip"), NEW)
def test_it_is_simulated_on_random_payloads(new, flip):
    settings = {"ebn0_db": 4.0, "min_errors": 4000, "seed": 1} | new
    result = pg.simulate(UNCODED, **settings, workers=1)
    assert result.fer == pytest.approx(1 - (1 - flip) ** 8, rel=0.05)
    assert pg.simulate(UNCODED, **settings, workers=2).frames == result.frames
    assert pg.compare({"a": UNCODED}, **settings).result("a") == result
    (row,) = pa.evaluate({"a": UNCODED}, **settings).rows()
    assert row["fer"] == pytest.approx(result.fer, rel=0.07)


def test_a_design_meets_the_errors_that_the_zero_word_would_not():
    result = pa.design(16, 8, list_size=2, ebn0_db=0.0, channel="hurts-ones", frames=10**4)
    again = pg.simulate(result.code, 2, 0.0, channel="hurts-ones", min_errors=200)
    assert result.fer.fer == pytest.approx(again.fer, rel=0.5)


@pytest.mark.parametrize("new", [new for new, _ in NEW])
@pytest.mark.parametrize(
    "job",
    [
        lambda **new: gym.make(pg.ENV_ID, **new),
        lambda **new: pg.estimate(UNCODED, ebn0_db=9.0, **new),
    ],
)
def test_it_is_refused_by_name_where_it_lacks_an_ability(job, new):
    (name,) = new.values()
    with pytest.raises(pg.InputError, match=name):
        job(**new)
