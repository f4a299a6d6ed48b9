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
from polar_gym.channel.levels import LEVELS, stated_level
from polar_gym.channel.models import channel_model
from polar_gym.checks import InputError, shown
from polar_gym.codes.constructions.modulated import usual_esn0_db
from polar_gym.codes.modulation import MULTILEVEL, check_modulation
from polar_gym.codes.scenario import Scenario, with_one_receiver
from polar_gym.codes.shape import Shape
from polar_gym.codes.size import Size
from polar_gym.decoding.packed import DecoderSettings, blank_code, has_ties
from polar_gym.envs.observations import OBSERVATIONS
from polar_gym.envs.rules import REWARDS, Rules, lost_shares, room_in
from polar_gym.receiver import SHORTHAND, Receiver
from polar_gym.simulation.reception import noise_settings

MAX_FRAMES_PER_EPISODE = 2**16
ARGUMENTS = (*inspect.signature(Scenario).parameters, "observation", "frames_per_episode", "reward")
DEFAULT_N, DEFAULT_K = 16, 8  # the paper's first example
DEFAULT_SYMBOLS = 16  # the fewest that fill a multilevel code's levels
DEFAULT_RECEIVER = Receiver(list_size=2, decoder="genie")
logger = logging.getLogger("polar_gym")


class LeftOut(enum.Enum):
    """The default of the maze's n and k. None would mean that they follow from the rest."""

    LEFT_OUT = enum.auto()


def with_maze_defaults(asked: Size, n: int | None, k: int | None = None) -> Size:
    """Return the size with this n and k where they are open, or with a modulation's defaults."""
    if not check_modulation(asked.modulation):
        return asked.with_defaults(n, k)
    size = replace(asked, scheme=asked.scheme or MULTILEVEL)
    return size if size.mother_length() else replace(size, symbols=DEFAULT_SYMBOLS)


def default_level(**settings: Any) -> dict[str, Any]:
    """Return the level for the arguments of a `Scenario` that have none, if they need one.

    That is an Eb/N0 of 0 dB. A modulation would lose every frame there, and gets its usual SNR.
    """
    has_level = any(settings.get(name) is not None for name in LEVELS)
    if has_level or not channel_model(settings["channel"]).takes_level_in_db:
        return {}
    level: dict[str, Any] = {"ebn0_db": 0.0}
    if not check_modulation(settings.get("modulation")):
        return level
    scenario = Scenario(**settings | level)
    return {"esn0_db": round(usual_esn0_db(Shape.of(scenario), scenario.modelled().noise), 1)}


def maze_size(n: int | LeftOut | None, k: int | LeftOut | None, **parts: Any) -> Size:
    """Return the size that a maze's arguments give, and say where it may not be the one meant."""
    default_n = DEFAULT_N if isinstance(n, LeftOut) else None
    default_k = DEFAULT_K if isinstance(k, LeftOut) else None
    asked = Size(
        None if isinstance(n, LeftOut) else n, None if isinstance(k, LeftOut) else k, **parts
    )
    size = with_maze_defaults(asked, default_n, default_k)
    if check_modulation(asked.modulation):
        return size
    if default_n and asked.length is not None and asked.mother_length() != DEFAULT_N:
        if size.n is not None:
            logger.warning(
                f"The default (16,8) code is sent as {size.length} bits; give k or payload to "
                "choose another size."
            )
        elif size.k in range(DEFAULT_N + 1):
            logger.warning(
                f"n is {size.mother_length()}, as the length implies. Earlier releases kept it at "
                "16; give n to choose."
            )
    return size


