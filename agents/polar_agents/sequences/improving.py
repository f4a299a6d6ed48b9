"""Improves an order by simulation: an evolution strategy on a score for each input.

Each round visits some sizes, and moves the scores against the slopes that it finds. A size at which
the order is behind the baseline is visited again in the next round, until it no longer is. So the
search lowers the mean of the log FER, and gives the worst sizes the most attention.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from polar_agents.search.budget import Allowance
from polar_agents.sequences.lines import Line
from polar_agents.sequences.scores import order_of
from polar_agents.sequences.visits import SMALLEST_BATCH, Limit, Visit, visit
from polar_gym import Scenario
from polar_gym.channel.noise import Stream
from polar_gym.envs.family import Member
from polar_gym.simulation.trials import frame_cost

_STAGES = 40  # each goes into the journal, so a resumed run repeats at most one
_VISITS_PER_ROUND = 16
_FEWEST_ROUNDS = 16  # rounds and visits are cut short if the budget would not pay for so many
_MOST_REVISITS = 0.5  # of a round
_BETWEEN_SHARE = 0.25  # of the visits go to sizes between the family's own
_STEP = 0.12  # moves a score, which spans 0 to 1, by this multiple of a slope. It falls to 0.
_USUAL_DECODES = 5e6  # for a line. With fewer, the steps must be larger to get anywhere.
_MOST_STEP_GROWTH = 4  # the largest factor by which a small budget lengthens the steps
_SCORE_DECIMALS = 7  # in the journal


class Improved(NamedTuple):
    """The order that a search ends with, and what the search saw."""

    order: np.ndarray
    usual_fer: float  # of the order's sets, over all the visits


def improved(order: np.ndarray, lines: list[Line], allowance: Allowance) -> Improved:
    """Return the order after as many rounds as the allowance pays for."""
    budget = allowance.budget
    search = _Search(lines, allowance)
    scores = np.argsort(order) / len(order)
    errors = frames = 0
    for stage in range(_STAGES):
        seed = abs(budget.new_key(Stream.SEARCH))
        run_stage = partial(search.run_until, (stage + 1) / _STAGES, scores, seed)
        listed, new_errors, new_frames = budget.remember(["stage", stage], run_stage)
        scores = np.array(listed)
        errors += new_errors
        frames += new_frames
    return Improved(order_of(scores), (errors + 1) / (frames + 1))


class _Search:
    """Plays the rounds. All that passes from one stage to the next is the scores."""

    def __init__(self, lines: list[Line], allowance: Allowance) -> None:
        self._lines = lines
        # Short codes get more visits, which cost little, and a single input matters more to them.
        weights = np.array([line.members[0].scenario.n for line in lines]) ** -0.5
        self._chances = weights / weights.sum()
        self._budget = budget = allowance.budget
        self._start = budget.position()
        self._share = max(allowance.end - self._start, 0.0)
        shortfall = _USUAL_DECODES * len(lines) / max(self._share * budget.decodes, 1)
        self._first_step = _STEP * min(max(math.sqrt(shortfall), 1), _MOST_STEP_GROWTH)
        for_a_round = self._share / _FEWEST_ROUNDS
        affordable = int(for_a_round * budget.decodes / SMALLEST_BATCH)
        self._round_size = min(max(affordable, 1), _VISITS_PER_ROUND)
        self._limit = Limit(for_a_round * budget.decodes / self._round_size, seconds=math.inf)
        if budget.is_timed:  # such a run is not repeatable anyway, so it may suit the workers
            workers = budget.pool.size()
            self._round_size = max(self._round_size, 2 * workers)
            seconds = for_a_round * budget.limit.amount * workers / self._round_size
            self._limit = Limit(math.inf, seconds)

    @property
    def _progress(self) -> float:
        return (self._budget.fraction - self._start) / self._share if self._share else 1.0

    def run_until(self, progress: float, scores: np.ndarray, seed: int) -> list[Any]:
        """Return the scores once that share of the search is done, and the errors and frames."""
        rng = np.random.default_rng(seed)
        behind: list[Member] = []
        errors = frames = 0
        while self._progress < progress:
            members = behind[: int(_MOST_REVISITS * self._round_size)]
            fresh = self._round_size - len(members)
            for line in rng.choice(len(self._lines), fresh, p=self._chances):
                members.append(self._lines[line].draw(rng, _BETWEEN_SHARE))
            # The slowest come first, so that the workers end together.
            members.sort(key=lambda each: -frame_cost(each.scenario))
            step = self._first_step * (1 - self._progress)
            visits = self._visit_all(members, scores, rng)
            scores = scores - _moves(visits, step, len(scores))
            behind = [each for each, found in zip(members, visits, strict=True) if found.is_behind]
            errors += sum(found.errors for found in visits)
            frames += sum(found.frames for found in visits)
        return [scores.round(_SCORE_DECIMALS).tolist(), errors, frames]

    def _visit_all(
        self, members: list[Member], scores: np.ndarray, rng: np.random.Generator
    ) -> list[Visit]:
        order = order_of(scores)
        tasks = [
            (_at_some_level(member, rng), order, int(rng.integers(2**63)), self._limit)
            for member in members
        ]
        visits = []
        # The whole round is handed out at once, or the workers would wait behind a slow visit.
        pool = replace(self._budget.pool, size=lambda: len(tasks))
        for found in pool.map(visit, tasks):
            self._budget.spend(found.decodes)
            visits.append(found)
        return visits


def _at_some_level(member: Member, rng: np.random.Generator) -> Scenario:
    """Return the member's scenario at a random level of its range."""
    low, high = member.ebn0_range
    return member.scenario if low == high else member.scenario.at(rng.uniform(low, high))


def _moves(visits: list[Visit], step: float, n: int) -> np.ndarray:
    """Return how far a round lowers each score. No visit moves an input further than it shook it.

    Visits that concern the same input all saw the same order, so their sum would overshoot.
    """
    total = np.zeros(n)
    visit_counts = np.zeros(n)
    for found in visits:
        size = len(found.slopes)
        farthest = found.shake / size
        total[:size] += np.clip(step * found.slopes, -farthest, farthest)
        visit_counts[:size] += found.slopes != 0
    return total / np.sqrt(np.maximum(visit_counts, 1))
