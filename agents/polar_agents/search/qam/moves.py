"""Moves that change one part of a modulated code. Each proposes codes like a given one."""

import math
from dataclasses import replace

import numpy as np

from polar_agents.search import permutations
from polar_agents.search.qam import sets
from polar_agents.search.qam.shapes import ModulatedShapes, near_the_best
from polar_gym import PolarCode, Scenario
from polar_gym.channel.levels import noise_sigma
from polar_gym.codes import precoders
from polar_gym.codes.constructions.modulated import binary_channels
from polar_gym.codes.interleavers import TRIANGULAR, random_interleaver

_SHAPING_STEPS = (-3, -2, -1, 1, 2, 3)
_SHAPING_STEP = 1 / 32  # of the top level's bits
_MOST_MOTHERS = 4
_MOST_SETS = 32
_RANDOM_INTERLEAVERS = 4
_INTERLEAVERS_FOR_GAINS = 4  # those that the model favours are raced
_HIGHEST_DB = 40


def shaping_counts(shapes: ModulatedShapes, code: PolarCode) -> list[PolarCode]:
    """Return codes with a few shaping bits more or fewer."""
    if code.levels == 1 or "shaping" not in shapes.free:
        return []
    step = max(1, round(_SHAPING_STEP * code.length / code.levels))
    counts = [{"shaping": max(0, len(code.shaping) + steps * step)} for steps in _SHAPING_STEPS]
    return [shapes.guess(shape) for shape in shapes.variants(code, counts)]


def mothers(shapes: ModulatedShapes, code: PolarCode) -> list[PolarCode]:
    """Return a code for each rate matching that the model cannot rule out."""
    return [shapes.guess(shape) for shape in near_the_best(shapes.mothers(code))[:_MOST_MOTHERS]]


def crcs(shapes: ModulatedShapes, code: PolarCode) -> list[PolarCode]:
    """Return a code with each CRC."""
    changes = [{"crc": crc} for crc in shapes.crcs(code)]
    return [shapes.guess(shape) for shape in shapes.variants(code, changes)]


def other_precoders(shapes: ModulatedShapes, code: PolarCode) -> list[PolarCode]:
    """Return the code with the usual PAC polynomial, and without a precoder."""
    if "precoder" not in shapes.free or code.n > precoders.MAX_LENGTH:
        return []
    return [replace(code, precoder=each) for each in (precoders.USUAL_PAC, None)]


def tailored_sets(shapes: ModulatedShapes, code: PolarCode) -> list[PolarCode]:
    """Return codes of this shape from many recipes, those closest to its own set first."""
    bits = set(code.info_set)
    codes = sets.tailored_sets(shapes.shape_of(code))
    codes.sort(key=lambda other: -len(bits.intersection(other.info_set)))
    return codes[:_MOST_SETS]


def interleavers(shapes: ModulatedShapes, code: PolarCode) -> list[PolarCode]:
    """Return a code behind each kind of interleaver, if its bits differ in their reliability."""
    if "interleaver" not in shapes.free or not shapes.usual_interleaver(code):
        return []
    named = [None, TRIANGULAR, *map(random_interleaver, range(_RANDOM_INTERLEAVERS))]
    candidates = shapes.variants(code, [{"interleaver": each} for each in named])
    level = _busiest_level(shapes.shape_of(code, interleaver=None), code)
    rng = np.random.default_rng(shapes.seed)
    if permutations.has_gains(level):
        orders = [{"interleaver": each} for each in permutations.for_gains(level, rng)]
        candidates += near_the_best(shapes.variants(code, orders))[:_INTERLEAVERS_FOR_GAINS]
    elif shapes.is_positional:
        orders = [{"interleaver": each} for each in permutations.multiplexers(level, rng)]
        candidates += shapes.variants(code, orders)
    return [shapes.guess(shape) for shape in candidates]


def _busiest_level(shape: Scenario, code: PolarCode) -> Scenario:
    """Return as a scenario on BPSK the level whose rate is nearest a half.

    That one polarises the most bits, so an interleaver is made for it.
    """
    unfrozen = np.bincount(np.array(code.info_set + code.shaping) // code.level_size)
    level = int(np.abs(unfrozen - code.length / code.levels / 2).argmin())
    channel = binary_channels(shape, shape.noise)[level]
    esn0_db = 20 * math.log10(noise_sigma(0, 1) / channel.sigma)
    return Scenario(
        shape.level_size,
        k=max(1, int(unfrozen[level])),
        rate_matching=shape.level_matching,
        channel=channel.argument,
        esn0_db=min(esn0_db, _HIGHEST_DB),
    )
