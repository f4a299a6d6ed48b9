"""Tells a benchmark of the channel frames that this process draws, and stops others drawing any."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from polar_gym.checks import InputError

Meter = Callable[[int, int], None]  # takes frames and env steps, and may raise to stop their use
OTHER_PROCESS = (
    "Frames cannot be counted in another process, so the benchmark could not charge them to the "
    "budget. To run many envs at once, use session.make_vec."
)
_FOLDER = "POLAR_GYM_METER"  # names a folder that lasts for a run; child processes inherit it


def _mark() -> Path | None:
    """The file that a child leaves when it is refused, if a run is under way."""
    folder = os.environ.get(_FOLDER)
    return Path(folder, "refused") if folder and Path(folder).is_dir() else None


def refuse_child(*_: int) -> None:
    """The meter of a process that a run has started."""
    if mark := _mark():
        mark.touch()
        raise InputError(OTHER_PROCESS)


def check_children() -> None:
    """Repeat a refusal that a child process met, and may have kept to itself."""
    if (mark := _mark()) and mark.exists():
        raise InputError(OTHER_PROCESS)


active: Meter | None = refuse_child if _mark() else None


def report_decodes(frames: int, n: int) -> None:
    """A frame that is decoded outside a maze counts as an episode of n steps."""
    if active:
        active(frames, frames * n)


@contextmanager
def metered_by(meter: Meter | None) -> Iterator[None]:
    global active
    before, active = active, meter
    try:
        yield
    finally:
        active = before


@contextmanager
def children_refused() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ[_FOLDER] = folder
        try:
            yield
        finally:
            os.environ.pop(_FOLDER, None)
