"""The cross-entropy method: what plain search gets from the same frames, with no prior."""

import numpy as np

from polar_agents.harness.session import Session
from polar_agents.learners.curriculum import Curriculum
from polar_gym import PolarCode
from polar_gym.codes.constructions.standards import top_bits, top_code

_POPULATION, _ELITE, _GENERATIONS = 48, 12, 400
_MOST_FRAMES_PER_PATH = 4096
_STEP, _LEAST_SPREAD = 0.3, 0.4


class CrossEntropyAgent:
    """Each bit has a Gaussian score, and a path takes the top k of one draw.

    A generation plays on shared noise, and the Gaussians move towards the draws of its best.
    """

    def learn(self, session: Session) -> None:
        self._scenario, rng = session.task.scenario, np.random.default_rng(session.seed)
        n, curriculum = self._scenario.n, Curriculum(gain_db=3.0)
        self._means, spreads = np.zeros(n), np.ones(n)
        each = session.frames_left // (_POPULATION * _GENERATIONS)
        env = session.make_env(frames_per_episode=min(max(1, each), _MOST_FRAMES_PER_PATH))
        while True:  # the budget ends this loop
            draws = rng.normal(self._means, spreads, (_POPULATION, n))
            used = max(
                session.frames / session.task.frames, session.steps / session.task.most_steps
            )
            level = env.config.level_argument(curriculum.level(env.config, used))
            paths = top_bits(self._scenario, draws)
            returns, _ = env.play(paths, int(rng.integers(2**62)), **level)
            curriculum.update(-returns.mean())
            elite = draws[np.argsort(-returns, kind="stable")[:_ELITE]]
            self._means += _STEP * (elite.mean(axis=0) - self._means)
            spreads += _STEP * (elite.std(axis=0, ddof=1).clip(_LEAST_SPREAD) - spreads)

    def code(self) -> PolarCode:
        return top_code(self._scenario, self._means)
