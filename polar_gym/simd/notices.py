"""Tells the user, and whoever else asks, when a kernel is compiling."""

import contextlib
import functools
import logging
from collections.abc import Callable, Iterator

from numba.core import event

Watcher = Callable[[bool], None]  # gets True when a kernel starts to compile, and False after

ENTRY_PREFIX = "polar_kernel_"
logger = logging.getLogger("polar_gym")


@functools.cache
def say_once(message: str) -> None:
    logger.warning(message)


def _explain_the_wait(is_compiling: bool) -> None:
    if is_compiling:
        say_once("Compiling polar-gym's kernels for this CPU; later runs reuse them.")


_watchers: list[Watcher] = [_explain_the_wait]


def tell_compiling(is_compiling: bool) -> None:
    for watcher in _watchers.copy():
        watcher(is_compiling)


@contextlib.contextmanager
def watch_compiling(watcher: Watcher) -> Iterator[None]:
    """Within it, `watcher` is called from the thread that compiles."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


def tell_only(watcher: Watcher) -> None:
    """For a child process, whose parent speaks to the user."""
    _watchers[:] = [watcher]


class _Listener(event.Listener):
    def on_start(self, heard: event.Event) -> None:
        if heard.data["dispatcher"].py_func.__qualname__.startswith(ENTRY_PREFIX):
            tell_compiling(heard.is_start)

    on_end = on_start


event.register("numba:compile", _Listener())
