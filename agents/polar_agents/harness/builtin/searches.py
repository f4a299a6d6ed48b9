"""Black-box searches: they keep a score for each bit, and see only each episode's return.

A path through the maze takes the k bits whose scores are highest once noise is added. The paths of
one generation meet the same frames.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from polar_agents.harness.builtin.starts import Start
from polar_agents.harness.session import Session
from polar_agents.learners.curriculum import Curriculum
from polar_gym import InputError, PolarCode, checks
from polar_gym.codes.constructions.standards import top_bits, top_code

NOISE_SEEDS = 2**62
_MOST_PATHS = 4096
_MOST_GENERATIONS = 1_000_000
_MOST_FRAMES_PER_PATH = 4096
_LOG_FLOOR = 2  # frames; it keeps the logarithm of a path without losses finite
_AVERAGED_SHARE = 0.2  # of the generations so far, roughly
_HIGHEST_LEARNING_RATE = 10
_CURRICULUM_GAIN_DB = 3.0


class _Search(ABC):
    """Spreads the budget over `generations` of `population` paths.

    `window` and `start_db` are those of `Start`. A search that starts from nothing plays at a high
    SNR at first, which a curriculum lowers.
    """

    scores: np.ndarray  # which give its code

    def __init__(self, population: Any, generations: Any, start: Start) -> None:
        self._population, self._generations = checked_size(population, generations)
        self._start = start

    def prepare(self, session: Session) -> None:
        """Refuse settings that do not suit the session's task."""
        self._start.check_suits(session.task)

    def learn(self, session: Session) -> None:
        """Play one generation after another, until the budget ends."""
        task = session.task
        self._scenario = task.scenario
        rng = np.random.default_rng(session.seed)
        self._begin(self._start.scores(task.scenario))
        frames = session.frames_left // (self._population * self._generations)
        most_frames = min(_MOST_FRAMES_PER_PATH, task.scenario.noise.most_frames)
        env = session.make_env(frames_per_episode=min(max(1, frames), most_frames))
        curriculum = Curriculum(task.scenario, _CURRICULUM_GAIN_DB)
        while True:  # `BudgetExhausted` ends this loop
            draws = self._draw(rng)
            share_used = max(session.frames / task.frames, session.steps / task.most_steps)
            level = {}
            if not (self._start.has_prior or task.scenario.noise.has_one_level):
                level = env.config.level_argument(curriculum.level(env.config, share_used))
            paths = top_bits(task.scenario, draws)
            returns, _ = env.play(paths, int(rng.integers(NOISE_SEEDS)), **level)
            curriculum.update(-returns.mean())
            self._update(draws, paths, -returns * env.config.frames_per_episode)

    def code(self) -> PolarCode:
        """Return the code of the bits with the highest scores."""
        return top_code(self._scenario, self.scores)

    @abstractmethod
    def _begin(self, scores: np.ndarray) -> None:
        """Start from these scores."""

    @abstractmethod
    def _draw(self, rng: np.random.Generator) -> np.ndarray:
        """Return a row of noisy scores for each path of a generation."""

    @abstractmethod
    def _update(self, draws: np.ndarray, paths: np.ndarray, lost: np.ndarray) -> None:
        """Learn from how many frames each of a generation's paths has lost."""


class CrossEntropyAgent(_Search):
    """Gives each bit a Gaussian score, and moves the Gaussians towards a generation's best draws.

    `learning_rate` is the share of the way that they move.
    """

    _ELITE_DIVISOR = 4  # the best quarter of a generation are its elite
    _LEAST_SPREAD = 0.4  # keeps the search exploring

    def __init__(
        self,
        population: int = 48,
        generations: int = 400,
        learning_rate: float = 0.3,
        window: float = 0.0,
        start_db: float = 0.0,
    ) -> None:
        super().__init__(population, generations, Start.checked(window, start_db))
        self._learning_rate = checks.number("learning_rate", learning_rate, 0, 1)

    def _begin(self, scores: np.ndarray) -> None:
        self.scores = scores
        self._spreads = np.ones(len(scores))

    def _draw(self, rng: np.random.Generator) -> np.ndarray:
        return rng.normal(self.scores, self._spreads, (self._population, len(self.scores)))

    def _update(self, draws: np.ndarray, paths: np.ndarray, lost: np.ndarray) -> None:
        elite = draws[np.argsort(lost, kind="stable")[: len(draws) // self._ELITE_DIVISOR]]
        spreads = elite.std(axis=0, ddof=1).clip(self._LEAST_SPREAD)
        self.scores += self._learning_rate * (elite.mean(axis=0) - self.scores)
        self._spreads += self._learning_rate * (spreads - self._spreads)


class EvolutionAgent(_Search):
    """An evolution strategy, whose draws come in pairs with opposite noise.

    A bit's score moves by `learning_rate` for each standard deviation of evidence that the paths
    with that bit lose fewer frames. The code comes from the recent mean of the scores.
    """

    def __init__(
        self,
        population: int = 32,
        generations: int = 100,
        learning_rate: float = 0.2,
        window: float = 0.0,
        start_db: float = 0.0,
    ) -> None:
        super().__init__(population, generations, Start.checked(window, start_db))
        check_pairs(self._population)
        self._learning_rate = checked_learning_rate(learning_rate)

    def _begin(self, scores: np.ndarray) -> None:
        self.scores = scores
        self._centre = scores.copy()
        self._updates = 0

    def _draw(self, rng: np.random.Generator) -> np.ndarray:
        noise = rng.normal(size=(self._population // 2, len(self._centre)))
        return self._centre + np.vstack([noise, -noise])

    def _update(self, draws: np.ndarray, paths: np.ndarray, lost: np.ndarray) -> None:
        # Noise that moved no bit across the edge has had no effect, so the paths stand for it.
        evidence = advantages(lost) @ paths / np.sqrt(len(paths) * paths.var(axis=0) + 1)
        self._centre += self._learning_rate * evidence
        self._updates += 1
        self.scores += averaging_rate(self._updates) * (self._centre - self.scores)


def checked_size(population: Any, generations: Any) -> tuple[int, int]:
    """Return a caller's numbers of paths in a generation, and of generations."""
    return (
        checks.integer("population", population, 8, _MOST_PATHS),
        checks.count("generations", generations, 1, _MOST_GENERATIONS),
    )


def check_pairs(population: int) -> None:
    """Refuse a population that cannot be made of pairs."""
    if population % 2:
        raise InputError(
            f"population is {population}; use an even number, since the paths are drawn in pairs."
        )


def checked_learning_rate(learning_rate: Any) -> float:
    """Return a caller's learning rate for an evolution strategy."""
    return checks.number("learning_rate", learning_rate, 0, _HIGHEST_LEARNING_RATE)


def advantages(lost: np.ndarray) -> np.ndarray:
    """Return by how many standard deviations each path's log of lost frames is below the mean."""
    if not np.ptp(lost):
        return np.zeros(len(lost))
    costs = np.log(lost + _LOG_FLOOR)
    return (costs.mean() - costs) / costs.std()


def averaging_rate(updates: int) -> float:
    """Return the weight of the latest of so many updates, in the mean of the recent ones."""
    return 1 / (_AVERAGED_SHARE * updates + 1)
