"""Compiles a decoder's kernel with plain numba, and keeps it on disk where that is possible."""

import contextlib
import functools
import threading
from collections.abc import Callable
from typing import Any

import numba

# Numpy's error model leaves out the test for division by zero, which would stop vectorisation.
# There is no fastmath, so that every CPU gives the same bits.
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_lock = threading.Lock()

# Marks a function that a kernel calls. It must lie in the kernel's file, as must any constant that
# either reads, because numba notices no change in other files.
kernel_part = numba.njit(forceinline=True, **_OPTIONS)


def compiled(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    """Return `function` compiled for one numba signature. The result releases the GIL."""
    with _lock:
        return _compile(function, signature)


@functools.cache
def _compile(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    try:
        return numba.njit(signature, cache=True, **_OPTIONS)(function)
    except Exception:  # no folder is writable, or a damaged file raised nearly anything
        with contextlib.suppress(RuntimeError, OSError):
            numba.njit(cache=True)(function).recompile()  # empties the cache for the next run
        return numba.njit(signature, **_OPTIONS)(function)
