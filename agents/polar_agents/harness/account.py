"""What every session does: it counts frames and env steps, and stops the run at its budget."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, NoReturn, Self, TypeVar

import numpy as np

from polar_agents.harness.logbook import Logbook
from polar_agents.harness.tasks import FamilyTask, Task
from polar_gym import InputError
from polar_gym.channel import meter
from polar_gym.channel.noise import Stream, noise_key

Kind = TypeVar("Kind", Task, FamilyTask)
Usage = tuple[int, int]  # frames and steps

_ENV_SEEDS = 2**63


class BudgetExhausted(BaseException):
    """Raised by a session's env when the run's budget is used up, to end the agent's `learn`.

    The benchmark catches it, so an agent need not. Like `KeyboardInterrupt`, it is not caught by
    `except Exception`.
    """


class Account(Generic[Kind]):
    """What a run has used of its task's budget.

    The session's own envs pay as they go. Use outside them is known in two ways: the agent
    declares it with `charge`, and polar-gym reports it to `observe`. Both may tell of the same
    frames, so the run pays the larger total.

    `before_charge` is called with the account and the frames, before any frames are paid for.
    """

    def __init__(
        self,
        task: Kind,
        seed: int,
        observation: str = "cell",
        workers: int | None = 1,
        before_charge: Callable[[Any, int], None] | None = None,
        logbook: Logbook | None = None,
    ) -> None:
        self.task: Kind = task.for_agent()
        self.seed = seed
        self.observation = observation
        self.workers = workers
        self.frames = 0
        self.steps = 0
        self.observations_used: set[str] = set()
        self._before_charge = before_charge
        self._logbook = logbook
        self._envs_made = 0
        self._declared: Usage = (0, 0)
        self._observed: Usage = (0, 0)
        self._process = os.getpid()

    @property
    def frames_left(self) -> int:
        """The channel frames that the run may still use."""
        return self.task.frames - self.frames

    @property
    def steps_left(self) -> int:
        """The env steps that the run may still take."""
        return self.task.most_steps - self.steps

    @property
    def folder(self) -> Path:
        """An empty folder for this run's own files. It is kept if the benchmark has an `out`."""
        return self._open_logbook.folder

    def log(self, name: str, value: float) -> None:
        """Log a scalar against the number of frames used so far.

        It is written to `folder`, both for TensorBoard and as CSV.

        Args:
            name: The scalar's name, such as "loss". TensorBoard groups names by the part before a
                slash.
            value: A number, or an array or a tensor that holds one number.
        """
        self._open_logbook.add(name, value, self.frames, self.steps)

    @property
    def _open_logbook(self) -> Logbook:
        if self._logbook is None:
            raise InputError(
                "This session has no folder, since bench did not make it; run the agent "
                "through bench to use session.folder or session.log."
            )
        return self._logbook

    def charge(self, frames: int, steps: int) -> None:
        """Count frames and steps that the agent simulated by itself against the budget.

        Frames that polar-gym's own envs and simulations draw are counted anyway, and never twice.

        Raises:
            BudgetExhausted: If the budget does not cover them.
        """
        if frames < 0 or steps < 0:
            raise InputError(
                f"Cannot charge {frames} frames and {steps} steps; both must be at least 0."
            )
        self._settle(_plus(self._declared, frames, steps), self._observed)

    def observe(self, frames: int, steps: int) -> None:
        """Pay for what polar-gym draws during the run, outside the session's envs."""
        self._settle(self._declared, _plus(self._observed, frames, steps))

    def check_forks(self) -> None:
        """Raise again an error that a child process met, and may have kept to itself."""
        meter.check_children()

    def _settle(self, declared: Usage, observed: Usage) -> None:
        """Take on new totals for the use outside the session's envs, and pay for their growth."""
        frames_paid, steps_paid = map(max, self._declared, self._observed)
        frames_due, steps_due = map(max, declared, observed)
        self._pay(frames_due - frames_paid, steps_due - steps_paid)
        self._declared = declared
        self._observed = observed

    def _pay(self, frames: int, steps: int) -> None:
        """Add to what the run has used, or raise `BudgetExhausted` and add nothing."""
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
        self.frames += frames
        self.steps += steps

    def _adopt(self, env: Any) -> Any:
        """Return the env, paying into this account and seeded in case its agent never does that."""
        self._envs_made += 1
        seed = noise_key(self.seed, Stream.TRAINING, self._envs_made) % _ENV_SEEDS
        env.session = self
        env.meter = self._pay
        env.np_random = np.random.default_rng(seed)
        env.action_space.seed(seed + 1)
        return env

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # a copy of an env draws on the same budget

    def __reduce__(self) -> NoReturn:
        raise InputError(meter.OTHER_PROCESS)


def _plus(usage: Usage, frames: int, steps: int) -> Usage:
    return usage[0] + frames, usage[1] + steps
