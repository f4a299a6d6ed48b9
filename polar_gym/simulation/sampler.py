"""The one loop that counts errors, with its stopping, its workers, its progress and its resuming.

An `Experiment` says what happens on any range of numbered frames. The `Sampler` hands such ranges
to the workers, and adds up their results in order. So a count ends at the very frame that brings
its last error, and is the same on any number of workers.
"""

from collections.abc import Callable, Iterator, MutableMapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from polar_gym import checks
from polar_gym.channel import meter
from polar_gym.simd.notices import say_once
from polar_gym.simulation.counts import Counts, Failures
from polar_gym.simulation.workers import Pool, open_pool

Progress = Callable[[Counts], bool | None]  # it ends the count early by returning True


@dataclass(frozen=True)
class StopRule:
    """Stop at the frame that brings every code to `min_errors` errors, or after `max_frames`."""

    min_errors: int | None
    max_frames: int

    def __post_init__(self) -> None:
        vars(self)["max_frames"] = checks.count("max_frames", self.max_frames, 1, checks.MAX_FRAMES)
        if self.min_errors is not None:
            vars(self)["min_errors"] = checks.count("min_errors", self.min_errors)

    def fraction(self, count: "Tally") -> float:
        """Return how far along a count is. It ends at 1."""
        by_errors = count.errors / self.min_errors if self.min_errors else 0.0
        return min(1.0, max(by_errors, count.frames / self.max_frames))


class Tally(Protocol):
    """Errors among frames, as a `FerResult` and `Counts` have them."""

    @property
    def errors(self) -> int: ...
    @property
    def frames(self) -> int: ...


class Work(NamedTuple):
    """What one frame of an experiment costs, for a benchmark's meter."""

    decodes: int  # one for each code
    n: int


class Experiment(Protocol):
    """Frames whose fate depends on their number alone. It is pickled for a cluster's workers."""

    @property
    def work(self) -> Work: ...

    @property
    def most_frames(self) -> int:
        """The number of different frames that there are, which is small on a recording."""

    def nothing_yet(self) -> Counts:
        """Return the counts before the first frame."""

    def batches(self, frames: range, pool: Pool) -> Iterator[range]:
        """Split `frames` into the workers' tasks."""

    def failures(self, frames: range) -> Failures:
        """Return what went wrong on these frames."""


@dataclass(frozen=True)
class Sampler:
    """Counts errors until its `stop`. Counts that have a name are kept in `saved`, and resume."""

    stop: StopRule
    pool: Pool
    saved: MutableMapping[str, Any] = field(default_factory=dict)

    def count(
        self, experiment: Experiment, progress: Progress | None = None, name: str | None = None
    ) -> Counts:
        """Run the experiment, and return its counts. `saved` is up to date at each `progress`."""
        counts = experiment.nothing_yet()
        if name is not None and name in self.saved:
            counts = counts.restored(self.saved[name])
        if self.stop.fraction(counts) == 1 or counts.frames == experiment.most_frames:
            return counts

        last = min(self.stop.max_frames, experiment.most_frames)
        batches = experiment.batches(range(counts.frames, last), self.pool)
        for failures in self.pool.map(experiment.failures, ((batch,) for batch in batches)):
            failures = self._up_to_the_last_error(failures, counts)
            decodes, n = experiment.work
            meter.report_decodes((failures.end - counts.frames) * decodes, n)
            counts = counts.plus(failures)
            if name is not None:
                self.saved[name] = counts.record()
            is_ended_early = progress is not None and progress(counts)
            if is_ended_early or self.stop.fraction(counts) == 1:
                return counts
        say_once(
            f"An error count has ended early, since the recording has only {last:,} frames for it."
        )
        return counts

    def _up_to_the_last_error(self, failures: Failures, before: Counts) -> Failures:
        """Cut the failures short after the frame that brings every code to `min_errors`."""
        if self.stop.min_errors is None:
            return failures
        errors_so_far = before.errors_by_code + failures.failed.cumsum(axis=0)
        is_enough = (errors_so_far >= self.stop.min_errors).all(axis=1)
        return failures.first(int(np.argmax(is_enough)) + 1) if is_enough.any() else failures


@contextmanager
def open_sampler(stop: StopRule, workers: int | None, client: Any = None) -> Iterator[Sampler]:
    """Give a sampler on `workers` threads, or on the Dask `client`."""
    with open_pool(workers, client) as pool:
        yield Sampler(stop, pool)
