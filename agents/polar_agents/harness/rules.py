"""Agents that use no frames. A learner that does not beat them has shown nothing."""

from collections.abc import Callable

import numpy as np

from polar_agents.harness.session import Session
from polar_gym import PolarCode
from polar_gym.envs.observations import priors

Scores = Callable[[Session], np.ndarray]  # one for each input bit


def _random(session: Session) -> np.ndarray:
    size, rng = session.task.scenario, np.random.default_rng(session.seed)
    chosen = rng.choice(np.flatnonzero(size.usable), size.k, replace=False)
    return np.isin(np.arange(size.n), chosen).astype(float)


def _by_priors(of_row_weight: float) -> Scores:
    """From the last two numbers of the "features" observation."""
    return lambda session: priors(session.task.scenario.n) @ [of_row_weight, 1.0]


RULES: dict[str, Scores] = {
    "random": _random,
    "rank": _by_priors(0.0),
    "rank-weight": _by_priors(0.5),
}


class RuleAgent:
    """Takes the k usable bits that one of `RULES` scores highest."""

    def __init__(self, name: str) -> None:
        self._scores = RULES[name]

    def learn(self, session: Session) -> None:
        size = session.task.scenario
        order = np.argsort(np.where(size.usable, self._scores(session), -np.inf), kind="stable")
        self._code = size.code(order[-size.k :].tolist())

    def code(self) -> PolarCode:
        return self._code
