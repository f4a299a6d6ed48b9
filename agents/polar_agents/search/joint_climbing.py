"""Improves a set and its table together.

Under one fixed precoder, a climb favours the sets that are lucky with it. But the failures of a
long list hardly depend on the table. So here the genie counts those for each set, each candidate
gets a table of its own, and the floor of its light words is added.
"""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from polar_agents.search.climbing import flipped, score_halves
from polar_agents.search.parities import WORK_PER_STEP, Tuned, Tuner, heavy_rows, within_reed_muller
from polar_agents.search.racing import Referee
from polar_gym import PolarCode
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.precoders import ParityTable
from polar_gym.codes.weights.ensemble import mean_spectrum
from polar_gym.simulation.trials import frame_cost

# What the parts of a union bound add to the FER, beside a failure of the list: the words that are
# counted, those of the next few weights, and those that a random table would leave
_COUNTED, _NEXT, _UNTUNED, _NEXT_WEIGHTS = 1.2, 0.36, 0.4, 4
_TUNING_DEPTH = 8  # of m words of one weight, a tuned table leaves about m² / (m + this √m)
_FEWEST_ROUNDS, _PATIENCE, _ERRORS_PER_ROUND = 5, 2, 4000
_MOST_CLIMBS, _KEPT_PER_CLIMB = 16, 2
_SINGLES, _DOUBLES, _PAIRED, _FINALISTS, _SHAKE = 24, 8, 50, 6, 0.03
_OPERATIONS_PER_WORK = 6  # the decoder's lane operations take this much less time
_MOST_WORK = 400 * WORK_PER_STEP  # on one table


