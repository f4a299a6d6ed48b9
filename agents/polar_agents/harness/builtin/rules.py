"""Agents that follow a rule. A learner that does not beat them has shown nothing.

They use no frames, unless a rule needs the profile of a function or a recording.
"""

import functools
from collections.abc import Callable

import numpy as np

from polar_agents.harness.account import BudgetExhausted
from polar_agents.harness.frameless import ROW_WEIGHT_FACTORS, ranked_code
from polar_agents.harness.session import AnySession
from polar_agents.policy.learned import shipped_policy
from polar_gym import InputError, PolarCode, Scenario
from polar_gym.codes.constructions.priors import priors_barred
from polar_gym.codes.constructions.standards import standard_code

Rule = Callable[[Scenario, int], PolarCode]  # also takes a seed


def _random_code(scenario: Scenario, seed: int) -> PolarCode:
    """Return a code whose information bits are drawn uniformly from the usable ones."""
    rng = np.random.default_rng(seed)
    info_set = rng.choice(np.flatnonzero(scenario.usable), scenario.k, replace=False)
    return scenario.code(info_set.tolist())


def _ranked_code(name: str, scenario: Scenario, seed: int) -> PolarCode:
    return ranked_code(scenario, ROW_WEIGHT_FACTORS[name])


RULES: dict[str, Rule] = {
    "random": _random_code,
    **{name: functools.partial(_ranked_code, name) for name in ROW_WEIGHT_FACTORS},
    "gaussian": lambda scenario, _: standard_code("gaussian", scenario),
    "learned": lambda scenario, _: shipped_policy().plan(scenario),
}
DETERMINISTIC_RULES = tuple(name for name in RULES if name != "random")


class RuleAgent:
    """An agent that learns nothing, and answers with one of the `RULES`."""

    def __init__(self, name: str) -> None:
        self._rule = RULES[name]

    def learn(self, session: AnySession) -> None:
        """Apply the rule to each of the task's scenarios, and pay for any frames that it draws."""
        try:
            with priors_barred(False):  # a rule is a reference, also on a blind task
                codes = {each: self._rule(each, session.seed) for each in session.task.scenarios}
        except BudgetExhausted as stop:
            raise InputError(
                f"The budget is too small to estimate the gain profile of the channel. {stop}"
            ) from None
        self._codes = codes

    def code(self, scenario: Scenario | None = None) -> PolarCode:
        """Return the rule's code for a scenario, which by default is the task's."""
        return self._codes[scenario] if scenario else next(iter(self._codes.values()))
