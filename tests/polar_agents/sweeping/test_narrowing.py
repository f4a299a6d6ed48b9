"""The search for a level, on curves that are formulas."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

import polar_gym as pg
from polar_agents.evaluation.curve_fit import Reading
from polar_agents.evaluation.goal import Goal
from polar_agents.sweeping.narrowing import Narrowing, SearchEnded

SCENARIO = pg.Scenario(128, 64, ebn0_db=0)
TARGET = 1e-3


def waterfall(level_db):
    return ndtr(1.15 * (0.3 - level_db))


def search(curve, seed=0, bias=0, scenario=SCENARIO):
    rng = np.random.default_rng(seed)

    def measure(probe):
        frames = math.ceil(probe.errors / probe.expected_fer)
        return Reading(probe.level_db, rng.binomial(frames, min(1, curve(probe.level_db))), frames)

    return Narrowing(Goal(scenario, TARGET), 1.8, measure, bias)


def true_level(curve):
    return brentq(lambda level_db: curve(level_db) - TARGET, -19, 79)


def test_the_intervals_meet_the_tolerance_and_cover_for_few_frames():
    searches = [search(waterfall, seed) for seed in range(20)]
    levels = [each.narrow_to(0.05) for each in searches]
    assert max(level.reach for level in levels) <= 0.05
    assert sum(level.low < true_level(waterfall) < level.high for level in levels) >= 18
    frames = [sum(reading.frames for reading in each.goal.readings) for each in searches]
    assert np.median(frames) < 300 / TARGET


ODD_CURVES = {
    "far above the first guess": lambda db: waterfall(db - 25),
    "far below it": lambda db: waterfall(db + 10),
    "with a plateau above the target": lambda db: waterfall(db) + 2 * TARGET * ndtr(12 - db),
}


@pytest.mark.parametrize("curve", ODD_CURVES.values(), ids=ODD_CURVES)
def test_an_odd_curves_level_is_found(curve):
    assert search(curve).narrow_to(0.05).value == pytest.approx(true_level(curve), abs=0.08)


@pytest.mark.parametrize(
    ("curve", "reason"),
    [
        (lambda db: waterfall(db) + 1.5 * TARGET, "has a floor"),
        (lambda db: 1, "has a floor"),
        (lambda db: 0, "even in the strongest noise"),
    ],
)
def test_a_curve_that_never_crosses_ends_soon(curve, reason):
    narrowing = search(curve)
    with pytest.raises(SearchEnded, match=reason):
        narrowing.narrow_to(0.05)
    assert narrowing.level_so_far() is None
    assert sum(reading.frames for reading in narrowing.goal.readings) < 1000 / TARGET


def test_a_few_bits_in_a_long_code_are_found_without_a_useful_normal_approximation():
    narrowing = search(waterfall, scenario=pg.Scenario(4096, 2, ebn0_db=0))
    assert narrowing.narrow_to(0.05).value == pytest.approx(true_level(waterfall), abs=0.08)


def test_no_interval_is_narrower_than_the_measurements_bias():
    assert search(waterfall, bias=0.2).narrow_to(0.005).reach > 0.04  # the slope is 3.9 per dB
