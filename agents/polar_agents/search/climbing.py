"""Two ways to follow moves: once each, to choose a shape, or again and again, to reach a peak."""

import itertools
import math
from collections.abc import Callable, Mapping

from polar_agents.search import moves
from polar_agents.search.budget import Allowance
from polar_agents.search.objective import Objective
from polar_agents.search.shapes import Shapes, interleaved
from polar_gym import PolarCode

_FIRST_ROUND_FAILURES = 3000  # of one code; each round without a move doubles them
_FEWEST_ROUNDS, _QUICK_PATIENCE, _MOST_CLIMBS = 6, 2, 12
_SMALLEST_ROUND = 3000, 300_000  # decodes: by counts, and by ladders
_LEAD_TO_MOVE = 1.5  # standard deviations
_FINALISTS, _TUNED_AGAIN, _LISTINGS_EACH = 12, 6, 20

Steps = Mapping[moves.Move, float]  # each with its part of what is left


def leaders(ranked: list[PolarCode], count: int = 2, by_crc: bool = True) -> list[PolarCode]:
    """The best code of each of the best shapes, or of the best mother codes."""
    best: dict[tuple, PolarCode] = {}
    for code in ranked:
        best.setdefault((code.n, code.rate_matching, by_crc and code.crc), code)
    return list(best.values())[:count]


def explore(
    shapes: Shapes, steps: Steps, objective: Objective, allowance: Allowance
) -> list[PolarCode]:
    """From a guess, race what each move makes of the leaders, beside the best codes so far."""
    with allowance.budget.paused():
        ranked = shapes.guesses()
    for move, part in steps.items():
        with allowance.budget.paused():
            found = interleaved(move(shapes, leader) for leader in leaders(ranked))
        if {*found} - {*ranked}:
            field = leaders(ranked) + found + ranked[:3]
            ranked = [*dict.fromkeys(objective.race(field, allowance.part(part)).codes + ranked)]
    return ranked


def climb(
    shapes: Shapes,
    starts: list[PolarCode],
    objective: Objective,
    allowance: Allowance,
    improved: Callable[[PolarCode], None] = lambda _: None,
) -> list[PolarCode]:
    """Quick climbs from `starts` in turn, as some end on lesser peaks; then a patient one.

    It returns the best codes that it met, best first. `improved` hears of each new best.
    """
    largest, met = allowance.decodes() / _FEWEST_ROUNDS, list[PolarCode]()

    def round_size(stalls: int) -> float:
        wanted = _FIRST_ROUND_FAILURES * 2 ** min(stalls, 60) * objective.decodes_per_failure
        return max(_SMALLEST_ROUND[objective.levels[-1].is_rare], min(largest, wanted))

    def ascend(code: PolarCode, within: Allowance, stalls: range, leads: bool) -> PolarCode:
        for stall in stalls:
            while within.decodes() > round_size(stall) / 3 and code.k < min(code.n, code.length):
                code, rival = _step(shapes, code, objective, within.take(round_size(stall)))
                if leads:
                    met.append(rival or code)
                    improved(code)
                if rival:
                    break
        return code

    climbing, restarts = allowance.part(0.9), allowance.part(0.6)
    best = ascend(starts[0], climbing, range(_QUICK_PATIENCE), leads=True)
    for start in itertools.islice(itertools.cycle(starts), 1, _MOST_CLIMBS):
        if restarts.decodes() < _FEWEST_ROUNDS * round_size(0) / 2:
            break
        met += [best, ascend(start, restarts, range(_QUICK_PATIENCE), leads=False)]
        improved(best := objective.race(met[-2:], climbing.take(round_size(1) / 2)).codes[0])
    rounds = math.ceil(climbing.decodes() / round_size(0))
    best = ascend(best, climbing, range(_QUICK_PATIENCE, _QUICK_PATIENCE + min(rounds, 99)), True)
    field = list(dict.fromkeys([best, *reversed(met)]))[:_FINALISTS]
    ranked = objective.race(field, allowance).codes if len(field) > 1 else field
    improved(ranked[0])
    return ranked


def _step(
    shapes: Shapes, code: PolarCode, objective: Objective, allowance: Allowance
) -> tuple[PolarCode, PolarCode | None]:
    """The code to go on from. If no neighbour was clearly better, also the closest one."""
    decodes, judge = allowance.decodes(), objective.rough()
    field = [code, *moves.swaps(shapes, code, objective, allowance.part(0.4))]
    if objective.floors and objective.tunes:  # brief tuning for as many as it affords, then more
        for count in (int(decodes / objective.floors.price / _LISTINGS_EACH), _TUNED_AGAIN):
            if (count := max(count, _TUNED_AGAIN)) < len(field) - 1:
                field = field[:1] + judge.race(field, allowance.part(0.3), count).codes[:count]
            field, judge = moves.parities(field, objective, allowance.part(0.3)), objective
    ranked, _, lead = objective.race(field, allowance.at_least(0.15 * decodes))
    if lead > _LEAD_TO_MOVE:
        return ranked[0], None
    return field[0], next((each for each in ranked if each != field[0]), field[0])
