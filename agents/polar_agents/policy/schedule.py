"""Divides a budget of frames into groups of paths, and the groups into rounds."""

import math
from typing import NamedTuple

import numpy as np

from polar_agents.learners.plugins import frame_operations
from polar_agents.policy.playing import PATHS_IN_A_GROUP, Group
from polar_gym.envs.family import Family

# The default budget, which takes about half an hour on two cores
_DEFAULT_OPERATIONS = 2e13  # in the units of `frame_operations`
_MOST_DEFAULT_GROUPS = 6500
_DEFAULT_PATH_FRAMES = 2.4e6  # over the root of a frame's cost, so that long codes get fewer

# Another budget changes the number of groups by this power of its ratio, and their frames too.
_GROUPS_EXPONENT = 0.6
_MOST_GROUPS = 3 * _MOST_DEFAULT_GROUPS
_LEAST_MEAN_PATH_FRAMES = 100
_HIGH_SNR_EXTRA = 2  # errors are rarer at the top of a range, which gets so many times more frames
_LEVEL_DECIMALS = 3

# The share of the groups that has been played at the end of each round. Early rounds are short,
# since the model changes quickly then.
_ROUND_ENDS = (1 / 128, 1 / 64, 1 / 32, 1 / 16, 1 / 8, 0.25, 0.4, 0.55, 0.7, 0.85, 1)
_STEP_SIZE = 4e-3
# A trained model needs no short rounds, and large steps would undo what it knows.
_CONTINUED_ROUND_ENDS = (0.1, 0.3, 0.6, 1)
_CONTINUED_STEP_SIZE = 1e-3
_FIT_STEPS_PER_GROUP = 1
_LAST_FIT_STEPS_PER_GROUP = 3
_EXTRA_FIT_STEPS_PER_GROUP = 20  # so that a fit to few groups is not too short
_MOST_EXTRA_FIT_STEPS = 300


class Round(NamedTuple):
    """A round plays groups until `end` of them have been played, and then fits to them all."""

    end: int
    fit_steps: int
    step_size: float


def default_frames(family: Family) -> int:
    """Return the budget that `train_policy` takes unless it is given one, to two digits."""
    group_frames = PATHS_IN_A_GROUP * _DEFAULT_PATH_FRAMES
    frames = _default_groups(family) * group_frames * np.mean(1 / _root_costs(family))
    return int(float(f"{frames:.2g}"))


def draw_groups(family: Family, frames: int, rng: np.random.Generator) -> list[Group]:
    """Return groups that together take at most these `frames`, in the order of their playing.

    They go through the family's members in a random order, each at a random level in its range.
    """
    growth = (frames / default_frames(family)) ** _GROUPS_EXPONENT
    affordable = frames // (_LEAST_MEAN_PATH_FRAMES * PATHS_IN_A_GROUP)
    count = min(math.ceil(_default_groups(family) * growth), _MOST_GROUPS, affordable)
    members = np.resize(rng.permutation(len(family)), count)

    heights = rng.random(count)  # from 0 at the bottom of a member's range to 1 at its top
    lows, highs = np.array([member.ebn0_range for member in family])[members].T
    levels = (lows + heights * (highs - lows)).round(_LEVEL_DECIMALS)

    shares = (1 + _HIGH_SNR_EXTRA * heights) / _root_costs(family)[members]
    spare_frames = frames // PATHS_IN_A_GROUP - count  # after one for each group
    path_frames = (1 + spare_frames * shares // shares.sum()).astype(np.int64)

    seeds = rng.integers(2**62, size=count)
    rows = zip(members.tolist(), levels.tolist(), path_frames.tolist(), seeds.tolist(), strict=True)
    return [Group(*row) for row in rows]


def plan_rounds(groups: int, is_continued: bool) -> list[Round]:
    """Return the rounds of a training that has so many groups, and may begin with a model."""
    shares = _CONTINUED_ROUND_ENDS if is_continued else _ROUND_ENDS
    step_size = _CONTINUED_STEP_SIZE if is_continued else _STEP_SIZE
    rounds = []
    for end in sorted({math.ceil(share * groups) for share in shares}):
        per_group = _LAST_FIT_STEPS_PER_GROUP if end == groups else _FIT_STEPS_PER_GROUP
        extra = min(_MOST_EXTRA_FIT_STEPS, _EXTRA_FIT_STEPS_PER_GROUP * end)
        rounds.append(Round(end, per_group * end + extra, step_size))
    return rounds


def _default_groups(family: Family) -> float:
    """Return how many groups the default budget pays for."""
    group_operations = PATHS_IN_A_GROUP * _DEFAULT_PATH_FRAMES * _root_costs(family).mean()
    return min(_MOST_DEFAULT_GROUPS, _DEFAULT_OPERATIONS / group_operations)


def _root_costs(family: Family) -> np.ndarray:
    """Return the root of the cost of one frame, for each member of the family."""
    return np.sqrt([frame_operations(member.scenario) for member in family])
