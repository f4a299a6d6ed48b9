"""`play`: whole episodes of listed actions, in one call."""

from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel import meter
from polar_gym.channel.meter import Meter
from polar_gym.envs import rules
from polar_gym.envs.config import MazeConfig
from polar_gym.envs.mazes import Mazes, noise_keys
from polar_gym.envs.rules import LOST, OUTCOME, RUNNING, MazeState
from polar_gym.simd.jit import kernel
from polar_gym.simd.vectors import Layout


def play_paths(
    config: MazeConfig, paths: Any, seeds: Any, ebn0_db: Any, own_meter: Meter | None
) -> tuple[np.ndarray, np.ndarray]:
    actions = np.atleast_2d(checks.bits("paths", paths, config.scenario.n))
    keys = noise_keys(seeds, len(actions))
    returns, lengths = np.empty(len(actions)), np.empty(len(actions), np.int64)
    spare = Mazes(config if ebn0_db is None else config.at(ebn0_db), 1)
    play, step = kernel(_play_paths, spare.layout), spare.episodes_per_call
    for part in (slice(first, first + step) for first in range(0, len(actions), step)):
        rows = np.ascontiguousarray(actions[part])
        play(spare.state, rows, keys[part], returns[part], lengths[part])
    if charge := own_meter or meter.active:
        charge(len(returns) * config.frames_per_episode, int(lengths.sum()))
    return returns, lengths


def _play_paths(
    layout: Layout,
    mazes: MazeState,
    paths: np.ndarray,
    seeds: np.ndarray,
    returns: np.ndarray,
    lengths: np.ndarray,
) -> None:
    walker, memory = mazes.walkers[0], mazes.memory[0]
    for episode in range(seeds.size):
        rules.begin_seeded(walker, seeds[episode])
        steps = 0
        while walker[OUTCOME] == RUNNING:
            rules.step(layout, mazes.rules, walker, memory, int(paths[episode, steps]))
            steps += 1
        returns[episode], lengths[episode] = rules.reward(mazes.rules, 0, walker[LOST]), steps
