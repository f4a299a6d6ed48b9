"""Tuned settings for the four algorithms. `steps`, `num_envs` and `OUR_FLAGS` are not SB3's."""

from typing import Any

OUR_FLAGS = ("curriculum", "shared_noise", "next_bit_only")
_SHORT_CODE = 32
_LONGEST_DQN_START = 128  # up to here DQN gets going without a curriculum, and ends better
_MOST_FRAMES_PER_EPISODE = 4096


def _episodes(n: int) -> int:
    """That a run is spread over, whatever its frames. Steps cost far more time than frames."""
    return 16_000 if n <= _SHORT_CODE else 4_000


def tuned_maze(name: str, n: int, frames: int | None) -> dict[str, Any]:
    """The env's arguments for a run of so many `frames`, or a usual one."""
    usual = 32 if n <= _SHORT_CODE else 512
    each = usual if frames is None else max(2, -(-frames // _episodes(n)))
    return {
        "frames_per_episode": min(each, frames or each, _MOST_FRAMES_PER_EPISODE),
        "reward": "share" if name == "dqn" else "log",  # a log's value depends on earlier losses
    }


def tuned_settings(name: str, n: int, many_frames: bool = False) -> dict[str, Any]:
    """The game needs a discount of 1."""
    common = {"gamma": 1.0, "net_arch": [64, 64]}
    return common | (_for_many_frames if many_frames else _for_one_frame)(name, n)


def _for_many_frames(name: str, n: int) -> dict[str, Any]:
    """A rollout is one episode of each env, all on the same noise, so their returns compare."""
    short = n <= _SHORT_CODE
    common: dict[str, Any] = {
        "steps": _episodes(n) * n,
        "num_envs": 64,
        "shared_noise": True,
        "curriculum": n > (_LONGEST_DQN_START if name == "dqn" else _SHORT_CODE),
        "next_bit_only": not short,
    }
    if name == "dqn":
        return common | {
            "learning_rate": 1e-3 if short else 5e-4,
            "buffer_size": 200_000,
            "learning_starts": 64 * n,
            "batch_size": 512 if short else 256,
            "train_freq": 4 if short else max(2, n // 64),
            "n_steps": 1 if short else 8,
            "target_update_interval": 32 * n,
            "exploration_fraction": 0.5 if short else 0.2,
            "exploration_final_eps": min(0.05, 0.5 / n),
        }
    common |= {"n_steps": n, "gae_lambda": 1.0, "ent_coef": 0.05 if short else 0.02}
    if name == "a2c":
        return common | {
            "num_envs": 64 if short else 16,
            "learning_rate": 5e-3,
            "normalize_advantage": True,
            "use_rms_prop": False,
        }
    return common | {
        "learning_rate": 3e-3 if short else 2e-3,
        "batch_size": (32 if short else 8) * n,
        "n_epochs": 3,
    }


def _for_one_frame(name: str, n: int) -> dict[str, Any]:
    """Rewards are rare and noisy, so batches are large."""
    short = n <= _SHORT_CODE
    if name == "dqn":
        return {
            "steps": 1_200_000 if short else 2_000_000,
            "num_envs": 64,
            "learning_rate": 1e-3,
            "buffer_size": 200_000,
            "learning_starts": 10_000,
            "batch_size": 1024,
            "train_freq": 8,
            "n_steps": 1 if short else 16,
            "target_update_interval": 5_000,
            "exploration_fraction": 0.5,
            "exploration_final_eps": 1.6 / n,
        }
    if name == "a2c":
        return {
            "steps": 600_000 if short else 4_000_000,
            "num_envs": 256,
            "learning_rate": 3e-3,
            "n_steps": 8 if short else 32,
            "gae_lambda": 0.9,
            "ent_coef": 0.005 if short else 0.001,
        }
    return {
        "steps": 600_000 if short else 2_400_000,
        "num_envs": 256,
        "learning_rate": 2e-3,
        "n_steps": 32 if short else 128,
        "batch_size": 2048,
        "n_epochs": 3,
        "gae_lambda": 0.9,
        "ent_coef": 0.02 if short else 0.005,
    }
