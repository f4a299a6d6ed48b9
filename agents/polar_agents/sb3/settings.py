"""Tuned settings for the networks. `steps`, `num_envs` and a learner's flags are not SB3's."""

import math
from typing import Any

LOOKAHEAD_EPISODES = 2_000
PAIRED_UPDATES: dict[str, Any] = {"batch_size": 512, "n_epochs": 3}
FAMILY_LEARNING_RATE = 2e-3
FAMILY_MAZES: dict[str, Any] = {
    "num_envs": 32,
    "autoreset_mode": "SameStep",
    "shared_noise": True,
    "observation": "lookahead",
    "frames_per_episode": 256,
    "reward": "log",
    "offset_db": -0.5,  # so that most episodes lose some of their frames
}
_LONGEST_SHORT_CODE = 32
_LONGEST_DQN_START = 128  # up to here DQN gets going without a curriculum, and ends better
_FEWEST_FRAMES_PER_EPISODE = 2  # with one, the far weaker settings for single frames would apply
_MOST_FRAMES_PER_EPISODE = 4096


def tuned_maze(name: str, n: int, episodes: int, frames: int | None) -> dict[str, Any]:
    """Return the env's arguments for `episodes` of so many `frames` in all, or a usual number."""
    if frames is None:
        per_episode = 32 if n <= _LONGEST_SHORT_CODE else 512
    else:
        per_episode = max(_FEWEST_FRAMES_PER_EPISODE, math.ceil(frames / episodes))
    if frames:
        per_episode = min(per_episode, frames)
    return {
        "frames_per_episode": min(per_episode, _MOST_FRAMES_PER_EPISODE),
        "reward": "share" if name == "dqn" else "log",  # a log's value depends on earlier losses
    }


def tuned_settings(name: str, n: int, many_frames: bool = False) -> dict[str, Any]:
    """Return an algorithm's settings for codes of length `n`, with one frame an episode or many."""
    common = {"gamma": 1.0, "net_arch": [64, 64]}  # a frame lost late counts as much as any
    if many_frames:
        return common | _for_many_frames(name, n)
    return common | _for_one_frame(name, n)


def usual_episodes(n: int) -> int:
    """Return how many episodes a run has, whatever its frames. Steps take far longer than those."""
    return 16_000 if n <= _LONGEST_SHORT_CODE else 4_000


def lookahead_settings(n: int) -> dict[str, Any]:
    """Return the settings of a network that starts from the Gaussian set, with no curriculum."""
    return PAIRED_UPDATES | {
        "steps": LOOKAHEAD_EPISODES * n,
        "num_envs": 64,
        "shared_noise": True,
        "own_ranking": True,
        "learning_rate": 2e-3,
        "n_steps": n,
        "ent_coef": 0.15,  # without it, a bit that looks poor at first is never tried again
    }


def _for_many_frames(name: str, n: int) -> dict[str, Any]:
    """Return the settings for episodes of many frames.

    A rollout is one episode of each env, all on the same noise, so that their returns compare.
    """
    is_short = n <= _LONGEST_SHORT_CODE
    common: dict[str, Any] = {
        "steps": usual_episodes(n) * n,
        "num_envs": 64,
        "shared_noise": True,
        "curriculum": n > (_LONGEST_DQN_START if name == "dqn" else _LONGEST_SHORT_CODE),
        "next_bit_only": not is_short,
    }
    if name == "dqn":
        return common | {
            "learning_rate": 1e-3 if is_short else 5e-4,
            "buffer_size": 200_000,
            "learning_starts": 64 * n,
            "batch_size": 512 if is_short else 256,
            "train_freq": 4 if is_short else max(2, n // 64),
            "n_steps": 1 if is_short else 8,
            "target_update_interval": 32 * n,
            "exploration_fraction": 0.5 if is_short else 0.2,
            "exploration_final_eps": min(0.05, 0.5 / n),
        }
    common |= {"n_steps": n, "gae_lambda": 1.0, "ent_coef": 0.05 if is_short else 0.02}
    if name == "a2c":
        return common | {
            "num_envs": 64 if is_short else 16,
            "learning_rate": 5e-3,
            "normalize_advantage": True,
            "use_rms_prop": False,
        }
    return common | {
        "learning_rate": 3e-3 if is_short else 2e-3,
        "batch_size": (32 if is_short else 8) * n,
        "n_epochs": 3,
    }


def _for_one_frame(name: str, n: int) -> dict[str, Any]:
    """Return the settings for episodes of one frame, whose noisy rewards need large batches."""
    is_short = n <= _LONGEST_SHORT_CODE
    if name == "dqn":
        return {
            "steps": 1_200_000 if is_short else 2_000_000,
            "num_envs": 64,
            "learning_rate": 1e-3,
            "buffer_size": 200_000,
            "learning_starts": 10_000,
            "batch_size": 1024,
            "train_freq": 8,
            "n_steps": 1 if is_short else 16,
            "target_update_interval": 5_000,
            "exploration_fraction": 0.5,
            "exploration_final_eps": 1.6 / n,
        }
    if name == "a2c":
        return {
            "steps": 600_000 if is_short else 4_000_000,
            "num_envs": 256,
            "learning_rate": 3e-3,
            "n_steps": 8 if is_short else 32,
            "gae_lambda": 0.9,
            "ent_coef": 0.005 if is_short else 0.001,
        }
    return {
        "steps": 600_000 if is_short else 2_400_000,
        "num_envs": 256,
        "learning_rate": 2e-3,
        "n_steps": 32 if is_short else 128,
        "batch_size": 2048,
        "n_epochs": 3,
        "gae_lambda": 0.9,
        "ent_coef": 0.02 if is_short else 0.005,
    }
