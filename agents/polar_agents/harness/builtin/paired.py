"""Runs `PairedGradient` as an agent, from nothing or from a construction."""

from typing import Any

from polar_agents.harness.builtin.learners import TabularAgent
from polar_agents.harness.builtin.starts import Start
from polar_agents.harness.session import Session
from polar_agents.learners.base import Learner
from polar_agents.learners.paired import PairedGradient


class PairedAgent(TabularAgent):
    """Takes the learner's settings, and those of a `Start`."""

    def __init__(self, window: float = 0.0, start_db: float = 0.0, **settings: Any) -> None:
        super().__init__(PairedGradient, **settings)
        self._start = Start.checked(window, start_db)

    def prepare(self, session: Session) -> Learner:
        self._start.check_suits(session.task)
        learner: Any = super().prepare(session)
        if self._start.has_prior:
            learner.start_from(self._start.scores(session.task.scenario))
        return learner
