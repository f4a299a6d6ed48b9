"""An evolution strategy for a family: it learns one formula that scores the bits of any code."""

import math

import numpy as np

from polar_agents.harness.builtin import searches
from polar_agents.harness.session import FamilySession
from polar_gym import PolarCode, Scenario, checks
from polar_gym.codes.constructions.standards import top_bits, top_code
from polar_gym.codes.crc import crc_bits
from polar_gym.envs.descriptions import log_reliabilities, log_row_weights

_OF_A_BIT = ("log_row_weight", "has_lowest_weight", "position")
_OF_A_SCENARIO = ("always", "log_list_size", "has_crc", "has_precoder", "log_n")
_MOST_NOISE = 10


class FamilyEvolutionAgent:
    """Scores a bit by its log reliability, plus a weighted sum of products of two features.

    One feature describes the bit and the other the scenario. The weights start at 0, which gives
    the Gaussian set. Each generation draws one scenario, and plays pairs of weights with opposite
    noise of the standard deviation `noise`, on the same frames.
    """

    def __init__(
        self,
        population: int = 8,
        generations: int = 1000,
        learning_rate: float = 0.1,
        noise: float = 0.05,
    ) -> None:
        self._population, self._generations = searches.checked_size(population, generations)
        searches.check_pairs(self._population)
        self._learning_rate = searches.checked_learning_rate(learning_rate)
        self._noise = checks.number("noise", noise, 0, _MOST_NOISE)
        self._weights = np.zeros(len(_OF_A_BIT) * len(_OF_A_SCENARIO))

    def learn(self, session: FamilySession) -> None:
        """Play one generation after another, until the budget ends."""
        env = session.make_env()
        rng = np.random.default_rng(session.seed)
        frames = max(1, session.frames_left // (self._population * self._generations))
        centre = self._weights.copy()
        updates = 0
        while True:  # `BudgetExhausted` ends this loop
            member, (low, high) = env.family[rng.integers(len(env.family))]
            scenario = member.at(rng.uniform(low, (low + high) / 2))  # errors are common there
            half = self._noise * rng.normal(size=(self._population // 2, len(centre)))
            steps = np.vstack([half, -half])
            paths = top_bits(scenario, _scores(scenario, centre + steps))
            lost = env.frames_lost(scenario, paths, int(rng.integers(searches.NOISE_SEEDS)), frames)
            evidence = searches.advantages(lost) @ steps / math.sqrt(len(steps))
            centre += self._learning_rate * evidence
            updates += 1
            self._weights += searches.averaging_rate(updates) * (centre - self._weights)

    def code(self, scenario: Scenario) -> PolarCode:
        """Return the code of the bits that the formula scores highest."""
        return top_code(scenario, _scores(scenario, self._weights))


def _scores(scenario: Scenario, weights: np.ndarray) -> np.ndarray:
    """Return the scores of the scenario's bits, for one row of weights or for each of several."""
    n = scenario.n
    log_weights = log_row_weights(scenario, scenario.level_matching)
    lowest = log_weights[top_bits(scenario, scenario.bit_distances())].min()
    of_a_bit = {
        "log_row_weight": log_weights,
        "has_lowest_weight": log_weights <= lowest,
        "position": 2 * np.arange(n) / n,
    }
    of_a_scenario = {
        "always": 1.0,
        "log_list_size": math.log2(scenario.list_size) / 3 - 1,
        "has_crc": crc_bits(scenario.crc) > 0,
        "has_precoder": scenario.precoder is not None,
        "log_n": math.log2(n / 128) / 3,
    }
    products = [of_a_bit[bit] * of_a_scenario[each] for bit in _OF_A_BIT for each in _OF_A_SCENARIO]
    return log_reliabilities(scenario) + weights @ np.array(products)
