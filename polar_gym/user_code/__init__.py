"""A function or a class of the user's own, which stands for a channel or a decoder.

Stored files hold only its name and digests. Those tell a changed function from the one that a run
began with, and nothing is ever imported by them.
"""

import os
import pickle
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import cloudpickle

from polar_gym.checks import InputError, option, shown
from polar_gym.user_code.digests import definition_digest, first_code, name_of


class PluginError(InputError):
    """Your own channel or decoder raised an exception, or returned something that is not valid."""


class Record(dict[str, Any]):
    """The plain data that names a live object in files. In memory it also leads to that object.

    So the result of a `to_dict` is fit for JSON, and still serves as keyword arguments.
    """

    def __init__(self, entries: Any = (), live: Any = None) -> None:
        super().__init__(entries)
        self.live = live


@dataclass(frozen=True)
class UserCode:
    """The user's callable, or only its name if it was read from a file."""

    role: str  # "channel" or "decoder"
    name: str
    definition: str  # a digest of its source
    target: Callable[..., Any] | None = field(default=None, compare=False, repr=False)
    behaviour: str | None = field(default=None, compare=False)  # a digest of a trial's output
    origin: tuple[int, int] | None = field(default=None, repr=False)  # tells closures apart

    @classmethod
    def of(cls, role: str, target: Callable[..., Any]) -> Self:
        origin = os.getpid(), id(target)
        return cls(role, name_of(target), definition_digest(target), target, origin=origin)

    @classmethod
    def from_entries(cls, role: str, entries: Mapping[str, Any]) -> Self:
        """Return what a file says of a user's code. It refuses to be called."""
        values = [entries.get(key) for key in ("name", "definition", "behaviour")]
        name, definition, behaviour = values
        if not (isinstance(name, str) and isinstance(definition, str)):
            raise InputError(f"The {role} is {shown(dict(entries))}; give the {role} itself.")
        return cls(role, name, definition, behaviour=str(behaviour))

    def entries(self) -> dict[str, Any]:
        """Return what stands for it in a file."""
        return {"name": self.name, "definition": self.definition, "behaviour": self.behaviour}

    @property
    def needs_trial(self) -> bool:
        return self.behaviour is None

    def after_trial(self, behaviour: str) -> Self:
        return replace(self, behaviour=behaviour)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self.target is None:
            raise only_named(self.role, self.name)
        return self.run(self.target, *arguments, **keywords)

    def run(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """Call the user's code, or a method of it. An exception comes back with the user's line."""
        try:
            return function(*arguments, **keywords)
        except MemoryError:
            raise
        except Exception as error:
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            raise self.fault(f"failed: {kind}{error}{self._place_of(error)}") from error

    def fault(self, what: str) -> PluginError:
        """Return the error that completes the sentence "The channel NAME ..."."""
        return PluginError(f"The {self.role} {self.name} {what}")

    def _place_of(self, error: Exception) -> str:
        """Return the last line of the user's own that ran before the `error`."""
        code = first_code(self.target)
        if code is None or Path(code.co_filename).is_relative_to(Path(__file__).parents[1]):
            return ""
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename == code.co_filename]
        # Compiled code leaves no frames, so there the function's first line has to do.
        last = (
            own[-1]
            if own
            else traceback.FrameSummary(code.co_filename, code.co_firstlineno, code.co_name)
        )
        return f'\n  File "{last.filename}", line {last.lineno}, in {last.name}\n    {last.line}'

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Plain pickle would send only a name, which another process may be unable to import."""
        try:
            return _unpickled, (cloudpickle.dumps(vars(self)),)
        except Exception as error:  # the user's objects can raise anything
            raise self.fault(
                f"cannot be sent to another process ({error}). Let it open such things when it is "
                "called, or run it on threads."
            ) from error


def _unpickled(content: bytes) -> UserCode:
    return UserCode(**pickle.loads(content))


def only_named(role: str, name: str) -> InputError:
    """Return the error for using a channel or a decoder that a file merely names."""
    return InputError(
        f"The {role} {name} is your own Python code, and a stored file only names it. Give it "
        f"again with {option(role)}."
    )
