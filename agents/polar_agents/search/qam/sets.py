"""Information sets for a shape with a modulation.

The Gaussian approximation ranks the bits for SC, and `list_model` then swaps some for a list
decoder. Neither knows of low-weight codewords, and both may misjudge a level against the others. A
`Recipe` has a knob for each of those.
"""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polar_agents.policy.learned import shipped_policy
from polar_agents.search.qam.list_model import improving_sets
from polar_gym import PolarCode, Receiver, Scenario
from polar_gym.codes.constructions.fixed import NR5G_MAX_LENGTH, row_weights
from polar_gym.codes.constructions.standards import standard_code, top_bits
from polar_gym.codes.crc import crc_bits

_STANDARD_OFFSETS_DB = (0, -0.5, 0.5, 1, -1, 2, 3.5)
_OFFSETS_DB = (0, 0.7, -0.7, 2)
_WEIGHT_BONUSES = (0, 0.03, 0.08, 0.2)
_TILTS = (0, 0.06, -0.06, 0.12)
_BONUS_BY_CRC_BITS = {0: 0.2, 2: 0.06, 3: 0.04}  # a longer CRC removes the low-weight words itself
_LONGEST_LEARNED = 1024  # the policy was trained up to this n


class Recipe(NamedTuple):
    """How to change the bits' distances before a set is chosen by them."""

    offset_db: float = 0  # of the design SNR, above the shape's
    weight_bonus: float = 0  # is added to a distance's log for each doubling of its row's weight
    tilt: float = 0  # is added for each level below the bit's

    def codes(self, shape: Scenario) -> list[PolarCode]:
        """Return the code for SC and, if the receiver has a list, that after each swap for it."""
        distances = shape.at(shape.level_db + self.offset_db).bit_distances()
        weights = np.tile(row_weights(shape.level_size, shape.level_matching), shape.levels)
        boosts = self.weight_bonus * np.log2(np.maximum(weights, 1))
        boosts += self.tilt * (np.arange(shape.n) // shape.level_size)
        marginal = np.argsort(distances, kind="stable")[-shape.k]  # its distance stays
        distances = distances * np.exp(boosts - boosts[marginal])
        masks = [top_bits(shape, distances)]
        if max(shape.receiver.list_sizes) > 1:
            masks = improving_sets(masks[0], distances, shape.usable)
        return [shape.code(np.flatnonzero(mask).tolist()) for mask in masks]


def usual_set(shape: Scenario) -> PolarCode:
    """Return the shape's likeliest code. With one polar transform, that is the learned policy's."""
    if shape.levels == 1 and shape.n <= _LONGEST_LEARNED:
        receiver = Receiver(max(shape.receiver.list_sizes))
        return shipped_policy().plan(replace(shape, receiver=receiver))
    bonus = _BONUS_BY_CRC_BITS.get(crc_bits(shape.crc), 0) if shape.receiver.chooses_a_word else 0
    return Recipe(weight_bonus=bonus).codes(shape)[-1]


def tailored_sets(shape: Scenario) -> list[PolarCode]:
    """Return the distinct codes of many recipes, each as it is for SC and for a list."""
    tilts = _TILTS if shape.levels > 1 else (0,)
    codes = []
    for knobs in itertools.product(_OFFSETS_DB, _WEIGHT_BONUSES, tilts):
        swapped = Recipe(*knobs).codes(shape)
        codes += [swapped[-1], swapped[len(swapped) // 2], swapped[0]]
    return list(dict.fromkeys(codes))


def standard_sets(shape: Scenario) -> dict[PolarCode, str]:
    """Return the distinct codes of the standard constructions, each with its name."""
    names: dict[PolarCode, str] = {}
    for offset_db in _STANDARD_OFFSETS_DB:
        level_name = shape.at(shape.level_db + offset_db).level_name
        names.setdefault(standard_code("gaussian", shape, offset_db), f"gaussian at {level_name}")
    if shape.level_size <= NR5G_MAX_LENGTH:
        names.setdefault(standard_code("5g", shape), "5g")
    return names
