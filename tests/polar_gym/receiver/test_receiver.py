"""How a caller's `receiver`, `list_size` and `decoder` are settled into one receiver."""

import pytest

import polar_gym as pg
from polar_gym.abilities import Ability

MAZES = pg.Receiver(2, "genie")


@pytest.mark.parametrize(
    ("receiver", "arguments", "settled"),
    [
        (None, {}, pg.Receiver(8, "scl")),
        (None, {"fallback": MAZES, "list_size": None}, MAZES),
        (None, {"fallback": MAZES, "list_size": 4}, pg.Receiver(4, "genie")),
        ({"decoder": "scl"}, {"fallback": MAZES}, pg.Receiver(2, "scl")),
        ({"min_confidence": 0.9}, {"list_size": 4}, pg.Receiver(4, min_confidence=0.9)),
        (pg.Receiver(4), {"fallback": MAZES, "list_size": 4}, pg.Receiver(4, "scl")),
        (pg.Receiver(4), {"shorthand_wins": True, "list_size": 8}, pg.Receiver(8)),
    ],
)
def test_what_is_given_wins_over_the_fallback(receiver, arguments, settled):
    assert pg.Receiver.of(receiver, **arguments) == settled


def test_a_list_size_that_equals_the_default_still_conflicts():
    with pytest.raises(pg.InputError, match="list_size is 8, but the receiver's is 4"):
        pg.Receiver.of(pg.Receiver(4), list_size=8)


@pytest.mark.parametrize(
    ("receiver", "lacking"),
    [
        ({}, set()),
        ({"decoder": "genie"}, set()),
        ({"decoder": "adaptive"}, {Ability.MAZE}),
        ({"min_confidence": 0.9}, {Ability.SCREEN}),
        ({"fixed_point": "5,6,8,1"}, {Ability.SCREEN}),
    ],
)
def test_each_receiver_says_what_it_cannot_do(receiver, lacking):
    assert {each for each in Ability.ALL if not pg.Receiver.of(receiver).can(each)} == lacking
