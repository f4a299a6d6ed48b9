"""Improves a code by swapping information bits for frozen ones.

There are k (n - k) swaps, too many to try. So each round scores the two halves of a swap apart,
and races only combinations of the best halves. Reliability and row weight choose which bits are
scored, but nothing confines the search to the partial order: good list codes break it.
"""

import itertools
from collections.abc import Callable

import numpy as np

from polar_agents.search.racing import SEARCH_END, Referee
from polar_gym import reliability_order
from polar_gym.codes.constructions.fixed import row_weights

_CLIMB_END = 0.76  # of the budget; up to SEARCH_END the codes met on the way race once more
_FIRST_ROUND_ERRORS = 3000  # the decodes of a first round would find this many errors
_FEWEST_ROUNDS = 5
_LEAD_TO_MOVE = 1.5  # standard deviations
_SCORED_FREEZES, _SCORED_THAWS, _BEST_HALVES, _DOUBLE_SWAPS = 64, 32, 6, 24
_FINALISTS = 12


def climb(
    referee: Referee,
    mask: np.ndarray,
    fer: float,
    rng: np.random.Generator,
    improved: Callable[[np.ndarray], None],
) -> np.ndarray:
    """The best mask found from `mask`, whose FER is about `fer`. `improved` hears of each move."""
    budget, met = referee.budget, [mask]
    most = budget.frames_until(_CLIMB_END) / _FEWEST_ROUNDS
    errors_per_round = float(_FIRST_ROUND_ERRORS)
    while not mask.all():
        wanted = min(most, errors_per_round / max(fer, 1e-12))
        decodes = min(wanted, budget.frames_until(_CLIMB_END))
        if decodes < max(wanted / 3, 1000):
            break
        field = _neighbours(referee, mask, fer, 0.45 * decodes, rng)
        standings = referee.race(field, 0.55 * decodes)
        fer = standings.holder_fer or fer
        met.append(field[next(i for i in standings.order if i)])
        if standings.lead > _LEAD_TO_MOVE:
            mask = met[-1]
            improved(mask)
        else:
            errors_per_round *= 2
    field = _distinct([mask, *reversed(met)])[:_FINALISTS]
    if len(field) == 1:
        return mask
    return field[referee.race(field, budget.frames_until(SEARCH_END)).order[0]]


def _neighbours(
    referee: Referee, mask: np.ndarray, fer: float, decodes: float, rng: np.random.Generator
) -> np.ndarray:
    """`mask`, then its most promising neighbours."""
    scenario = referee.scenario
    order = reliability_order(
        "gaussian", scenario.n, scenario.k, ebn0_db=scenario.ebn0_db, crc=scenario.crc
    )
    weights = row_weights(scenario.n)
    weak = _shortlist(order[mask[order]], weights, _SCORED_FREEZES)
    strong = _shortlist(order[~mask[order]][::-1], -weights, _SCORED_THAWS)

    repairs = referee.repairs(mask, weak, 0.2 * decodes, fer)
    freezes = [weak[i] for i in np.argsort(np.negative(repairs), kind="stable")]
    wider = np.array([_flipped(mask, [bit]) for bit in strong])
    thaws = [strong[i] for i in referee.race(wider, 0.8 * decodes, _BEST_HALVES).order]

    moves = [[*pair] for pair in itertools.product(freezes[:_BEST_HALVES], thaws[:_BEST_HALVES])]
    most = min(len(freezes), len(thaws), _BEST_HALVES + 2)
    moves += [freezes[:size] + thaws[:size] for size in range(2, most + 1)]
    for _ in range(_DOUBLE_SWAPS if most > 1 else 0):
        moves.append([*rng.choice(freezes[:most], 2, False), *rng.choice(thaws[:most], 2, False)])
    return _distinct([mask, *(_flipped(mask, move) for move in moves)])


def _shortlist(by_reliability: np.ndarray, weights: np.ndarray, size: int) -> list[int]:
    """The first bits in this order, mixed with the first of each row weight, lowest first."""
    weights = weights[by_reliability]
    classes = [by_reliability[weights == weight] for weight in np.unique(weights)[:3]]
    mixed = itertools.chain.from_iterable(itertools.zip_longest(by_reliability, *classes))
    return [int(bit) for bit in dict.fromkeys(mixed) if bit is not None][:size]


def _flipped(mask: np.ndarray, bits: list[int]) -> np.ndarray:
    flipped = mask.copy()
    flipped[bits] ^= True
    return flipped


def _distinct(masks: list[np.ndarray]) -> np.ndarray:
    return np.array(list({mask.tobytes(): mask for mask in masks}.values()))
