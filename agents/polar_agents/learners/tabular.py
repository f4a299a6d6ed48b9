"""The base of the learners that keep plain arrays and learn in batches of episodes."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

import gymnasium as gym
import numpy as np

from polar_agents.learners.base import Learner
from polar_agents.learners.plugins import calls_python
from polar_gym import ENV_ID, InputError
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.envs.config import config_of

# A plug-in decoder is built and called in Python for each episode, which may take milliseconds.
PLUGIN_EPISODES = 20_000


class BatchResult(NamedTuple):
    """What a batch played."""

    episodes: int
    steps: int
    lost: float  # the sum over the episodes of the share of its frames that each lost


class TabularLearner(Learner):
    """A learner whose every random number follows from its seed and its count of episodes.

    So a run that is saved, loaded and finished ends exactly as an unbroken one does.
    """

    def __init__(self, env: gym.Env, seed: int | None, settings: dict[str, Any]) -> None:
        super().__init__(env, seed, settings)
        if not isinstance(env, gym.Env):
            raise InputError(f'{type(self).__name__} takes a single env; use gym.make("{ENV_ID}").')

    def finish(self, callback: Callable[[Self], None] | None = None) -> Self:
        first_seed = noise_key(self.seed, Stream.TRAINING) % 2**62
        while self.episodes < self.plan.stop:
            self.config = config_of(self.env)  # a callback may have changed the level
            rng = np.random.default_rng([self.seed, self.episodes])
            with self._undone_on_failure():
                batch = self._learn_batch(rng, first_seed + self.episodes)
            self._record(batch.episodes, batch.steps, -batch.lost)
            if callback:
                callback(self)
        return self

    @contextmanager
    def _undone_on_failure(self) -> Iterator[None]:
        """Put back all that was learned in the block, if an exception or Ctrl-C ends it.

        A kernel cannot stop when the Python that it calls fails, so it goes on with wrong rewards.
        """
        arrays = self._saved_arrays() if calls_python(self.config.scenario) else {}
        before = {name: array.copy() for name, array in arrays.items()}
        try:
            yield
        except BaseException:
            for name, array in arrays.items():
                array[...] = before[name]
            raise

    @abstractmethod
    def _learn_batch(self, rng: np.random.Generator, first_seed: int) -> BatchResult:
        """Play some of the planned episodes, with seeds from `first_seed` on, and learn."""
