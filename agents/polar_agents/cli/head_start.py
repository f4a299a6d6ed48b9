"""Shortens a command's first run, in which its kernels compile one after another.

When the first kernel starts to compile, an idle core runs a tiny job like the command's later
steps. That leaves in the cache whichever kernels those use. Nothing waits for it: a kernel that is
not there in time is compiled as usual.
"""

import contextlib
import logging
import os
from collections.abc import Callable, Iterator
from typing import Any

from polar_agents.harness.process import Process
from polar_gym.simd.notices import watch_compiling
from polar_gym.simulation.workers import available_cores

_LOWEST_PRIORITY = 19


@contextlib.contextmanager
def head_start(tiny_job: Callable[[], object] | None, workers: int | None) -> Iterator[None]:
    """Run any `tiny_job` in a second process if a kernel compiles within the block.

    The job must hold none of a user's code, which is not to run where nobody sees it.
    """
    with contextlib.ExitStack() as stack:
        may_start = tiny_job is not None and (workers or available_cores()) > 1

        def start_once(_is_compiling: bool) -> None:
            nonlocal may_start
            if may_start:
                may_start = False
                stack.enter_context(Process()).start(_run_unnoticed, tiny_job)

        with watch_compiling(start_once):
            yield


def _run_unnoticed(tiny_job: Callable[[], object], _progress: Any) -> None:
    logging.disable()  # the command itself reports any trouble with the cache
    if hasattr(os, "nice"):
        os.nice(_LOWEST_PRIORITY)  # so that it takes nothing from a timed search
    tiny_job()
