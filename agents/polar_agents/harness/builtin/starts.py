"""Where a search starts. Its code is the k bits whose scores are highest."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_agents.harness.tasks import Task
from polar_gym import InputError, Scenario, checks
from polar_gym.codes.constructions.standards import standard_order

_MOST_WINDOW = 100
_MOST_OFFSET_DB = 20


@dataclass(frozen=True)
class Start:
    """Scores in the order of the Gaussian construction, for the task's SNR plus `start_db`.

    A score rises by 1 every `window` √n places in that order, so a wide window leaves more bits in
    question. A `window` of 0 means a start from nothing: all scores are then 0.
    """

    window: float
    start_db: float

    @classmethod
    def checked(cls, window: Any, start_db: Any) -> "Start":
        """Return the start for a caller's two settings."""
        return cls(
            checks.number("window", window, 0, _MOST_WINDOW),
            checks.number("start_db", start_db, -_MOST_OFFSET_DB, _MOST_OFFSET_DB),
        )

    @property
    def has_prior(self) -> bool:
        """Whether it starts from a construction."""
        return self.window > 0

    def check_suits(self, task: Task) -> None:
        """Refuse a start from a construction on a task that bars those."""
        if self.has_prior and task.blind:
            raise InputError(
                "The setting window starts from a construction, but the task is blind and "
                "forbids that; set window to 0."
            )

    def scores(self, scenario: Scenario) -> np.ndarray:
        """Return a score for each of the scenario's bits."""
        scores = np.zeros(scenario.n)
        if self.has_prior:
            order = standard_order("gaussian", scenario, self.start_db)
            places = np.arange(len(order)) - (len(order) - scenario.k - 0.5)
            scores[order] = places / (self.window * math.sqrt(scenario.n))
        return scores
