"""The race, on coins that fail with known chances."""

import numpy as np
import pytest

from polar_agents.search.race import race


class Coins:
    """A scoreboard on which one toss costs one decode. Without a seed, there is no noise."""

    def __init__(self, chances, seed=None):
        self.chances = np.array(chances)
        self.rng = None if seed is None else np.random.default_rng(seed)
        self.failures = np.zeros(len(chances))
        self.tosses = np.zeros(len(chances))
        self.heats = []

    def run_heat(self, entrants, allowance):
        tosses = int(allowance.decodes() / len(entrants))
        allowance.budget.spend(tosses * len(entrants))
        chances = self.chances[entrants]
        failures = self.rng.binomial(tosses, chances) if self.rng else tosses * chances
        self.failures[entrants] += failures
        self.tosses[entrants] += tosses
        self.heats.append(entrants)

    def score(self, entrant):
        return self.failures[entrant] / self.tosses[entrant]


NINE = [0.9, 0.5, 0.2, 0.8, 0.1, 0.7, 0.3, 0.6, 0.4]


def test_the_worse_half_leaves_after_each_heat_but_the_incumbent_stays(new_budget):
    coins = Coins(NINE)
    order = race(9, coins, new_budget(36_000).allow(1))
    assert coins.heats == [list(range(9)), [0, 4, 2, 6, 8], [0, 4, 2], [0, 4]]
    assert order == [4, 0, 2, 6, 8, 1, 7, 5, 3]


def test_the_heats_share_the_allowance_equally(new_budget):
    coins = Coins(NINE)
    budget = new_budget(72_000)
    race(9, coins, budget.allow(0.5))
    assert coins.tosses[4] == pytest.approx(9000 / 9 + 9000 / 5 + 9000 / 3 + 9000 / 2, abs=5)
    assert 0.499 < budget.fraction <= 0.5


def test_the_finalists_all_run_in_the_last_heat(new_budget):
    coins = Coins(NINE)
    order = race(9, coins, new_budget(36_000).allow(1), finalists=3)
    assert coins.heats[-1] == [0, 4, 2, 6, 8]
    assert order[:3] == [4, 2, 6]


@pytest.mark.parametrize("chances", [[0.5], [0.5, 0.5], [0.1, 0.2, 0.3]])
def test_an_incumbent_that_nothing_beats_wins(new_budget, chances):
    order = race(len(chances), Coins(chances), new_budget(1200).allow(1))
    assert order == list(range(len(chances)))


def test_it_finds_the_best_more_often_than_equal_shares_do(new_budget):
    chances = np.linspace(0.2, 0.1, 33)
    best = len(chances) - 1
    by_race = 0
    by_equal_shares = 0
    for seed in range(200):
        order = race(len(chances), Coins(chances, seed), new_budget(300_000).allow(1))
        by_race += order[0] == best
        failures = np.random.default_rng(seed).binomial(300_000 // len(chances), chances)
        by_equal_shares += failures.argmin() == best
    assert by_race > 170 > 150 > by_equal_shares
