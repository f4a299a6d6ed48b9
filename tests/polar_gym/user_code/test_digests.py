"""A changed function has another record, and the same one has the same."""

import functools

import numpy as np
import pytest

import polar_gym as pg
from helpers import gaussian_noise

SOURCE = """
RARE = 1e-9
SETTINGS = {"loss_db": 1.0}
calls, seen = 0, []

def burst(rng):
    return 1 if rng.random() > RARE else 0.5

def channel(bits, esn0_db, rng, scale=1):
    global calls
    calls += 1
    seen.append(calls)
    return scale * burst(rng) * noise(bits, esn0_db - SETTINGS["loss_db"], rng)
"""


def defined(source):
    module = {"__name__": "mine", "noise": gaussian_noise}
    exec(source, module)
    return module["channel"]


def record(channel):
    return pg.Scenario(16, 8, channel=channel, ebn0_db=0).to_dict()["channel"]


def test_counting_calls_and_moving_lines_change_nothing():
    channel = defined(SOURCE)
    assert record(channel) == record(channel) == record(defined("\n# a comment\n" + SOURCE))


@pytest.mark.parametrize(
    ("old", "new"),
    [("1e-9", "1e-8"), ("else 0.5", "else 0.25"), (": 1.0", ": 1.1"), ("scale=1", "scale=2")],
)
def test_any_change_that_could_alter_a_count_shows(old, new):
    assert record(defined(SOURCE.replace(old, new))) != record(defined(SOURCE))


def test_so_do_the_values_in_a_closure_or_a_partial():
    def with_gains(gains):
        return lambda bits, esn0_db, rng: gains * gaussian_noise(bits, esn0_db, rng)

    assert record(with_gains(np.ones(16))) != record(with_gains(np.ones(16) + 1e-9))
    channel = defined(SOURCE)
    assert record(functools.partial(channel, scale=1 + 1e-9)) != record(functools.partial(channel))
