"""Agents that use no frames. A learner that does not beat them has shown nothing."""

from collections.abc import Callable

import numpy as np

from polar_agents.harness.session import AnySession
from polar_agents.policy.learned import shipped_policy
from polar_gym import PolarCode, Scenario
from polar_gym.codes.constructions.priors import priors_barred
from polar_gym.codes.constructions.standards import standard_code, top_code
from polar_gym.envs.observations import priors

Rule = Callable[[Scenario, int], PolarCode]  # also takes a seed


def _random(size: Scenario, seed: int) -> PolarCode:
    rng = np.random.default_rng(seed)
    return size.code(rng.choice(np.flatnonzero(size.usable), size.k, replace=False).tolist())


def _by_priors(of_row_weight: float) -> Rule:
    """A bit's score is from the last two numbers of the "features"."""
    return lambda size, _: top_code(size, priors(size.n) @ [of_row_weight, 1.0])


RULES: dict[str, Rule] = {
    "random": _random,
    "rank": _by_priors(0.0),
    "rank-weight": _by_priors(0.5),
    "gaussian": lambda scenario, _: standard_code("gaussian", scenario),
    "learned": lambda scenario, _: shipped_policy().plan(scenario),
}


class RuleAgent:
    def __init__(self, name: str) -> None:
        self._rule = RULES[name]

    def learn(self, session: AnySession) -> None:
        self._session = session

    def code(self, scenario: Scenario | None = None) -> PolarCode:
        with priors_barred(False):  # a rule is a reference, also on a blind task
            return self._rule(scenario or self._session.task.scenarios[0], self._session.seed)
