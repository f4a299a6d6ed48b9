"""Successive halving: finds the best of many entrants whose scores are noisy and cost decodes.

A race is run in heats of equal cost. After each heat the worse half of the entrants leaves, so the
later heats measure the good ones more closely. Entrants are known only by their numbers. Number 0
is the *incumbent*: it runs in every heat, so that all the others can be compared with it.
"""

import math
from typing import Protocol

from polar_agents.search.budget import Allowance

INCUMBENT = 0


class Scoreboard(Protocol):
    """Measures the entrants of one race, and keeps their scores."""

    def run_heat(self, entrants: list[int], allowance: Allowance) -> None:
        """Measure these entrants further, within the allowance. The incumbent comes first."""

    def score(self, entrant: int) -> float:
        """Return the entrant's score from all its heats so far. Lower is better."""


def race(entrants: int, board: Scoreboard, allowance: Allowance, finalists: int = 1) -> list[int]:
    """Race so many entrants, and return all their numbers, best first.

    At least `finalists` challengers run in the last heat. Those that left earlier are ranked after
    all that ran in it.
    """
    challengers = list(range(1, entrants))
    eliminated: list[int] = []
    for heats_left in range(_heats_for(len(challengers), finalists), 0, -1):
        board.run_heat([INCUMBENT, *challengers], allowance.equal_part(heats_left))
        challengers.sort(key=board.score)
        if heats_left > 1:
            staying = max(finalists, math.ceil(len(challengers) / 2))
            eliminated = challengers[staying:] + eliminated
            challengers = challengers[:staying]
    return sorted([INCUMBENT, *challengers], key=board.score) + eliminated


def _heats_for(challengers: int, finalists: int) -> int:
    """Return the number of heats that halves the challengers down to the finalists."""
    heats = math.ceil(math.log2(max(1, challengers) / finalists))
    if finalists == 1:  # the best challenger then meets the incumbent alone
        heats += 1
    return max(1, heats)
