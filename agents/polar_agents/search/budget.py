"""What a search may spend, and the journal that lets it resume.

The search is a deterministic function of its measurements and of the clock. Both go through
`Budget.remember`, so a resumed search runs again from the top, without decoding, to where it was.
"""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any

from polar_agents.output.runs import Run, fingerprint

_WARM_UP_FRAMES_PER_SECOND = 1e9  # times the cost of a frame: a guess until there is a measure


class StaleJournal(Exception):
    """The journal answers other questions than this search asks: another release wrote it."""


class Budget:
    """A number of decoded frames, or of seconds."""

    def __init__(
        self,
        frames: int | None,
        seconds: float | None,
        frame_cost: int,
        run: Run,
        report: Callable[[], None],
    ) -> None:
        self.frames, self.seconds, self.run, self.report = frames, seconds, run, report
        self.frames_used = 0
        self._journal: list[list[Any]] = run.state.setdefault("journal", [])
        self._position = 0
        self._first_rate = _WARM_UP_FRAMES_PER_SECOND / frame_cost
        self._started = time.monotonic() - run.state.get("seconds", 0.0)
        self._frames_pending = 0
        self._rate_from = 0, 0.0  # frames and seconds

    @property
    def seconds_used(self) -> float:
        return time.monotonic() - self._started

    @property
    def is_replaying(self) -> bool:
        return self._position < len(self._journal)

    @property
    def fraction(self) -> float:
        if self.frames is not None:
            return (self.frames_used + self._frames_pending) / self.frames
        return min(1.0, self.seconds_used / (self.seconds or 1))

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """For setting up, which would otherwise pass for slow decoding and upset every plan."""
        used = self.seconds_used
        yield
        self._started = time.monotonic() - used

    def spend(self, frames: int) -> None:
        """Count frames that the measurement in progress has decoded."""
        self._frames_pending += frames
        self.report()

    def is_past(self, share: float) -> bool:
        """Whether a timed budget has run past `share` of itself. Frames are planned exactly."""
        return self.frames is None and self.fraction >= share

    def frames_until(self, share: float) -> int:
        """The frames left before `share` of the budget is gone."""
        if self.frames is not None:
            return max(0, int(self.frames * share) - self.frames_used)

        def estimate() -> int:
            frames = self.frames_used - self._rate_from[0]
            rate = frames / (self.seconds_used - self._rate_from[1]) if frames else self._first_rate
            return max(0, int(rate * ((self.seconds or 0) * share - self.seconds_used)))

        return self.remember(["clock", share], estimate)

    def position(self) -> float:
        """The share that is gone, as a resumed search will also see it."""
        return self.remember("position", lambda: self.fraction)

    def forget_rate(self) -> None:
        """Frames from here on cost more than those before."""
        self._rate_from = self.frames_used, self.remember("now", lambda: self.seconds_used)

    def remember(self, question: Any, measure: Callable[[], Any]) -> Any:
        """The journal's answer to `question`, or else that of `measure`, which must suit JSON."""
        tag = fingerprint(question)[:12]
        if self.is_replaying and self._journal[self._position][0] != tag:
            raise StaleJournal
        if not self.is_replaying:
            answer = measure()
            self._journal.append([tag, self._frames_pending, answer])
            self._frames_pending = 0
            self.run.state["seconds"] = self.seconds_used
            self.run.save_if_due()
        _, frames, answer = self._journal[self._position]
        self._position += 1
        self.frames_used += frames
        return answer
