"""Compiles kernels, and caches them on disk."""

import contextlib
import functools
import hashlib
import inspect
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.extending import lower_builtin, overload, register_jitable, type_callable

from polar_gym.checks import InputError
from polar_gym.simd.cpu import cpu_identity
from polar_gym.simd.internals import cache_on_disk, compiler_options
from polar_gym.simd.notices import ENTRY_PREFIX, say_once
from polar_gym.simd.vectors import Layout

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNEL_OPTIONS, _PART_OPTIONS = compiler_options()
_lock = threading.Lock()


@functools.cache
def _digest_of(path: Path) -> str:
    """Return the digest of one Python file, or of all those in a package."""
    files = sorted(path.rglob("*.py")) if path.is_dir() else [path]
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


_OWN_SOURCE = _digest_of(Path(__file__).parents[1])  # as imported, whatever is edited later


def inlined(function: Function) -> Function:
    """Mark a part of a kernel. Python may call it too, unless it uses vectors."""
    return register_jitable(forceinline=True, **_PART_OPTIONS)(function)


def optional(function: Callable[..., None]) -> Callable[..., None]:
    """Mark a part that is left out where its second argument is None. It returns nothing.

    Such a call becomes a builtin that does nothing. An empty overload would still be compiled.
    """

    def is_off(kinds: Any) -> bool:
        return kinds[1] == numba.types.none

    options = _PART_OPTIONS | {"forceinline": True}
    overload(function, options, strict=False)(lambda *kinds: None if is_off(kinds) else function)

    def typer(*kinds: Any) -> Any:
        return numba.types.none if is_off(kinds) else None

    typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: typer)
    lower_builtin(function, numba.types.VarArg(numba.types.Any))(
        lambda context, *_: context.get_dummy_value()
    )
    return function


def subroutine(function: Function) -> Function:
    """Mark a large part of a kernel, which is not worth a copy at each call."""
    return register_jitable(**_PART_OPTIONS)(function)


def kernel(function: Callable[..., Any], layout: Layout | None = None) -> Callable[..., Any]:
    """The compiled `function`, which releases the GIL. `layout` is its first argument, if given."""
    check_jit()
    with _lock:
        return _kernel(function, layout)


def read_only(array: np.ndarray) -> np.ndarray:
    """For a kernel's input. Arrays of both kinds would make it compile twice."""
    view = array.view()
    view.flags.writeable = False
    return view


def check_jit() -> None:
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but polar-gym's kernels are written in SIMD instructions "
            "that only run compiled; unset it."
        )


@contextlib.contextmanager
def stopwatch() -> Iterator[Callable[[], float]]:
    """Gives the seconds so far, without those spent compiling or loading kernels."""
    compiling, started = event.TimingListener(), time.perf_counter()
    with event.install_listener("numba:compiler_lock", compiling):
        yield lambda: time.perf_counter() - started - (compiling.duration if compiling.done else 0)


class FixedKernel:
    """A kernel whose arguments, passed to `call` as one tuple, never change type. It pickles.

    Later calls skip numba's look at the types, which takes longer than a step of the maze.
    """

    def __init__(self, function: Callable[..., Any], layout: Layout | None = None) -> None:
        self._source = function, layout
        self.call: Callable[[tuple], Any] = self._first_call

    def _first_call(self, args: tuple) -> Any:
        compiled: Any = kernel(*self._source)
        self.call = compiled.compile((numba.typeof(args),))
        return self.call(args)

    def __reduce__(self) -> tuple[Any, ...]:
        return FixedKernel, self._source


def _with_layout(*args: Any) -> Any:
    return body(layout, *args)  # type: ignore[name-defined]  # noqa: F821


def _without_layout(*args: Any) -> Any:
    return body(*args)  # type: ignore[name-defined]  # noqa: F821


@functools.cache
def _kernel(function: Callable[..., Any], layout: Layout | None) -> Callable[..., Any]:
    # Numba files its cache by name and misses changes to callees, so the name holds a digest
    # of all the source. `body` and `layout` are globals: closures defeat the cache.
    shape = f"{layout.frames}x{layout.paths}" if layout else "scalar"
    entry = FunctionType(
        (_with_layout if layout else _without_layout).__code__,
        {"__name__": __name__, "body": inlined(function), "layout": layout},
    )
    entry.__qualname__ = f"{ENTRY_PREFIX}{function.__name__}_{shape}_{_cache_key(function)}"
    compiled = numba.njit(nogil=True, **_KERNEL_OPTIONS)(entry)
    try:
        cache_on_disk(compiled)
    except (RuntimeError, OSError):
        say_once(
            "No folder is writable, so each run compiles the decoder again. Set NUMBA_CACHE_DIR to "
            "a writable folder to avoid that."
        )
    return compiled


def _cache_key(function: Callable[..., Any]) -> str:
    """Return a digest of the CPU and of all the source that the kernel could read a value from.

    Numba tells CPUs apart too, but only in an index that two of them may write at once.
    """
    source = Path(inspect.getfile(function))
    package = [folder for folder in source.parents if (folder / "__init__.py").exists()][-1:]
    own = _digest_of(package[0] if package else source)
    return hashlib.sha256(repr((_OWN_SOURCE, own, cpu_identity())).encode()).hexdigest()[:12]
