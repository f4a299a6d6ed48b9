"""Lets a command take a group of options as one dataclass, which Typer does not do by itself."""

import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Any, ClassVar

from typer import Context

from polar_gym import checks

_CONTEXT = "context"  # the name of the parameter through which Typer hands over its Context


@dataclass(frozen=True)
class OptionGroup:
    """Options that belong together. Each field of a subclass is declared as for Typer."""

    topic: ClassVar[str]  # the heading under which `--help` lists them
    context: Context

    @classmethod
    def names(cls) -> list[str]:
        """Return the names of the group's options."""
        return [field.name for field in fields(cls) if field.name != _CONTEXT]

    def given(self) -> dict[str, Any]:
        """Return those of the group's options that the command line holds."""
        return given(self.context, self.names())


def given(context: Context, names: Iterable[str]) -> dict[str, Any]:
    """Return those of the named options that the command line holds."""
    sources = {name: context.get_parameter_source(name) for name in names}
    typed = [name for name, source in sources.items() if source and source.name == "COMMANDLINE"]
    return {name: context.params[name] for name in typed}


def flag_of(name: str) -> str:
    """Return an option as it is typed, such as --list-size for list_size."""
    return f"--{name.replace('_', '-')}"


def warn_of_no_effect(names: Iterable[str], reason: str) -> None:
    """Warn of each option. The `reason` completes the sentence "--name has no effect ..."."""
    for name in names:
        checks.warn(f"{flag_of(name)} has no effect {reason}.")


def groups_of(command: Callable[..., None]) -> dict[str, type[OptionGroup]]:
    """Return a command's groups, by the names of the parameters that take them."""
    parameters = inspect.signature(command).parameters
    kinds = {name: each.annotation for name, each in parameters.items()}
    classes = {name: kind for name, kind in kinds.items() if isinstance(kind, type)}
    return {name: kind for name, kind in classes.items() if issubclass(kind, OptionGroup)}


def flattened(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command as Typer needs it, with a parameter for each option of each group."""
    groups = groups_of(command)
    own = inspect.signature(command).parameters

    @functools.wraps(command)
    def call_with_groups(**values: Any) -> None:
        arguments = {name: values[name] for name in own if name not in groups}
        for name, group in groups.items():
            arguments[name] = group(**{field.name: values[field.name] for field in fields(group)})
        command(**arguments)

    flat = {_CONTEXT: _parameter(_CONTEXT, Context, inspect.Parameter.empty)}
    for name, parameter in own.items():
        members = (
            inspect.signature(groups[name]).parameters if name in groups else {name: parameter}
        )
        for each in members.values():
            flat[each.name] = _parameter(each.name, each.annotation, each.default)
    call_with_groups.__annotations__ = {name: each.annotation for name, each in flat.items()}
    call_with_groups.__signature__ = inspect.Signature([*flat.values()])  # type: ignore[attr-defined]
    return call_with_groups


def _parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)
