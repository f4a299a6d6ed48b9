"""Finds the best of some codes by successive halving."""

import math
from collections.abc import Callable

import numpy as np

from polar_gym import PolarCode, Scenario
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.simulation.counting import count_shared_errors
from polar_gym.simulation.sampler import Sampler, StopRule
from polar_gym.simulation.workers import Pool

# Takes codes, the frames for each and the number of the heat. Returns how many each code loses.
Heat = Callable[[list[PolarCode], int, int], np.ndarray]


def best_code(
    codes: list[PolarCode], scenario: Scenario, frames: int, seed: int, pool: Pool
) -> PolarCode:
    """Return the code that does best in about so many decodes, on noise that no test uses."""

    def heat(codes: list[PolarCode], frames: int, number: int) -> np.ndarray:
        sampler = Sampler(StopRule(None, frames), pool)
        named = {str(place): code for place, code in enumerate(codes)}
        key = noise_key(seed, Stream.SEARCH, number)
        return np.diag(count_shared_errors(sampler, named, scenario, key).shared_errors)

    return best_by_halving(codes, frames, heat)


def best_by_halving(codes: list[PolarCode], frames: int, heat: Heat) -> PolarCode:
    """Return the code that loses the fewest frames, in heats that use about so many in all.

    The codes of a heat meet the same noise, and the worse half of them leaves after it.
    """
    heats = math.ceil(math.log2(len(codes)))
    lost = dict.fromkeys(codes, 0)
    for number in range(heats):
        frames_for_each = max(1, frames // (heats * len(codes)))
        for code, count in zip(codes, heat(codes, frames_for_each, number), strict=True):
            lost[code] += count
        codes = sorted(codes, key=lost.__getitem__)[: math.ceil(len(codes) / 2)]
    return codes[0]
