"""The maze's checked arguments."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel.noise import NoiseSettings
from polar_gym.checks import InputError, shown
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding.packed import DecoderSettings, blank_code
from polar_gym.envs.observations import OBSERVATIONS
from polar_gym.envs.rules import Rules


@dataclass(frozen=True)
class MazeConfig:
    scenario: Scenario  # at the middle of the Eb/N0 range
    ebn0_range: tuple[float, float]
    observation: str

    @classmethod
    def checked(cls, ebn0_db: Any, esn0_db: Any, observation: str, **settings: Any) -> "MazeConfig":
        if ebn0_db is None and esn0_db is None:
            ebn0_db = 0.0
        low, high = (
            Scenario(ebn0_db=ebn0, esn0_db=esn0, **settings)
            for ebn0, esn0 in zip(_ends("ebn0_db", ebn0_db), _ends("esn0_db", esn0_db), strict=True)
        )
        if low.ebn0_db > high.ebn0_db:
            backwards = ebn0_db if esn0_db is None else esn0_db
            raise InputError(f"The range {shown(backwards)} runs backwards; use (low, high).")
        return cls(
            low.at((low.ebn0_db + high.ebn0_db) / 2),
            (low.ebn0_db, high.ebn0_db),
            checks.choice("observation", observation, OBSERVATIONS),
        )

    def rules(self) -> Rules:
        scenario, (low, high) = self.scenario, self.ebn0_range
        return Rules(
            code=blank_code(scenario),
            k=scenario.k,
            decoder=DecoderSettings.of(scenario),
            channel=NoiseSettings.of(scenario),
            span_db=high - low,
        )

    def to_dict(self) -> dict[str, Any]:
        """The keyword arguments that make this maze."""
        low, high = self.ebn0_range
        level = low if low == high else [low, high]
        return self.scenario.to_dict() | {"ebn0_db": level, "observation": self.observation}


def _ends(name: str, level: Any) -> tuple[Any, Any]:
    level = level.tolist() if isinstance(level, np.ndarray) else level
    if not isinstance(level, tuple | list):
        return level, level
    if len(level) != 2:
        raise InputError(f"{name} is {shown(level)}; use one number, or a range (low, high).")
    return level[0], level[1]


def config_of(env: Any) -> MazeConfig:
    """The config of a single or vector maze, under any wrappers."""
    config = getattr(getattr(env, "unwrapped", None), "config", None)
    if not isinstance(config, MazeConfig):
        raise InputError(f'env is {shown(env)}; use gym.make("PolarMaze-v0", ...).')
    return config
