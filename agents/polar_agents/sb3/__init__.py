"""Stable-Baselines3 on the maze. This package needs the `sb3` extra."""

from polar_gym import InputError


class MissingExtraError(InputError, ImportError):
    """An optional dependency is not installed."""


try:
    from polar_agents.sb3.agents import (
        A2cAgent,
        DqnAgent,
        LookaheadPpoAgent,
        MaskablePpoAgent,
        PpoAgent,
    )
    from polar_agents.sb3.family import FamilyPpo
    from polar_agents.sb3.lookahead import LookaheadExtractor, start_from_gaussian_set
    from polar_agents.sb3.paired import PairedPpo
    from polar_agents.sb3.stock import StockPpo
    from polar_agents.sb3.vec_env import PolarMazeVecEnv
except ModuleNotFoundError as error:
    raise MissingExtraError(
        f"The Stable-Baselines3 agents need the extra polar-gym[sb3] ({error}). In the polar-gym "
        "checkout, run: pip install '.[sb3]'"
    ) from None

__all__ = [
    "A2cAgent",
    "DqnAgent",
    "FamilyPpo",
    "LookaheadExtractor",
    "LookaheadPpoAgent",
    "MaskablePpoAgent",
    "PairedPpo",
    "PolarMazeVecEnv",
    "PpoAgent",
    "StockPpo",
    "start_from_gaussian_set",
]
