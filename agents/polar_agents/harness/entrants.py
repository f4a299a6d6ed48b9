"""Finds the agents that a benchmark is asked to run."""

import functools
import hashlib
import importlib
import importlib.util
import inspect
import json
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

import cloudpickle

from polar_agents.harness.builtin import BUILT_INS, built_in, built_in_version
from polar_agents.harness.session import Session
from polar_gym import InputError, checks
from polar_gym.checks import shown

# Raised when the rules for users' agents change, so that a folder's older runs are not reused.
_RULES_VERSION = 2


class Agent(Protocol):
    """What `bench` asks of an agent; docs/your-agent.md has the optional members.

    A new instance, made with its settings as keywords, serves each run.
    """

    def learn(self, session: Session) -> None:
        """Learn from `session.make_env()` or `make_vec()`. The budget's end stops it."""

    def act(self, observation: Any) -> int:
        """The deterministic action. It is also called during `learn`, for the learning curve."""


@dataclass(frozen=True)
class AgentFile:
    """An agent by the place of its source. Only the process that runs it imports it."""

    folder: Path  # goes first on the import path
    module: str
    attribute: str
    is_file: bool  # named by its path, so no module of the same name will do

    @classmethod
    def parse(cls, spec: str) -> "AgentFile":
        place, _, attribute = spec.rpartition(":")
        file = Path(place)
        if file.suffix == ".py":
            return cls(file.parent.resolve(), file.stem, attribute, is_file=True)
        return cls(Path.cwd(), place, attribute, is_file=False)

    def load(self) -> Any:
        if sys.path[:1] != [str(self.folder)]:
            sys.path.insert(0, str(self.folder))
        found = self._import_file() if self.is_file else importlib.import_module(self.module)
        for part in self.attribute.split("."):
            found = getattr(found, part)
        return found

    def _import_file(self) -> Any:
        path = str(self.folder / f"{self.module}.py")
        for name in (self.module, f"agent_{self.module}"):  # the first may be taken, as "random" is
            if name not in sys.modules:
                spec: Any = importlib.util.spec_from_file_location(name, path)
                sys.modules[name] = importlib.util.module_from_spec(spec)
                spec.loader.exec_module(sys.modules[name])
            if getattr(sys.modules[name], "__file__", None) == path:
                break
        return sys.modules[name]


@dataclass(frozen=True)
class Entrant:
    name: str
    source: str | AgentFile | Callable[[], Any]  # a built-in's name, a place, or the class itself
    version: str  # part of a stored run's key, so that another agent of this name runs again
    settings: dict[str, Any] = field(default_factory=dict, hash=False)

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.source, str)

    def load(self) -> Callable[[], Any]:
        """What makes the agent, checked."""
        if isinstance(self.source, str):
            return functools.partial(built_in(self.source), **self.settings)
        make: Any = self.source
        if isinstance(make, AgentFile):
            try:
                make = make.load()
            except (Exception, SystemExit) as error:
                raise InputError(
                    f"Cannot load the agent {self.name} ({type(error).__name__}: {error}). Use "
                    "module:attribute for a module here or installed, or path/to/file.py:attribute."
                ) from None
        if not callable(make):
            raise InputError(
                f"The agent {self.name} is {shown(make)}; give its class, not an instance."
            )
        acts = hasattr(make, "act") or hasattr(make, "code")
        if isinstance(make, type) and not (acts and hasattr(make, "learn")):
            raise InputError(
                f"{self.name} needs the methods learn(session), and act(observation) or code()."
            )
        if not self.settings:
            return make
        try:
            inspect.signature(make).bind(**self.settings)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{self.name} refuses its settings ({error}); they are keywords for its class."
            ) from None
        return functools.partial(make, **self.settings)


def find_entrants(agents: Any, settings: Any = None) -> list[Entrant]:
    """`agents` is a list, or a dict by name, of built-in names, "module:attribute" and classes."""
    if isinstance(agents, Mapping):
        named = [(str(name), agent) for name, agent in agents.items()]
    else:
        listed = dict.fromkeys(checks.one_or_many("agents", agents))
        named = [(a if isinstance(a, str) else getattr(a, "__name__", "agent"), a) for a in listed]
    if not named or len(dict(named)) < len(named):
        raise InputError(f"agents is {shown(agents)}; give one or more, with distinct names.")
    found = [_entrant(name, agent) for name, agent in named]
    if not isinstance(settings, Mapping | None):
        raise InputError(f'settings is {shown(settings)}; use a dict: {{"sarsa": {{"lam": 0.5}}}}.')
    names = [entrant.name for entrant in found]
    chosen = {checks.choice("A setting's agent", k, names): v for k, v in (settings or {}).items()}
    return [each for one in found for each in _variants(one, chosen.get(one.name, {}))]


def _variants(entrant: Entrant, settings: Any) -> list[Entrant]:
    """An entrant for one dict of `settings`, or for each in a list, named after it."""
    variants = {}
    for each in (
        [settings]
        if isinstance(settings, Mapping)
        else checks.one_or_many("settings", settings) or [None]
    ):
        try:
            texts = {
                k: json.dumps(v, allow_nan=False, separators=(",", ":")) for k, v in each.items()
            }
        except (AttributeError, TypeError, ValueError, RecursionError):
            raise InputError(
                f"The settings of {entrant.name} are {shown(each)}; use a dict of numbers, text "
                "and lists, or a list of such dicts."
            ) from None
        label = " ".join(f"{name}={text}" for name, text in texts.items())
        name = f"{entrant.name} {label}".rstrip()
        variants[name] = replace(entrant, name=name, settings=dict(each))
    return list(variants.values())


def _entrant(name: str, agent: Any) -> Entrant:
    if not isinstance(agent, str):
        return Entrant(name, agent, f"{_version(Entrant(name, agent, '').load())}-{_RULES_VERSION}")
    if ":" not in agent:
        built = checks.choice("agent", agent, BUILT_INS, ", or module:attribute")
        built_in(built)  # a missing extra is an error now, and not a crash later
        return Entrant(name, built, built_in_version(built))
    file = AgentFile.parse(agent)
    if file.module == "__main__":
        return _entrant(name, Entrant(name, file, "").load())
    return Entrant(name, file, f"{agent}-{_RULES_VERSION}")


def _version(make: Any) -> str:
    bound = getattr(make, "args", ()), getattr(make, "keywords", {})  # of a functools.partial
    plain = [v for v in (*bound[0], *bound[1].items()) if " at 0x" not in repr(v)]
    target = getattr(make, "func", make)
    try:
        source = Path(inspect.getfile(target)).read_bytes()
    except (OSError, TypeError):  # typed into a notebook or a prompt
        source = cloudpickle.dumps(target)
    identity = f"{getattr(target, '__qualname__', '')}{plain}".encode()
    return hashlib.sha256(identity + source).hexdigest()[:12]
