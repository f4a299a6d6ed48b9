"""`SarsaLambda`: the Q table, its settings and schedules, and the choice of loop."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import gymnasium as gym
import numpy as np

from polar_agents.learners.base import TabularLearner, altering_layer
from polar_agents.learners.curriculum import Curriculum
from polar_agents.learners.sarsa import algorithm
from polar_gym import InputError, PolarCode, PolarMazeEnv, Scenario, checks
from polar_gym.channel import meter
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.envs.mazes import Mazes
from polar_gym.envs.policy import played_code
from polar_gym.envs.rules import DOWN, RIGHT
from polar_gym.simd.jit import kernel

MAX_LENGTH = 4096
SHORT_CODE = 32  # up to this length, the settings tuned on (16,8) apply
_TRAINING_LIMIT_FER = 0.1
_BATCHES = 200
_CURRICULUM, _CURRICULUM_GAIN_DB = "curriculum", 3.0


@dataclass(frozen=True)
class SarsaSettings:
    """The learning rate and ε each move geometrically from their first value to their final one.

    A final value of 0 makes the move linear.
    """

    lam: float
    learning_rate: float
    final_learning_rate: float
    epsilon: float
    final_epsilon: float
    gamma: float = 1.0

    @classmethod
    def tuned(cls, scenario: Scenario, episodes: int) -> "SarsaSettings":
        """The best settings found for such a maze. A longer run takes smaller steps."""
        if scenario.n > SHORT_CODE:
            best, tuned_at = cls(0.75, 0.002, 0.002, 0.05, 0.0001), 200_000
        elif scenario.list_size > 1:
            best, tuned_at = cls(0.9, 0.001, 0.0001, 1.0, 0.001), 500_000
        else:
            best, tuned_at = cls(0.3, 0.1, 0.01, 1.0, 0.02), 2_000
        scale = min(0.5 / best.learning_rate, (tuned_at / episodes) ** 0.5)
        rates = scale * best.learning_rate, scale * best.final_learning_rate
        return cls(best.lam, *rates, best.epsilon, best.final_epsilon)


class SarsaLambda(TabularLearner):
    """The paper's tabular SARSA(λ). The keywords are the fields of `SarsaSettings`.

    On the env as `gym.make` returns it, learning runs as a kernel. Under any other wrapper it
    runs through the Gymnasium API, with the same result for a seed. A `learning_rate` given
    without `final_learning_rate` stays constant, as in the paper. `curriculum=True`, which the
    paper does not have, starts at a high Eb/N0.
    """

    name = "sarsa"

    def __init__(self, env: gym.Env, seed: int | None = 0, **settings: Any) -> None:
        for name, value in settings.items():
            checks.keyword(
                "A SARSA setting", name, [*SarsaSettings.__dataclass_fields__, _CURRICULUM]
            )
            is_flag = name == _CURRICULUM
            settings[name] = (
                checks.flag(name, value) if is_flag else checks.number(name, value, 0, 1)
            )
        super().__init__(env, seed, settings)
        self.curriculum = (
            Curriculum(gain_db=_CURRICULUM_GAIN_DB) if settings.get(_CURRICULUM) else None
        )
        n, k = self.config.scenario.n, self.config.scenario.k
        if n > MAX_LENGTH:
            raise InputError(
                f"n is {n:,}, but a Q table ends at {MAX_LENGTH:,}; use design instead."
            )
        self.q = np.zeros((n - k + 1, k + 1, 2))
        self._mazes = Mazes(self.config, 1)

    @classmethod
    def default_episodes(cls, scenario: Scenario) -> int:
        if scenario.n > SHORT_CODE:
            return 200_000
        return 500_000 if scenario.list_size > 1 else 20_000

    @classmethod
    def training_ebn0(cls, scenario: Scenario) -> float:
        """A long code learns best where errors are common, even for use at a higher Eb/N0."""
        if scenario.n <= SHORT_CODE:
            return scenario.ebn0_db
        return min(scenario.ebn0_db, ebn0_at_limit(scenario, _TRAINING_LIMIT_FER))

    def arrays(self) -> dict[str, np.ndarray]:
        return {"q": self.q}

    def schedule(self) -> SarsaSettings:
        """The settings in force for the latest `learn`."""
        given = {name: value for name, value in self.settings.items() if name != _CURRICULUM}
        if "learning_rate" in given:
            given.setdefault("final_learning_rate", given["learning_rate"])
        tuned = SarsaSettings.tuned(self.config.scenario, max(1, len(self.plan)))
        if given.get("epsilon", 1) < tuned.final_epsilon:
            given.setdefault("final_epsilon", given["epsilon"])
        return replace(tuned, **given)

    def describe(self) -> dict[str, Any]:
        return asdict(self.schedule()) | self.settings

    def preferences(self) -> np.ndarray:
        return self.q[..., RIGHT] - self.q[..., DOWN]

    def code(self) -> PolarCode:
        """The code of the greedy path."""
        maze = PolarMazeEnv(**self.config.scenario.to_dict())
        return played_code(maze, lambda cell: self.q[cell[0], cell[1]].argmax())

    def _learn_batch(self, rng: np.random.Generator, first_seed: int) -> tuple[int, int, float]:
        n, settings = self.config.scenario.n, self.schedule()
        size = min(max(1, len(self.plan) // _BATCHES), self._mazes.episodes_per_call)
        size = min(size, self.plan.stop - self.episodes)
        progress = (self.episodes - self.plan.start + np.arange(size)) / len(self.plan)
        batch = algorithm.Batch(
            first_seed,
            epsilons=_glide(settings.epsilon, settings.final_epsilon, progress),
            learning_rates=_glide(settings.learning_rate, settings.final_learning_rate, progress),
            draws=rng.random((size, n), np.float32),
            gamma=settings.gamma,
            lam=settings.lam,
        )
        returns, level = np.empty(size), self._level()
        play = self._play_as_kernel if _is_bare(self.env) else self._play_by_steps
        steps, lost = play(batch, level, returns), self.config.lost_shares(returns)
        if self.curriculum:
            self.curriculum.update(lost.mean())
        return size, steps, -float(lost.sum())

    def _play_as_kernel(self, batch: algorithm.Batch, level: Any, returns: np.ndarray) -> int:
        n, play = self.config.scenario.n, kernel(algorithm.play_episodes, self._mazes.layout)
        self._mazes.set_level(self.config.at(level))
        visits, errors = np.empty((n, 3), np.int64), np.empty(n)
        return play(self._mazes.state, self.q, batch, visits, errors, returns)

    def _play_by_steps(self, batch: algorithm.Batch, level: Any, returns: np.ndarray) -> int:
        maze, steps = self.env.unwrapped, 0
        maze.set_level(level)
        try:
            for episode in range(len(returns)):
                returns[episode], length = algorithm.play_episode(
                    self.env, self._mazes.rules, self.q, batch, episode
                )
                steps += length
        finally:
            maze.set_level(self.config.ebn0_range)
        return steps


def _glide(first: float, final: float, progress: np.ndarray) -> np.ndarray:
    if first and final:
        return first * (final / first) ** progress
    return first + (final - first) * progress


def _is_bare(env: Any) -> bool:
    is_watched = env.unwrapped.render_mode == "human" or env.unwrapped.meter or meter.active
    return not (is_watched or altering_layer(env))
