"""Information sets for a shape with a modulation, from the Gaussian approximation.

That ranks the bits for SC. A list decoder recovers from many of SC's errors, but not from those
that lead to a nearby codeword, so it prefers rows of a high weight. It also serves the levels of a
multilevel code unequally. A `Recipe` has a knob for each.
"""

import itertools
from typing import NamedTuple

import numpy as np

from polar_gym import PolarCode, Scenario
from polar_gym.codes.constructions.fixed import NR5G_MAX_LENGTH, row_weights
from polar_gym.codes.constructions.standards import standard_code, top_code

_OFFSETS_DB = (0, 1, -1, 2, 3.5)
_WEIGHT_BONUSES = (0, 0.05, 0.1, 0.2)
_TILTS = (0, 0.05, -0.05, 0.1, -0.1)
_LEAST_DISTANCE = 1e-100  # keeps a logarithm finite


class Recipe(NamedTuple):
    """How to rank the bits. A bit's score is the log of its LLR's mean over its deviation."""

    offset_db: float = 0  # of the design SNR, above the shape's
    weight_bonus: float = 0  # is added to the score for each doubling of the row's weight
    tilt: float = 0  # is added for each level below the bit's

    def code(self, shape: Scenario) -> PolarCode:
        """Return the code with the bits that score highest."""
        return self.code_from(shape, shape.at(shape.level_db + self.offset_db).bit_distances())

    def code_from(self, shape: Scenario, distances: np.ndarray) -> PolarCode:
        """Return the same, given the bits' distances at the design SNR."""
        weights = np.tile(row_weights(shape.level_size, shape.level_matching), shape.levels)
        scores = np.log(np.maximum(distances, _LEAST_DISTANCE))
        scores += self.weight_bonus * np.log2(np.maximum(weights, 1))
        scores += self.tilt * (np.arange(shape.n) // shape.level_size)
        return top_code(shape, scores)


PLAIN = Recipe()
USUAL = Recipe(weight_bonus=0.05)


def standard_sets(shape: Scenario) -> dict[PolarCode, str]:
    """Return the distinct codes of the standard constructions, each with its name."""
    named = {}
    for offset_db in _OFFSETS_DB:
        level_name = shape.at(shape.level_db + offset_db).level_name
        named[f"gaussian at {level_name}"] = Recipe(offset_db).code(shape)
    if shape.level_size <= NR5G_MAX_LENGTH:
        named["5g"] = standard_code("5g", shape)
    distinct: dict[PolarCode, str] = {}
    for name, code in named.items():
        distinct.setdefault(code, name)
    return distinct


def tailored_sets(shape: Scenario) -> list[PolarCode]:
    """Return the distinct codes of many recipes."""
    tilts = _TILTS if shape.levels > 1 else (0,)
    codes = []
    for offset_db in _OFFSETS_DB:
        distances = shape.at(shape.level_db + offset_db).bit_distances()
        for bonus, tilt in itertools.product(_WEIGHT_BONUSES, tilts):
            codes.append(Recipe(offset_db, bonus, tilt).code_from(shape, distances))
    return list(dict.fromkeys(codes))
