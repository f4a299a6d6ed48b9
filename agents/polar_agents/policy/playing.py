"""Plays a group of paths in one scenario: the policy's own, and others from which it can learn."""

import math
from typing import NamedTuple

import numpy as np

from polar_agents.policy.features import Features
from polar_agents.policy.fitting import Example
from polar_agents.policy.network import Weights
from polar_agents.policy.planning import Planner, flipped
from polar_agents.policy.window import Window, distinct, within_reach
from polar_gym import PolarMazeFamilyEnv, Scenario

PATHS = 8
_FEWEST_LOST, _MOST_STEPS = 15, 8
_STEP_DB = 0.3  # once, and again for each factor of e that is missing
_MOST_SWAPS = 3


class Draw(NamedTuple):
    """A member of the family at one level, and the frames for each path."""

    place: int
    ebn0_db: float
    frames: int
    seed: int


class Played(NamedTuple):
    """What a checkpoint keeps of a group. A path is written as 0s and 1s."""

    place: int
    ebn0_db: float
    frames: int
    paths: list[str]
    lost: list[int]

    def example(self, env: PolarMazeFamilyEnv) -> Example:
        window = Window(env.family[self.place].scenario.at(self.ebn0_db))
        columns, paths = Features(window).of(np.array([[*path] for path in self.paths]) == "1")
        return Example(
            columns.astype(np.float16), paths.astype(np.int8), np.array(self.lost), self.frames
        )


def play(env: PolarMazeFamilyEnv, weights: Weights, draw: Draw) -> Played:
    scenario = env.family[draw.place].scenario.at(draw.ebn0_db)
    planner = _noisy_enough(weights, within_reach(scenario), draw.frames)
    paths = _worth_playing(planner, np.random.default_rng(draw.seed))
    scenario, frames = planner.window.scenario, draw.frames
    lost = env.frames_lost(scenario, planner.window.masks(paths), draw.seed, frames)
    written = ["".join(map(str, path)) for path in paths.view(np.uint8)]
    return Played(draw.place, scenario.level_db, frames, written, lost.tolist())


def _noisy_enough(weights: Weights, scenario: Scenario, frames: int) -> Planner:
    """Paths that lose next to no frames teach nothing, so the level is lowered until they would."""
    wanted = math.log(min(0.1, _FEWEST_LOST / frames))
    for _ in range(_MOST_STEPS):
        planner = Planner(weights, scenario)
        missing = wanted - planner.log_rates(planner.window.starts()).min()
        if missing <= 0:
            break
        scenario = within_reach(scenario.at(scenario.level_db - _STEP_DB * (1 + min(missing, 5))))
    return planner


def _worth_playing(planner: Planner, rng: np.random.Generator) -> np.ndarray:
    """The plan and its start, another start and its plan, and the plan with likely swaps."""
    start, other = planner.best_start(), rng.choice(planner.window.starts())
    plan = planner.improved(start)
    paths = [plan, start, other, planner.improved(other)]
    order = np.argsort(planner.log_rates(flipped(plan, np.arange(len(plan)))))
    freeze, thaw = order[plan[order]], order[~plan[order]]
    for _ in range(2 * PATHS if len(thaw) else 0):
        swaps = int(rng.integers(1, min(_MOST_SWAPS, len(freeze), len(thaw)) + 1))
        chosen = [_mostly_first(bits, swaps, rng) for bits in (freeze, thaw)]
        paths += [*flipped(plan, [np.concatenate(chosen)])]
    return distinct(np.array(paths))[:PATHS]


def _mostly_first(bits: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    odds = (np.arange(len(bits)) + 2.0) ** -2
    return rng.choice(bits, count, replace=False, p=odds / odds.sum())
