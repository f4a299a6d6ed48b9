"""Plays a group of paths in one scenario: the policy's own, and others from which it can learn."""

import math
from typing import NamedTuple

import numpy as np

from polar_agents.policy.features import Features
from polar_agents.policy.fitting import Example
from polar_agents.policy.network import Weights
from polar_agents.policy.noise_range import within_noise_range
from polar_agents.policy.paths import distinct, flipped
from polar_agents.policy.planning import Planner
from polar_agents.policy.window import Window
from polar_gym import PolarMazeFamilyEnv, Scenario

PATHS_IN_A_GROUP = 8
_VARIANTS = 2 * PATHS_IN_A_GROUP  # more are drawn than are played, since some repeat
_MOST_SWAPS = 3  # between a variant and the plan

# The SNR is lowered until the best start is expected to lose so many frames, or to have this rate.
_ENOUGH_LOST = 15
_ENOUGH_RATE = 0.1
_MOST_LEVELS = 8
_STEP_DB = 0.3  # once, and again for each factor of e by which the rate falls short
_LARGEST_LOG_SHORTFALL = 5


class Group(NamedTuple):
    """A group that is still to be played."""

    member: int  # the number of its scenario in the family
    ebn0_db: float
    frames: int  # for each path
    seed: int


class PlayedGroup(NamedTuple):
    """What a checkpoint keeps of a group."""

    member: int
    ebn0_db: float  # where it was played, which may be below the level that was planned
    frames: int
    paths: list[str]  # each written as 0s and 1s
    lost: list[int]  # the frames that each path lost

    def example(self, env: PolarMazeFamilyEnv, follows_gains: bool) -> Example:
        """Return the group in the form that fitting takes, in small types since all are kept."""
        window = Window(env.family[self.member].scenario.at(self.ebn0_db), follows_gains)
        paths = np.array([list(path) for path in self.paths]) == "1"
        columns, path_numbers = Features(window).of(paths)
        lost = np.array(self.lost)
        return Example(columns.astype(np.float16), path_numbers.astype(np.int8), lost, self.frames)


def play(env: PolarMazeFamilyEnv, weights: Weights, group: Group) -> PlayedGroup:
    """Choose the group's paths with these weights, and count the frames that each loses."""
    scheduled = env.family[group.member].scenario.at(group.ebn0_db)
    planner = _planner_with_enough_noise(weights, within_noise_range(scheduled), group.frames)
    paths = _paths_to_play(planner, np.random.default_rng(group.seed))
    scenario = planner.window.scenario
    lost = env.frames_lost(scenario, planner.window.masks(paths), group.seed, group.frames)
    written = ["".join(map(str, path)) for path in paths.view(np.uint8)]
    return PlayedGroup(group.member, scenario.level_db, group.frames, written, lost.tolist())


def _planner_with_enough_noise(weights: Weights, scenario: Scenario, frames: int) -> Planner:
    """Return a planner at an SNR where paths lose some of their `frames`, and so teach something.

    That is the scenario's own SNR, or a lower one.
    """
    wanted = math.log(min(_ENOUGH_RATE, _ENOUGH_LOST / frames))
    for _ in range(_MOST_LEVELS):
        planner = Planner(weights, scenario)
        shortfall = wanted - planner.log_rates(planner.window.starts()).min()
        if shortfall <= 0:
            break
        drop_db = _STEP_DB * (1 + min(shortfall, _LARGEST_LOG_SHORTFALL))
        scenario = within_noise_range(scenario.at(scenario.level_db - drop_db))
    return planner


def _paths_to_play(planner: Planner, rng: np.random.Generator) -> np.ndarray:
    """Return the plan and its start, a random start and its plan, and variants of the plan."""
    best_start = planner.best_start()
    random_start = rng.choice(planner.window.starts())
    plan = planner.improved(best_start)
    paths = [plan, best_start, random_start, planner.improved(random_start)]
    paths += _variants(planner, plan, rng)
    return distinct(np.array(paths))[:PATHS_IN_A_GROUP]


def _variants(planner: Planner, plan: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """Return copies of the plan with random swaps, mostly of bits whose flip is rated well."""
    if plan.all():
        return []
    ranked = np.argsort(planner.log_rates(flipped(plan, np.arange(len(plan)))))
    to_freeze = ranked[plan[ranked]]
    to_unfreeze = ranked[~plan[ranked]]
    most_swaps = min(_MOST_SWAPS, len(to_freeze), len(to_unfreeze))
    choices = []
    for _ in range(_VARIANTS):
        swaps = int(rng.integers(1, most_swaps + 1))
        frozen = _draw_favouring_first(to_freeze, swaps, rng)
        unfrozen = _draw_favouring_first(to_unfreeze, swaps, rng)
        choices.append(np.concatenate([frozen, unfrozen]))
    return list(flipped(plan, choices))


def _draw_favouring_first(places: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return `count` different ones of the places, with odds of 1/4, 1/9, 1/16 and so on."""
    odds = (np.arange(len(places)) + 2.0) ** -2
    return rng.choice(places, count, replace=False, p=odds / odds.sum())
