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
    """One run of one agent. An episode's frames are all charged at its first step."""

    def make_env(self, **settings: Any) -> PolarMazeEnv:
        """Return the task's maze.

        The noise level, the observation, the reward and the frames per episode may be changed.
        """
        return self._make(PolarMazeEnv, settings)

    def make_vec(self, num_envs: int, **settings: Any) -> PolarMazeVectorEnv:
        """Return the maze as a vector env, which also takes `autoreset_mode` and `shared_noise`."""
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
    """A run on a family. Frames come from its own envs alone, so none is of a tested scenario."""

    def make_env(self, **settings: Any) -> PolarMazeFamilyEnv:
        """Return the family's env.

        The observation, the reward, the frames per episode and `offset_db` may be changed.
        """
        _check_free(settings, _FREE_IN_A_FAMILY)
        env = PolarMazeFamilyEnv(self.task.family, **settings)
        self.observations_used.add(env.observation_kind)
        return self._adopt(env)

    def make_vec(
        self, num_envs: int, autoreset_mode: Any = "NextStep", **settings: Any
    ) -> PolarMazeFamilyVectorEnv:
        """Return the family as a vector env, which also takes `shared_noise`."""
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
