"""The maze's checked arguments."""

import enum
import inspect
import logging
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.abilities import Ability
from polar_gym.channel.levels import LEVELS
from polar_gym.channel.models import channel_model
from polar_gym.checks import InputError, shown
from polar_gym.codes.scenario import Scenario, with_one_receiver
from polar_gym.codes.size import Size
from polar_gym.decoding.packed import DecoderSettings, blank_code, has_ties
from polar_gym.envs.observations import OBSERVATIONS
from polar_gym.envs.rules import REWARDS, Rules, lost_shares, room_in
from polar_gym.receiver import SHORTHAND, Receiver

MAX_FRAMES_PER_EPISODE = 2**16
ARGUMENTS = (*inspect.signature(Scenario).parameters, "observation", "frames_per_episode", "reward")
DEFAULT_N, DEFAULT_K = 16, 8  # the paper's first example
DEFAULT_RECEIVER = Receiver(list_size=2, decoder="genie")
logger = logging.getLogger("polar_gym")


class LeftOut(enum.Enum):
    """The default of the maze's n and k. None would mean that they follow from the rest."""

    LEFT_OUT = enum.auto()


def maze_size(n: int | LeftOut | None, k: int | LeftOut | None, **parts: Any) -> Size:
    """Return the size that a maze's arguments give, and say where it may not be the one meant."""
    default_n = DEFAULT_N if isinstance(n, LeftOut) else None
    default_k = DEFAULT_K if isinstance(k, LeftOut) else None
    asked = Size(
        None if isinstance(n, LeftOut) else n, None if isinstance(k, LeftOut) else k, **parts
    )
    size = asked.with_defaults(default_n, default_k)
    if default_n and asked.length is not None and asked.mother_length() != DEFAULT_N:
        if size.n is not None:
            logger.warning(
                f"The default (16,8) code is sent as {size.length} bits; give k or payload."
            )
        elif size.k in range(DEFAULT_N + 1):
            logger.warning(
                f"n is {size.mother_length()}, as the length implies. Earlier releases kept it at "
                "16; give n to choose."
            )
    return size


@dataclass(frozen=True)
class MazeConfig:
    scenario: Scenario  # at the middle of the range of levels
    ebn0_range: tuple[float, float]  # of the scenario's `level_db`
    observation: str
    frames_per_episode: int = 1
    reward: str = "share"

    @classmethod
    def checked(
        cls, observation: str, frames_per_episode: int = 1, reward: str = "share", **settings: Any
    ) -> "MazeConfig":
        has_level = any(settings.get(name) is not None for name in LEVELS)
        if not (has_level or channel_model(settings["channel"]).is_discrete):
            settings["ebn0_db"] = 0.0
        scenario, ends = level_range(**settings)
        scenario.require(Ability.MAZE)
        return cls(
            scenario,
            ends,
            checks.choice("observation", observation, OBSERVATIONS),
            checks.count("frames_per_episode", frames_per_episode, 1, MAX_FRAMES_PER_EPISODE),
            checks.choice("reward", reward, REWARDS),
        )

    def at(self, ebn0_db: Any = None, esn0_db: Any = None, probability: Any = None) -> "MazeConfig":
        """The same maze at another level, or range of levels."""
        level = {"ebn0_db": ebn0_db, "esn0_db": esn0_db, "probability": probability}
        if all(each is None for each in level.values()):
            raise InputError("The noise level is None; use a number, or (low, high).")
        return self.checked(**self.to_dict() | level)

    def level_argument(self, ends_db: Any = None) -> dict[str, Any]:
        """The keyword argument for a range of the scenario's `level_db`: by default the maze's."""
        return self.scenario.level_argument(*self.ebn0_range if ends_db is None else ends_db)

    @property
    def span(self) -> float:
        """The width of the range: in dB, or as a probability."""
        (level,) = self.level_argument().values()
        return float(np.ptp(level))

    def level(self, name: str) -> float | tuple[float, float] | None:
        """One of `LEVELS`: a number, the ends of a range, or None if the channel has no such."""
        if (level := self.level_argument().get(name.replace("esn0", "ebn0"))) is None:
            return None
        shift = 10 * math.log10(self.scenario.rate) if name == "esn0_db" else 0.0
        return tuple(end + shift for end in level) if isinstance(level, list) else level + shift

    def setting(self, name: str) -> Any:
        if name in LEVELS:
            return self.level(name)
        return getattr(self if name in vars(self) else self.scenario, name)

    def has(self, name: str, value: Any) -> bool:
        """Whether that argument would make this very maze."""
        settings = self.to_dict()
        if name == "receiver":
            settings = {key: each for key, each in settings.items() if key not in SHORTHAND}
        try:
            return self.checked(**settings | {name: value}) == self
        except InputError:
            return False

    def lost_shares(self, returns: np.ndarray) -> np.ndarray:
        return lost_shares(returns, self.frames_per_episode, self.reward)

    def rules(self) -> Rules:
        return Rules(
            code=blank_code(self.scenario),
            k=self.scenario.k,
            room=room_in(self.scenario.usable),
            decoder=DecoderSettings.passes(self.scenario.receiver)[0],
            channel=self.scenario.noise.kind,
            has_ties=has_ties(self.scenario),
            frames=self.frames_per_episode,
            log_reward=self.reward == "log",
        )

    def to_dict(self) -> dict[str, Any]:
        """The keyword arguments that make this maze."""
        settings = self.scenario.to_dict() | self.level_argument()
        settings["observation"] = self.observation
        if (self.frames_per_episode, self.reward) != (1, "share"):
            settings |= {"frames_per_episode": self.frames_per_episode, "reward": self.reward}
        return settings


def level_range(**settings: Any) -> tuple[Scenario, tuple[float, float]]:
    """The scenario at the middle of a level or a range of levels, and the ends as `level_db`."""
    settings = with_one_receiver(settings)
    given = {name: level for name in LEVELS if (level := settings.pop(name, None)) is not None}
    ends = {name: _ends(name, level) for name, level in given.items()}
    low, high = (Scenario(**settings, **{name: ends[name][i] for name in ends}) for i in (0, 1))
    ((name, first),), (last,) = low.level.items(), high.level.values()
    if first > last:
        raise InputError(f"The range {shown(*given.values())} runs backwards; use (low, high).")
    ends_db = low.level_db, high.level_db
    return replace(low, **{name: (first + last) / 2}), (min(ends_db), max(ends_db))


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
