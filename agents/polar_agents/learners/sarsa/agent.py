"""`SarsaLambda`: the Q table, its settings and schedules, and the choice of loop."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from polar_agents.learners.base import TabularLearner, altering_layer
from polar_agents.learners.curriculum import Curriculum
from polar_agents.learners.sarsa import algorithm
from polar_agents.learners.sarsa.race import Race
from polar_gym import InputError, PolarCode, PolarMazeEnv, Scenario, checks
from polar_gym.channel import meter
from polar_gym.channel.levels import MAX_DB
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
_FOR_LONG_CODES = {"spread": 0.65, "race": 0.7, "race_db": 1.0}  # the paper has none of these
_HIGHEST = {"race": 0.9, "race_db": 10.0}  # of the settings that do not end at 1
_SPREAD_BY_DISTANCE = np.exp(-(np.arange(1, 5) ** 2) / 4)
_RETRIES, _SMALLEST_HEAT = 8, 16
_NOISY_START = 0.3  # of the race, which weeds out the poor bits best while errors are common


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
    def tuned(cls, scenario: Scenario, episodes: int, spreads: bool) -> "SarsaSettings":
        """The best settings found for such a maze. A longer run takes smaller steps."""
        if scenario.n > SHORT_CODE and spreads:
            best, tuned_at = cls(0.65, 0.002, 0.002, 0.02, 0.003), 200_000
        elif scenario.n > SHORT_CODE:
            best, tuned_at = cls(0.75, 0.002, 0.002, 0.05, 0.0001), 200_000
        elif scenario.list_size > 1:
            best, tuned_at = cls(0.9, 0.001, 0.0001, 1.0, 0.001), 500_000
        else:
            best, tuned_at = cls(0.3, 0.1, 0.01, 1.0, 0.02), 2_000
        scale = min(0.5 / best.learning_rate, (tuned_at / episodes) ** 0.5)
        rates = scale * best.learning_rate, scale * best.final_learning_rate
        return cls(best.lam, *rates, best.epsilon, best.final_epsilon)


class SarsaLambda(TabularLearner):
    """The paper's tabular SARSA(λ). From `spread` on, the settings are ours, and off unless given.

    On the env as `gym.make` returns it, learning runs as a kernel. Under any other wrapper it
    runs through the Gymnasium API, with the same result for a seed.

    Args:
        lam, gamma: λ and the discount.
        learning_rate, final_learning_rate: The first alone stays constant, as in the paper.
        epsilon, final_epsilon: Both schedules are geometric, or linear if they end at 0.
        spread: An update also reaches the other cells of its bit, d cells away with the weight
            spread × exp(-d² / 4).
        race: In this last share of the episodes, whole paths race. The winner is the code.
        race_db: After its first 30%, the race runs this far above the env's level.
        curriculum: True starts at a high Eb/N0.

    >>> agent = pa.SarsaLambda(gym.make("PolarMaze-v0", list_size=1)).learn(2000)
    >>> agent.save("agent.npz")
    >>> pa.load_agent("agent.npz").code() == agent.code()
    True
    """

    name = "sarsa"
    former_settings: ClassVar[dict[str, Any]] = dict.fromkeys(_FOR_LONG_CODES, 0.0)

    def __init__(self, env: gym.Env, seed: int | None = 0, **settings: Any) -> None:
        for name, value in settings.items():
            known = [*SarsaSettings.__dataclass_fields__, *_FOR_LONG_CODES, _CURRICULUM]
            if checks.keyword("A SARSA setting", name, known) == _CURRICULUM:
                settings[name] = checks.flag(name, value)
            else:
                settings[name] = checks.number(name, value, 0, _HIGHEST.get(name, 1))
        if settings.get("race_db") and not settings.get("race"):
            checks.warn("race_db has no effect without a race; give race too.")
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
        self._spread = np.trim_zeros(settings.get("spread", 0) * _SPREAD_BY_DISTANCE)
        self._race = Race(n) if settings.get("race") else None

    @classmethod
    def default_episodes(cls, scenario: Scenario) -> int:
        if scenario.n > SHORT_CODE:
            return 200_000
        return 500_000 if scenario.list_size > 1 else 20_000

    @classmethod
    def training_ebn0(cls, scenario: Scenario) -> float:
        """A long code learns best where errors are common, even for use at a higher Eb/N0."""
        if scenario.n <= SHORT_CODE:
            return scenario.level_db
        return min(scenario.level_db, ebn0_at_limit(scenario, _TRAINING_LIMIT_FER))

    @classmethod
    def training_settings(
        cls, scenario: Scenario, ebn0_db: Any, given: dict[str, Any]
    ) -> dict[str, Any]:
        """The race goes from the training level towards the scenario's, and never past it."""
        if scenario.n <= SHORT_CODE:
            return given
        below = scenario.level_db - np.max(ebn0_db) if given.get("race") != 0 else 0
        rise = round(float(np.clip(below, 0, _FOR_LONG_CODES["race_db"])), 2)
        return _FOR_LONG_CODES | {"race_db": rise} | given

    def arrays(self) -> dict[str, np.ndarray]:
        return {"q": self.q} | (self._race.arrays() if self._race else {})

    @property
    def _own_plan(self) -> range:
        """The episodes before the race."""
        raced = int(len(self.plan) * self.settings.get("race", 0))
        return range(self.plan.start, self.plan.stop - raced)

    def schedule(self) -> SarsaSettings:
        """The settings in force for the latest `learn`."""
        fields = SarsaSettings.__dataclass_fields__
        given = {name: value for name, value in self.settings.items() if name in fields}
        if "learning_rate" in given:
            given.setdefault("final_learning_rate", given["learning_rate"])
        tuned = SarsaSettings.tuned(
            self.config.scenario, max(1, len(self._own_plan)), bool(self._spread.size)
        )
        if given.get("epsilon", 1) < tuned.final_epsilon:
            given.setdefault("final_epsilon", given["epsilon"])
        return replace(tuned, **given)

    def describe(self) -> dict[str, Any]:
        idle = () if self.config.scenario.n > SHORT_CODE else self.former_settings.items()
        return asdict(self.schedule()) | {
            k: v for k, v in self.settings.items() if (k, v) not in idle
        }

    def preferences(self) -> np.ndarray:
        return self.q[..., RIGHT] - self.q[..., DOWN]

    def code(self) -> PolarCode:
        """The code of the greedy path, or of the race's leader."""
        if self._race and self._race.has_begun:
            return self.config.scenario.code(np.flatnonzero(self._race.leader()).tolist())
        return self._greedy_code()

    def _greedy_code(self) -> PolarCode:
        maze = PolarMazeEnv(**self.config.scenario.to_dict())
        return played_code(maze, lambda cell: self.q[cell[0], cell[1]].argmax())

    def _learn_batch(self, rng: np.random.Generator, first_seed: int) -> tuple[int, int, float]:
        if self._race and self.episodes >= self._own_plan.stop:
            return self._race_batch(self._race, rng, first_seed)
        if self._race and self.episodes == self.plan.start:
            self._race.clear()
        played = self._sarsa_batch(rng, first_seed)
        if self._race:
            self._race.enter(self._greedy_code().info_mask)
        return played

    def _batch_size(self, plan: range, least: int = 1) -> int:
        size = min(max(least, len(plan) // _BATCHES), self._mazes.episodes_per_call)
        return min(size, plan.stop - self.episodes)

    def _sarsa_batch(self, rng: np.random.Generator, first_seed: int) -> tuple[int, int, float]:
        n, settings, plan = self.config.scenario.n, self.schedule(), self._own_plan
        size = self._batch_size(plan)
        progress = (self.episodes - plan.start + np.arange(size)) / len(plan)
        batch = algorithm.Batch(
            first_seed,
            epsilons=_glide(settings.epsilon, settings.final_epsilon, progress),
            learning_rates=_glide(settings.learning_rate, settings.final_learning_rate, progress),
            draws=rng.random((size, n), np.float32),
            gamma=settings.gamma,
            lam=settings.lam,
            spread=self._spread,
        )
        returns, level = np.empty(size), self._level()
        play = self._play_as_kernel if _is_bare(self.env) else self._play_by_steps
        steps, lost = play(batch, level, returns), self.config.lost_shares(returns)
        if self.curriculum:
            self.curriculum.update(lost.mean())
        return size, steps, -float(lost.sum())

    def _play_as_kernel(self, batch: algorithm.Batch, level: Any, returns: np.ndarray) -> int:
        n, play = self.config.scenario.n, kernel(algorithm.play_episodes, self._mazes.layout)
        self._mazes.set_level(self.config.at(**self.config.level_argument(level)))
        visits, errors = np.empty((n, 3), np.int64), np.empty(n)
        return play(self._mazes.state, self.q, batch, visits, errors, returns)

    def _play_by_steps(self, batch: algorithm.Batch, level: Any, returns: np.ndarray) -> int:
        steps = 0
        with self._env_at(level):
            for episode in range(len(returns)):
                returns[episode], length = algorithm.play_episode(
                    self.env, self._mazes.rules, self.q, batch, episode
                )
                steps += length
        return steps

    @contextmanager
    def _env_at(self, level: Any) -> Iterator[None]:
        self.env.unwrapped.set_level(**self.config.level_argument(level))
        try:
            yield
        finally:
            self.env.unwrapped.set_level(**self.config.level_argument())

    def _race_batch(
        self, race: Race, rng: np.random.Generator, first_seed: int
    ) -> tuple[int, int, float]:
        plan = range(self._own_plan.stop, self.plan.stop)
        fresh = self._batch_size(plan, _SMALLEST_HEAT)
        is_late = self.episodes >= plan.start + _NOISY_START * len(plan)
        level = np.minimum(np.add(self._level(), is_late * self.settings.get("race_db", 0)), MAX_DB)
        paths, seeds = race.draw(rng, fresh), first_seed + np.arange(fresh)
        lost, steps = self._play_paths(paths, seeds, level)
        failed = np.flatnonzero(lost > 0)[: (self.plan.stop - self.episodes - fresh) // _RETRIES]
        rivals = race.draw(rng, len(failed) * _RETRIES)
        rivals_lost, more_steps = self._play_paths(rivals, seeds[failed].repeat(_RETRIES), level)
        race.update(
            np.hstack([paths[failed, None], rivals.reshape(-1, _RETRIES, paths.shape[1])]),
            np.hstack([lost[failed, None], rivals_lost.reshape(-1, _RETRIES)]),
            self.config.frames_per_episode,
        )
        if self.curriculum:
            self.curriculum.update(lost.mean())
        # The retried frames are the hard ones, so the history counts each at the others' rate.
        return fresh + len(rivals), steps + more_steps, -float(lost.mean()) * (fresh + len(rivals))

    def _play_paths(self, paths: np.ndarray, seeds: np.ndarray, level: Any) -> tuple[Any, int]:
        """The share of its frames that each path loses, and the steps of them all."""
        if _is_bare(self.env):
            returns, lengths = self.env.unwrapped.play(
                paths, seeds, **self.config.level_argument(level)
            )
        else:
            with self._env_at(level):
                played = [
                    _walk(self.env, *each) for each in zip(paths, seeds.tolist(), strict=True)
                ]
            returns, lengths = np.reshape(played, (-1, 2)).T
        return self.config.lost_shares(returns), int(lengths.sum())


def _walk(env: gym.Env, path: np.ndarray, seed: int) -> tuple[float, int]:
    """The return and the length of one episode along `path`."""
    env.reset(seed=seed)
    rewards: list[float] = []
    for action in path:
        _, reward, terminated, truncated, _ = env.step(int(action))
        rewards.append(float(reward))
        if terminated or truncated:
            break
    return sum(rewards), len(rewards)


def _glide(first: float, final: float, progress: np.ndarray) -> np.ndarray:
    if first and final:
        return first * (final / first) ** progress
    return first + (final - first) * progress


def _is_bare(env: Any) -> bool:
    is_watched = env.unwrapped.render_mode == "human" or env.unwrapped.meter or meter.active
    return not (is_watched or altering_layer(env))
