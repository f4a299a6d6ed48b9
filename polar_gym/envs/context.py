"""What an agent sees in a family of mazes: numbers that mean the same at every size."""

import math

import numpy as np

from polar_gym import checks
from polar_gym.codes.constructions.estimates import bit_distances, entropies
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.constructions.standards import top_bits
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.scenario import Scenario

_OF_THE_PATH = ("frozen_left", "info_left", "lead", "load")
_OF_THE_BIT = ("position", "usable", "reliability", "margin", "row_weight", "extra_weight")
_OF_THE_SCENARIO = (
    *("n", "sent", "shortened", "rate", "list_size"),
    *("crc", "precoded", "genie", "fading", "esn0_db"),
)
FIELDS = (*_OF_THE_PATH, *_OF_THE_BIT, *_OF_THE_SCENARIO)


class Context:
    """Follows one path. docs/family.md defines the fields."""

    def __init__(self, scenario: Scenario) -> None:
        n, self._k, usable = scenario.n, scenario.k, scenario.usable
        distances = bit_distances(n, scenario.noise, scenario.rate_matching)
        in_set = top_bits(scenario, distances)  # that of the Gaussian approximation
        boundary = np.sort(distances)[max(0, n - self._k - 1) : n - self._k + 1].mean()
        digits = np.log2(row_weights(n, scenario.rate_matching).clip(1))
        of_the_bit = [
            np.arange(n) / n,
            usable,
            np.tanh(distances / 4),
            np.tanh(distances - boundary),
            digits / math.log2(max(2, scenario.length)),
            np.tanh((digits - digits[in_set].min()) / 2),
        ]
        self._table = np.zeros((n + 1, len(FIELDS)), np.float32)  # no bit is next at the goal
        self._table[:n, len(_OF_THE_PATH) : -len(_OF_THE_SCENARIO)] = np.transpose(of_the_bit)
        self._table[:, -len(_OF_THE_SCENARIO) :] = _of_the_scenario(scenario)
        self._frozen = max(1, n - self._k)
        self._taken_by_set = [0, *in_set.cumsum().tolist()]
        self._entropies = np.where(usable, entropies(distances), 1.0).tolist()
        self._taken, self._load = 0, 0.0

    def start(self) -> np.ndarray:
        self._taken, self._load = 0, 0.0
        return self._before(0)

    def after(self, bit: int, move: int) -> np.ndarray:
        """An information bit adds its entropy to the list, and a frozen one takes its capacity."""
        self._taken += move
        self._load = max(0.0, self._load + self._entropies[bit] + move - 1)
        return self._before(bit + 1)

    def _before(self, bit: int) -> np.ndarray:
        seen, wanted = self._table[bit].copy(), self._k - self._taken
        seen[: len(_OF_THE_PATH)] = (
            (len(self._entropies) - bit - wanted) / self._frozen,
            wanted / self._k,
            math.tanh((self._taken - self._taken_by_set[bit]) / 4),
            math.tanh(self._load),
        )
        return seen


def _of_the_scenario(scenario: Scenario) -> list[float]:
    return [
        math.log2(scenario.n) / math.log2(checks.MAX_LENGTH),
        math.tanh(2 * math.log(scenario.length / scenario.n)),
        "shorten" in str(scenario.rate_matching),
        scenario.k / scenario.length,
        math.log2(scenario.list_size) / math.log2(checks.MAX_LIST_SIZE),
        math.tanh(crc_bits(scenario.crc) / 8),
        scenario.precoder is not None,
        scenario.receiver.algorithm.has_genie,
        scenario.noise.has_fading,
        math.tanh((scenario.level_db + 10 * math.log10(scenario.rate)) / 10),
    ]
