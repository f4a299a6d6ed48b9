"""Lets an assignment to a wrapper, such as `env.ebn0_db = 3`, reach the maze under it.

Stable-Baselines3's `set_attr` assigns to the outermost wrapper, also in other processes. The value
would stay there, and `get_attr` would then show a level at which the maze does not play. Gymnasium
has no way for an env to hear of that. So once a maze is made, its wrapper classes get a
`__setattr__`, which hands on every other assignment unchanged.

What can be assigned can also be read back, as in `gym.make(...).ebn0_db`. That holds for the
libraries' own wrappers, from when one is first put around a maze. A user's class is never changed.
"""

import functools
import inspect
import logging
from collections.abc import Iterator
from types import FrameType
from typing import Any, Self

import gymnasium as gym

from polar_gym import checks
from polar_gym.channel.levels import LEVELS

OFFSET = "offset_db"  # moves all the levels of a family
OF_A_MODULATION = ("symbols", "scheme", "shaping")  # these mean nothing to a maze on BPSK
# n, k, length, reward and observation are left out, since wrappers have their own use for those.
FIXED_SETTINGS = (
    "list_size",
    "crc",
    "decoder",
    "channel",
    "precoder",
    "rate_matching",
    "interleaver",
    "frames_per_episode",
    "receiver",
    "modulation",
    *OF_A_MODULATION,
)
_SETTINGS = frozenset((*LEVELS, OFFSET, *FIXED_SETTINGS))
_NAMES_OF_OUR_OWN = ("ebn0_db", "esn0_db", OFFSET)  # unlike "probability", these mean the channel
_WRAPPER_CLASSES = (gym.Wrapper, gym.vector.VectorWrapper)
_LIBRARIES = ("gymnasium", "stable_baselines3", "sb3_contrib", "polar_gym", "polar_agents")
_RELAYS = ("__setattr__", "set_wrapper_attr")  # methods that only pass on their caller's assignment
logger = logging.getLogger("polar_gym")


class HearsWrappers:
    """An env whose settings can be assigned through its wrappers."""

    def __new__(cls, *_: Any, **__: Any) -> Self:
        _install_hooks()  # here and not in __init__, so that an unpickled env has them too
        return super().__new__(cls)

    def _is_setting(self, name: str, value: Any) -> bool:
        """Return whether an assignment could be meant for this env, by its name and its value."""
        raise NotImplementedError


def is_users_own(layer: Any) -> bool:
    """Return whether a wrapper or an env is of a class that none of the known libraries defines."""
    return type(layer).__module__.partition(".")[0] not in _LIBRARIES


@functools.cache
def _install_hooks() -> None:
    for wrapper_class in _WRAPPER_CLASSES:
        _install_hook(wrapper_class)


def _install_hook(wrapper_class: Any) -> None:
    other_hook = vars(wrapper_class).get("__setattr__")

    def __setattr__(wrapper: Any, name: str, value: Any) -> None:
        if name in _SETTINGS and (maze := _maze_meant_by(wrapper, name, value)):
            setattr(maze, name, value)
        elif other_hook:
            other_hook(wrapper, name, value)
        else:
            super(wrapper_class, wrapper).__setattr__(name, value)
        if name == "env" and _maze_under(wrapper) and not is_users_own(wrapper):
            _show_settings_on(type(wrapper))

    wrapper_class.__setattr__ = __setattr__


class _ShownSetting:
    """Reads a setting of the maze under a library's wrapper.

    Above any other env, and in a user's class that inherits it, it is as if it were not there.
    """

    def __init__(self, wrapper_class: type, name: str) -> None:
        self._wrapper_class = wrapper_class
        self._name = name

    def __get__(self, wrapper: Any, owner: type) -> Any:
        maze = _maze_under(wrapper)
        if maze is not None and not is_users_own(wrapper) and not _owners(wrapper, self._name):
            return getattr(maze, self._name)
        later_bases = super(self._wrapper_class, owner if wrapper is None else wrapper)
        if hasattr(later_bases, self._name):
            return getattr(later_bases, self._name)
        raise AttributeError(f"{owner.__name__!r} object has no attribute {self._name!r}")


def _show_settings_on(wrapper_class: type) -> None:
    for name in _SETTINGS:
        if not any(name in vars(each) for each in wrapper_class.__mro__):
            setattr(wrapper_class, name, _ShownSetting(wrapper_class, name))


def _maze_under(wrapper: Any) -> HearsWrappers | None:
    *_, innermost = _layers(wrapper)
    return innermost if isinstance(innermost, HearsWrappers) else None


def _owners(wrapper: Any, name: str) -> list[Any]:
    """Return the wrappers, from this one inward, that have their own attribute of that name."""
    *wrappers, _ = _layers(wrapper)
    return [each for each in wrappers if _has_own(each, name)]


def _has_own(wrapper: Any, name: str) -> bool:
    namespaces = map(vars, (wrapper, *type(wrapper).__mro__))
    return any(name in each and not isinstance(each[name], _ShownSetting) for each in namespaces)


def _maze_meant_by(wrapper: Any, name: str, value: Any) -> HearsWrappers | None:
    """Return the maze that an assignment is meant for, or None if it stays on the wrapper."""
    maze = _maze_under(wrapper)
    if maze is None or not maze._is_setting(name, value):
        return None

    callers = list(_callers())
    if any(_is_method_of(wrapper, frame) for frame in callers):
        if name in _NAMES_OF_OUR_OWN:
            _explain_once(type(wrapper).__name__, name)
        return None

    owners = _owners(wrapper, name)
    # A user may also give a wrapper its `probability` from outside, after making it.
    is_by_sb3 = callers[0].f_globals.get("__name__", "").startswith("stable_baselines3")
    may_be_new = is_users_own(wrapper) and name not in _NAMES_OF_OUR_OWN and not is_by_sb3
    if owners or may_be_new:
        owner = type(owners[0] if owners else wrapper).__name__
        checks.warn(
            f"{name} may be the wrapper {owner}'s own attribute, so the maze is unchanged. To set "
            f"the maze's, assign to env.unwrapped.{name}, or give it as an option of reset."
        )
        return None
    return maze


@functools.cache
def _explain_once(wrapper_name: str, name: str) -> None:
    logger.warning(
        f"The wrapper {wrapper_name} sets its own {name}, which does not change the maze. To set "
        f"the maze's, assign to self.unwrapped.{name}."
    )


def _layers(layer: Any) -> Iterator[Any]:
    """Yield the wrappers and then their env, which is None while a wrapper is still being made."""
    while isinstance(layer, _WRAPPER_CLASSES):
        yield layer
        layer = vars(layer).get("env")
    yield layer


def _callers() -> Iterator[FrameType]:
    """Yield the running functions that led to the assignment, the nearest first."""
    frame = inspect.currentframe()
    while frame:
        if frame.f_globals is not globals() and frame.f_code.co_name not in _RELAYS:
            yield frame
        frame = frame.f_back


def _is_method_of(wrapper: Any, frame: FrameType) -> bool:
    return frame.f_code.co_varnames[:1] == ("self",) and frame.f_locals.get("self") is wrapper
