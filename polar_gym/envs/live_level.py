"""The ways in which a live env's noise level is set."""

import sys
import traceback
from collections.abc import Collection
from typing import Any

import gymnasium as gym

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.envs.config import LEVELS

_LIBRARIES = ("gymnasium.", "stable_baselines3.", "polar_gym.")


class LevelAttribute:
    """`ebn0_db` or `esn0_db` as an attribute of an env that has a `config` and a `set_level`."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, env: Any, owner: type | None = None) -> Any:
        return self if env is None else env.config.level(self._name)

    def __set__(self, env: Any, level: Any) -> None:
        if hasattr(env, "config"):  # a subclass may note its argument before it passes it on
            env.set_level(**{self._name: level})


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


class OuterWrappers:
    """Collects a level that was set on a library's wrapper, which would not pass it on.

    SB3's `set_attr` does that, as does `env.ebn0_db = 3` on what `gym.make` returns. An env does
    not know its wrappers, but they are all among the callers of its first `reset`.
    """

    def __init__(self) -> None:
        self._states: list[dict[str, Any]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return OuterWrappers, ()

    def take_level(self, env: gym.Env) -> dict[str, Any]:
        if self._states is None:
            frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
            callers = (f.f_locals.get("self") for f in frames if f.f_code.co_name == "reset")
            self._states = [vars(each) for each in callers if _wraps(each, env)]
        for state in self._states:
            if "ebn0_db" in state or "esn0_db" in state:
                return {name: state.pop(name) for name in LEVELS if name in state}
        return {}


def _wraps(wrapper: Any, env: gym.Env) -> bool:
    is_stock = isinstance(wrapper, gym.Wrapper) and type(wrapper).__module__.startswith(_LIBRARIES)
    return is_stock and wrapper.unwrapped is env
