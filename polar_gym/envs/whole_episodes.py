"""`play` and `frames_lost`: whole episodes of listed actions, in one call."""

from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel import meter
from polar_gym.channel.meter import Meter
from polar_gym.checks import InputError
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding.packed import blank_code, with_info_mask
from polar_gym.envs import rules
from polar_gym.envs.config import MazeConfig
from polar_gym.envs.mazes import Mazes, noise_keys
from polar_gym.envs.rules import LOST, OUTCOME, RUNNING, MazeState
from polar_gym.simd.vectors import Layout
from polar_gym.simulation.chain import Chain
from polar_gym.simulation.trials import batches, failures_of_each
from polar_gym.simulation.workers import open_pool


def play_paths(
    config: MazeConfig, paths: Any, seeds: Any, level: dict[str, Any], own_meter: Meter | None
) -> tuple[np.ndarray, np.ndarray]:
    """Carry out `PolarMazeEnv.play`, at the `level` if one is given, in a maze of its own."""
    actions = np.atleast_2d(checks.bits("paths", paths, config.scenario.n))
    keys = noise_keys(seeds, len(actions))
    returns = np.empty(len(actions))
    lengths = np.empty(len(actions), np.int64)
    maze = Mazes(config.at(**level) if level else config, 1)
    for first in range(0, len(actions), maze.episodes_per_call):  # so that Ctrl-C is heard
        part = slice(first, first + maze.episodes_per_call)
        rows = np.ascontiguousarray(actions[part])
        maze.run(_play_paths, rows, keys[part], returns[part], lengths[part])
    if charge := own_meter or meter.active:
        charge(len(returns) * config.frames_per_episode, int(lengths.sum()))
    return returns, lengths


def frames_lost(
    scenario: Scenario, paths: Any, seed: Any, frames: Any, own_meter: Meter | None
) -> np.ndarray:
    """Return how many of the `frames` each path loses.

    It uses the simulator, which is faster. It loses the very frames that the maze does, unless the
    channel is a function, which is then called for other batches of frames.
    """
    masks = np.atleast_2d(checks.bits("paths", paths, scenario.n)).astype(np.bool_)
    if (masks.sum(axis=1) != scenario.k).any() or (masks & ~scenario.usable).any():
        raise InputError(
            f"A path runs into a wall; give each exactly {scenario.k} moves to the right, on bits "
            "that the scenario's `usable` marks."
        )
    key = noise_keys(seed, 1)[0]
    frames = checks.count("frames", frames, 1, checks.MAX_FRAMES)
    if charge := own_meter or meter.active:
        charge(len(masks) * frames, len(masks) * scenario.n)
    if frames > scenario.noise.most_frames:
        raise InputError(
            f"frames is {frames:,}, but the recording has only "
            f"{scenario.noise.most_frames:,}; use fewer."
        )
    if not scenario.receiver.algorithm.runs_on_list_kernel:
        codes_of_paths = (scenario.code(np.flatnonzero(mask).tolist()) for mask in masks)
        chains = (Chain(code, scenario.receiver) for code in codes_of_paths)
        numbers = np.arange(frames)
        return np.array(
            [len(each.failures(scenario.noise, key, numbers).frames) for each in chains]
        )
    blank = blank_code(scenario)
    lost = np.zeros(len(masks), np.int64)
    codes = [with_info_mask(blank, mask) for mask in masks]
    with open_pool(1) as pool:
        for span in batches(scenario, range(frames), pool, max(1, len(codes))):
            lost += np.fromiter(map(len, failures_of_each(scenario, codes, key, span)), np.int64)
    return lost


def _play_paths(
    layout: Layout,
    mazes: MazeState,
    paths: np.ndarray,
    seeds: np.ndarray,
    returns: np.ndarray,
    lengths: np.ndarray,
) -> None:
    """Play each of the `paths` in the first maze, and write its return and its length."""
    walker, memory = mazes.walkers[0], mazes.memory[0]
    for episode in range(seeds.size):
        rules.begin_seeded(walker, seeds[episode])
        steps = 0
        while walker[OUTCOME] == RUNNING:
            rules.step(layout, mazes.rules, walker, memory, int(paths[episode, steps]))
            steps += 1
        returns[episode] = rules.reward(mazes.rules, 0, walker[LOST])
        lengths[episode] = steps
