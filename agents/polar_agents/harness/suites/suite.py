"""A suite of tasks, and the targets that put its scores on one scale."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from polar_agents.harness.tasks import AnyTask
from polar_gym import PolarCode, Scenario
from polar_gym.channel.noise import Stream, noise_key

SCORING_KEY = noise_key(0, Stream.SCORING)  # one test noise for all agents and seeds
HALVINGS = 6  # a suite's learning curve has the whole budget, half of it, and so on
LEAST_HEADROOM = 1.25  # with less, a score would be mostly noise
GAIN_PER_POINT = 2  # where no best code is known, a score counts halvings of the FER
BEST_RULE = "best rule"  # the names of a drawn suite's references
KNOWING_RULE = "rule that knows the profile"
FEWEST_ERRORS = 0.5  # stands for a count of 0, which has no logarithm


class Target(NamedTuple):
    """A scenario that codes are tested in, with what fixes the scale of its scores.

    That is the standard, which is the best rule without frames, and any best known code.
    `standard_errors` and `best_errors` are how many of the test's `frames` each of them loses.
    A drawn task keeps neither code.
    """

    name: str
    scenario: Scenario
    frames: int
    standard_name: str
    standard: PolarCode | None
    standard_errors: int
    best: PolarCode | None = None
    best_errors: int | None = None

    @property
    def headroom(self) -> float:
        """The standard's FER over the FER that scores 1: the best known code's, or else half."""
        return self.standard_errors / self.best_errors if self.best_errors else GAIN_PER_POINT

    @property
    def is_scored(self) -> bool:
        """Whether the two ends of the scale are far enough apart."""
        return self.headroom >= LEAST_HEADROOM

    def ratio(self, fer: np.ndarray) -> np.ndarray:
        """Return each FER over the standard's. No error at all counts as half of one."""
        return np.maximum(fer * self.frames, FEWEST_ERRORS) / self.standard_errors

    def score(self, fer: np.ndarray) -> np.ndarray:
        """Return each FER on a log scale: 0 at the standard's, and 1 at the end of the headroom."""
        return np.log(1 / self.ratio(fer)) / np.log(self.headroom)

    def to_dict(self) -> dict[str, Any]:
        """Return the target as plain data, as bench.json holds it."""
        return {
            name: value.to_dict() if isinstance(value, Scenario | PolarCode) else value
            for name, value in self._asdict().items()
            if value is not None
        }


@dataclass(frozen=True)
class Suite:
    """Tasks, each with a target for each of its scenarios, and the published `runs` on them.

    A suite whose tasks are drawn has the number of its `draw`, and the results of the rules that
    were measured with them as `references`.
    """

    name: str
    about: str
    targets: dict[AnyTask, tuple[Target, ...]] = field(repr=False)
    runs: list[dict[str, Any]] = field(default_factory=list, repr=False)
    draw: int | None = None
    references: list[dict[str, Any]] = field(default_factory=list, repr=False)

    @property
    def tasks(self) -> list[AnyTask]:
        """The tasks, in their order."""
        return list(self.targets)

    @property
    def all_targets(self) -> list[Target]:
        """The targets of all the tasks, in one list."""
        return [target for targets in self.targets.values() for target in targets]

    @property
    def title(self) -> str:
        """The name, with any draw."""
        return self.name if self.draw is None else f"{self.name}, draw {self.draw}"

    @property
    def scale(self) -> str:
        """What a score means, to complete the sentence "A score is ..."."""
        if self.references:
            return (
                f"0 for the best formula that does not know the channel ({BEST_RULE}), and "
                "rises by 1 for each halving of the frame error rate (FER)"
            )
        return (
            "0 for the best standard construction and 1 for the best known code, on a logarithmic "
            "scale of the frame error rate (FER)"
        )

    def only(self, names: Collection[str]) -> Self:
        """Return the suite without its other tasks."""
        targets = {task: its for task, its in self.targets.items() if task.name in names}
        runs = [run for run in self.runs if run["task"] in names]
        references = [run for run in self.references if run["task"] in names]
        return replace(self, targets=targets, runs=runs, references=references)

    def to_dict(self) -> dict[str, Any]:
        """Return all but the published runs, as bench.json holds it."""
        record: dict[str, Any] = {
            "suite": self.name,
            "tasks": [task.to_dict() for task in self.tasks],
            "targets": [target.to_dict() for target in self.all_targets],
        }
        if self.references:
            record |= {"draw": self.draw, "references": self.references}
        return record
