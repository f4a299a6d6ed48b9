"""Versioned sets of tasks, with the two codes that fix each score and the published runs.

NAME.json never changes once it is released. NAME.runs.json holds the built-in agents' runs.
"""

import functools
import json
from dataclasses import dataclass, field
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from polar_agents.harness.tasks import AnyTask, FamilyTask, Task, task_from
from polar_gym import PolarCode, Scenario, checks

SUITES = ("blind-v1", "informed-v1", "general-v1", "quick-v1")
LEAST_HEADROOM = 1.25  # with less, a score would be mostly noise


class Target(NamedTuple):
    """A scenario that codes are tested in, and what its two anchors lose of the test `frames`."""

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
        return self.headroom >= LEAST_HEADROOM

    def ratio(self, fer: np.ndarray) -> np.ndarray:
        """Over the standard set's FER. No error at all counts as half of one."""
        return np.maximum(fer * self.frames, 0.5) / self.standard_errors

    def score(self, fer: np.ndarray) -> np.ndarray:
        """0 at the best standard set and 1 at the best known code, by the log of the FER."""
        return np.log(1 / self.ratio(fer)) / np.log(self.headroom)

    def to_dict(self) -> dict[str, Any]:
        codes = {"standard": self.standard.to_dict(), "best": self.best.to_dict()}
        return self._asdict() | codes | {"scenario": self.scenario.to_dict()}


@dataclass(frozen=True)
class Suite:
    """`targets` has one for each scenario of each task, and `runs` the published ones."""

    name: str
    about: str
    targets: dict[AnyTask, tuple[Target, ...]] = field(repr=False)
    runs: list[dict[str, Any]] = field(default_factory=list, repr=False)

    @property
    def tasks(self) -> list[AnyTask]:
        return list(self.targets)

    @property
    def all_targets(self) -> list[Target]:
        return [target for targets in self.targets.values() for target in targets]


def load_suite(name: Any) -> Suite:
    """A suite's tasks and published runs.

    Args:
        name: One of `SUITES`. Without a version, it is the newest.

    >>> pa.load_suite("informed").name
    'informed-v1'
    """
    if isinstance(name, Suite):
        return name
    newest = {full.rpartition("-v")[0]: full for full in SUITES}
    name = checks.choice("suite", name, [*SUITES, *newest])
    return _load(newest.get(name, name))


@functools.cache
def _load(name: str) -> Suite:
    def read(suffix: str) -> Any:
        return json.loads(resources.files(__package__).joinpath(name + suffix).read_text())

    record, targets = read(".json"), {}
    for entry in record["tasks"]:
        listed = entry.pop("targets")
        task: Task | FamilyTask = FamilyTask(**entry) if "family" in entry else task_from(entry)
        targets[task] = tuple(map(_target, task.scenarios, listed))
    return Suite(name, record["about"], targets, read(".runs.json"))


def _target(scenario: Scenario, entry: dict[str, Any]) -> Target:
    """A set is stored as a hexadecimal number, in which bit i is worth 2^i."""
    codes: dict[str, Any] = {}
    for name in ("standard", "best"):
        number = int(entry[name], 16)
        codes[name] = scenario.code(bit for bit in range(scenario.n) if number >> bit & 1)
    return Target(scenario=scenario, **entry | codes)
