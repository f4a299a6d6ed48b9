"""A suite of tasks, and the targets that put its scores on one scale."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from polar_agents.harness.tasks import AnyTask
from polar_gym import PolarCode, Scenario

HALVINGS = 6  # a suite's learning curve has the whole budget, half of it, and so on
LEAST_HEADROOM = 1.25  # with less, a score would be mostly noise
_FEWEST_ERRORS = 0.5  # stands for a count of 0, which has no logarithm


class Target(NamedTuple):
    """A scenario that codes are tested in, with the two codes that fix the scale of its scores.

    Those are the best standard set and the best known code. `standard_errors` and `best_errors`
    are how many of the test's `frames` each of them loses.
    """

    name: str
    scenario: Scenario
    frames: int
    standard_name: str
    standard: PolarCode
    standard_errors: int
    best: PolarCode
    best_errors: int

    @property
    def headroom(self) -> float:
        """The FER of the best standard set over that of the best known code."""
        return self.standard_errors / self.best_errors

    @property
    def is_scored(self) -> bool:
        """Whether the two codes are far enough apart to give a scale."""
        return self.headroom >= LEAST_HEADROOM

    def ratio(self, fer: np.ndarray) -> np.ndarray:
        """Return each FER over the standard set's. No error at all counts as half of one."""
        return np.maximum(fer * self.frames, _FEWEST_ERRORS) / self.standard_errors

    def score(self, fer: np.ndarray) -> np.ndarray:
        """Return each FER on a log scale: 0 at the best standard set, 1 at the best known code."""
        return np.log(1 / self.ratio(fer)) / np.log(self.headroom)

    def to_dict(self) -> dict[str, Any]:
        """Return the target as plain data, as bench.json holds it."""
        codes = {"standard": self.standard.to_dict(), "best": self.best.to_dict()}
        return self._asdict() | codes | {"scenario": self.scenario.to_dict()}


@dataclass(frozen=True)
class Suite:
    """Tasks, each with a target for each of its scenarios, and the published `runs` on them."""

    name: str
    about: str
    targets: dict[AnyTask, tuple[Target, ...]] = field(repr=False)
    runs: list[dict[str, Any]] = field(default_factory=list, repr=False)

    @property
    def tasks(self) -> list[AnyTask]:
        """The tasks, in their order."""
        return list(self.targets)

    @property
    def all_targets(self) -> list[Target]:
        """The targets of all the tasks, in one list."""
        return [target for targets in self.targets.values() for target in targets]
