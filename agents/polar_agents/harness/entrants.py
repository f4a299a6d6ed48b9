"""Finds the entrants of a benchmark. An entrant is an agent with one choice of its settings."""

import functools
import inspect
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from pickle import PicklingError
from typing import Any

import cloudpickle

from polar_agents.harness.agent_file import AgentFile
from polar_agents.harness.builtin import BUILT_INS, built_in, built_in_for, built_in_version
from polar_agents.harness.crashes import describe_crash
from polar_agents.harness.process import Died, Process, Watch
from polar_agents.harness.suites.suite import BEST_RULE, KNOWING_RULE
from polar_agents.harness.tasks import AnyTask
from polar_agents.output.runs import short_digest
from polar_gym import InputError, checks
from polar_gym.checks import shown

# Raise this when the rules for users' agents change, so that a folder's older runs are not reused.
_RULES_VERSION = 2


@dataclass(frozen=True)
class Entrant:
    """An agent with its settings, under the name that it has on the leaderboard."""

    name: str
    source: str | AgentFile | Callable[[], Any]  # a built-in's name, a place, or the class itself
    version: str  # part of a stored run's key, so that another agent of this name runs again
    settings: dict[str, Any] = field(default_factory=dict, hash=False)

    @property
    def is_built_in(self) -> bool:
        """Whether the agent is one of polar-gym's own."""
        return isinstance(self.source, str)

    @property
    def is_in_file(self) -> bool:
        """Whether the agent was named by the place of its source, and is still to be imported."""
        return isinstance(self.source, AgentFile)

    def load_for(self, task: AnyTask) -> Callable[[], Any]:
        """Return what makes the agent for a run on this task."""
        if isinstance(self.source, str):
            return built_in_for(self.source, task, self.settings)
        return self.load()

    def load(self) -> Callable[[], Any]:
        """Return what makes a user's agent with its settings, or raise an `InputError`."""
        make = _load_maker(self.name, self.source)
        if not self.settings:
            return make
        try:
            inspect.signature(make).bind(**self.settings)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{self.name} refuses its settings ({error}); they are keywords for its class."
            ) from None
        return functools.partial(make, **self.settings)

    def check_loads_in_child(self) -> None:
        """Try `load` in a child process, and raise an `InputError` if that fails."""
        with Process() as process:
            try:
                process.call(_try_loading, self, watch=lambda _: None)
            except Died as death:
                raise InputError(f"Cannot load the agent {self.name}. {death}") from None
            except (TypeError, PicklingError) as error:
                raise InputError(
                    f"The agent {self.name} cannot be sent to another process ({error}); name it "
                    "as module:attribute."
                ) from None


def find_entrants(agents: Any, settings: Any = None) -> tuple[Entrant, ...]:
    """Return an entrant for each agent and each choice of its settings.

    `agents` is a list, or a dict by name, of built-in names, "module:attribute" and classes.
    `settings` has, by an agent's name, a dict of keywords or a list of such dicts.
    """
    found = {name: _entrant(name, agent) for name, agent in _by_name(agents).items()}
    if not isinstance(settings, Mapping | None):
        raise InputError(f'settings is {shown(settings)}; use a dict: {{"sarsa": {{"lam": 0.5}}}}.')
    settings_by_agent = {
        checks.choice("A setting's agent", name, list(found)): given
        for name, given in (settings or {}).items()
    }
    entrants = []
    for name, entrant in found.items():
        entrants += _variants(entrant, settings_by_agent.get(name, {}))
    return tuple(entrants)


def _by_name(agents: Any) -> dict[str, Any]:
    """Return the agents by their names, which must be distinct."""
    if isinstance(agents, Mapping):
        named = [(str(name), agent) for name, agent in agents.items()]
    else:
        distinct = dict.fromkeys(checks.one_or_many("agents", agents))
        named = [(_usual_name(agent), agent) for agent in distinct]
    for name, _ in named:
        if name in (BEST_RULE, KNOWING_RULE):
            raise InputError(
                f"The name {shown(name)} is reserved for a reference row of the leaderboard; "
                "give the agent another."
            )
    if not named or len(dict(named)) < len(named):
        raise InputError(f"agents is {shown(agents)}; give one or more, with distinct names.")
    return dict(named)