@dataclass(frozen=True)
class MazeConfig:
    """All that defines a maze. Its level is a range, whose ends are equal for a fixed level."""

    scenario: Scenario  # at the middle of the range
    ebn0_range: tuple[float, float]  # on the scale of `Scenario.level_db`, on any channel
    observation: str
    frames_per_episode: int = 1
    reward: str = "share"

    @classmethod
    def checked(
        cls, observation: str, frames_per_episode: int = 1, reward: str = "share", **settings: Any
    ) -> "MazeConfig":
        """Return the config for the env's arguments."""
        scenario, ends = level_range(**settings | default_level(**settings))
        scenario.require(Ability.MAZE)
        return cls(
            scenario,
            ends,
            checks.choice("observation", observation, OBSERVATIONS),
            checks.count("frames_per_episode", frames_per_episode, 1, MAX_FRAMES_PER_EPISODE),
            checks.choice("reward", reward, REWARDS),
        )

    def at(self, ebn0_db: Any = None, esn0_db: Any = None, probability: Any = None) -> "MazeConfig":
        """Return the same maze at another level, or range of levels."""
        level = stated_level(ebn0_db, esn0_db, probability)
        if not level:
            raise InputError("The noise level is None; use a number, or (low, high).")
        settings: dict[str, Any] = self.to_dict() | dict.fromkeys(LEVELS) | level
        return self.checked(**settings)

    def level_argument(self, ends_db: Any = None) -> dict[str, Any]:
        """Return the keyword argument for a range of `level_db`, by default the maze's own."""
        low_db, high_db = self.ebn0_range if ends_db is None else ends_db
        return self.scenario.level_argument(low_db, high_db)

    @property
    def span(self) -> float:
        """The width of the range: in dB, or as a probability."""
        (level,) = self.level_argument().values()
        return float(np.ptp(level))

    def level(self, name: str) -> float | tuple[float, float] | None:
        """Return one of `LEVELS`: a number, a range's ends, or None if the channel has no such."""
        level = self.level_argument().get("ebn0_db" if name == "esn0_db" else name)
        if level is None:
            return None
        shift = 10 * math.log10(self.scenario.spectral_efficiency) if name == "esn0_db" else 0.0
        return tuple(end + shift for end in level) if isinstance(level, list) else level + shift

    def setting(self, name: str) -> Any:
        """Return the value of one of the env's arguments."""
        if name in LEVELS:
            return self.level(name)
        if name == "symbols" and not self.scenario.modulation:
            return None  # a scenario counts the bits of BPSK as symbols, but no argument does
        return getattr(self if name in vars(self) else self.scenario, name)

    def has(self, name: str, value: Any) -> bool:
        """Return whether that argument would make this very maze."""
        settings = self.to_dict()
        if name == "receiver":
            settings = {key: each for key, each in settings.items() if key not in SHORTHAND}
        try:
            return self.checked(**settings | {name: value}) == self
        except InputError:
            return False

    def lost_shares(self, returns: np.ndarray) -> np.ndarray:
        """Return the share of its frames that each episode with these returns has lost."""
        return lost_shares(returns, self.frames_per_episode, self.reward)

    def rules(self) -> Rules:
        """Return the maze as the kernels take it."""
        code = blank_code(self.scenario)
        return Rules(
            code=code,
            k=self.scenario.k,
            room=room_in(self.scenario.usable),
            decoder=DecoderSettings.passes(self.scenario.receiver)[0],
            channel=noise_settings(self.scenario, code),
            has_ties=has_ties(self.scenario),
            frames=self.frames_per_episode,
            log_reward=self.reward == "log",
            python_decodes=not self.scenario.receiver.algorithm.runs_on_list_kernel,
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the keyword arguments that make this maze."""
        settings = self.scenario.to_dict() | self.level_argument()
        settings["observation"] = self.observation
        if (self.frames_per_episode, self.reward) != (1, "share"):
            settings |= {"frames_per_episode": self.frames_per_episode, "reward": self.reward}
        return settings


def level_range(**settings: Any) -> tuple[Scenario, tuple[float, float]]:
    """Return the scenario at the middle of a range of levels, and the range's ends as `level_db`.

    The `settings` are those of `Scenario`, but the level may be one number or (low, high).
    """
    settings = with_one_receiver(settings)
    given = stated_level(*(settings.pop(name, None) for name in LEVELS))
    ends = {name: _ends(name, level) for name, level in given.items()}
    low = Scenario(**settings, **{name: first for name, (first, _) in ends.items()})
    settings |= {"channel": low.channel, "receiver": low.receiver}  # as they were checked
    high = Scenario(**settings, **{name: last for name, (_, last) in ends.items()})
    (name,) = low.level
    first, last = low.level[name], high.level[name]
    if first > last:
        raise InputError(f"The range {shown(*given.values())} runs backwards; use (low, high).")
    ends_db = low.level_db, high.level_db  # a rising probability is a falling SNR
    return replace(low, **{name: (first + last) / 2}), (min(ends_db), max(ends_db))


def _ends(name: str, level: Any) -> tuple[Any, Any]:
    """Return the two ends of a range, or one level twice."""
    level = level.tolist() if isinstance(level, np.ndarray) else level
    if not isinstance(level, tuple | list):
        return level, level
    if len(level) != 2:
        raise InputError(f"{name} is {shown(level)}; use one number, or a range (low, high).")
    return level[0], level[1]


def config_of(env: Any) -> MazeConfig:
    """Return the config of a single or vector maze, under any wrappers."""
    config = getattr(getattr(env, "unwrapped", None), "config", None)
    if not isinstance(config, MazeConfig):
        raise InputError(f'env is {shown(env)}; use gym.make("PolarMaze-v0", ...).')
    return config
