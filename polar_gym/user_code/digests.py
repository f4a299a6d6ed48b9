"""Names and digests of a user's function or class, which change when its results could."""

import dis
import functools
import hashlib
import inspect
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np

_DIGITS = 16
_STORES = ("STORE_GLOBAL", "STORE_DEREF")


def _definition(target: Any) -> Any:
    """Return the function or the class behind a partial, a method or a callable object."""
    if isinstance(target, functools.partial):
        return _definition(target.func)
    inner = getattr(target, "py_func", None) or getattr(target, "__func__", target)
    return inner if isinstance(inner, FunctionType | type) else type(inner)


def name_of(target: Any) -> str:
    return str(_definition(target).__name__)


def first_code(target: Any) -> CodeType | None:
    """Return the code of the function, or of the first method of the class."""
    functions = _functions_in(inspect.unwrap(_definition(target)))
    return functions[0].__code__ if functions else None


def digest_of_array(array: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(array).data).hexdigest()[:_DIGITS]


def definition_digest(target: Any) -> str:
    """Return a digest of the code, of what it calls in its own module, and of their constants.

    Lists, dicts, attributes and variables that it assigns are left out, since they may merely count
    calls. Where they do matter, the digest of a trial's output shows that.
    """
    parts = _parts(target, _definition(target).__module__, seen=set())
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:_DIGITS]


def _parts(value: Any, module: str, seen: set[int]) -> Iterator[str]:
    """Yield text for all that defines the `value`. Code from another `module` gives only a name."""
    if value is None or isinstance(value, int | float | complex | str | bytes | np.generic):
        yield repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield digest_of_array(value)
    elif isinstance(value, tuple):
        for item in value:
            yield from _parts(item, module, seen)
    elif isinstance(value, frozenset):
        yield from sorted(map(repr, value))
    elif isinstance(value, CodeType):
        yield value.co_code.hex()
        yield from _parts((value.co_names, value.co_consts), module, seen)
    elif isinstance(value, functools.partial):
        yield from _parts((value.func, value.args, *sorted(value.keywords.items())), module, seen)
    elif callable(value):
        yield from _parts_of_code(_definition(value), module, seen)


def _parts_of_code(definition: Any, module: str, seen: set[int]) -> Iterator[str]:
    yield definition.__name__
    if definition.__module__ != module or id(definition) in seen:
        return
    seen.add(id(definition))
    if isinstance(definition, type):
        public = (item for item in vars(definition).items() if not item[0].startswith("_"))
        yield from _parts((*definition.__bases__, *public), module, seen)
    for function in _functions_in(definition):
        defaults = function.__defaults__, *(function.__kwdefaults__ or {}).items()
        yield from _parts((function.__code__, defaults, _values_read_by(function)), module, seen)


def _functions_in(definition: Any) -> list[FunctionType]:
    """Return the methods that a class defines, or a function by itself."""
    members = vars(definition).values() if isinstance(definition, type) else [definition]
    unwrapped = (getattr(each, "__func__", each) for each in members)
    return [each for each in unwrapped if isinstance(each, FunctionType)]


def _values_read_by(function: FunctionType) -> tuple[Any, ...]:
    """Return the global and enclosing variables that a function reads and never assigns."""
    instructions = list(_instructions(function.__code__))
    variables = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            variables[name] = cell.cell_contents
        except ValueError:  # it has no value yet
            continue
    read = {each.argval for each in instructions if each.opname == "LOAD_GLOBAL"}
    read |= {*function.__code__.co_freevars}
    read -= {each.argval for each in instructions if each.opname in _STORES}
    return tuple(variables.get(name) for name in sorted(read))


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
