"""The sequence that the search starts from: the best fit to the learned policy's sets.

Each input has a score, and each size a threshold. The logistic of their difference is the chance
that the policy unfreezes that input at that size.
"""

import itertools
from typing import NamedTuple

import numpy as np

from polar_agents.policy.learned import LearnedPolicy
from polar_agents.search.budget import Allowance
from polar_agents.search.shapes import in_turns
from polar_agents.sequences.lines import Line
from polar_agents.sequences.scores import order_of, places_in
from polar_gym import Scenario
from polar_gym.codes.constructions.fixed import NR5G_MAX_LENGTH, nr5g
from polar_gym.codes.constructions.sequence import extended

_MOST_SETS = 1024
_FEWEST_SETS = 8
_BUDGET_PER_SET = 200_000  # in decodes; planning one takes about as long as a twentieth of that
_SCORE_RANGE = 128  # the standard order's scores span so many units of the logistic
_PULL = 0.1  # the weight that holds a score near the standard order's, where few sets speak
_REACH = 24  # an input further than so many units from a threshold counts only if on its wrong side
_ITERATIONS = 200


class _Evidence(NamedTuple):
    """What one of the policy's sets says about the inputs near its threshold."""

    bits: np.ndarray
    is_unfrozen: np.ndarray
    threshold: float  # in the standard order's scores


def fitted_order(
    lines: list[Line], n: int, policy: LearnedPolicy, allowance: Allowance
) -> list[int]:
    """Return the order of n inputs that agrees best with as many sets as there is time to plan."""
    standard = extended(nr5g(min(n, NR5G_MAX_LENGTH)), n)
    prior = np.argsort(standard) * (_SCORE_RANGE / n)
    sizes = in_turns([line.fitted_sizes() for line in lines])
    evidence: list[_Evidence] = []
    for scenario in itertools.islice(sizes, _sets_to_plan(allowance)):
        if len(evidence) >= _FEWEST_SETS and allowance.is_late:
            break
        evidence.append(_evidence(scenario, policy, standard, prior))
        allowance.budget.report()
    return order_of(_logistic_fit(evidence, prior)).tolist()


def _sets_to_plan(allowance: Allowance) -> int:
    """Return the most sets. Planning decodes no frame, but a budget of frames implies a time."""
    budget = allowance.budget
    if budget.is_timed:
        return _MOST_SETS
    return min(max(int(budget.decodes / _BUDGET_PER_SET), _FEWEST_SETS), _MOST_SETS)


def _evidence(
    scenario: Scenario, policy: LearnedPolicy, standard: np.ndarray, prior: np.ndarray
) -> _Evidence:
    is_unfrozen = policy.plan(scenario).info_mask
    places = places_in(standard, scenario)
    edge = scenario.n - scenario.k
    threshold = prior[np.argmax(places == edge)]
    is_near = np.abs(prior[: scenario.n] - threshold) < _REACH
    bits = np.flatnonzero(scenario.usable & (is_near | (is_unfrozen != (places >= edge))))
    return _Evidence(bits, is_unfrozen[bits], threshold)


def _logistic_fit(evidence: list[_Evidence], prior: np.ndarray) -> np.ndarray:
    """Return the scores of greatest likelihood, under a pull towards the `prior` ones."""
    from scipy.optimize import minimize  # SciPy is slow to import
    from scipy.special import expit

    n = len(prior)
    bits = np.concatenate([each.bits for each in evidence])
    labels = np.concatenate([each.is_unfrozen for each in evidence])
    sets = np.repeat(np.arange(len(evidence)), [len(each.bits) for each in evidence])

    def loss_and_gradient(unknowns: np.ndarray) -> tuple[float, np.ndarray]:
        scores, thresholds = unknowns[:n], unknowns[n:]
        margins = scores[bits] - thresholds[sets]
        shifts = scores - prior
        loss = (np.logaddexp(0, margins) - labels * margins).sum() + _PULL * (shifts**2).sum() / 2
        errors = expit(margins) - labels
        by_score = np.bincount(bits, errors, n) + _PULL * shifts
        return loss, np.concatenate([by_score, -np.bincount(sets, errors, len(evidence))])

    first = np.concatenate([prior, [each.threshold for each in evidence]])
    options = {"maxiter": _ITERATIONS}
    return minimize(loss_and_gradient, first, jac=True, method="L-BFGS-B", options=options).x[:n]
