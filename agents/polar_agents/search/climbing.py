"""Improves a code by swapping information bits for frozen ones.

There are k (n - k) swaps, too many to try. So each round scores the two halves of a swap apart,
and races only combinations of the best halves. Reliability and row weight choose which bits are
scored, but nothing confines the search to the partial order: good list codes break it.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from polar_agents.search.racing import SEARCH_END, Referee
from polar_gym import Scenario
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.constructions.standards import standard_order

_CLIMB_END = 0.76  # of the budget; up to SEARCH_END the codes met on the way race once more
_FIRST_ROUND_ERRORS = 3000  # the decodes of a first round would find this many errors
_FEWEST_ROUNDS, _SMALLEST_ROUND = 5, 3000
_RESTARTS_END, _MOST_CLIMBS, _ROUNDS_TO_RESTART, _QUICK_PATIENCE = 0.5, 12, 6, 2
_LEAD_TO_MOVE = 1.5  # standard deviations
_SCORED_FREEZES, _SCORED_THAWS, _BEST_HALVES, _DOUBLE_SWAPS = 64, 32, 6, 24
_FINALISTS = 12


class Climber:
    """`best` is the best mask so far, and `improved` hears of each new one."""

    def __init__(
        self,
        referee: Referee,
        fer: float,
        rng: np.random.Generator,
        improved: Callable[[np.ndarray], None],
        span: tuple[float, float] | None = None,
    ) -> None:
        """It has the `span` of the budget between two shares, or else all up to the test."""
        self.referee, self.fer, self.rng, self.improved = referee, fer, rng, improved
        self._span = span
        self._largest_round = self._frames_until(_CLIMB_END) / _FEWEST_ROUNDS
        self._met: list[np.ndarray] = []

    def _frames_until(self, share: float) -> int:
        if self._span:
            share = self._span[0] + share / SEARCH_END * (self._span[1] - self._span[0])
        return self.referee.budget.frames_until(share)

    @property
    def finalists(self) -> np.ndarray:
        """The best mask, and then the latest of its rivals."""
        return distinct([self.best, *reversed(self._met)])

    def search(self, starts: list[np.ndarray]) -> None:
        """Quick climbs from `starts` in turn, as some end on lesser peaks; then a patient one."""
        self.best = starts[0]
        if self.best[self.referee.scenario.usable].all():
            return
        self._ascend(self.best, _QUICK_PATIENCE, _CLIMB_END, leads=True)
        for start in itertools.islice(itertools.cycle(starts), 1, _MOST_CLIMBS):
            if self._frames_until(_RESTARTS_END) < _ROUNDS_TO_RESTART * self._round_size(0):
                break
            peak = self._ascend(start, _QUICK_PATIENCE, _RESTARTS_END, leads=False)
            self._choose([self.best, peak], self._round_size(1))
        self._ascend(self.best, math.inf, _CLIMB_END, leads=True, stalls=_QUICK_PATIENCE)
        self._choose([self.best, *reversed(self._met)], self._frames_until(SEARCH_END))

    def _round_size(self, stalls: int) -> float:
        """Decodes. Each round without a move doubles them, to resolve smaller gains."""
        wanted = _FIRST_ROUND_ERRORS * 2 ** min(stalls, 60) / max(self.fer, 1e-12)
        return max(_SMALLEST_ROUND, min(self._largest_round, wanted))

    def _ascend(
        self, mask: np.ndarray, patience: float, end: float, leads: bool, stalls: int = 0
    ) -> np.ndarray:
        """Move until `patience` rounds have failed, or `end` of the budget is reached.

        A climb that `leads` starts from the best mask, so each of its moves is a new best.
        """
        while stalls < patience:
            wanted = self._round_size(stalls)
            decodes = min(wanted, self._frames_until(end))
            if decodes < wanted / 3:
                break
            field = _neighbours(self.referee, mask, self.fer, 0.45 * decodes, self.rng)
            standings = self.referee.race(field, 0.55 * decodes)
            self.fer = standings.holder_fer or self.fer
            rival = field[next(i for i in standings.order if i)]
            is_move = standings.lead > _LEAD_TO_MOVE
            if leads:
                self._met.append(rival)
                if is_move:
                    self._crown(rival)
            mask, stalls = (rival, stalls) if is_move else (mask, stalls + 1)
        return mask

    def _choose(self, masks: list[np.ndarray], decodes: float) -> None:
        field = distinct(masks)[:_FINALISTS]
        if len(field) > 1:
            self._met += [field[1], field[0]]
            self._crown(field[self.referee.race(field, decodes).order[0]])

    def _crown(self, mask: np.ndarray) -> None:
        self.best = mask
        self.improved(mask)


def _neighbours(
    referee: Referee, mask: np.ndarray, fer: float, decodes: float, rng: np.random.Generator
) -> np.ndarray:
    """`mask`, then its most promising neighbours."""
    weak, strong = bits_to_score(referee.scenario, mask)
    repairs = referee.repairs(mask, weak, 0.2 * decodes, fer)
    freezes = [weak[i] for i in np.argsort(np.negative(repairs), kind="stable")]
    wider = np.array([flipped(mask, [bit]) for bit in strong])
    thaws = [strong[i] for i in referee.race(wider, 0.8 * decodes, _BEST_HALVES).order]

    moves = [[*pair] for pair in itertools.product(freezes[:_BEST_HALVES], thaws[:_BEST_HALVES])]
    most = min(len(freezes), len(thaws), _BEST_HALVES + 2)
    moves += [freezes[:size] + thaws[:size] for size in range(2, most + 1)]
    for _ in range(_DOUBLE_SWAPS if most > 1 else 0):
        moves.append([*rng.choice(freezes[:most], 2, False), *rng.choice(thaws[:most], 2, False)])
    return distinct([mask, *(flipped(mask, move) for move in moves)])


def score_halves(
    referee: Referee, mask: np.ndarray, fer: float, decodes: float
) -> dict[int, float]:
    """How the FER changes if one bit alone is frozen or thawed, for the bits worth a try."""
    weak, strong = bits_to_score(referee.scenario, mask)
    repairs = referee.repairs(mask, weak, 0.3 * decodes, fer)
    wider = np.array([mask, *(flipped(mask, [bit]) for bit in strong)])
    own, *fers = referee.race(wider, 0.7 * decodes, 2 * _BEST_HALVES).fers
    return dict(zip(weak + strong, [*-repairs, *np.subtract(fers, own)], strict=True))


def bits_to_score(scenario: Scenario, mask: np.ndarray) -> tuple[list[int], list[int]]:
    """The information bits that might be frozen, and the frozen ones that might be thawed."""
    order = standard_order("gaussian", scenario)
    weights = row_weights(scenario.n, scenario.rate_matching)
    weak = _shortlist(order[mask[order]], weights, _SCORED_FREEZES)
    return weak, _shortlist(order[~mask[order]][::-1], -weights, _SCORED_THAWS)


def _shortlist(by_reliability: np.ndarray, weights: np.ndarray, size: int) -> list[int]:
    """The first bits in this order, mixed with the first of each row weight, lowest first."""
    weights = weights[by_reliability]
    classes = [by_reliability[weights == weight] for weight in np.unique(weights)[:3]]
    mixed = itertools.chain.from_iterable(itertools.zip_longest(by_reliability, *classes))
    return [int(bit) for bit in dict.fromkeys(mixed) if bit is not None][:size]


def flipped(mask: np.ndarray, bits: list[int]) -> np.ndarray:
    changed = mask.copy()
    changed[bits] ^= True
    return changed


def distinct(masks: list[np.ndarray]) -> np.ndarray:
    return np.array(list({mask.tobytes(): mask for mask in masks}.values()))
