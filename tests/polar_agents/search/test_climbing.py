"""The climb, on a line of points with known heights."""

import math

import numpy as np
import pytest

from polar_agents.search.climbing import climb


class Hills:
    """A terrain where a height that is measured with d decodes has the deviation `noise` / √d."""

    first_round = 100
    smallest_round = 10

    def __init__(self, heights, noise=0.01, seed=None):
        self.heights = heights
        self.noise = noise
        self.rng = None if seed is None else np.random.default_rng(seed)
        self.rounds = []

    def has_neighbours(self, point):
        return len(self.heights) > 1

    def propose(self, point, allowance, round_size):
        self.rounds.append((point, round(round_size)))
        return [point, *(each for each in (point - 1, point + 1) if 0 <= each < len(self.heights))]

    def judge(self, points, allowance):
        decodes = int(allowance.decodes())
        allowance.budget.spend(decodes)
        deviation = self.noise / math.sqrt(max(1, decodes / len(points)))
        measured = {point: self.heights[point] for point in points}
        if self.rng:
            measured = {point: self.rng.normal(measured[point], deviation) for point in measured}
        ranked = sorted(measured, key=measured.get, reverse=True)
        return ranked, (measured[ranked[0]] - measured[points[0]]) / (deviation * math.sqrt(2))


TWO_PEAKS = [0, 1, 2, 1, 0, 1, 2, 3, 4, 3]


def test_it_walks_up_to_the_peak_and_reports_each_step(new_budget):
    reported = []
    ranked = climb(Hills([0, 1, 2, 3, 2]), [0], new_budget(10_000).allow(1), reported.append)
    assert ranked[:2] == [3, 2]
    assert list(dict.fromkeys(reported)) == [1, 2, 3]


@pytest.mark.parametrize(("starts", "peak"), [([0], 2), ([0, 5], 8), ([5, 0], 8)])
def test_a_restart_finds_a_higher_peak_and_never_loses_one(new_budget, starts, peak):
    reported = []
    ranked = climb(Hills(TWO_PEAKS), starts, new_budget(10_000).allow(1), reported.append)
    assert ranked[0] == peak
    heights = [TWO_PEAKS[point] for point in reported]
    assert heights == sorted(heights)


def test_stalls_double_the_rounds_until_a_small_gain_can_be_seen(new_budget):
    hills = Hills([0, 0.1], noise=1)
    assert climb(hills, [0], new_budget(60_000).allow(1))[0] == 1
    sizes = list(dict.fromkeys(size for point, size in hills.rounds if point == 0))
    assert sizes == [100, 200, 400, 800, 1600]  # only the last has a lead of 1.5 deviations


@pytest.mark.parametrize("frames", [1, 50, 5000, 500_000])
def test_it_keeps_to_its_allowance(new_budget, frames):
    budget = new_budget(frames)
    climb(Hills(TWO_PEAKS, noise=5, seed=0), [0, 5], budget.allow(0.5))
    assert budget.fraction <= 0.5


def test_a_point_without_neighbours_costs_no_round(new_budget):
    hills = Hills([1])
    assert climb(hills, [0], new_budget(10_000).allow(1)) == [0]
    assert hills.rounds == []


def test_it_reaches_the_peak_through_noise_that_hides_a_step_at_first(new_budget):
    heights = [-abs(point - 7) for point in range(12)]
    peaks = [
        climb(Hills(heights, noise=8, seed=seed), [0], new_budget(100_000).allow(1))[0]
        for seed in range(50)
    ]
    assert peaks.count(7) >= 48
