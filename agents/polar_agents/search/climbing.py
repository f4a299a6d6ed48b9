"""Hill climbing with restarts, where comparisons are noisy and cost decodes.

In each *round*, a point is raced against its neighbours, and the climb moves to the winner if that
is clearly better. A round without a move is a *stall*. Each stall doubles the size of the later
rounds, so that they can see smaller gains. An *ascent* is a run of rounds from one start.
"""

import itertools
import math
from collections.abc import Callable, Hashable
from typing import Generic, Protocol, TypeVar

from polar_agents.search import shares
from polar_agents.search.budget import Allowance

Point = TypeVar("Point", bound=Hashable)

_LEAD_TO_MOVE = 1.5  # standard deviations by which a neighbour must win
_FEWEST_ROUNDS = 6  # rounds are kept small enough for a climb to have so many
_ROUNDS_FOR_A_RESTART = 3  # with fewer left, a new ascent would not reach a peak
_QUICK_STALLS = 2  # a quick ascent ends after so many
_MOST_QUICK_ASCENTS = 12
_MOST_PATIENT_STALLS = 99
_MOST_DOUBLINGS = 60  # of a round's size, which is then beyond any budget
_FINALISTS = 12  # of the points that a climb met, so many of the latest run in its last race


class Terrain(Protocol[Point]):
    """What a climb needs to know of its points: their neighbours, and which are better."""

    @property
    def first_round(self) -> float:
        """The decodes that a round should have before any stall."""

    @property
    def smallest_round(self) -> float:
        """The fewest decodes with which a round is of any use."""

    def has_neighbours(self, point: Point) -> bool: ...

    def propose(self, point: Point, allowance: Allowance, round_size: float) -> list[Point]:
        """Return the point, which may have been refined, followed by promising neighbours.

        `allowance` is that of the whole round, and had `round_size` decodes when that began. Some
        of it must be left for `judge`.
        """

    def judge(self, points: list[Point], allowance: Allowance) -> tuple[list[Point], float]:
        """Return the points, best first, and the winner's lead over the first that was given.

        The lead is in standard deviations.
        """


def climb(
    terrain: Terrain[Point],
    starts: list[Point],
    allowance: Allowance,
    on_best: Callable[[Point], None] = lambda _: None,
) -> list[Point]:
    """Climb from the `starts`, and return the best points that were met, best first.

    Quick ascents from the starts in turn come first, since some end on lesser peaks. A patient
    ascent goes on from the highest peak. `on_best` is told the best point as the climb goes.
    """
    climber = _Climber(terrain, allowance.decodes() / _FEWEST_ROUNDS, on_best)
    ascents = allowance.part(shares.ASCENTS)
    restarts = allowance.part(shares.RESTARTS)
    best = climber.ascend_quickly(starts, ascents, restarts)
    best = climber.ascend_patiently(best, ascents)
    return climber.rank_finalists(best, allowance)


class _Climber(Generic[Point]):
    """The steps of one climb, and the good points that it has met on its way."""

    def __init__(
        self, terrain: Terrain[Point], largest_round: float, on_best: Callable[[Point], None]
    ) -> None:
        self._terrain = terrain
        self._largest_round = largest_round
        self._on_best = on_best
        self._met: list[Point] = []

    def ascend_quickly(self, starts: list[Point], ascents: Allowance, restarts: Allowance) -> Point:
        """Ascend from each start in turn while `restarts` lasts, and return the highest peak."""
        stalls = range(_QUICK_STALLS)
        best = self._ascend(starts[0], ascents, stalls, is_leading=True)
        for start in itertools.islice(itertools.cycle(starts), 1, _MOST_QUICK_ASCENTS):
            if restarts.decodes() < _ROUNDS_FOR_A_RESTART * self._round_size(0):
                break
            peak = self._ascend(start, restarts, stalls, is_leading=False)
            self._met += [best, peak]
            comparison = ascents.take(shares.PEAK_COMPARISON * self._round_size(1))
            ranked, _ = self._terrain.judge([best, peak], comparison)
            best = ranked[0]
            self._on_best(best)
        return best

    def ascend_patiently(self, peak: Point, allowance: Allowance) -> Point:
        """Go on from a quick ascent's peak in ever larger rounds, until the allowance is spent."""
        rounds = math.ceil(allowance.decodes() / self._round_size(0))
        stalls = range(_QUICK_STALLS, _QUICK_STALLS + min(rounds, _MOST_PATIENT_STALLS))
        return self._ascend(peak, allowance, stalls, is_leading=True)

    def rank_finalists(self, best: Point, allowance: Allowance) -> list[Point]:
        """Race the best point against the latest ones that were met, and return them in order."""
        finalists = list(dict.fromkeys([best, *reversed(self._met)]))[:_FINALISTS]
        if len(finalists) > 1:
            finalists, _ = self._terrain.judge(finalists, allowance)
        self._on_best(finalists[0])
        return finalists

    def _ascend(self, point: Point, allowance: Allowance, stalls: range, is_leading: bool) -> Point:
        """Run rounds until each of the `stalls` has happened, and return the point reached.

        An ascent `is_leading` if it holds the best point so far. Only then is its way recorded.
        """
        for stalls_so_far in stalls:
            size = self._round_size(stalls_so_far)
            least = size / shares.MOST_ROUND_SHORTENING
            while allowance.decodes() > least and self._terrain.has_neighbours(point):
                point, runner_up = self._round(point, allowance.take(size))
                if is_leading:
                    self._met.append(point if runner_up is None else runner_up)
                    self._on_best(point)
                if runner_up is not None:
                    break
        return point

    def _round(self, point: Point, allowance: Allowance) -> tuple[Point, Point | None]:
        """Return the point to go on from and, only after a stall, the best of the others."""
        size = allowance.decodes()
        candidates = self._terrain.propose(point, allowance, size)
        deciding = allowance.at_least(shares.LEAST_FOR_DECIDING * size)
        ranked, lead = self._terrain.judge(candidates, deciding)
        if lead > _LEAD_TO_MOVE:
            return ranked[0], None
        incumbent = candidates[0]
        return incumbent, next((each for each in ranked if each != incumbent), incumbent)

    def _round_size(self, stalls: int) -> float:
        """Return the decodes for a round after so many stalls."""
        wanted = self._terrain.first_round * 2 ** min(stalls, _MOST_DOUBLINGS)
        return max(self._terrain.smallest_round, min(self._largest_round, wanted))
