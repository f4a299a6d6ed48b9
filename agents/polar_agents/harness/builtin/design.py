"""Runs `design` as an agent of the benchmark."""

from typing import Any

from polar_agents.harness.builtin.self_counting import SelfCounting
from polar_agents.harness.session import Session
from polar_agents.harness.tasks import Task
from polar_agents.search.design import DesignProgress, check_budget, design
from polar_gym import PolarCode, Scenario
from polar_gym.channel.meter import metered_by


class DesignAgent(SelfCounting):
    """Starts from the standard and the learned codes, and pays a frame and n steps per decode."""

    @staticmethod
    def check_task(task: Task) -> None:
        """Raise an `InputError` if the task's budget is too small for a search."""
        fitted = _frames_to_model(task.for_agent().scenario)
        check_budget(_affordable_frames(task) - fitted, None)

    def learn(self, session: Session) -> None:
        """Search with the whole budget, and pay as the search goes."""
        scenario = session.task.scenario
        fitted = _frames_to_model(scenario)

        def pay(decodes: int, code: PolarCode) -> None:
            frames = fitted + decodes
            self._pay(session, frames, scenario.n * frames, code)

        def pay_so_far(progress: DesignProgress) -> None:
            pay(progress.frames_used, progress.code)

        # A part that the task lacks must be ruled out, or the search would choose one.
        fixed_parts: dict[str, Any] = {"interleaver": "none", "shaping": "none"}
        result = design(
            **fixed_parts | scenario.to_dict(),
            frames=_affordable_frames(session.task) - fitted,
            seed=session.seed,
            workers=session.workers,
            progress=pay_so_far,
        )
        pay(result.frames_used, result.code)


def _affordable_frames(task: Task) -> int:
    return min(task.frames, task.most_steps // task.scenario.n)


def _frames_to_model(scenario: Scenario) -> int:
    """Return the frames that `design` fits a profile to, which are not among its decodes."""
    drawn: list[int] = []
    searched, _ = scenario.split()
    with metered_by(lambda frames, steps: drawn.append(frames)):
        searched.modelled()
    return sum(drawn)
