"""Tuned settings for the four algorithms. `steps` and `num_envs` are ours; the rest are SB3's."""

from typing import Any

_SHORT_CODE = 32


def tuned_settings(name: str, n: int) -> dict[str, Any]:
    """Rewards are rare and noisy, so batches are large. The game needs a discount of 1."""
    short = n <= _SHORT_CODE
    common = {"gamma": 1.0, "net_arch": [64, 64]}
    if name == "dqn":
        return common | {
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
        return common | {
            "steps": 600_000 if short else 4_000_000,
            "num_envs": 256,
            "learning_rate": 3e-3,
            "n_steps": 8 if short else 32,
            "gae_lambda": 0.9,
            "ent_coef": 0.005 if short else 0.001,
        }
    return common | {
        "steps": 600_000 if short else 2_400_000,
        "num_envs": 256,
        "learning_rate": 2e-3,
        "n_steps": 32 if short else 128,
        "batch_size": 2048,
        "n_epochs": 3,
        "gae_lambda": 0.9,
        "ent_coef": 0.02 if short else 0.005,
    }
