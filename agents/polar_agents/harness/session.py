"""An agent's access to a task: envs that count what it uses, and stop at the budget."""

import functools
from typing import Any

from polar_agents.harness.account import Account
from polar_agents.harness.tasks import FamilyTask, Task
from polar_gym import (
    InputError,
    PolarMazeEnv,
    PolarMazeFamilyEnv,
    PolarMazeFamilyVectorEnv,
    PolarMazeVectorEnv,
    checks,
)
from polar_gym.channel.levels import LEVELS

# The settings that an agent may change. The others define the task.
_FREE_SETTINGS = (
    *LEVELS,
    "observation",
    "render_mode",
    "autoreset_mode",
    "frames_per_episode",
    "reward",
    "shared_noise",
)
_FREE_IN_A_FAMILY = ("observation", "frames_per_episode", "reward", "offset_db", "render_mode")


class Session(Account[Task]):
    """An agent's access to its task during one run of a benchmark.

    Its envs count the frames and steps that the agent uses, and raise `BudgetExhausted` at the end
    of the budget. All the frames of an episode are counted at its first step.

    Attributes:
        task: The task to learn.
        seed: The run's seed, for the agent's own random numbers.
        frames: The number of frames used so far.
        steps: The number of env steps taken so far.
    """

    def make_env(self, **settings: Any) -> PolarMazeEnv:
        """Return a new env for the task's maze.

        The `settings` may change the noise level, `observation`, `reward`, `frames_per_episode` and
        `render_mode`. The task fixes all the others.
        """
        return self._make(PolarMazeEnv, settings)

    def make_vec(self, num_envs: int, **settings: Any) -> PolarMazeVectorEnv:
        """Return a vector env with `num_envs` copies of the task's maze.

        It takes the settings of `make_env`, and also `autoreset_mode` and `shared_noise`.
        """
        return self._make(functools.partial(PolarMazeVectorEnv, num_envs), settings)

    def observe(self, frames: int, steps: int) -> None:
        """Pay for frames from outside the session's envs, or refuse them on a hidden task.

        There, codes that the maze does not have could measure the gains one by one.
        """
        if frames and self.task.is_hidden:
            raise _drawn_outside("a hidden task")
        super().observe(frames, steps)

    def _make(self, kind: Any, settings: dict[str, Any]) -> Any:
        _check_free(settings, _FREE_SETTINGS)
        arguments = self.task.scenario.to_dict() | {"observation": self.observation}
        if "esn0_db" in settings:
            arguments["ebn0_db"] = None
        arguments |= settings
        env = self._adopt(kind(**arguments))
        self.observations_used.add(env.config.observation)
        env.hold_noise()
        return env


class FamilySession(Account[FamilyTask]):
    """An agent's access to a family of scenarios during one run of a benchmark.

    It is like a `Session`, but only its own envs may draw frames. So the agent cannot practise on
    the scenarios in which it will be tested.
    """

    def make_env(self, **settings: Any) -> PolarMazeFamilyEnv:
        """Return a new env for the task's family.

        The `settings` may change `observation`, `reward`, `frames_per_episode`, `offset_db` and
        `render_mode`.
        """
        _check_free(settings, _FREE_IN_A_FAMILY)
        env = PolarMazeFamilyEnv(self.task.family, **settings)
        self.observations_used.add(env.observation_kind)
        return self._adopt(env)

    def make_vec(
        self, num_envs: int, autoreset_mode: Any = "NextStep", **settings: Any
    ) -> PolarMazeFamilyVectorEnv:
        """Return a vector env with `num_envs` mazes of the task's family.

        It takes the settings of `make_env`, and also `shared_noise`.
        """
        _check_free(settings, (*_FREE_IN_A_FAMILY, "shared_noise"))
        family = self.task.family
        envs = PolarMazeFamilyVectorEnv(num_envs, autoreset_mode, family=family, **settings)
        self.observations_used.add(envs.observation_kind)
        self._adopt(envs).hold_noise()
        return envs

    def observe(self, frames: int, steps: int) -> None:
        """Refuse any frames that are drawn outside the session's envs."""
        if frames:
            raise _drawn_outside("a family")


AnySession = Session | FamilySession


def _drawn_outside(kind_of_task: str) -> InputError:
    return InputError(
        f"On {kind_of_task}, only the session's envs may draw frames; use session.make_env()."
    )


def _check_free(settings: dict[str, Any], free: tuple[str, ...]) -> None:
    for name in settings:
        checks.keyword("A setting that an agent may change", name, free)
