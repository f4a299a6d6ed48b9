"""Argument checks. Each returns the value as a plain Python type or raises `InputError`."""

import itertools
import math
import numbers
import reprlib
import secrets
import sys
import warnings
from collections.abc import Collection, Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

MAX_LENGTH = 65_536
MAX_LIST_SIZE = 256
_ROOT = Path(__file__).parents[1]
_OURS = tuple(str(_ROOT / path) for path in ("polar_gym", "polar_agents", "agents/polar_agents"))
MAX_FRAMES = 2**47  # the noise generator numbers no more


class InputError(ValueError):
    """An argument or a file is not valid. The message names the value and the remedy."""


class InputWarning(UserWarning):
    """A request was carried out, but is probably not what the caller meant."""


def warn(message: str, kind: type[InputWarning] = InputWarning) -> None:
    if sys.version_info >= (3, 12):  # which can point at the first caller outside polar-gym
        warnings.warn(message, kind, stacklevel=2, skip_file_prefixes=_OURS)
    else:
        warnings.warn(message, kind, stacklevel=2)


def option(name: str) -> str:
    """An option as the command line and as Python spell it."""
    return f"--{name.replace('_', '-')} ({name}=)"


def shown(value: Any) -> str:
    """`value` for a message: short, and without numpy's type names."""
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 60
    if isinstance(value, int) and abs(value) >= 10**20:
        return f"{Decimal(value):.3g}"
    return shortener.repr(value.item() if isinstance(value, np.generic) else value)


def integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    is_integer = isinstance(value, (int, numbers.Integral)) and not isinstance(value, bool)
    if not is_integer or value < low or (high is not None and value > high):
        allowed = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
        raise InputError(f"{name} is {shown(value)}; use an integer {allowed}.")
    return int(value)


def integers(name: str, values: list[Any], low: int, high: int) -> list[int]:
    """`integer` for each. A search makes thousands of codes, so plain ints pass at a glance."""
    if {*map(type, values)} == {int} and low <= min(values) and max(values) <= high:
        return values
    return [integer(name, value, low, high) for value in values]


def count(name: str, value: Any, low: int = 1, high: int | None = None) -> int:
    """An integer that may also be written like 1e6."""
    whole = isinstance(value, float) and value.is_integer()
    return integer(name, int(value) if whole else value, low, high)


def number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not low <= value <= min(high, sys.float_info.max):
        allowed = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} is {shown(value)}; use a finite number {allowed}.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {shown(value)}; use True or False.")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str], other: str = "") -> str:
    """The option that `value` names, whatever its case."""
    if isinstance(value, str) and value not in options:
        value = next((each for each in options if each.casefold() == value.casefold()), value)
    return keyword(name, value, options, other)


def keyword(name: str, value: Any, options: Collection[str], other: str = "") -> str:
    """As `choice`, for what must be spelled exactly, such as an argument's name."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} is {shown(value)}; use one of {', '.join(options)}{other}.")
    return str(value)


def at_most(name: str, items: Iterable[Any], most: int) -> list[Any]:
    """The items as a list, without running through an endless supply."""
    listed = list(itertools.islice(items, most + 1))
    if len(listed) > most:
        raise InputError(f"{name} is {shown(items)}; give at most {most:,} items.")
    return listed


def one_or_many(name: str, value: Any, most: int = 1000) -> list[Any]:
    """The items of an argument that takes one item or several. Text is one item."""
    is_one = not isinstance(value, Iterable) or isinstance(value, str)
    return [value] if is_one or getattr(value, "ndim", None) == 0 else at_most(name, value, most)


def length(n: Any) -> int:
    n = integer("n", n, 2, MAX_LENGTH)
    if n & (n - 1):
        above = 1 << n.bit_length()
        raise InputError(f"n is {n}; use a power of two, such as {above // 2} or {above}.")
    return n


def list_size(value: Any) -> int:
    return integer("list_size", value, 1, MAX_LIST_SIZE)


def seed(value: Any) -> int:
    """The seed to use and to report. None draws a new one."""
    return secrets.randbits(32) if value is None else integer("seed", value, 0)


def frames_of(name: str, values: Any, width: int) -> np.ndarray:
    """A real array of shape (frames, width), or (width,) for one frame."""
    remedy = f"pass real numbers in the shape (frames, {width})"
    if isinstance(values, range) and values[width:]:
        raise InputError(f"{name} is {shown(values)}; {remedy}.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths; {remedy}.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} has the type {array.dtype}; {remedy}.")
    if array.ndim not in (1, 2) or array.shape[-1] != width:
        raise InputError(f"{name} has the shape {array.shape}; {remedy}.")
    return array


def bits(name: str, values: Any, width: int) -> np.ndarray:
    array = frames_of(name, values, width)
    if array.dtype != np.bool_ and (stray := array[(array != 0) & (array != 1)]).size:
        raise InputError(f"{name} holds {shown(stray[0])}; use only the bits 0 and 1.")
    return array.astype(np.uint8)


def is_none(value: Any) -> bool:
    """Whether `value` is the word "none", which says so where None would leave a choice open."""
    return isinstance(value, str) and value.strip().lower() == "none"
