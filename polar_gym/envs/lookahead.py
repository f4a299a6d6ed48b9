"""The observation "lookahead": the next bit beside the later bit that it would displace.

A path has only k information bits, so to take the next bit is to give up a later one. That
displaced bit, `rival` in the fields' names, is the worst of those that the path would otherwise
still need. The fields mean the same at every size, and come from the path and the modelled channel
alone. docs/reference/observations.md describes them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from polar_gym.codes.constructions.estimates import entropies, symbol_distance
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.constructions.modulated import binary_channels
from polar_gym.codes.constructions.priors import use_prior
from polar_gym.codes.scenario import Scenario
from polar_gym.envs.descriptions import log_reliabilities, log_row_weights, scenario_fields
from polar_gym.simd.jit import FixedKernel, inlined

# Each margin ranks the bits by log(reliability) plus this multiple of log2(row weight).
MARGINS = {"margin": 0.0, "margin_some_weight": 0.25, "margin_more_weight": 0.5}
OF_THE_REST = ("rival_weight", "rival_gap", "info_ahead", "info_left", "frozen_left")
OF_THE_PAST = ("load", "light_rows")
OF_THE_BIT = ("position", "reliability", "row_distance", "extra_weight")
OF_THE_SCENARIO = ("n", "rate", "list_size", "crc", "precoded", "genie", "fading")
FIELDS = (*MARGINS, *OF_THE_REST, *OF_THE_PAST, *OF_THE_BIT, *OF_THE_SCENARIO)

_RIVAL_WEIGHT, _RIVAL_GAP, _INFO_AHEAD, _INFO_LEFT, _FROZEN_LEFT = map(FIELDS.index, OF_THE_REST)
_LOAD, _LIGHT_ROWS = map(FIELDS.index, OF_THE_PAST)
_BITS_AHEAD = 8  # that `info_ahead` covers
_NO_RIVAL = -1


class _Bits(NamedTuple):
    """What the kernel needs of a scenario."""

    k: int
    scores: np.ndarray  # [margin][bit]
    rankings: np.ndarray  # [margin][place]: the usable bits, best first
    usable: np.ndarray
    log_weights: np.ndarray
    entropies: np.ndarray
    fixed: np.ndarray  # [bit][field]: those that no path changes, with a further row for the goal


class Lookahead:
    """Shows the `FIELDS`, for a scenario at one level."""

    def __init__(self, scenario: Scenario) -> None:
        use_prior('The observation "lookahead"')
        self._bits = _bits_of(scenario)
        self._kernel = FixedKernel(_observe_all)

    @staticmethod
    def space() -> spaces.Box:
        return spaces.Box(-1.0, 1.0, (len(FIELDS),), np.float32)

    def one(self, row: int, col: int, moves: Callable[[], np.ndarray]) -> np.ndarray:
        """Return the observation of one maze."""
        return self.along(np.array([(row, col)]), moves())[0]

    def many(self, cells: np.ndarray, moves: Callable[[], np.ndarray]) -> np.ndarray:
        """Return the observations of a batch of mazes."""
        return self.along(cells, moves())

    def along(self, cells: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """Return the observations at these cells, given a row of moves for each or one for all."""
        bits = cells[:, 0] + cells[:, 1]
        seen = self._bits.fixed[bits]
        paths = np.broadcast_to(moves, (len(bits), moves.shape[-1])).astype(np.uint8, order="C")
        self._kernel.call((self._bits, bits, paths, seen))
        return seen


def _row_distances(scenario: Scenario) -> np.ndarray:
    """Return how many standard deviations lie between each bit's row and the zero word."""
    weights = row_weights(scenario.level_size, scenario.level_matching).clip(1)
    channels = binary_channels(scenario, scenario.noise)
    return np.concatenate([symbol_distance(channel) * np.sqrt(weights) for channel in channels])