class JointClimber:
    """It spends the budget up to the share `end`, on codes like `usual`."""

    def __init__(
        self, referee: Referee, usual: PolarCode, fer: float, seed: int, end: float
    ) -> None:
        self.referee, self.fer, self.end = referee, fer, end
        self.budget, self.scenario = referee.budget, referee.scenario
        self.rng, self.tuner = np.random.default_rng(seed), Tuner.for_code(self.scenario, usual)
        wanted = _ERRORS_PER_ROUND / max(fer, 1e-12)
        self._round = min(wanted, self.budget.frames_until(end) / _FEWEST_ROUNDS)  # decodes

    def tables_for(self, codes: list[PolarCode]) -> list[PolarCode]:
        """Better tables alone, for all the budget."""
        jobs = [(code, list[int]()) for code in codes]
        return [each.code for each in self._tuned(jobs, self.budget.frames_until(self.end))]

    def search(self, peak: PolarCode, standard: PolarCode) -> list[PolarCode]:
        """The codes worth a last race.

        It climbs from `peak` and from the Reed-Muller subcodes of both codes, again and again,
        because luck with the tables decides where a climb ends.
        """
        starts = dict.fromkeys([_moved(peak, []), *map(within_reed_muller, (peak, standard))])
        met = [each.code for each in self._tuned([(c, []) for c in starts], 0.6 * self._round)]
        order = self.referee.race(np.array(met, object), 0.6 * self._round).order
        self.referee.scenario = self.scenario.with_genie()
        for start in itertools.islice(itertools.cycle(order), _MOST_CLIMBS):
            if not (way := self._climb(met[start])):
                break
            met += way[-_KEPT_PER_CLIMB:]
        self.referee.scenario = self.scenario
        return met

    def _climb(self, code: PolarCode) -> list[PolarCode]:
        """The sets on the way, each with its last table."""
        way, stalls = dict[tuple[int, ...], PolarCode](), 0
        while stalls < _PATIENCE and self.budget.frames_until(self.end) > self._round / 2:
            code = self._step(code)
            stalls += way.pop(code.info_set, None) is not None
            way[code.info_set] = code
        return list(way.values())

    def _step(self, code: PolarCode) -> PolarCode:
        """The best of `code` and its neighbours, each with a tuned table."""
        change = score_halves(self.referee, code.info_mask, self.fer, 0.25 * self._round)
        is_open = code.info_mask | heavy_rows(code)  # lighter rows would only outwit the bound
        moves = [[], *self._moves(code.info_mask, {b: change[b] for b in change if is_open[b]})]
        tuned = self._tuned([(_moved(code, move), move[::2]) for move in moves], 0.25 * self._round)
        scores = [
            self._cost(t) + sum(map(change.__getitem__, m))
            for t, m in zip(tuned, moves, strict=True)
        ]
        best = [0, *[i for i in np.argsort(scores) if i][:_FINALISTS]]
        tuned = self._tuned([(tuned[i].code, []) for i in best], 0.2 * self._round)
        masks, costs = np.array([t.code.info_mask for t in tuned]), [*map(self._cost, tuned)]
        return tuned[self.referee.race(masks, 0.3 * self._round, 1, np.array(costs)).order[0]].code

    def _moves(self, mask: np.ndarray, change: dict[int, float]) -> list[list[int]]:
        """The likeliest single and double swaps, as [freeze, thaw, freeze, thaw]."""

        def ranked(moves: list[list[int]]) -> list[list[int]]:
            masks = np.array([flipped(mask, move) for move in moves], bool).reshape(-1, len(mask))
            words, costs = self._spectrum(masks)
            left = words**1.5 / (np.sqrt(words) + _TUNING_DEPTH)
            scores = _UNTUNED * left @ costs + [sum(change[bit] for bit in m) for m in moves]
            scores += self.rng.normal(0, _SHAKE * self.fer, len(moves))
            return [moves[i] for i in np.argsort(scores)]

        singles = ranked([[a, b] for a in change if mask[a] for b in change if not mask[b]])
        pairs = itertools.combinations(singles[:_PAIRED], 2)
        doubles = ranked([a + b for a, b in pairs if len({*a, *b}) == 4])
        return singles[:_SINGLES] + doubles[:_DOUBLES]

    def _spectrum(self, masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The words by weight under a random table, and what each costs."""
        top = self.tuner.bound + _NEXT_WEIGHTS
        return mean_spectrum(masks, top) / 2 ** crc_bits(self.scenario.crc), self.tuner.costs(top)

    def _cost(self, tuned: Tuned) -> float:
        words, costs = self._spectrum(tuned.code.info_mask)
        return min(1.0, _COUNTED * tuned.floor + _NEXT * (words * costs)[-_NEXT_WEIGHTS:].sum())

    def _tuned(self, jobs: list[tuple[PolarCode, list[int]]], decodes: float) -> list[Tuned]:
        """Better tables for codes, given the bits to begin with, for the price of `decodes`."""
        frame_work = frame_cost(self.scenario) / _OPERATIONS_PER_WORK
        work, seed = min(_MOST_WORK, decodes * frame_work / len(jobs)), self.rng.integers(2**31)

        def measure() -> list[Any]:
            records = []
            tasks = ((*job, [seed, number], work) for number, job in enumerate(jobs))
            for code, floor, spent in self.referee.pool.map(self.tuner.improve, tasks):
                records.append([code.to_dict(), min(floor, 1.0)])
                self.budget.spend(int(min(spent, work) / frame_work))
                if self.budget.is_past(self.end):
                    break
            return records + [[code.to_dict(), 1.0] for code, _ in jobs[len(records) :]]

        question = ["parities", work, [code.to_dict() for code, _ in jobs]]
        records = self.budget.remember(question, measure)
        return [Tuned(PolarCode.from_dict(record), floor) for record, floor in records]


def _moved(code: PolarCode, move: list[int]) -> PolarCode:
    mask, table = flipped(code.info_mask, move), code.dynamic_frozen()
    parities = ParityTable({bit: table[bit] for bit in table if not mask[bit]})
    return replace(code, info_set=tuple(np.flatnonzero(mask).tolist()), precoder=parities)
