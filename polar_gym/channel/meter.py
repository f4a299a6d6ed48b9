"""Tells a benchmark of the channel frames that this process draws."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Meter = Callable[[int, int], None]  # takes frames and env steps, and may raise to stop their use

active: Meter | None = None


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
