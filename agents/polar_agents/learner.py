"""What the two learners share: a planned run in batches, its history, and the agent file."""

import io
import json
import tokenize
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, Self

import gymnasium as gym
import numpy as np

from polar_gym import ENV_ID, InputError, PolarCode, checks
from polar_gym.envs.config import config_of
from polar_gym.files import PathLike, atomic_file, check_version
from polar_gym.noise import Stream, noise_key

FORMAT_VERSION = 1
_LARGEST_FILE_CONTENT = 2**28
_HISTORY_POINTS = 200
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    KeyError,
    MemoryError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


class Learner(ABC):
    """An agent that learns a code from a maze's rewards.

    Every random number follows from the seed and the count of episodes. So a run that is saved,
    loaded and finished ends exactly as an unbroken one does.
    """

    name: ClassVar[str]
    _tables: ClassVar[tuple[str, ...]]  # the array attributes that hold what was learned

    def __init__(self, env: gym.Env, seed: int | None, settings: dict[str, Any]) -> None:
        self.config = config_of(env)
        if not isinstance(env, gym.Env):
            raise InputError(f'{type(self).__name__} takes a single env; use gym.make("{ENV_ID}").')
        self.env, self.seed, self.settings = env, checks.seed(seed), settings
        self.episodes = self.steps = 0
        self.plan = range(0)  # the episodes of the latest `learn`
        self.history: list[tuple[int, float]] = []  # episodes so far, and their total return

    @abstractmethod
    def code(self) -> PolarCode:
        """The code of the greedy path."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The settings in force, defaults included."""

    @abstractmethod
    def preferences(self) -> np.ndarray:
        """[row, col] is positive where the agent would go right, negative for down, else 0."""

    @abstractmethod
    def _learn_batch(self, rng: np.random.Generator, first_seed: int) -> tuple[int, int, float]:
        """Play some of the planned episodes. Returns how many, their steps and total return."""

    def learn(self, episodes: int, callback: Callable[[Self], None] | None = None) -> Self:
        """Play `episodes` more, over which the schedules run from start to end.

        `callback` gets the agent after each batch, when it is safe to save.
        """
        self.plan = range(self.episodes, self.episodes + checks.count("episodes", episodes))
        return self.finish(callback)

    def finish(self, callback: Callable[[Self], None] | None = None) -> Self:
        """Play what is left of an interrupted `learn`."""
        first_seed = noise_key(self.seed, Stream.TRAINING) % 2**62
        while self.episodes < self.plan.stop:
            rng = np.random.default_rng([self.seed, self.episodes])
            episodes, steps, total = self._learn_batch(rng, first_seed + self.episodes)
            self.episodes, self.steps = self.episodes + episodes, self.steps + steps
            self._record(total)
            if callback:
                callback(self)
        return self

    def _record(self, batch_return: float) -> None:
        total = batch_return + (self.history[-1][1] if self.history else 0.0)
        spacing = len(self.plan) / _HISTORY_POINTS
        if len(self.history) > 1 and self.history[-1][0] - self.history[-2][0] < spacing:
            self.history.pop()
        self.history.append((self.episodes, total))

    def save(self, path: PathLike) -> None:
        """Write the agent as an .npz file of plain arrays."""
        header = {
            "format_version": FORMAT_VERSION,
            "agent": self.name,
            "env": self.config.to_dict(),
            "seed": self.seed,
            "settings": self.settings,
            "episodes": self.episodes,
            "steps": self.steps,
            "plan": [self.plan.start, self.plan.stop],
            "history": self.history,
        }
        tables = {name: getattr(self, name) for name in self._tables}
        with atomic_file(path) as file:
            np.savez(file, header=np.array(json.dumps(header)), **tables)

    @classmethod
    def load(cls, path: PathLike, env: gym.Env | None = None) -> Self:
        """Read an agent. It gets a new env like the one it was saved with, unless given one."""
        content = Path(path).read_bytes()
        try:
            return cls._from_arrays(_read_arrays(content), env, path)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(
                f"{path} is damaged or is not an agent file ({error}); restore it or train again."
            ) from None

    @classmethod
    def _from_arrays(cls, arrays: dict[str, Any], env: gym.Env | None, path: PathLike) -> Self:
        header = json.loads(str(arrays["header"]))
        check_version(header, FORMAT_VERSION, path)
        if header["agent"] != cls.name:
            raise InputError(f"{path} holds a {header['agent']} agent; load it with that class.")
        env = env or gym.make(ENV_ID, **header["env"])
        size, saved = config_of(env).scenario, (header["env"]["n"], header["env"]["k"])
        if (size.n, size.k) != saved:
            raise InputError(f"{path} is for (n, k) = {saved}; pass an env of that size, or none.")
        agent = cls(env, header["seed"], **header["settings"])
        for name in cls._tables:
            if arrays[name].shape != getattr(agent, name).shape:
                raise ValueError(f"{name} has the shape {arrays[name].shape}")
            getattr(agent, name)[:] = arrays[name]
        agent.episodes, agent.steps = int(header["episodes"]), int(header["steps"])
        agent.plan = range(*header["plan"])
        agent.history = [(int(episodes), float(total)) for episodes, total in header["history"]]
        return agent


def _read_arrays(content: bytes) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _LARGEST_FILE_CONTENT:
            raise ValueError("it unpacks to more than any agent does")
        return {
            name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
        }
