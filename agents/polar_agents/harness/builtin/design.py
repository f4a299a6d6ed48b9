"""Runs `design` as an agent of the benchmark."""

from typing import Any

from polar_agents.harness.builtin.self_counting import SelfCounting
from polar_agents.harness.session import Session
from polar_agents.harness.tasks import Task
from polar_agents.search.design import DesignProgress, check_budget, design


class DesignAgent(SelfCounting):
    """Starts from the standard and the learned codes, and pays a frame and n steps per decode."""

    @staticmethod
    def check_task(task: Task) -> None:
        """Raise an `InputError` if the task's budget is too small for a search."""
        check_budget(_affordable_decodes(task), None)

    def learn(self, session: Session) -> None:
        """Search with the whole budget, and pay as the search goes."""
        scenario = session.task.scenario

        def pay(progress: DesignProgress) -> None:
            frames = progress.frames_used
            self._pay(session, frames, scenario.n * frames, progress.code)

        fixed_parts: dict[str, Any] = {"interleaver": "none"}  # or else the search would choose one
        result = design(
            **fixed_parts | scenario.to_dict(),
            frames=_affordable_decodes(session.task),
            seed=session.seed,
            workers=session.workers,
            progress=pay,
        )
        self._pay(session, result.frames_used, scenario.n * result.frames_used, result.code)


def _affordable_decodes(task: Task) -> int:
    return min(task.frames, task.most_steps // task.scenario.n)
