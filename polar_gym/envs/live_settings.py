"""A live env's settings as attributes: the level may change, and the others are refused."""

import numbers
from collections.abc import Collection, Mapping
from typing import Any

import gymnasium as gym

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.envs.config import LEVELS, MazeConfig

# Not n, k, length, reward or observation: subclasses and wrappers have their own use for those.
_FIXED = (
    "list_size",
    "crc",
    "decoder",
    "channel",
    "precoder",
    "rate_matching",
    "frames_per_episode",
)
_WRAPPERS = (gym.Wrapper, gym.vector.VectorWrapper)


def level_in(options: Any, others: Collection[str] = ()) -> dict[str, Any]:
    """The level among the options of `reset`, if there is one."""
    if not isinstance(options, dict):
        raise InputError(f'options is {shown(options)}; use a dict such as {{"ebn0_db": 3.0}}.')
    for name in options.keys() - {*LEVELS, *others}:
        checks.warn(
            f"The option {shown(name)} of reset has no effect; it takes ebn0_db or esn0_db."
        )
    return {name: options[name] for name in LEVELS if name in options}


def fixed_setting(name: str) -> InputError:
    return InputError(f"Only ebn0_db and esn0_db can be set; make a new env to change {name}.")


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

    def could_set(self, value: Any) -> bool:
        """Whether `value` may be meant for the maze, unlike a network that is called decoder."""
        is_plain = isinstance(value, numbers.Number | str | Mapping)
        return is_plain or (self.name in LEVELS and value is not None)


class _Setting(_Attribute):
    """Of an env with a `config` and a `set_level`. A subclass may note its argument beforehand."""

    def __get__(self, env: Any, owner: type | None = None) -> Any:
        if _is_maze(env) and (self.name in LEVELS or self.name not in vars(env)):
            return env.config.setting(self.name)
        return super().__get__(env)

    def __set__(self, env: Any, value: Any) -> None:
        if _is_maze(env) and self.name in LEVELS:
            env.set_level(**{self.name: value})
        elif _is_maze(env) and self.could_set(value) and not env.config.has(self.name, value):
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
        if "maze" in vars(env) and self.could_set(value):
            raise InputError(
                f"{self.name} cannot be set on a family; make a new env, or move all its levels "
                "with set_offset."
            )
        super().__set__(env, value)


class _PassedOn(_Attribute):
    """Of a wrapper. Around any other env than ours it is a plain attribute."""

    def __get__(self, wrapper: Any, owner: type | None = None) -> Any:
        if _is_ours(_innermost(wrapper)) and self.name not in vars(wrapper):
            return getattr(wrapper.env, self.name)
        return super().__get__(wrapper)

    def __set__(self, wrapper: Any, value: Any) -> None:
        if _is_ours(_innermost(wrapper)) and self.could_set(value):
            setattr(wrapper.env, self.name, value)
            vars(wrapper).pop(self.name, None)
        else:
            super().__set__(wrapper, value)


def _is_maze(env: Any) -> bool:
    return isinstance(getattr(env, "config", None), MazeConfig)


def _is_ours(env: Any) -> bool:
    return _is_maze(env) or isinstance(env, DrawnSettings)


def _innermost(layer: Any) -> Any:
    """As `unwrapped`, but None for a wrapper that is still being made."""
    while isinstance(layer, _WRAPPERS):
        layer = vars(layer).get("env")
    return layer


class LiveSettings:
    """Shows the settings of `config` as attributes, and hands a new level to `set_level`."""

    ebn0_db, esn0_db = map(_Setting, LEVELS)
    list_size, crc, decoder, channel, precoder, rate_matching, frames_per_episode = map(
        _Setting, _FIXED
    )


class DrawnSettings:
    """Shows the settings of the current `maze` as attributes, and refuses new ones."""

    ebn0_db, esn0_db = map(_Drawn, LEVELS)
    list_size, crc, decoder, channel, precoder, rate_matching, frames_per_episode = map(
        _Drawn, _FIXED
    )


def pass_settings_through_wrappers() -> None:
    """Give Gymnasium's wrapper classes these attributes.

    SB3's `set_attr`, like `env.ebn0_db = 3`, writes to the outermost wrapper. Without them the
    value would stay there, and `get_attr` would show a level at which the maze does not play.
    """
    for kind in _WRAPPERS:
        for name in (*LEVELS, *_FIXED):
            if name not in vars(kind):
                setattr(kind, name, _PassedOn(name))
