"""An agent's access to a task: envs that count what it uses, and stop at the budget."""

import functools
from typing import Any

import gymnasium as gym

from polar_agents.harness.account import Account
from polar_agents.harness.tasks import FamilyTask, Task
from polar_gym import InputError, PolarMazeEnv, PolarMazeFamilyEnv, PolarMazeVectorEnv, checks

# The settings that an agent may change. The others define the task.
_FREE_SETTINGS = (
    "ebn0_db",
    "probability",
    "observation",
    "render_mode",
    "autoreset_mode",
    "frames_per_episode",
    "reward",
    "shared_noise",
)
_FREE_IN_A_FAMILY = ("frames_per_episode", "reward", "offset_db", "render_mode")
_MOST_FAMILY_ENVS = 4096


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
            raise InputError(
                "On a hidden task, only the session's envs may draw frames; use session.make_env()."
            )
        super().observe(frames, steps)

    def _make(self, kind: Any, settings: dict[str, Any]) -> Any:
        _check_free(settings, _FREE_SETTINGS)
        arguments = self.task.scenario.to_dict() | {"observation": self.observation} | settings
        env = self._adopt(kind(**arguments))
        self.observations_used.add(env.config.observation)
        env.hold_noise()
        return env


class FamilySession(Account[FamilyTask]):
    """A run on a family. Frames come from its own envs alone, so none is of a tested scenario."""

    def make_env(self, **settings: Any) -> PolarMazeFamilyEnv:
        """Return the family's env.

        The reward, the frames per episode and `offset_db` may be changed.
        """
        _check_free(settings, _FREE_IN_A_FAMILY)
        return self._adopt(PolarMazeFamilyEnv(self.task.family, **settings))

    def make_vec(
        self, num_envs: int, autoreset_mode: Any = "NextStep", **settings: Any
    ) -> gym.vector.SyncVectorEnv:
        """Return `num_envs` of the family's envs as one vector env."""
        count = checks.integer("num_envs", num_envs, 1, _MOST_FAMILY_ENVS)
        modes = [mode.value for mode in gym.vector.AutoresetMode]
        given = getattr(autoreset_mode, "value", autoreset_mode)
        mode = checks.choice("autoreset_mode", given, modes)
        makers = [lambda: self.make_env(**settings)] * count
        return gym.vector.SyncVectorEnv(makers, autoreset_mode=mode)

    def observe(self, frames: int, steps: int) -> None:
        """Refuse any frames that are drawn outside the session's envs."""
        if frames:
            raise InputError(
                "On a family, only the session's envs may draw frames; use session.make_env()."
            )


AnySession = Session | FamilySession


def _check_free(settings: dict[str, Any], free: tuple[str, ...]) -> None:
    for name in settings:
        checks.keyword("A setting that an agent may change", name, free)
