"""Spends an allowance on measuring codes, and adds up what the workers' tasks saw."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from polar_agents.search.budget import Allowance
from polar_agents.search.measuring.level import Level
from polar_agents.search.measuring.method import Method
from polar_gym import PolarCode, Scenario
from polar_gym.channel import meter
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.simulation.trials import TASK_OPERATIONS, frame_cost

_USUAL_TASKS = 4  # a group's decodes are split into so many tasks, so that a few workers share them
_LONGEST_TASK = 4  # times a simulation's usual task; a longer one would be slow to answer Ctrl-C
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
    """Measures codes at these levels, on new noise each time. It prepares each code only once."""

    def __init__(self, levels: tuple[Level, ...], with_undetected: bool = False) -> None:
        self._levels = levels
        self._with_undetected = with_undetected
        self._prepared: dict[tuple[int, PolarCode], Any] = {}

    def tally(self, codes: list[PolarCode], groups: list[Group], allowance: Allowance) -> Tally:
        """Spend the allowance equally on these groups of the codes, and return what was seen."""
        budget = allowance.budget
        key = budget.new_key(Stream.SEARCH)
        decodes_each = allowance.decodes() / len(groups)

        def measure() -> Any:
            total = Tally.zeros(len(self._levels), len(codes))
            tasks = self._tasks(codes, groups, key, decodes_each, allowance)
            results = allowance.results(_run_task, tasks, cost=lambda result: result.decodes)
            for result, group in zip(results, itertools.cycle(groups)):
                total[:, group.level, group.members] += result.sums
                meter.report_decodes(result.decodes, codes[0].n)
            return total.tolist()

        question = ["heat", [code.info_set for code in codes]]
        return Tally(*np.array(budget.remember(question, measure)))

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
            [self._prepare(group.level, codes[member]) for member in group.members]
            for group in groups
        ]
        for cycle in itertools.count() if allowance.budget.is_timed else range(cycles):
            if allowance.is_exhausted:
                return
            noise = noise_key(key % 2**64, Stream.SEARCH, cycle)
            for group, members in zip(groups, prepared, strict=True):
                method = self._levels[group.level].method
                yield method, group.scenario, members, noise, decodes, self._with_undetected
            if allowance.is_late:
                return

    def _prepare(self, level: int, code: PolarCode) -> Any:
        """Return the code in the form that the numbered level's method takes."""
        if (level, code) not in self._prepared:
            self._prepared[level, code] = self._levels[level].method.prepare(code)
        return self._prepared[level, code]


def _split_into_tasks(decodes: float, level: Level) -> tuple[int, int]:
    """Return the number of tasks that share so many decodes, and the decodes of each."""
    fewest = level.method.fewest_decodes
    longest = _LONGEST_TASK * TASK_OPERATIONS // frame_cost(level.scenario)
    most = max(_USUAL_TASKS * fewest, longest)
    count = max(1, math.ceil(decodes / most), min(_USUAL_TASKS, int(decodes / fewest)))
    return count, int(decodes / count)


class _TaskResult(NamedTuple):
    sums: np.ndarray  # [field of a `Tally`][code]
    decodes: int


def _run_task(method: Method, *arguments: Any) -> _TaskResult:
    """Take a sample on a worker, and reduce it to the sums that a tally needs."""
    sample = method.sample(*arguments)
    failures = sample.failed.sum(axis=1)
    variance = sample.weight * _variance(sample.failed, method.has_independent_frames)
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
