"""The cross-entropy method: what plain search gets from the same frames, with no prior."""

import numpy as np

from polar_agents.harness.session import Session
from polar_agents.learners.curriculum import Curriculum
from polar_gym import PolarCode
from polar_gym.codes.constructions.standards import top_bits, top_code

_POPULATION = 48  # the draws in a generation
_ELITE = 12  # the best of them, which the Gaussians move towards
_GENERATIONS = 400  # that the budget is spread over
_MOST_FRAMES_PER_PATH = 4096
_STEP = 0.3  # the share of the way to the elite that a generation moves
_LEAST_SPREAD = 0.4  # keeps the search exploring
_CURRICULUM_GAIN_DB = 3.0
_NOISE_SEEDS = 2**62


class CrossEntropyAgent:
    """Gives each bit a Gaussian score. A path through the maze takes the top k of one draw.

    A generation plays on shared noise, and the Gaussians move towards the draws of its best.
    """

    def learn(self, session: Session) -> None:
        """Play one generation after another, until the budget ends."""
        task = session.task
        self._scenario = task.scenario
        self._means = np.zeros(task.scenario.n)
        spreads = np.ones(task.scenario.n)
        rng = np.random.default_rng(session.seed)
        curriculum = Curriculum(gain_db=_CURRICULUM_GAIN_DB)
        frames_per_path = max(1, session.frames_left // (_POPULATION * _GENERATIONS))
        most_frames = min(_MOST_FRAMES_PER_PATH, task.scenario.noise.most_frames)
        env = session.make_env(frames_per_episode=min(frames_per_path, most_frames))
        while True:  # `BudgetExhausted` ends this loop
            draws = rng.normal(self._means, spreads, (_POPULATION, task.scenario.n))
            share_used = max(session.frames / task.frames, session.steps / task.most_steps)
            level = {}
            if not task.scenario.noise.has_one_level:
                level = env.config.level_argument(curriculum.level(env.config, share_used))
            paths = top_bits(task.scenario, draws)
            returns, _ = env.play(paths, int(rng.integers(_NOISE_SEEDS)), **level)
            curriculum.update(-returns.mean())
            elite = draws[np.argsort(-returns, kind="stable")[:_ELITE]]
            self._means += _STEP * (elite.mean(axis=0) - self._means)
            spreads += _STEP * (elite.std(axis=0, ddof=1).clip(_LEAST_SPREAD) - spreads)

    def code(self) -> PolarCode:
        """Return the code of the bits with the highest mean scores."""
        return top_code(self._scenario, self._means)
