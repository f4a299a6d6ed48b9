"""An agent's access to a task: envs that count what it uses, and stop at the budget."""

import functools
import operator
import os
from collections.abc import Callable
from typing import Any, Generic, NoReturn, Self, TypeVar

import gymnasium as gym
import numpy as np

from polar_agents.harness.tasks import FamilyTask, Task
from polar_gym import InputError, PolarMazeEnv, PolarMazeFamilyEnv, PolarMazeVectorEnv, checks
from polar_gym.channel import meter
from polar_gym.channel.noise import Stream, noise_key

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

Kind = TypeVar("Kind", Task, FamilyTask)


class BudgetExhausted(BaseException):
    """Ends `learn` from inside an env. Like Ctrl-C, it passes through `except Exception`."""


class Account(Generic[Kind]):
    """What a run has used of its task's budget."""

    def __init__(
        self,
        task: Kind,
        seed: int,
        observation: str = "cell",
        workers: int | None = 1,
        before_charge: Callable[[Any, int], None] | None = None,
    ) -> None:
        self.task: Kind = task
        self.seed, self.observation, self.workers = seed, observation, workers
        self.frames = self.steps = 0
        self.observations_used: set[str] = set()
        self._before_charge, self._envs_made = before_charge, 0
        self._declared = self._observed = (0, 0)  # frames and steps outside the session's envs
        self._process = os.getpid()

    @property
    def frames_left(self) -> int:
        return self.task.frames - self.frames

    @property
    def steps_left(self) -> int:
        return self.task.most_steps - self.steps

    def charge(self, frames: int, steps: int) -> None:
        """Pay for the use of a channel outside the session's envs, or raise `BudgetExhausted`.

        What polar-gym's other envs and simulations draw is charged anyway, and never twice.
        """
        if frames < 0 or steps < 0:
            raise InputError(f"Got {frames} frames and {steps} steps; a charge is at least 0.")
        self._settle((self._declared[0] + frames, self._declared[1] + steps), self._observed)

    def observe(self, frames: int, steps: int) -> None:
        """The meter of whatever polar-gym draws during the run, outside the session's envs."""
        self._settle(self._declared, (self._observed[0] + frames, self._observed[1] + steps))

    def _settle(self, declared: tuple[int, int], observed: tuple[int, int]) -> None:
        paid = map(max, self._declared, self._observed)
        self._pay(*map(operator.sub, map(max, declared, observed), paid))
        self._declared, self._observed = declared, observed

    def _pay(self, frames: int, steps: int) -> None:
        if os.getpid() != self._process:
            meter.refuse_child()
            raise InputError(meter.OTHER_PROCESS)
        if frames > self.frames_left or steps > self.steps_left:
            raise BudgetExhausted(
                f"It asked for {frames:,} frames and {steps:,} steps, with {self.frames_left:,} "
                f"and {self.steps_left:,} left."
            )
        if frames and self._before_charge:
            self._before_charge(self, frames)
        self.frames, self.steps = self.frames + frames, self.steps + steps

    def check_forks(self) -> None:
        """Repeat an error that a child process met, and may have kept to itself."""
        meter.check_children()

    def _adopt(self, env: Any) -> Any:
        """An env that its agent never seeds is still repeatable."""
        self._envs_made += 1
        key = noise_key(self.seed, Stream.TRAINING, self._envs_made) % 2**63
        env.session, env.meter, env.np_random = self, self._pay, np.random.default_rng(key)
        env.action_space.seed(key + 1)
        return env

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # a copy of an env draws on the same budget

    def __reduce__(self) -> NoReturn:
        raise InputError(meter.OTHER_PROCESS)


class Session(Account[Task]):
    """One run of one agent. An episode's frames are all charged at its first step."""

    def make_env(self, **settings: Any) -> PolarMazeEnv:
        """The task's maze. The level, the observation, the reward and the frames may be changed."""
        return self._maze(PolarMazeEnv, settings)

    def make_vec(self, num_envs: int, **settings: Any) -> PolarMazeVectorEnv:
        """The same as a vector env, which also takes `autoreset_mode` and `shared_noise`."""
        return self._maze(functools.partial(PolarMazeVectorEnv, num_envs), settings)

    def _maze(self, kind: Any, settings: dict[str, Any]) -> Any:
        own = {"observation": self.observation} | _checked(settings, _FREE_SETTINGS)
        env = self._adopt(kind(**self.task.scenario.to_dict() | own))
        self.observations_used.add(env.config.observation)
        env.hold_noise()
        return env


class FamilySession(Account[FamilyTask]):
    """A run on a family. Frames come from its own envs alone, so none is of a tested scenario."""

    def make_env(self, **settings: Any) -> PolarMazeFamilyEnv:
        """The family's env. The reward, the frames and `offset_db` may be changed."""
        own = _checked(settings, _FREE_IN_A_FAMILY)
        return self._adopt(PolarMazeFamilyEnv(self.task.family, **own))

    def make_vec(
        self, num_envs: int, autoreset_mode: Any = "NextStep", **settings: Any
    ) -> gym.vector.SyncVectorEnv:
        """So many of them as one vector env."""
        makers = [lambda: self.make_env(**settings)] * checks.integer("num_envs", num_envs, 1, 4096)
        modes = [mode.value for mode in gym.vector.AutoresetMode]
        mode = checks.choice(
            "autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), modes
        )
        return gym.vector.SyncVectorEnv(makers, autoreset_mode=mode)

    def observe(self, frames: int, steps: int) -> None:
        if frames:
            raise InputError(
                "On a family, only the session's envs may draw frames; use session.make_env()."
            )


AnySession = Session | FamilySession


def _checked(settings: dict[str, Any], free: tuple[str, ...]) -> dict[str, Any]:
    for name in settings:
        checks.keyword("A setting that an agent may change", name, free)
    return settings