def _usual_name(agent: Any) -> str:
    return agent if isinstance(agent, str) else getattr(agent, "__name__", "agent")


def _entrant(name: str, agent: Any) -> Entrant:
    """Return the entrant, without settings, for a class, a built-in's name or a place."""
    if not isinstance(agent, str):
        version = _version_of(_load_maker(name, agent))
        return Entrant(name, agent, f"{version}-{_RULES_VERSION}")
    if ":" not in agent:
        known = checks.choice("agent", agent, BUILT_INS, ", or your own class as FILE.py:NAME")
        built_in(known)  # a missing extra is an error now, and not a crash later
        return Entrant(name, known, built_in_version(known))
    file = AgentFile.parse(agent)
    if file.module == "__main__":  # a child process has another
        return _entrant(name, _load_maker(name, file))
    return Entrant(name, file, f"{agent}-{_RULES_VERSION}")


def _variants(entrant: Entrant, settings: Any) -> list[Entrant]:
    """Return an entrant for one dict of `settings`, or for each in a list, named after it."""
    if isinstance(settings, Mapping):
        choices: Any = [settings]
    else:
        choices = checks.one_or_many("settings", settings) or [None]  # an empty list is refused
    variants = {}
    for choice in choices:
        name = f"{entrant.name} {_label(entrant.name, choice)}".rstrip()
        variants[name] = replace(entrant, name=name, settings=dict(choice))
    return list(variants.values())


def _label(agent: str, settings: Any) -> str:
    """Return the settings as "name=value name=value", and refuse any that JSON cannot hold."""
    try:
        return " ".join(
            f"{name}={json.dumps(value, allow_nan=False, separators=(',', ':'))}"
            for name, value in settings.items()
        )
    except (AttributeError, TypeError, ValueError, RecursionError):
        raise InputError(
            f"The settings of {agent} are {shown(settings)}; use a dict of numbers, text "
            "and lists, or a list of such dicts."
        ) from None


def _load_maker(name: str, source: Any) -> Callable[..., Any]:
    """Return the class or function that makes a user's agent, imported and checked."""
    make = source
    if isinstance(source, AgentFile):
        try:
            make = source.load()
        except (Exception, SystemExit) as error:
            raise InputError(
                f"Cannot load the agent {name}. {describe_crash(error)}. Use "
                "module:attribute for a module here or installed, or path/to/file.py:attribute."
            ) from None
    if not callable(make):
        raise InputError(f"The agent {name} is {shown(make)}; give its class, not an instance.")
    answers = hasattr(make, "act") or hasattr(make, "code")
    if isinstance(make, type) and not (answers and hasattr(make, "learn")):
        raise InputError(
            f"{name} needs the methods learn(session), and act(observation) or code()."
        )
    return make


def _try_loading(entrant: Entrant, progress: Watch) -> None:
    """Load an entrant and return nothing, since its class may not survive the way back."""
    entrant.load()


def _version_of(make: Any) -> str:
    """Return a digest of a class's or function's source, and of what a partial binds to it."""
    bound = [*getattr(make, "args", ()), *getattr(make, "keywords", {}).items()]
    stable = [value for value in bound if " at 0x" not in repr(value)]  # addresses vary
    target = getattr(make, "func", make)
    try:
        source = Path(inspect.getfile(target)).read_bytes()
    except (OSError, TypeError):  # it was typed into a notebook or a prompt
        source = cloudpickle.dumps(target)
    identity = f"{getattr(target, '__qualname__', '')}{stable}".encode()
    return short_digest(identity + source)
