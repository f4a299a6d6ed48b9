"""While a command compiles its first kernel, an idle core puts its later ones into the cache."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from polar_agents.harness.process import Process
from polar_gym import Scenario
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.weights.tree import list_words
from polar_gym.decoding.packed import pack_code
from polar_gym.simd.notices import watch_compiling
from polar_gym.simulation.trials import failed_frames
from polar_gym.simulation.workers import available_cores

Rehearsal = Callable[[Scenario], None]
_FRAMES, _PRECODER, _LOWEST_PRIORITY = range(1000), "pac:133", 19


def small_scenario(receiver: Any, is_precoded: bool) -> Scenario:
    """A kernel's machine code depends on neither a code's size nor the channel."""
    precoder = _PRECODER if is_precoded else None
    return Scenario(64, 32, "CRC6", ebn0_db=6.0, receiver=receiver, precoder=precoder)


def counting(scenario: Scenario) -> None:
    code = standard_code("gaussian", scenario)
    failed_frames(scenario, pack_code(code), 0, _FRAMES, screen=False)


def searching(scenario: Scenario) -> None:
    counting(scenario)
    code = standard_code("gaussian", scenario)
    failed_frames(scenario, pack_code(code), 0, _FRAMES)
    counting(replace(scenario, precoder=_PRECODER))
    list_words(code, bound=1, most_work=1, most_words=0)


@contextlib.contextmanager
def head_start(
    rehearsal: Rehearsal, receiver: Any, workers: int | None, precoder: Any = None
) -> Iterator[None]:
    """Nothing waits for the second process: a kernel that it has not finished is compiled here."""
    with contextlib.ExitStack() as stack:
        is_due = (workers or available_cores()) > 1

        def begin(_: bool) -> None:
            nonlocal is_due
            if is_due:
                is_due = False
                stack.enter_context(Process()).start(_rehearse, rehearsal, receiver, bool(precoder))

        with watch_compiling(begin):
            yield


def _rehearse(rehearsal: Rehearsal, receiver: Any, is_precoded: bool, _: Any) -> None:
    logging.disable()  # the command itself reports any trouble with the cache
    if hasattr(os, "nice"):
        os.nice(_LOWEST_PRIORITY)  # so that it takes nothing from a timed search
    rehearsal(small_scenario(receiver, is_precoded))
