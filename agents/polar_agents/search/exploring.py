"""Chooses a shape one part at a time, by racing what each move makes of the best codes so far."""

from collections.abc import Mapping

from polar_agents.search.budget import Allowance
from polar_agents.search.moves import Move
from polar_agents.search.objective import Objective
from polar_agents.search.shapes import Shapes, in_turns
from polar_gym import PolarCode

Steps = Mapping[Move, float]  # in order, each with its share of what is then left

_SHAPES_FOLLOWED = 2  # each move is applied to the best code of so many shapes
_CODES_CARRIED = 3  # so many of the best codes so far run in the next race too


def explore(
    shapes: Shapes,
    steps: Steps,
    objective: Objective,
    allowance: Allowance,
    ranked: list[PolarCode] | None = None,
    shapes_followed: int = _SHAPES_FOLLOWED,
) -> list[PolarCode]:
    """Apply each move once, and return all the codes raced, best first.

    It begins with the codes that are already `ranked`, or else with a guess.
    """
    with allowance.budget.paused():
        ranked = ranked or shapes.guesses()
    for move, share in steps.items():
        leaders = best_of_each_shape(ranked)[:shapes_followed]
        with allowance.budget.paused():
            proposed = list(in_turns(move(shapes, leader) for leader in leaders))
        if set(proposed) - set(ranked):
            entrants = leaders + proposed + ranked[:_CODES_CARRIED]
            raced = objective.race(entrants, allowance.part(share)).codes
            ranked = list(dict.fromkeys(raced + ranked))
    return ranked


def best_of_each_shape(ranked: list[PolarCode]) -> list[PolarCode]:
    """Return the first of the ranked codes for each mother code and CRC, in their order."""
    best: dict[tuple, PolarCode] = {}
    for code in ranked:
        best.setdefault((code.n, code.rate_matching, code.crc), code)
    return list(best.values())


def best_of_each_mother(ranked: list[PolarCode]) -> list[PolarCode]:
    """Return the first of the ranked codes for each mother code, in their order."""
    best: dict[tuple, PolarCode] = {}
    for code in ranked:
        best.setdefault((code.n, code.rate_matching), code)
    return list(best.values())
