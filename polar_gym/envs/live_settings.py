"""A live env's settings as attributes: the level may change, and the others are refused."""

import inspect
import numbers
from collections.abc import Collection, Mapping
from typing import Any

from polar_gym import checks
from polar_gym.channel.levels import LEVELS
from polar_gym.channel.models import Channel
from polar_gym.checks import InputError, shown
from polar_gym.codes.scenario import Scenario
from polar_gym.envs.config import MazeConfig
from polar_gym.envs.wrapper_hook import OF_A_MODULATION, OFFSET, HearsWrappers
from polar_gym.receiver import Receiver

_ANY_LEVEL = "ebn0_db, esn0_db or probability"


def level_in(options: Any, others: Collection[str] = ()) -> dict[str, Any]:
    """Return the level among the options of `reset`. Warn of any option but it and the `others`."""
    if not isinstance(options, dict):
        raise InputError(f'options is {shown(options)}; use a dict such as {{"ebn0_db": 3.0}}.')
    for name in options.keys() - {*LEVELS, *others}:
        checks.warn(f"The option {shown(name)} of reset has no effect; it takes {_ANY_LEVEL}.")
    return {name: options[name] for name in LEVELS if name in options}


def fixed_setting(name: str) -> InputError:
    """Return the error for an attempt to change a setting other than the level."""
    return InputError(f"Only {_ANY_LEVEL} can be set; make a new env to change {name}.")


def fixed_in_family(name: str) -> InputError:
    """Return the error for an attempt to change a family's setting other than the offset."""
    return InputError(
        f"{name} cannot be set on a family; make a new env, or shift the SNR of all its scenarios "
        "with offset_db or set_offset."
    )


def _could_be_setting(scenario: Scenario, name: str, value: Any) -> bool:
    """Return whether `value` suits a maze's argument, unlike a network that is called decoder."""
    if name == "probability" and not scenario.noise.is_discrete:
        return False
    if name in LEVELS:
        return value is not None
    if name in OF_A_MODULATION:
        return bool(scenario.modulation) and isinstance(value, numbers.Integral | Collection)
    if name == "receiver":
        return isinstance(value, Receiver | Mapping)
    if name == "decoder" and isinstance(value, type):
        return hasattr(value, "decode")
    if name == "channel" and inspect.isfunction(value):
        return "rng" in inspect.signature(value).parameters
    return isinstance(value, numbers.Number | str | Mapping | Channel)


class _Setting:
    """The attribute for one of the maze's arguments.

    A subclass of the env may use the name for something else, or note its own argument there
    before the env is set up. Such a value is kept as a plain attribute.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, env: Any, owner: type | None = None) -> Any:
        if env is None:
            return self
        is_level = self._name in LEVELS and env._is_setting(self._name, 0.0)
        if self._name in vars(env) and not is_level:
            return vars(env)[self._name]
        return env._read_setting(self._name)

    def __set__(self, env: Any, value: Any) -> None:
        if env._is_setting(self._name, value):
            env._change_setting(self._name, value)
        else:
            vars(env)[self._name] = value


class Settings(HearsWrappers):
    """Has an attribute for each of `LEVELS` and `FIXED_SETTINGS`."""

    ebn0_db = _Setting()
    esn0_db = _Setting()
    probability = _Setting()
    list_size = _Setting()
    crc = _Setting()
    decoder = _Setting()
    channel = _Setting()
    precoder = _Setting()
    rate_matching = _Setting()
    interleaver = _Setting()
    frames_per_episode = _Setting()
    receiver = _Setting()
    modulation = _Setting()
    symbols = _Setting()
    scheme = _Setting()
    shaping = _Setting()


class LiveSettings(Settings):
    """For an env with a `config`: shows its settings, and hands a new level to `set_level`."""

    def _is_setting(self: Any, name: str, value: Any) -> bool:
        config = getattr(self, "config", None)
        if not isinstance(config, MazeConfig) or name == OFFSET:
            return False
        return _could_be_setting(config.scenario, name, value)

    def _read_setting(self: Any, name: str) -> Any:
        return self.config.setting(name)

    def _change_setting(self: Any, name: str, value: Any) -> None:
        if name in LEVELS:
            self.set_level(**{name: value})
        elif not self.config.has(name, value):
            raise fixed_setting(name)


class DrawnSettings(Settings):
    """For a family's env: shows the settings of the latest episode, and refuses new ones."""

    def _is_setting(self: Any, name: str, value: Any) -> bool:
        if "_mazes" not in vars(self):
            return False
        return name == OFFSET or _could_be_setting(self._mazes.member_of(0), name, value)

    def _read_setting(self: Any, name: str) -> Any:
        return self._mazes.config_of(0).setting(name)

    def _change_setting(self, name: str, value: Any) -> None:
        raise fixed_in_family(name)
