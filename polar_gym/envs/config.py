"""The maze's checked arguments."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel.noise import NoiseSettings
from polar_gym.checks import InputError, shown
from polar_gym.codes.scenario import Scenario
from polar_gym.codes.size import Size
from polar_gym.decoding.packed import DecoderSettings, blank_code
from polar_gym.envs.observations import OBSERVATIONS
from polar_gym.envs.rules import REWARDS, Rules, lost_shares, room_in

MAX_FRAMES_PER_EPISODE = 2**16
LEVELS = ("ebn0_db", "esn0_db")  # the arguments that may change on a live env
ARGUMENTS = (
    *Scenario.__dataclass_fields__,
    "esn0_db",
    "length",
    "payload",
    "observation",
    "frames_per_episode",
    "reward",
)


class Default(int):
    """A default n or k. Unlike the same number from a caller, it gives way to other arguments."""


DEFAULT_N, DEFAULT_K = Default(16), Default(8)
logger = logging.getLogger("polar_gym")


def with_defaults(size: Size) -> Size:
    """The defaults hold unless a payload gives k, or a length with either of those gives n."""
    has_k = not isinstance(size.k, Default)
    if not has_k and size.payload is not None:
        size = replace(size, k=None)
    if size.length is None or not isinstance(size.n, Default):
        return size
    derived = replace(size, n=None)
    is_same = derived.mother_length() == DEFAULT_N
    if not has_k and size.payload is None:
        if not is_same:
            logger.warning(
                f"The default (16,8) code is sent as {size.length} bits; give k or payload."
            )
        return size
    if not is_same and size.k in range(DEFAULT_N + 1):
        logger.warning(
            f"n is {derived.mother_length()}, as the length implies. Earlier releases kept it at "
            "16; give n to choose."
        )
    return derived


@dataclass(frozen=True)
class MazeConfig:
    scenario: Scenario  # at the middle of the Eb/N0 range
    ebn0_range: tuple[float, float]
    observation: str
    frames_per_episode: int = 1
    reward: str = "share"

    @classmethod
    def checked(
        cls,
        ebn0_db: Any,
        esn0_db: Any,
        observation: str,
        frames_per_episode: int = 1,
        reward: str = "share",
        **settings: Any,
    ) -> "MazeConfig":
        if ebn0_db is None and esn0_db is None:
            ebn0_db = 0.0
        return cls(
            *level_range(ebn0_db, esn0_db, **settings),
            checks.choice("observation", observation, OBSERVATIONS),
            checks.count("frames_per_episode", frames_per_episode, 1, MAX_FRAMES_PER_EPISODE),
            checks.choice("reward", reward, REWARDS),
        )

    def at(self, ebn0_db: Any = None, esn0_db: Any = None) -> "MazeConfig":
        """The same maze at another level, or range of levels."""
        if ebn0_db is None and esn0_db is None:
            raise InputError("The noise level is None; use a number in dB, or (low, high).")
        return self.checked(**self.to_dict() | {"ebn0_db": ebn0_db, "esn0_db": esn0_db})

    def level(self, name: str) -> float | tuple[float, float]:
        """The "ebn0_db" or the "esn0_db": a number, or the ends of a range."""
        shift = 10 * math.log10(self.scenario.rate) if name == "esn0_db" else 0.0
        low, high = (end + shift for end in self.ebn0_range)
        return low if low == high else (low, high)

    def setting(self, name: str) -> Any:
        if name in LEVELS:
            return self.level(name)
        return getattr(self if name in vars(self) else self.scenario, name)

    def has(self, name: str, value: Any) -> bool:
        """Whether that argument would make this very maze."""
        try:
            return self.checked(esn0_db=None, **self.to_dict() | {name: value}) == self
        except InputError:
            return False

    def lost_shares(self, returns: np.ndarray) -> np.ndarray:
        return lost_shares(returns, self.frames_per_episode, self.reward)

    def rules(self) -> Rules:
        return Rules(
            code=blank_code(self.scenario),
            k=self.scenario.k,
            room=room_in(self.scenario.usable),
            decoder=DecoderSettings.of(self.scenario),
            fading=NoiseSettings.of(self.scenario).fading,
            frames=self.frames_per_episode,
            log_reward=self.reward == "log",
        )

    def to_dict(self) -> dict[str, Any]:
        """The keyword arguments that make this maze."""
        low, high = self.ebn0_range
        level = low if low == high else [low, high]
        settings = self.scenario.to_dict() | {"ebn0_db": level, "observation": self.observation}
        if (self.frames_per_episode, self.reward) != (1, "share"):
            settings |= {"frames_per_episode": self.frames_per_episode, "reward": self.reward}
        return settings


def level_range(
    ebn0_db: Any, esn0_db: Any, **settings: Any
) -> tuple[Scenario, tuple[float, float]]:
    """The scenario at the middle of a level or a range of levels, and the ends as Eb/N0."""
    low, high = (
        Scenario(ebn0_db=ebn0, esn0_db=esn0, **settings)
        for ebn0, esn0 in zip(_ends("ebn0_db", ebn0_db), _ends("esn0_db", esn0_db), strict=True)
    )
    if low.ebn0_db > high.ebn0_db:
        backwards = ebn0_db if esn0_db is None else esn0_db
        raise InputError(f"The range {shown(backwards)} runs backwards; use (low, high).")
    return low.at((low.ebn0_db + high.ebn0_db) / 2), (low.ebn0_db, high.ebn0_db)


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
