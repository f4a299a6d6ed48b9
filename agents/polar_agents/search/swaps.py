"""Proposes a code's neighbours, which freeze some information bits and unfreeze as many others.

There are k (n - k) single swaps, which are too many to try. So freezing a bit and unfreezing one
are scored apart, and a swap is predicted to have the sum of their effects. Nothing confines swaps
to the universal partial order of the bits, since good list codes break it.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from polar_agents.search import shares
from polar_agents.search.budget import Allowance
from polar_agents.search.objective import Objective
from polar_agents.search.shapes import Shapes, in_turns
from polar_gym import PolarCode
from polar_gym.channel.noise import Stream
from polar_gym.codes.constructions.standards import standard_order
from polar_gym.envs.descriptions import log_row_weights

# So many bits are scored...
_SCORED_TO_FREEZE = 64
_SCORED_TO_UNFREEZE = 32
_SCORED_TO_UNFREEZE_IF_RARE = 16  # more would make the sieve too wide for one ladder
# ...and so many of the best are combined into swaps.
_KEPT_TO_FREEZE = 12
_KEPT_TO_UNFREEZE = 8

_LAST_BITS = 3  # under a precoder, these are always scored: a parity there checks all before it
_WEIGHT_CLASSES = 3  # the bits of so many row weights have places of their own among those scored
_WEIGHT_DECIMALS = 9  # of a log weight, so that equal weights on different levels are one class

_SINGLE_SWAPS = 24  # that are proposed
_DOUBLE_SWAPS = 14
_SINGLES_TO_PAIR = 30

_LEAST_PREDICTED = 0.1  # of the code's error rate; a sum of effects could fall below 0
_JITTER = 0.02  # of a predicted score, so that each round tries other swaps
_JITTER_OF_A_FLOOR = 0.4  # a code may have fewer low-weight codewords than expected

Swap = list[int]  # the bits that change sides


class _Effects(NamedTuple):
    """What toggling single bits does to a code's error rates."""

    rates: np.ndarray  # the code's own, by level
    changes: dict[int, np.ndarray]  # for each bit, as a fraction of those; the best bit first


def promising_swaps(
    shapes: Shapes, code: PolarCode, objective: Objective, allowance: Allowance
) -> list[PolarCode]:
    """Return the neighbours that are predicted to be best: by one swap, by two, and by more."""
    rng = np.random.default_rng(allowance.budget.new_key(Stream.SEARCH) % 2**64)
    to_freeze, to_unfreeze = _bits_to_score(shapes, code, objective.high_snr.is_rare)
    if code.payload_bits > 1:
        scoring = allowance.part(shares.FREEZE_SCORING)
        freezes = _score_bits(shapes, code, to_freeze, _KEPT_TO_FREEZE, objective, scoring).changes
    else:  # freezing a bit would leave no payload to measure
        freezes = dict.fromkeys(to_freeze, np.zeros(len(objective.levels)))
    rates, unfreezes = _score_bits(
        shapes, code, to_unfreeze, _KEPT_TO_UNFREEZE, objective, allowance
    )

    predictor = _Predictor(code, objective, _Effects(rates, freezes | unfreezes), rng)
    singles = predictor.ranked([list(pair) for pair in itertools.product(freezes, unfreezes)])
    pairs = itertools.combinations(singles[:_SINGLES_TO_PAIR], 2)
    doubles = predictor.ranked([one + other for one, other in pairs if set(one).isdisjoint(other)])
    swaps = singles[:_SINGLE_SWAPS] + doubles[:_DOUBLE_SWAPS] + _accumulated(singles)
    return [shapes.toggled(code, swap) for swap in swaps]


def _bits_to_score(shapes: Shapes, code: PolarCode, is_rare: bool) -> tuple[list[int], list[int]]:
    """Return the information bits that might be frozen, and the frozen bits that might not be."""
    order = standard_order("gaussian", shapes.shape_of(code))  # the least reliable first
    carries_information = code.info_mask[order]
    weights = log_row_weights(code, code.level_matching).round(_WEIGHT_DECIMALS)
    to_freeze = _shortlist(order[carries_information], weights)
    if code.precoder:
        to_freeze = list(dict.fromkeys([*reversed(code.info_set[-_LAST_BITS:]), *to_freeze]))
    to_unfreeze = _shortlist(order[~carries_information][::-1], -weights)
    most_to_unfreeze = _SCORED_TO_UNFREEZE_IF_RARE if is_rare else _SCORED_TO_UNFREEZE
    return to_freeze[:_SCORED_TO_FREEZE], to_unfreeze[:most_to_unfreeze]


def _shortlist(bits: np.ndarray, weights: np.ndarray) -> list[int]:
    """Return the bits in their order, in turns with those of each of the lowest weights."""
    weights = weights[bits]
    classes = [bits[weights == weight] for weight in np.unique(weights)[:_WEIGHT_CLASSES]]
    return [int(bit) for bit in dict.fromkeys(in_turns([bits, *classes]))]


def _score_bits(
    shapes: Shapes,
    code: PolarCode,
    bits: list[int],
    count: int,
    objective: Objective,
    allowance: Allowance,
) -> _Effects:
    """Race the codes in which one of these bits is toggled, and return the `count` best effects."""
    bit_of = {shapes.toggled(code, [bit]): bit for bit in bits}
    is_freezing = bits[0] in code.info_set
    finalists = len(bits) if is_freezing else count  # freezing is cheap to score
    ranked, rates, _ = objective.without_listing().race([code, *bit_of], allowance, finalists)
    best = [each for each in ranked if each in bit_of][:count]
    return _Effects(rates[code], {bit_of[each]: rates[each] / rates[code] - 1 for each in best})


def _accumulated(singles: list[Swap]) -> list[Swap]:
    """Return the best two, three and more single swaps at once, skipping any that reuse a bit."""
    swaps = []
    bits: Swap = []
    for single in singles:
        if set(single).isdisjoint(bits):
            bits = bits + single
            swaps.append(bits)
    return swaps[1:]


@dataclass(frozen=True)
class _Predictor:
    """Predicts the scores of a code's neighbours from the effects of single bits."""

    code: PolarCode
    objective: Objective
    effects: _Effects
    rng: np.random.Generator

    def ranked(self, swaps: list[Swap]) -> list[Swap]:
        """Return the swaps in the order of their predicted scores, with a little jitter."""
        if not swaps:
            return []
        scores = self._scores(swaps) + self.rng.normal(0, self._jitter(), len(swaps))
        return [swaps[number] for number in np.argsort(scores)]

    def _scores(self, swaps: list[Swap]) -> np.ndarray:
        changes = np.array([sum(self.effects.changes[bit] for bit in swap) for swap in swaps]).T
        rates = self.effects.rates[:, None] * (1 + changes).clip(_LEAST_PREDICTED)
        if self.objective.floors:
            bits = np.arange(self.code.n)
            masks = np.array([self.code.info_mask ^ np.isin(bits, swap) for swap in swaps])
            rates = rates + self.objective.floors.expected(self.code, masks)
        return self.objective.weights @ np.log(rates)

    def _jitter(self) -> float:
        """Return the jitter's standard deviation, which is higher where a listing can tell more."""
        floors = self.objective.floors
        if not (floors and floors.listed_weight):
            return _JITTER
        floor = floors.expected_at_high_snr(self.code)
        return _JITTER + _JITTER_OF_A_FLOOR * floor / (floor + self.effects.rates[-1])
