"""Speeds up deeply nested Python calls, of which numba's compiler makes millions.

CPython keeps its frames in chunks of 16 KiB, and frees a chunk as soon as its last frame returns.
So a loop that happens to run at the end of a chunk maps and unmaps memory in each of its calls.
A single large frame gets a chunk of up to twice its size, and the deeper calls fit into the rest.
See https://github.com/python/cpython/issues/142183.
"""

from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")

_LARGE_FRAME_SLOTS = 2**16  # just too many for a chunk of 512 KiB, so it gets one of 1 MiB


def call_with_room(function: Callable[..., Result], *arguments: Any) -> Result:
    """Return `function(*arguments)`, called from a large frame."""
    return function(*arguments)


call_with_room.__code__ = call_with_room.__code__.replace(co_stacksize=_LARGE_FRAME_SLOTS)
