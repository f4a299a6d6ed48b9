"""The cross-entropy method: what plain search gets from the same frames, with no prior."""

import numpy as np

from polar_agents.harness.session import Session
from polar_agents.learners.curriculum import Curriculum
from polar_gym import PolarCode

_POPULATION, _ELITE, _GENERATIONS = 48, 12, 400
_MOST_FRAMES_PER_PATH = 4096
_STEP, _LEAST_SPREAD = 0.3, 0.4


class CrossEntropyAgent:
    """Each bit has a Gaussian score, and a path takes the top k of one draw.

    A generation plays on shared noise, and the Gaussians move towards the draws of its best.
    """

    def learn(self, session: Session) -> None:
        self._scenario, rng = session.task.scenario, np.random.default_rng(session.seed)
        n, k, curriculum = self._scenario.n, self._scenario.k, Curriculum(gain_db=3.0)
        self._means, spreads = np.zeros(n), np.ones(n)
        each = session.frames_left // (_POPULATION * _GENERATIONS)
        env = session.make_env(frames_per_episode=min(max(1, each), _MOST_FRAMES_PER_PATH))
        while True:  # the budget ends this loop
            draws = rng.normal(self._means, spreads, (_POPULATION, n))
            used = max(
                session.frames / session.task.frames, session.steps / session.task.most_steps
            )
            level = curriculum.level(env.config, used)
            paths = self._ranks(draws) >= n - k
            returns, _ = env.play(paths, int(rng.integers(2**62)), ebn0_db=level)
            curriculum.update(-returns.mean())
            elite = draws[np.argsort(-returns, kind="stable")[:_ELITE]]
            self._means += _STEP * (elite.mean(axis=0) - self._means)
            spreads += _STEP * (elite.std(axis=0, ddof=1).clip(_LEAST_SPREAD) - spreads)

    def _ranks(self, scores: np.ndarray) -> np.ndarray:
        return np.where(self._scenario.usable, scores, -np.inf).argsort(kind="stable").argsort()

    def code(self) -> PolarCode:
        size = self._scenario
        return size.code(np.flatnonzero(self._ranks(self._means) >= size.n - size.k).tolist())
