"""Races interleavers, each with a set that is constructed for it."""

from dataclasses import replace

import numpy as np

from polar_agents.search import permutations, shares
from polar_agents.search.budget import Allowance
from polar_agents.search.objective import Objective
from polar_agents.search.shapes import Shapes
from polar_agents.search.survey import level_with_fer
from polar_gym import PolarCode
from polar_gym.codes.interleavers import TRIANGULAR, random_interleaver

_RANDOM_INTERLEAVERS = 6
_MULTIPLEXERS_BESIDE_GAINS = 3  # they seldom win where an interleaver can follow the gains
_FINALISTS = 2
_ERRORS_FOR_A_RACE = 3000  # of a usual code, in all the decodes that the race of interleavers has
_HIGHEST_FER = 0.05  # the SNR is lowered no further, since all interleavers are alike at a low one


def with_enough_errors(objective: Objective, code: PolarCode, allowance: Allowance) -> Objective:
    """Return the objective, at a lower SNR if the race of interleavers would see too few errors.

    `allowance` is all that the search has left.
    """
    noisiest = objective.levels[0]
    decodes = max(1, shares.INTERLEAVERS * allowance.decodes())
    wanted = min(_ERRORS_FOR_A_RACE / decodes, _HIGHEST_FER)
    if noisiest.is_recorded or noisiest.fer >= wanted:
        return objective
    surveying = allowance.part(shares.INTERLEAVER_SURVEY)
    return replace(objective, levels=(level_with_fer(wanted, noisiest.scenario, code, surveying),))


def best_random_interleaver(
    shapes: Shapes, like: PolarCode, objective: Objective, allowance: Allowance
) -> PolarCode:
    """Return a code of the shape of `like`, behind the best of a few random interleavers."""
    names = [random_interleaver(seed) for seed in range(_RANDOM_INTERLEAVERS)]
    with allowance.budget.paused():
        codes = [shapes.guess(shapes.shape_of(like, interleaver=name)) for name in names]
    return objective.race(codes, allowance).codes[0]


def best_interleaver(
    shapes: Shapes,
    random: PolarCode,
    starts: tuple[PolarCode, ...],
    objective: Objective,
    allowance: Allowance,
) -> PolarCode:
    """Return the winner among the code `random`, the caller's, and all kinds of interleaver.

    The kinds are none, 5G's, multiplexers and, where the channel has gains, those made for them.
    """
    shape = shapes.shape_of(random, interleaver=None)
    rng = np.random.default_rng(shapes.seed)
    with allowance.budget.paused():
        structured = permutations.multiplexers(shape, rng)
        if permutations.has_gains(shape):
            structured = structured[:_MULTIPLEXERS_BESIDE_GAINS]
            structured = permutations.for_gains(shape, rng) + structured
        codes = [
            shapes.guess(shapes.shape_of(random, interleaver=interleaver))
            for interleaver in (*structured, TRIANGULAR, None)
        ]
    # A tie goes to the first, and without gains nothing is known to be better than a random one.
    entrants = [*codes, random] if permutations.has_gains(shape) else [random, *codes]
    return objective.race([*entrants, *starts], allowance, _FINALISTS).codes[0]
