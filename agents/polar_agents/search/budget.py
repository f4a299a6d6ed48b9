"""What a search may spend, and the journal that lets it resume.

The search is a deterministic function of its measurements and of the clock. Both go through
`Budget.remember`, so a resumed search runs again from the top, without decoding, to where it was.
"""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from polar_agents.output.runs import Run, fingerprint
from polar_gym import Scenario
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.simulation.trials import frame_cost
from polar_gym.simulation.workers import Pool, Result

_OPERATIONS_PER_SECOND = 4e9  # of a usual core. It only sizes the steps; the clock ends them.


class StaleJournal(Exception):
    """The journal answers other questions than this search asks: another release wrote it."""


class Budget:
    """A number of decoded frames or of seconds, with the workers and the noise to spend it on."""

    def __init__(
        self,
        scenario: Scenario,
        settings: dict[str, Any],
        pool: Pool,
        run: Run,
        clock: Callable[[], float],
        report: Callable[[], None],
    ) -> None:
        self.frames, self.seconds, self.seed = (settings[k] for k in ("frames", "seconds", "seed"))
        self.pool, self.run, self.report, self.frames_used = pool, run, report, 0
        self._clock, self._started = clock, clock() - run.state.get("seconds", 0.0)
        self._journal: list[list[Any]] = run.state.setdefault("journal", [])
        self._position = self._frames_pending = self._keys = 0
        self.decodes: float = self.frames or self.remember(
            "decodes",
            lambda: self.seconds * pool.size() * _OPERATIONS_PER_SECOND / frame_cost(scenario),
        )

    @property
    def seconds_used(self) -> float:
        return self._clock() - self._started

    @property
    def is_replaying(self) -> bool:
        return self._position < len(self._journal)

    @property
    def fraction(self) -> float:
        """The share that is gone. Outside a measurement, only `position` may steer the search."""
        if self.frames:
            return (self.frames_used + self._frames_pending) / self.frames
        return self.seconds_used / self.seconds

    def position(self) -> float:
        return self.fraction if self.frames else self.remember("position", lambda: self.fraction)

    def allow(self, share: float) -> "Allowance":
        """The next `share`. Seconds are granted even if earlier steps have overrun."""
        end = self.position() + share
        end = min(end, 1.0) if self.frames else end
        return Allowance(self, end, end)

    def new_key(self, stream: Stream) -> int:
        """Of noise that nothing has used, not even the search that a restarted one inherits."""
        self._keys += 1
        return noise_key(self.seed, stream, self.run.state.get("restarts", 0), self._keys)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """For constructing codes, which comes on top of a timed budget."""
        used = self.seconds_used
        yield
        self._started = self._clock() - used

    def spend(self, frames: int) -> None:
        """Count frames that the measurement in progress has decoded."""
        self._frames_pending += frames
        self.report()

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


@dataclass(frozen=True)
class Allowance:
    """What a step may spend: the budget from now up to the share `end`.

    Work that cannot be divided may pass `end`, but none begins after `limit`.
    """

    budget: Budget
    end: float
    limit: float

    def decodes(self) -> float:
        """How many are left, or should be if the budget is timed."""
        return max(0.0, self.end - self.budget.position()) * self.budget.decodes

    def seconds_each(self, tasks: int) -> float:
        """For a measurement in progress that is made of so many tasks. Frames set no limit."""
        if self.budget.frames:
            return math.inf
        left = max(0.0, self.end - self.budget.fraction) * self.budget.seconds
        return left / math.ceil(tasks / self.budget.pool.size())

    def part(self, fraction: float) -> "Allowance":
        """That much of what is left."""
        return self.take(fraction * self.decodes())

    def take(self, decodes: float) -> "Allowance":
        end = self.budget.position() + decodes / self.budget.decodes
        return Allowance(self.budget, min(end, self.end), self.limit)

    def at_least(self, decodes: float) -> "Allowance":
        """For a step that is of no use with less, when the one before has overrun."""
        return self.grant(max(decodes, self.decodes()))

    def grant(self, decodes: float) -> "Allowance":
        """That many, even past the end."""
        return Allowance(self.budget, self.limit, self.limit).take(decodes)

    def results(
        self,
        function: Callable[..., Result],
        tasks: Iterable[tuple],
        cost: Callable[[Result], float],
    ) -> Iterator[Result]:
        """For a measurement in progress: the workers' results, each paid for, up to the limit."""
        for result in self.budget.pool.map(function, tasks):
            self.budget.spend(int(cost(result)))
            yield result
            if self.is_exhausted:
                return

    @property
    def is_late(self) -> bool:
        """For a measurement in progress. Frames are planned, so only a clock can be late."""
        return not self.budget.frames and self.budget.fraction >= self.end

    @property
    def is_exhausted(self) -> bool:
        return self.budget.fraction >= self.limit
