"""What an agent sees. It follows from the path, never from the noise or the decoder's state."""

from collections.abc import Callable

import numpy as np
from gymnasium import spaces

from polar_gym.channel.models import Awgn
from polar_gym.codes.constructions import order_for
from polar_gym.codes.constructions.fixed import beta_expansion
from polar_gym.codes.constructions.priors import use_prior
from polar_gym.codes.scenario import Scenario
from polar_gym.codes.shape import Shape
from polar_gym.envs.descriptions import log_row_weights
from polar_gym.envs.lookahead import Lookahead

Moves = Callable[[], np.ndarray]  # unpacking the moves costs more than a step, so it is on demand


def priors(scenario: Scenario) -> np.ndarray:
    """Return each bit's log row weight and its rank by β-expansion, both from 0 to 1.

    Between the levels of a multilevel code, the ranks are the Gaussian approximation's.
    """
    use_prior('The observation "features"')
    log_weights = log_row_weights(scenario, matching=None)
    if scenario.levels == 1:
        order = beta_expansion(scenario.n)
    else:
        order = order_for("beta", Shape.of(scenario), Awgn(), level={}, options={})
    return np.column_stack([log_weights / log_weights[-1], np.argsort(order) / (scenario.n - 1)])


def digit_count(n: int) -> int:
    """Return how many binary digits the index of one of n bits has."""
    return (n - 1).bit_length()


class Cell:
    """Shows (row, col): how many frozen bits and information bits the path has so far."""

    def __init__(self, scenario: Scenario) -> None:
        self.n, self.k = scenario.n, scenario.k

    def space(self) -> spaces.Space:
        return spaces.MultiDiscrete([self.n - self.k + 1, self.k + 1])

    def one(self, row: int, col: int, moves: Moves) -> np.ndarray | np.int64:
        """Return the observation of one maze."""
        cell = np.empty(2, np.int64)  # quicker than from a tuple
        cell[0], cell[1] = row, col
        return cell

    def many(self, cells: np.ndarray, moves: Moves) -> np.ndarray:
        """Return the observations of a batch of mazes."""
        return cells


class Index(Cell):
    """Shows the cell as one number, row * (k + 1) + col."""

    def space(self) -> spaces.Space:
        return spaces.Discrete((self.n - self.k + 1) * (self.k + 1))

    def one(self, row: int, col: int, moves: Moves) -> np.int64:
        return np.int64(row * (self.k + 1) + col)

    def many(self, cells: np.ndarray, moves: Moves) -> np.ndarray:
        return cells[:, 0] * (self.k + 1) + cells[:, 1]


class Blind(Cell):
    """Shows n + ⌈log2 n⌉ + 2 floats.

    First the decisions: 1 for information, -1 for frozen, 0 for not yet. Then the shares of
    frozen and of information bits left. Then the digits of the next bit's index, least
    significant first. In a multilevel code, the last of those spell the bit's level.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        n, k = self.n, self.k
        table = self._of_each_bit(scenario).astype(np.float32)
        self._next_bit = np.pad(table, [(0, 1), (0, 0)])  # no bit is next at the goal
        self._budgets = np.array([n - k, k])
        self._positions = np.arange(n)
        self._size = n + 2 + table.shape[1]

    def _of_each_bit(self, scenario: Scenario) -> np.ndarray:
        """Return, for each bit, the floats that describe it while it is next."""
        return np.arange(self.n)[:, None] >> np.arange(digit_count(self.n)) & 1

    def space(self) -> spaces.Space:
        return spaces.Box(-1.0, 1.0, (self._size,), np.float32)

    def one(self, row: int, col: int, moves: Moves) -> np.ndarray:
        return self.many(np.array([(row, col)]), lambda: moves()[None])[0]

    def many(self, cells: np.ndarray, moves: Moves) -> np.ndarray:
        bits = cells[:, 0] + cells[:, 1]
        features = np.empty((len(cells), self._size), np.float32)
        features[:, : self.n] = (2 * moves().view(np.int8) - 1) * (self._positions < bits[:, None])
        features[:, self.n : self.n + 2] = (self._budgets - cells) / np.maximum(self._budgets, 1)
        features[:, self.n + 2 :] = self._next_bit[bits]
        return features


class Features(Blind):
    """Shows what `Blind` does, and then the next bit's two `priors`."""

    def _of_each_bit(self, scenario: Scenario) -> np.ndarray:
        return np.column_stack([super()._of_each_bit(scenario), priors(scenario)])


OBSERVATIONS: dict[str, type[Cell | Lookahead]] = {
    "cell": Cell,
    "index": Index,
    "features": Features,
    "blind": Blind,
    "lookahead": Lookahead,
}
