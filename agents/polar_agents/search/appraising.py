"""Judges candidates at a level where errors are too rare to count."""

import math
from dataclasses import astuple
from typing import Any

import numpy as np

from polar_agents.search.budget import Budget
from polar_agents.search.racing import code_of
from polar_gym import Estimate, PolarCode, Scenario
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.codes.weights import light_words
from polar_gym.simulation.rare import EFFORTS, Estimator
from polar_gym.simulation.workers import Pool

_WEIGHT_EFFORT, _WANTED_WORDS = 0.05, 200
_MOST_EFFORT = 8


class Appraiser:
    """Estimates and error floors, charged to the budget and kept in its journal."""

    def __init__(self, scenario: Scenario, seed: int, pool: Pool, budget: Budget) -> None:
        self.scenario, self.seed, self.pool, self.budget = scenario, seed, pool, budget
        self._share_per_effort, self._made = math.inf, 0

    def effort_for(self, share: float) -> float:
        """That of an estimate which takes this `share` of the budget, going by the last one."""
        return min(max(share / self._share_per_effort, EFFORTS[0]), _MOST_EFFORT)

    @property
    def least_share(self) -> float:
        return EFFORTS[0] * self._share_per_effort if self._made else 0.0

    def estimate(
        self, code: PolarCode, share: float, genie: bool = False, test: int | None = None
    ) -> Estimate:
        """Each is on new noise. A numbered `test` draws on a stream that no search does."""
        scenario = (self.scenario.with_genie() if genie else self.scenario).shaped_like(code)
        effort = self.effort_for(share)
        stream = (Stream.SEARCH, self._made) if test is None else (Stream.TEST, test, self._made)
        estimator = Estimator(scenario, code, noise_key(self.seed, *stream), effort)

        def measure() -> list[Any]:
            before = self.budget.fraction
            (found,) = estimator.at([scenario], self.pool, progress=lambda _: self.budget.report())
            self.budget.spend(found.frames)
            return [self.budget.fraction - before, *astuple(found)[:-1]]

        question = ["estimate", code.to_dict(), scenario.decoder, effort]
        spent, fer, interval, *rest = self.budget.remember(question, measure)
        if not genie or not self._made:
            self._share_per_effort = max(spent, 1e-9) / effort
        self._made += 1
        return Estimate(fer, tuple(interval), *rest)

    def floors(self, masks: np.ndarray, limit: float = math.inf) -> np.ndarray:
        """What each code's light words cost. Counting stops once that is above `limit`."""
        if self.scenario.decoder == "genie" or self.scenario.list_size == 1:
            return np.zeros(len(masks))  # their failures are all the list's

        def measure() -> list[float]:
            return list(self.pool.map(_floor, ((self.scenario, mask, limit) for mask in masks)))

        question = ["floors", np.packbits(masks).tobytes().hex(), limit]
        return np.array(self.budget.remember(question, measure))


def _floor(scenario: Scenario, mask: np.ndarray, limit: float) -> float:
    code = code_of(scenario, mask)
    for wanted in (1, _WANTED_WORDS):
        weights = light_words(code, _WEIGHT_EFFORT, wanted=wanted)[0]
        if weights.floor(scenario) > limit or sum(weights.counts.values()) >= _WANTED_WORDS:
            break
    return weights.floor(scenario)
