"""An agent's access to a task: envs that count what it uses, and stop at the budget."""

from collections.abc import Callable
from typing import Any, NoReturn, Self

import numpy as np

from polar_agents.harness.tasks import Task
from polar_gym import InputError, PolarMazeEnv, PolarMazeVectorEnv, checks
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.envs import rules

_FREE_SETTINGS = ("ebn0_db", "observation", "render_mode", "autoreset_mode")


class BudgetExhausted(BaseException):
    """Ends `learn` from inside an env. Like Ctrl-C, it passes through `except Exception`."""


class Session:
    """One run of one agent. A frame is charged at the first step of its episode."""

    def __init__(
        self,
        task: Task,
        seed: int,
        observation: str = "cell",
        workers: int | None = 1,
        before_charge: Callable[["Session", int], None] | None = None,
    ) -> None:
        self.task, self.seed, self.observation, self.workers = task, seed, observation, workers
        self.frames = self.steps = 0
        self._before_charge, self._envs_made = before_charge, 0

    @property
    def frames_left(self) -> int:
        return self.task.frames - self.frames

    @property
    def steps_left(self) -> int:
        return self.task.most_steps - self.steps

    def charge(self, frames: int, steps: int) -> None:
        """Count the use of the channel, or raise `BudgetExhausted`. Envs call this themselves."""
        if frames < 0 or steps < 0:
            raise InputError(f"Got {frames} frames and {steps} steps; a charge is at least 0.")
        if frames > self.frames_left or steps > self.steps_left:
            raise BudgetExhausted
        if frames and self._before_charge:
            self._before_charge(self, frames)
        self.frames, self.steps = self.frames + frames, self.steps + steps

    def make_env(self, **settings: Any) -> PolarMazeEnv:
        """The task's maze. `ebn0_db`, `observation` and `render_mode` may be changed."""
        return self._adopt(_MeteredEnv(**self._arguments(settings)))

    def make_vec(self, num_envs: int, **settings: Any) -> PolarMazeVectorEnv:
        """The same as a vector env, which also takes `autoreset_mode`."""
        return self._adopt(_MeteredVectorEnv(num_envs, **self._arguments(settings)))

    def _arguments(self, settings: dict[str, Any]) -> dict[str, Any]:
        for name in settings:
            checks.choice("A setting that an agent may change", name, _FREE_SETTINGS)
        return self.task.scenario.to_dict() | {"observation": self.observation} | settings

    def _adopt(self, env: Any) -> Any:
        """An env that its agent never seeds is still repeatable."""
        self._envs_made += 1
        key = noise_key(self.seed, Stream.TRAINING, self._envs_made) % 2**63
        env.session, env.np_random = self, np.random.default_rng(key)
        env.action_space.seed(key + 1)
        return env

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # a copy of an env draws on the same budget

    def __reduce__(self) -> NoReturn:
        raise InputError("Frames cannot be counted in another process; use session.make_vec.")


class _MeteredEnv(PolarMazeEnv):
    session: Session

    def _act(self, move: int) -> tuple[Any, dict[str, Any]]:
        if move in (rules.DOWN, rules.RIGHT):
            self.session.charge(int(self.cell == (0, 0)), 1)
        return super()._act(move)

    def play(self, paths: Any, seeds: Any) -> tuple[np.ndarray, np.ndarray]:
        returns, lengths = super().play(paths, seeds)
        self.session.charge(len(returns), int(lengths.sum()))
        return returns, lengths


class _MeteredVectorEnv(PolarMazeVectorEnv):
    session: Session

    def _checked(self, actions: Any) -> np.ndarray:
        moves, running = super()._checked(actions), self.running()
        self.session.charge(int((running & ~self.cells.any(axis=1)).sum()), int(running.sum()))
        return moves
