"""Spends an allowance on measuring codes, and adds up what the workers' tasks saw."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from polar_agents.search.budget import Allowance
from polar_agents.search.measuring.level import Level, counting_for
from polar_agents.search.measuring.method import Sample
from polar_agents.search.shapes import journal_entries
from polar_gym import PolarCode, Scenario
from polar_gym.channel import meter
from polar_gym.channel.noise import Stream, noise_key

_USUAL_TASKS = 4  # a group's decodes are split into so many tasks, so that a few workers share them
_TINY = 1e-100  # keeps a rate above 0 where no weight was seen


class Tally(NamedTuple):
    """Sums over frames, each [level][code]. All but `frames` are weighted as their samples are.

    A journal stores these fields in this order.
    """

    failed: np.ndarray
    variance: np.ndarray  # of the difference between a code's `failed` and the first code's
    undetected: np.ndarray
    weight: np.ndarray
    frames: np.ndarray

    @staticmethod
    def zeros(levels: int, codes: int) -> np.ndarray:
        """Return the fields of an empty tally as one array, to which others can be added."""
        return np.zeros((len(Tally._fields), levels, codes))

    @property
    def unit(self) -> np.ndarray:
        """The weight of one failure."""
        return (self.weight + _TINY) / np.maximum(1, self.frames)

    @property
    def rates(self) -> np.ndarray:
        """The FERs, with half a failure added so that none is 0. An unmeasured one is 1."""
        rates = (self.failed + self.unit / 2) / np.maximum(1, self.frames)
        return np.where(self.frames, rates, 1)


class Group(NamedTuple):
    """Codes that one task can measure together."""

    level: int  # its number
    members: list[int]  # the codes' numbers
    scenario: Scenario  # in which they are decoded


class Tallier:
    """Measures codes at these levels, on new noise each time. It prepares each code only once.

    On a recording, each tally goes on where the last one ended, and sees nothing once all the
    frames have been used. So no frame counts twice.
    """

    def __init__(self, levels: tuple[Level, ...], with_undetected: bool = False) -> None:
        self._levels = levels
        self._with_undetected = with_undetected
        self._prepared: dict[tuple[int, PolarCode], Any] = {}
        self._first_key = 0  # decides in which order a recording's frames come
        self._frames_seen = 0

    def tally(self, codes: list[PolarCode], groups: list[Group], allowance: Allowance) -> Tally:
        """Spend the allowance equally on these groups of the codes, and return what was seen."""
        budget = allowance.budget
        key = budget.new_key(Stream.SEARCH)
        if not self._frames_seen:
            self._first_key = key
        decodes_each = allowance.decodes() / len(groups)

        def measure() -> Any:
            total = Tally.zeros(len(self._levels), len(codes))
            tasks = self._tasks(codes, groups, key, decodes_each, allowance)
            results = allowance.results(_run_task, tasks, cost=lambda result: result.decodes)
            for result, group in zip(results, itertools.cycle(groups)):
                total[:, group.level, group.members] += result.sums
                meter.report_decodes(result.decodes, codes[0].n)
            return total.tolist()

        question = ["heat", journal_entries(codes)]
        tally = Tally(*np.array(budget.remember(question, measure)))
        self._frames_seen += int(tally.frames.max())
        return tally

    def _tasks(
        self,
        codes: list[PolarCode],
        groups: list[Group],
        key: int,
        decodes_each: float,
        allowance: Allowance,
    ) -> Iterator[tuple]:
        """Yield the arguments of `_run_task` for each group in turn, in cycles that share noise."""
        cycles, decodes = _split_into_tasks(decodes_each, self._levels[-1])
        if decodes <= len(groups[0].members):
            return
        prepared = [
            [self._prepare(group, codes[member]) for member in group.members] for group in groups
        ]
        for cycle in itertools.count() if allowance.budget.is_timed else range(cycles):
            if allowance.is_exhausted:
                return
            for group, members in zip(groups, prepared, strict=True):
                sample = self._sampling(group, members, key, cycle, decodes)
                if sample is None:
                    return
                yield sample, self._levels[group.level].method.has_independent_frames
            if allowance.is_late:
                return

    def _sampling(
        self, group: Group, members: list[Any], key: int, cycle: int, decodes: int
    ) -> Callable[[], Sample] | None:
        """Return the call that takes a group's sample in a cycle, or None if no frame is left."""
        level = self._levels[group.level]
        scenario = group.scenario
        with_undetected = self._with_undetected
        if not level.is_recorded:
            noise = noise_key(key % 2**64, Stream.SEARCH, cycle)
            sample = level.method_in(scenario).sample
            return partial(sample, scenario, members, noise, decodes, with_undetected)
        count = decodes // len(members)
        first = self._frames_seen + cycle * count
        frames = range(first, min(first + count, scenario.noise.most_frames))
        if not frames:
            return None
        sample_frames = counting_for(scenario).sample_frames
        return partial(sample_frames, scenario, members, self._first_key, frames, with_undetected)

    def _prepare(self, group: Group, code: PolarCode) -> Any:
        """Return the code in the form that its group's method takes."""
        if (group.level, code) not in self._prepared:
            method = self._levels[group.level].method_in(group.scenario)
            self._prepared[group.level, code] = method.prepare(code)
        return self._prepared[group.level, code]


def _split_into_tasks(decodes: float, level: Level) -> tuple[int, int]:
    """Return the number of tasks that share so many decodes, and the decodes of each."""
    fewest = level.method.fewest_decodes
    most = max(_USUAL_TASKS * fewest, level.method.most_decodes(level.scenario))
    count = max(1, math.ceil(decodes / most), min(_USUAL_TASKS, int(decodes / fewest)))
    return count, int(decodes / count)


class _TaskResult(NamedTuple):
    sums: np.ndarray  # [field of a `Tally`][code]
    decodes: int


def _run_task(take_sample: Callable[[], Sample], has_independent_frames: bool) -> _TaskResult:
    """Take a sample on a worker, and reduce it to the sums that a tally needs."""
    sample = take_sample()
    failures = sample.failed.sum(axis=1)
    variance = sample.weight * _variance(sample.failed, has_independent_frames)
    rows = np.broadcast_arrays(failures, variance, sample.undetected, sample.frames)
    frames = rows[-1]
    return _TaskResult(np.vstack([sample.weight * np.array(rows), frames]), sample.decodes)


def _variance(failed: np.ndarray, has_independent_frames: bool) -> np.ndarray:
    """Return the variance of each code's failures minus those of the code it is compared with.

    That is the first code. A code that was measured alone is compared with one as noisy as itself.
    """
    failures = failed.sum(axis=1)
    if len(failed) > 1:
        by_frame = (failed ^ failed[0]).sum(axis=1)
        difference = failures - failures[0]
    else:
        by_frame = 2 * failures
        difference = failures
    if has_independent_frames:
        return by_frame
    return by_frame + difference**2  # only whole samples are independent