def _bits_of(scenario: Scenario) -> _Bits:
    n, distances = scenario.n, scenario.bit_distances()
    log_weights = log_row_weights(scenario, scenario.level_matching)
    scores = log_reliabilities(scenario) + np.outer([*MARGINS.values()], log_weights)
    usable_bits = np.flatnonzero(scenario.usable)
    rankings = usable_bits[scores[:, usable_bits].argsort(kind="stable")[:, ::-1]]
    least_log_weight = log_weights[rankings[0, : scenario.k]].min()
    of_the_bit = {
        "position": np.arange(n) / n,
        "reliability": np.tanh(distances / 4),
        "row_distance": np.tanh(_row_distances(scenario) / 8),
        "extra_weight": np.tanh((log_weights - least_log_weight) / 2),
    }
    of_the_scenario = scenario_fields(scenario)
    fixed = np.zeros((n + 1, len(FIELDS)), np.float32)
    for name in OF_THE_BIT:
        fixed[:n, FIELDS.index(name)] = of_the_bit[name]
    for name in OF_THE_SCENARIO:
        fixed[:, FIELDS.index(name)] = of_the_scenario[name]
    return _Bits(
        k=scenario.k,
        scores=scores,
        rankings=np.ascontiguousarray(rankings),
        usable=scenario.usable.copy(),
        log_weights=log_weights,
        entropies=entropies(distances),
        fixed=fixed,
    )


@inlined
def _rival(ranking: np.ndarray, bit: int, wanted: int) -> int:
    """Return the last of the `wanted` best bits after `bit`, if there are so many."""
    found = 0
    for place in range(ranking.size):
        found += ranking[place] > bit
        if found == wanted:
            return ranking[place]
    return _NO_RIVAL


@inlined
def _look_back(bits: _Bits, bit: int, moves: np.ndarray, seen: np.ndarray) -> int:
    """Write the fields `OF_THE_PAST`, and return the number of information bits so far.

    An information bit adds its entropy to the list's load, and a frozen one takes away its
    capacity.
    """
    taken = light_rows = 0
    load = 0.0
    for earlier in range(bit):
        load = max(0.0, load + bits.entropies[earlier] + moves[earlier] - 1)
        if moves[earlier]:
            taken += 1
            light_rows += bits.log_weights[earlier] <= bits.log_weights[bit]
    seen[_LOAD] = math.tanh(load)
    seen[_LIGHT_ROWS] = math.tanh(light_rows / 8)
    return taken


@inlined
def _look_ahead(bits: _Bits, bit: int, wanted: int, seen: np.ndarray) -> None:
    """Write the margins and the fields `OF_THE_REST`, where the path needs `wanted` more bits."""
    n, margins = bits.usable.size, len(bits.scores)
    seen[_INFO_LEFT] = wanted / n
    seen[_FROZEN_LEFT] = math.tanh((n - bit - wanted) / 32)
    may_take = bits.usable[bit] and wanted > 0
    rival = _rival(bits.rankings[0], bit, wanted) if may_take else _NO_RIVAL
    if rival == _NO_RIVAL:  # a wall leaves only one move
        for margin in range(margins):
            seen[margin] = 1 if may_take else -1
        return
    for margin in range(margins):
        own_rival = _rival(bits.rankings[margin], bit, wanted) if margin else rival
        seen[margin] = math.tanh(bits.scores[margin, bit] - bits.scores[margin, own_rival])
    seen[_RIVAL_WEIGHT] = math.tanh((bits.log_weights[rival] - bits.log_weights[bit]) / 2)
    seen[_RIVAL_GAP] = (rival - bit) / n
    better = 0
    for later in range(bit + 1, min(n, bit + 1 + _BITS_AHEAD)):
        better += bits.usable[later] and bits.scores[0, later] >= bits.scores[0, rival]
    seen[_INFO_AHEAD] = better / _BITS_AHEAD


def _observe_all(bits: _Bits, next_bits: np.ndarray, moves: np.ndarray, seen: np.ndarray) -> None:
    """Write the fields that depend on the path. At the goal they stay 0."""
    for maze in range(next_bits.size):
        bit = next_bits[maze]
        if bit < bits.usable.size:
            taken = _look_back(bits, bit, moves[maze], seen[maze])
            _look_ahead(bits, bit, bits.k - taken, seen[maze])
