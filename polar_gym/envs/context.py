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
    "n",
    "sent",
    "shortened",
    "rate",
    "list_size",
    "crc",
    "precoded",
    "genie",
    "fading",
    "esn0_db",
)
FIELDS = (*_OF_THE_PATH, *_OF_THE_BIT, *_OF_THE_SCENARIO)


class Context:
    """Follows one path, and gives the observation at each cell. docs/family.md has the fields."""

    def __init__(self, scenario: Scenario) -> None:
        n = scenario.n
        distances = bit_distances(n, scenario.model_noise, scenario.rate_matching)
        in_gaussian_set = top_bits(scenario, distances)
        self._table = np.zeros((n + 1, len(FIELDS)), np.float32)  # no bit is next at the goal
        bit_fields = slice(len(_OF_THE_PATH), -len(_OF_THE_SCENARIO))
        self._table[:n, bit_fields] = _of_each_bit(scenario, distances, in_gaussian_set)
        self._table[:, -len(_OF_THE_SCENARIO) :] = _of_the_scenario(scenario)
        self._n = n
        self._k = scenario.k
        self._frozen_bits = max(1, n - scenario.k)
        self._gaussian_cols = [0, *in_gaussian_set.cumsum().tolist()]  # that set's path, by bit
        self._entropies = np.where(scenario.usable, entropies(distances), 1.0).tolist()
        self._col = 0
        self._load = 0.0

    def start(self) -> np.ndarray:
        """Begin a new path, and return the first observation."""
        self._col = 0
        self._load = 0.0
        return self._observation_before(0)

    def at(self, row: int, col: int) -> np.ndarray:
        """Take the step to this cell, and return the observation there.

        An information bit adds its entropy to the list's load, and a frozen one takes away its
        capacity.
        """
        bit = row + col - 1
        move = col - self._col
        self._col = col
        self._load = max(0.0, self._load + self._entropies[bit] + move - 1)
        return self._observation_before(bit + 1)

    def _observation_before(self, bit: int) -> np.ndarray:
        observation = self._table[bit].copy()
        info_left = self._k - self._col
        observation[: len(_OF_THE_PATH)] = (
            (self._n - bit - info_left) / self._frozen_bits,
            info_left / self._k,
            math.tanh((self._col - self._gaussian_cols[bit]) / 4),
            math.tanh(self._load),
        )
        return observation


def _of_each_bit(
    scenario: Scenario, distances: np.ndarray, in_gaussian_set: np.ndarray
) -> np.ndarray:
    """Return a row of the fields `_OF_THE_BIT` for each bit."""
    n, frozen_bits = scenario.n, scenario.n - scenario.k
    edge_of_set = np.sort(distances)[max(0, frozen_bits - 1) : frozen_bits + 1].mean()
    log_weights = np.log2(row_weights(n, scenario.rate_matching).clip(1))
    fields = {
        "position": np.arange(n) / n,
        "usable": scenario.usable,
        "reliability": np.tanh(distances / 4),
        "margin": np.tanh(distances - edge_of_set),
        "row_weight": log_weights / math.log2(max(2, scenario.length)),
        "extra_weight": np.tanh((log_weights - log_weights[in_gaussian_set].min()) / 2),
    }
    return np.column_stack([fields[name] for name in _OF_THE_BIT])


def _of_the_scenario(scenario: Scenario) -> list[float]:
    """Return the fields `_OF_THE_SCENARIO`."""
    fields = {
        "n": math.log2(scenario.n) / math.log2(checks.MAX_LENGTH),
        "sent": math.tanh(2 * math.log(scenario.length / scenario.n)),
        "shortened": "shorten" in str(scenario.rate_matching),
        "rate": scenario.k / scenario.length,
        "list_size": math.log2(scenario.list_size) / math.log2(checks.MAX_LIST_SIZE),
        "crc": math.tanh(crc_bits(scenario.crc) / 8),
        "precoded": scenario.precoder is not None,
        "genie": scenario.receiver.algorithm.has_genie,
        "fading": scenario.noise.has_fading,
        "esn0_db": math.tanh((scenario.level_db + 10 * math.log10(scenario.rate)) / 10),
    }
    return [fields[name] for name in _OF_THE_SCENARIO]
