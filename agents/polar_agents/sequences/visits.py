"""A *visit* measures, at one size, which inputs near the edge of its set should move.

It shakes the order at random, and decodes the sets that result on shared noise. An input should
move down if the sets that have it lose more frames than those without it.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from polar_agents.search.measuring.level import counting_for
from polar_agents.sequences.lines import baseline_code, crowding
from polar_agents.sequences.scores import places_in
from polar_gym import Scenario
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.codes.constructions.standards import top_bits

_SHAKEN_SETS = 24  # they cost about as much as the one pass that finds the hard frames
# The standard deviation of an input's shift, in places, is this at (128,64). It grows with a power
# of the size's `crowding`.
_USUAL_SHAKE = 3.0
_USUAL_CROWDING = 32
_SHAKE_GROWTH = 0.4
_LARGEST_SHIFT = 2  # in standard deviations; larger ones would make many more frames hard
_WANTED_ERRORS = 50  # of the order's own set. Many rough visits do better than a few exact ones.
_PRIOR_ERRORS = 2  # added to each count, so that small ones say little
SMALLEST_BATCH = 2**13  # in decodes; a smaller one would spend most of its time in Python
_SMALLEST_BATCH_IF_SLOW = 2**8  # for a decoder that is a class
_MOST_GROWTH = 8  # of the decodes, from one batch to the next
_LONGEST_VISIT = 64  # times the longest usual task, which is some seconds
_CLOCK_TICK = 1e-3  # seconds


class Limit(NamedTuple):
    """The most that a visit may spend."""

    decodes: float
    seconds: float


class Visit(NamedTuple):
    """What a visit found."""

    slopes: np.ndarray  # for each input, the covariance of its being unfrozen with the log FER
    shake: float  # by how many places an input was usually shifted
    is_behind: bool  # whether the order's set did clearly worse than the baseline's
    errors: int  # of the order's set
    frames: int
    decodes: int


def visit(scenario: Scenario, order: np.ndarray, seed: int, limit: Limit) -> Visit:
    """Measure the order's set at this size, the baseline's, and the shaken ones."""
    places = places_in(order, scenario)
    shifts = np.random.default_rng(seed).standard_normal((_SHAKEN_SETS, scenario.n))
    shake = _USUAL_SHAKE * (crowding(scenario) / _USUAL_CROWDING) ** _SHAKE_GROWTH
    shifts = shake * shifts.clip(-_LARGEST_SHIFT, _LARGEST_SHIFT)
    shaken = top_bits(scenario, places + shifts)
    masks = np.vstack([top_bits(scenario, places), baseline_code(scenario).info_mask, shaken])
    failed, frames, decodes = _failures(scenario, masks, seed, limit)

    own, baseline = failed[:2]
    only_own, only_baseline = np.sum(own & ~baseline), np.sum(baseline & ~own)
    is_behind = only_own - only_baseline > math.sqrt(only_own + only_baseline)
    costs = np.log(failed[2:].sum(axis=1) + _PRIOR_ERRORS)
    slopes = (costs - costs.mean()) @ (shaken - shaken.mean(axis=0)) / _SHAKEN_SETS
    return Visit(slopes, shake, bool(is_behind), int(own.sum()), frames, decodes)


def _failures(
    scenario: Scenario, masks: np.ndarray, seed: int, limit: Limit
) -> tuple[np.ndarray, int, int]:
    """Decode growing batches until the first set has enough errors, or the limit is reached.

    Returns which set failed on which of the hard frames, and the frames and decodes in all.
    """
    method = counting_for(scenario)
    distinct, rows = np.unique(masks, axis=0, return_inverse=True)
    codes = method.prepare_sets(scenario, distinct)
    is_fast = scenario.receiver.algorithm.runs_on_list_kernel
    wanted = smallest = SMALLEST_BATCH if is_fast else _SMALLEST_BATCH_IF_SLOW
    most = min(limit.decodes, _LONGEST_VISIT * method.most_decodes(scenario))
    started = time.monotonic()
    failed = np.zeros((len(masks), 0), np.bool_)
    frames = decodes = 0
    while wanted >= smallest:
        key = noise_key(seed, Stream.SEARCH, decodes)
        sample = method.sample(scenario, codes, key, wanted, False)
        failed = np.hstack([failed, sample.failed[rows]])
        frames += sample.frames
        decodes += sample.decodes
        by_errors = _WANTED_ERRORS / max(failed[0].sum(), 1) - 1
        by_time = limit.seconds / (time.monotonic() - started + _CLOCK_TICK) - 1
        wanted = int(min(decodes * min(by_errors, by_time, _MOST_GROWTH), most - decodes))
    return failed, frames, decodes
