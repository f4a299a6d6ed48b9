"""What a search may spend, and the journal that lets it resume.

The search is a deterministic function of its measurements and of the clock. Both go through
`Budget.remember`, which writes them in a journal. A resumed search runs again from the top, and
takes its answers from the journal, without decoding, until it is where it was.

Work is counted in *decodes*: one decode is the cost of decoding one frame with one code.
"""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from polar_agents.output.runs import Run, fingerprint
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.simulation.workers import Pool, Result

_OPERATIONS_PER_SECOND = 4e9  # of a usual core. It only sizes the steps; the clock ends them.
_TAG_LENGTH = 12  # the journal knows a question by so many digits of its fingerprint


class StaleJournal(Exception):
    """The journal answers other questions than this search asks: another release wrote it."""


@dataclass(frozen=True)
class BudgetLimit:
    """The size of a budget, in decoded frames or in seconds."""

    amount: float
    unit: Literal["frames", "seconds"]

    def to_dict(self) -> dict[str, float | None]:
        """Return the limit as a folder's settings hold it, with None for the other unit."""
        settings: dict[str, float | None] = {"frames": None, "seconds": None}
        settings[self.unit] = self.amount
        return settings


class Budget:
    """The account of one search, with the workers and the noise to spend it on.

    `operations_per_decode` tells a timed budget how many decodes to expect. `report` is called
    whenever work has been done.
    """

    def __init__(
        self,
        limit: BudgetLimit,
        seed: int,
        pool: Pool,
        run: Run,
        *,
        operations_per_decode: float,
        clock: Callable[[], float],
        report: Callable[[], None],
    ) -> None:
        self.limit = limit
        self.seed = seed
        self.pool = pool
        self.report = report
        self.frames_used = 0
        self._run = run
        self._clock = clock
        self._started = clock() - run.state.get("seconds", 0.0)
        self._journal: list[list[Any]] = run.state.setdefault("journal", [])
        self._answers_given = 0
        self._frames_pending = 0  # of the measurement in progress
        self._keys_given = 0

        def expected_decodes() -> float:
            return limit.amount * pool.size() * _OPERATIONS_PER_SECOND / operations_per_decode

        self.decodes: float = limit.amount  # in the whole budget
        if self.is_timed:
            self.decodes = self.remember("decodes", expected_decodes)

    @property
    def is_timed(self) -> bool:
        return self.limit.unit == "seconds"

    @property
    def seconds_used(self) -> float:
        return self._clock() - self._started

    @property
    def is_replaying(self) -> bool:
        """Whether the next answer will come from the journal."""
        return self._answers_given < len(self._journal)

    @property
    def fraction(self) -> float:
        """The share of the budget that is gone. It may steer only a measurement in progress."""
        if self.is_timed:
            return self.seconds_used / self.limit.amount
        return (self.frames_used + self._frames_pending) / self.limit.amount

    def position(self) -> float:
        """Return the share of the budget that is gone, in a way that a resumed search repeats.

        Under a timed budget each call is an entry in the journal. So is each call of `Allowance`
        that plans a step, and their order is part of the stored format.
        """
        if self.is_timed:
            return self.remember("position", lambda: self.fraction)
        return self.fraction

    def allow(self, share: float) -> "Allowance":
        """Return the next `share` of the whole budget.

        Seconds are granted even if earlier steps have overrun, but frames never exceed the limit.
        """
        end = self.position() + share
        if not self.is_timed:
            end = min(end, 1.0)
        return Allowance(self, end, hard_end=end)

    def allow_all_but(self, reserved: float) -> "Allowance":
        """Return what is left of the budget, except for the share that is `reserved`."""
        return self.allow(1 - reserved - self.position())

    def allow_the_rest(self, at_least: float) -> "Allowance":
        """Return what is left of the budget, or the share `at_least` if that is more."""
        return self.allow(max(at_least, 1 - self.position()))

    def new_key(self, stream: Stream) -> int:
        """Return the key of noise that is new, also to any earlier search in the same folder."""
        self._keys_given += 1
        return noise_key(self.seed, stream, self._run.state.get("restarts", 0), self._keys_given)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock for work that comes on top of the budget, such as constructing codes."""
        used = self.seconds_used
        yield
        self._started = self._clock() - used

    def spend(self, frames: int) -> None:
        """Count frames that the measurement in progress has decoded."""
        self._frames_pending += frames
        self.report()

    def remember(self, question: Any, measure: Callable[[], Any]) -> Any:
        """Return the journal's next answer, or, past its end, call `measure` and record that.

        The question and the answer must suit JSON. Raises `StaleJournal` if the journal's next
        answer is to another question.
        """
        tag = fingerprint(question)[:_TAG_LENGTH]
        if not self.is_replaying:
            self._record(tag, measure())
        recorded_tag, frames, answer = self._journal[self._answers_given]
        if recorded_tag != tag:
            raise StaleJournal
        self._answers_given += 1
        self.frames_used += frames
        return answer

    def _record(self, tag: str, answer: Any) -> None:
        """Append an answer to the journal, with the frames that it cost."""
        self._journal.append([tag, self._frames_pending, answer])
        self._frames_pending = 0
        self._run.state["seconds"] = self.seconds_used
        self._run.save_if_due()


@dataclass(frozen=True)
class Allowance:
    """What a step may spend: the budget from its present position up to the share `end`.

    Work that cannot be divided may pass `end`, but none begins after `hard_end`.
    """

    budget: Budget
    end: float
    hard_end: float

    # These plan a step, between measurements.

    def decodes(self) -> float:
        """Return how many decodes are left, or are expected to be if the budget is timed."""
        return max(0.0, self.end - self.budget.position()) * self.budget.decodes

    def part(self, share: float) -> "Allowance":
        """Return an allowance for that share of what is left."""
        return self.take(share * self.decodes())

    def equal_part(self, steps_left: int) -> "Allowance":
        """Return an allowance for the first of so many steps that share what is left equally."""
        return self.part(1 / steps_left)

    def take(self, decodes: float) -> "Allowance":
        """Return an allowance for so many decodes, or for what is left if that is less."""
        end = self.budget.position() + decodes / self.budget.decodes
        return Allowance(self.budget, min(end, self.end), self.hard_end)

    def grant(self, decodes: float) -> "Allowance":
        """Return an allowance for so many decodes, even past the end, up to the hard end."""
        return Allowance(self.budget, self.hard_end, self.hard_end).take(decodes)

    def at_least(self, decodes: float) -> "Allowance":
        """Return what is left, extended to so many decodes for a step that is no use with less."""
        return self.grant(max(decodes, self.decodes()))

    # These read the clock without the journal, so only a measurement in progress may use them.

    def results(
        self,
        function: Callable[..., Result],
        tasks: Iterable[tuple],
        cost: Callable[[Result], float],
    ) -> Iterator[Result]:
        """Run the tasks on the workers, and pay for and yield each result, up to the hard end."""
        for result in self.budget.pool.map(function, tasks):
            self.budget.spend(int(cost(result)))
            yield result
            if self.is_exhausted:
                return

    def seconds_each(self, tasks: int) -> float:
        """Return how long each of so many tasks may take. A budget of frames sets no limit."""
        if not self.budget.is_timed:
            return math.inf
        seconds_left = max(0.0, self.end - self.budget.fraction) * self.budget.limit.amount
        return seconds_left / math.ceil(tasks / self.budget.pool.size())

    @property
    def is_late(self) -> bool:
        """Whether the clock has passed the end. Frames are planned ahead, and never late."""
        return self.budget.is_timed and self.budget.fraction >= self.end

    @property
    def is_exhausted(self) -> bool:
        """Whether the hard end has been reached."""
        return self.budget.fraction >= self.hard_end
