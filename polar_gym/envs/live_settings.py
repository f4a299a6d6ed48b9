"""A live env's settings as attributes: the level may change, and the others are refused."""

import numbers
from collections.abc import Collection, Mapping
from typing import Any

import gymnasium as gym

from polar_gym import checks
from polar_gym.channel.levels import LEVELS
from polar_gym.checks import InputError, shown
from polar_gym.codes.scenario import Scenario
from polar_gym.envs.config import MazeConfig
from polar_gym.receiver import Receiver

# Not n, k, length, reward or observation: subclasses and wrappers have their own use for those.
_FIXED = (
    "list_size",
    "crc",
    "decoder",
    "channel",
    "precoder",
    "rate_matching",
    "frames_per_episode",
    "receiver",
)
_OFFSET = "offset_db"  # of a family
_ANY_LEVEL = "ebn0_db, esn0_db or probability"
_WRAPPERS = (gym.Wrapper, gym.vector.VectorWrapper)


def level_in(options: Any, others: Collection[str] = ()) -> dict[str, Any]:
    """The level among the options of `reset`, if there is one."""
    if not isinstance(options, dict):
        raise InputError(f'options is {shown(options)}; use a dict such as {{"ebn0_db": 3.0}}.')
    for name in options.keys() - {*LEVELS, *others}:
        checks.warn(f"The option {shown(name)} of reset has no effect; it takes {_ANY_LEVEL}.")
    return {name: options[name] for name in LEVELS if name in options}


def fixed_setting(name: str) -> InputError:
    return InputError(f"Only {_ANY_LEVEL} can be set; make a new env to change {name}.")


class _Attribute:
    """Behaves as a plain attribute, for a subclass to extend."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, holder: Any, owner: type | None = None) -> Any:
        if holder is None or self.name not in vars(holder):
            raise AttributeError(f"{type(holder).__name__!r} object has no attribute {self.name!r}")
        return vars(holder)[self.name]

    def __set__(self, holder: Any, value: Any) -> None:
        vars(holder)[self.name] = value

    def __delete__(self, holder: Any) -> None:
        self.__get__(holder)
        del vars(holder)[self.name]

    def could_set(self, env: Any, value: Any) -> bool:
        """Whether `value` may be meant for the maze, unlike a network that is called decoder."""
        if self.name == "receiver":
            return isinstance(value, Receiver | Mapping)
        if self.name == _OFFSET:
            return isinstance(env, DrawnSettings)
        if self.name == "probability" and not _scenario_of(env).noise.is_discrete:
            return False  # many a wrapper has a probability of its own
        is_plain = isinstance(value, numbers.Number | str | Mapping)
        return is_plain or (self.name in LEVELS and value is not None)


class _Setting(_Attribute):
    """Of an env with a `config` and a `set_level`. A subclass may note its argument beforehand."""

    def _is_level_of(self, env: Any) -> bool:
        return self.name in LEVELS and self.could_set(env, 0.0)

    def __get__(self, env: Any, owner: type | None = None) -> Any:
        if _is_maze(env) and (self._is_level_of(env) or self.name not in vars(env)):
            return env.config.setting(self.name)
        return super().__get__(env)

    def __set__(self, env: Any, value: Any) -> None:
        if _is_maze(env) and self._is_level_of(env):
            env.set_level(**{self.name: value})
        elif _is_maze(env) and self.could_set(env, value) and not env.config.has(self.name, value):
            raise fixed_setting(self.name)
        else:
            super().__set__(env, value)


class _Drawn(_Attribute):
    """Of a family's env, whose `maze` has it for one episode."""

    def __get__(self, env: Any, owner: type | None = None) -> Any:
        if env is None or self.name in vars(env):
            return super().__get__(env)
        return getattr(env.maze, self.name)

    def __set__(self, env: Any, value: Any) -> None:
        if "maze" in vars(env) and self.could_set(env, value):
            raise InputError(
                f"{self.name} cannot be set on a family; make a new env, or move all its levels "
                "with offset_db or set_offset."
            )
        super().__set__(env, value)


class _PassedOn(_Attribute):
    """Of a wrapper. Around any other env than ours it is a plain attribute."""

    def __get__(self, wrapper: Any, owner: type | None = None) -> Any:
        if _is_ours(_innermost(wrapper)) and self.name not in vars(wrapper):
            return getattr(wrapper.env, self.name)
        return super().__get__(wrapper)

    def __set__(self, wrapper: Any, value: Any) -> None:
        if _is_ours(_innermost(wrapper)) and self.could_set(_innermost(wrapper), value):
            setattr(wrapper.env, self.name, value)
            vars(wrapper).pop(self.name, None)
        else:
            super().__set__(wrapper, value)


def _is_maze(env: Any) -> bool:
    return isinstance(getattr(env, "config", None), MazeConfig)


def _scenario_of(env: Any) -> Scenario:
    return env.config.scenario if _is_maze(env) else env.scenario


def _is_ours(env: Any) -> bool:
    return _is_maze(env) or isinstance(env, DrawnSettings)


def _innermost(layer: Any) -> Any:
    """As `unwrapped`, but None for a wrapper that is still being made."""
    while isinstance(layer, _WRAPPERS):
        layer = vars(layer).get("env")
    return layer


class LiveSettings:
    """Shows the settings of `config` as attributes, and hands a new level to `set_level`."""

    ebn0_db, esn0_db, probability = map(_Setting, LEVELS)
    list_size, crc, decoder, channel, precoder, rate_matching, frames_per_episode, receiver = map(
        _Setting, _FIXED
    )


class DrawnSettings:
    """Shows the settings of the current `maze` as attributes, and refuses new ones."""

    ebn0_db, esn0_db, probability = map(_Drawn, LEVELS)
    list_size, crc, decoder, channel, precoder, rate_matching, frames_per_episode, receiver = map(
        _Drawn, _FIXED
    )


def pass_settings_through_wrappers() -> None:
    """Give Gymnasium's wrapper classes these attributes.

    SB3's `set_attr`, like `env.ebn0_db = 3`, writes to the outermost wrapper. Without them the
    value would stay there, and `get_attr` would show a level at which the maze does not play.
    """
    for kind in _WRAPPERS:
        for name in (*LEVELS, _OFFSET, *_FIXED):
            if name not in vars(kind):
                setattr(kind, name, _PassedOn(name))
