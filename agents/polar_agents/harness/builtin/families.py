"""The agents that learn one policy for a whole family of scenarios."""

from typing import Any

from polar_agents.harness.session import FamilySession
from polar_agents.harness.tasks import FamilyTask
from polar_agents.policy.training import Trainer, check_frames
from polar_gym import PolarCode, Scenario
from polar_gym.simulation.workers import open_pool

_SB3_SEEDS = 2**31  # Stable-Baselines3 takes a seed below this
_PLANNED_PPO_FRAMES = 1_500_000  # it is slow; episodes that a rollout cuts short add a fifth


class PlannerAgent:
    """Trains a policy as the shipped one was trained, but from nothing and within the budget."""

    @staticmethod
    def check_task(task: FamilyTask) -> None:
        """Raise an `InputError` if the task has too few frames to train on."""
        check_frames(task.frames)

    def learn(self, session: FamilySession) -> None:
        """Train on the family with all the frames."""
        self._trainer = Trainer(session.make_env(), session.frames_left, session.seed)
        with open_pool(1) as pool:  # a session counts for one thread
            self._trainer.finish(pool)

    def code(self, scenario: Scenario) -> PolarCode:
        """Return the code that the policy plans for a scenario."""
        return self._trainer.policy().plan(scenario)


class StockPpoAgent:
    """Runs `sb3.StockPpo`. That class comes as `kind`, so that this module needs no extra."""

    def __init__(self, kind: Any, /) -> None:
        self._kind = kind

    def learn(self, session: FamilySession) -> None:
        """Train on the family until a budget ends."""
        self._ppo = self._kind(session.make_env, session.seed % _SB3_SEEDS)
        self._ppo.learn(session.steps_left)

    def act(self, observation: Any) -> int:
        """Return the network's greedy action."""
        return self._ppo.act(observation)


class FamilyPpoAgent:
    """Runs `sb3.FamilyPpo`. That class comes as `kind`, so that this module needs no extra."""

    def __init__(self, kind: Any, /) -> None:
        self._kind = kind

    def learn(self, session: FamilySession) -> None:
        """Train on the family, with a part of the frames if there are many."""
        self._ppo = self._kind(session.make_vec, session.seed % _SB3_SEEDS)
        self._ppo.learn(min(session.frames_left, _PLANNED_PPO_FRAMES))

    def code(self, scenario: Scenario) -> PolarCode:
        """Return the code that the network plays in a scenario."""
        return self._ppo.code(scenario)
