"""Codes as the terrain of a climb: swaps give a code's neighbours, and a race judges them."""

from dataclasses import dataclass

from polar_agents.search import shares
from polar_agents.search.budget import Allowance
from polar_agents.search.objective import Objective
from polar_agents.search.shapes import Shapes
from polar_agents.search.swaps import promising_swaps
from polar_agents.search.tuning import with_tuned_tables
from polar_gym import PolarCode

_FIRST_ROUND_FAILURES = 3000  # that one code would have in a round, before any stall
_SMALLEST_COUNTED_ROUND = 3000  # decodes
_SMALLEST_LADDER_ROUND = 300_000  # decodes; a ladder spends many before it tells anything
_FEWEST_TUNED = 6  # so many neighbours are tuned twice in a round
_LISTINGS_PER_NEIGHBOUR = 20  # a round tunes one neighbour for so many listings that it is worth


@dataclass(frozen=True)
class CodeTerrain:
    """The codes of some shapes under an objective. `climbing.Terrain` describes the members."""

    shapes: Shapes
    objective: Objective

    @property
    def first_round(self) -> float:
        return _FIRST_ROUND_FAILURES * self.objective.decodes_per_failure

    @property
    def smallest_round(self) -> float:
        if self.objective.high_snr.is_rare:
            return _SMALLEST_LADDER_ROUND
        return _SMALLEST_COUNTED_ROUND

    def has_neighbours(self, point: PolarCode) -> bool:
        return point.k + len(point.shaping) < min(point.n, point.length)

    def propose(self, point: PolarCode, allowance: Allowance, round_size: float) -> list[PolarCode]:
        """Return the code and its most promising swaps, with tuned tables if those are wanted.

        As many neighbours as the round affords are tuned briefly, and the best of them again.
        """
        objective = self.objective
        proposing = allowance.part(shares.SWAP_PROPOSALS)
        codes = [point, *promising_swaps(self.shapes, point, objective, proposing)]
        if not (objective.floors and objective.tunes_tables):
            return codes
        listings = round_size / objective.floors.decodes_per_listing
        affordable = max(int(listings / _LISTINGS_PER_NEIGHBOUR), _FEWEST_TUNED)
        # Before they are tuned, the neighbours' own codewords would say little about them.
        codes = self._tune_the_best(codes, affordable, objective.without_listing(), allowance)
        return self._tune_the_best(codes, _FEWEST_TUNED, objective, allowance)

    def judge(self, points: list[PolarCode], allowance: Allowance) -> tuple[list[PolarCode], float]:
        standings = self.objective.race(points, allowance)
        return standings.codes, standings.lead

    def _tune_the_best(
        self, codes: list[PolarCode], count: int, judge: Objective, allowance: Allowance
    ) -> list[PolarCode]:
        """Return the first code and the `count` best ones, each with a tuned table."""
        if count < len(codes) - 1:
            thinning = allowance.part(shares.NEIGHBOUR_THINNING)
            codes = [codes[0], *judge.race(codes, thinning, finalists=count).codes[:count]]
        return with_tuned_tables(codes, self.objective, allowance.part(shares.NEIGHBOUR_TUNING))
