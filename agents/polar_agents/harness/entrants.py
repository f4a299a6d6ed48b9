"""Finds the agents that a benchmark is asked to run."""

import hashlib
import importlib
import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import cloudpickle

from polar_agents.harness.builtin import BUILT_INS, built_in
from polar_agents.harness.session import Session
from polar_gym import InputError, checks
from polar_gym.checks import shown


class Agent(Protocol):
    """A new instance, made without arguments, serves each run.

    It may have `code()`, which returns a `PolarCode`, in place of `act`. An attribute
    `observation` chooses what its envs and `act` see; the default is "cell".
    """

    def learn(self, session: Session) -> None:
        """Learn from `session.make_env()` or `make_vec()`. The budget's end stops it."""

    def act(self, observation: Any) -> int:
        """The deterministic action. It is also called during `learn`, for the learning curve."""


@dataclass(frozen=True)
class Entrant:
    name: str
    make: Callable[[], Any]
    version: str  # a digest of a user's source file, so that an edited agent runs again


def find_entrants(agents: Any) -> list[Entrant]:
    """`agents` is a list, or a dict by name, of built-in names, "module:attribute" and classes."""
    if isinstance(agents, Mapping):
        named = [(str(name), agent) for name, agent in agents.items()]
    else:
        listed = dict.fromkeys(checks.one_or_many(agents))
        named = [(a if isinstance(a, str) else getattr(a, "__name__", "agent"), a) for a in listed]
    if not named or len(dict(named)) < len(named):
        raise InputError(f"agents is {shown(agents)}; give one or more, with distinct names.")
    return [_entrant(name, agent) for name, agent in named]


def _entrant(name: str, agent: Any) -> Entrant:
    if isinstance(agent, str) and ":" not in agent:
        checks.choice("agent", agent, BUILT_INS, ", or module:attribute")
        return Entrant(name, built_in(agent), agent)
    make = _imported(agent) if isinstance(agent, str) else agent
    if not callable(make):
        raise InputError(f"The agent {name} is {shown(make)}; give its class, not an instance.")
    acts = hasattr(make, "act") or hasattr(make, "code")
    if isinstance(make, type) and not (acts and hasattr(make, "learn")):
        raise InputError(
            f"{name} needs the methods learn(session), and act(observation) or code()."
        )
    return Entrant(name, make, _version(make))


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


def _imported(spec: str) -> Any:
    place, _, attribute = spec.rpartition(":")
    file = Path(place)
    folder, name = (file.parent, file.stem) if file.suffix == ".py" else (Path(), place)
    if str(folder.resolve()) not in sys.path:
        sys.path.insert(0, str(folder.resolve()))
    try:
        found = module = importlib.import_module(name)
        for part in attribute.split("."):
            found = getattr(found, part)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"Cannot load the agent {spec} ({type(error).__name__}: {error}). Use "
            "module:attribute, for an installed module or a file in the current folder."
        ) from None
    if Path(module.__file__ or "").resolve().parent == folder.resolve():
        cloudpickle.register_pickle_by_value(module)  # a cluster's workers lack this file
    return found
