"""A race among the greedy paths that SARSA met, and their crossings. The paper does not have it.

A swap of two bits leads along cells whose values are stale, so a Q table cannot judge it. The race
judges whole paths by their returns. They differ only in the bits on which the greedy paths did, and
each such bit has a worth: the log odds that it adds to a frame's being decoded. Paths are drawn by
Thompson sampling, and several retry each frame that one has lost, so that the noise cancels.
"""

import numpy as np

_MOST_CONTESTED = 256  # the work of a batch grows with the cube of this
_TRUST = 2.0  # the worth, before the race, of a bit that every greedy path took; give or take 1


class Race:
    """`greedy` is SARSA's last path. It settles the bits that are not contested."""

    def __init__(self, n: int) -> None:
        size = min(n, _MOST_CONTESTED)
        self.greedy, self.votes, self.voters = np.zeros(n, np.bool_), np.zeros(n), np.zeros(1)
        self.evidence, self.precision = np.zeros(size), np.zeros((size, size))

    def arrays(self) -> dict[str, np.ndarray]:
        return {f"race_{name}": array for name, array in vars(self).items()}

    def clear(self) -> None:
        for array in vars(self).values():
            array[...] = 0

    def enter(self, greedy: np.ndarray) -> None:
        self.greedy[:] = greedy
        self.votes += greedy
        self.voters += 1

    @property
    def has_begun(self) -> bool:
        return bool(self.precision.any())

    def leader(self) -> np.ndarray:
        return self._paths(self._worths()[0][None])[0]

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Paths, each as likely as it is to be the best."""
        mean, covariance = self._worths()
        noise = rng.standard_normal((count, len(mean)))
        return self._paths(mean + noise @ np.linalg.cholesky(covariance).T)

    def update(self, paths: np.ndarray, lost: np.ndarray, frames: int) -> None:
        """Row i has the `paths` that met the same `frames`, and the share that each `lost`.

        It adds the slope and the curvature of their conditional likelihood, at equal worths.
        """
        moves = paths[..., self._contested()].astype(float)
        moves -= moves.mean(axis=1, keepdims=True)
        size, share = moves.shape[-1], lost.mean(axis=1).clip(0, 1)
        weighted = moves * (frames * share * (1 - share))[:, None, None]
        self.evidence[:size] -= frames * np.tensordot(lost, moves, 2)
        self.precision[:size, :size] += np.tensordot(weighted, moves, ((0, 1), (0, 1)))

    def _leanings(self) -> np.ndarray:
        """From -1 for a bit that every greedy path froze, to 1 for one that none did."""
        return 2 * self.votes / self.voters - 1

    def _contested(self) -> np.ndarray:
        firmness = np.abs(self._leanings())
        closest = np.argsort(firmness, kind="stable")[:_MOST_CONTESTED]
        return closest[firmness[closest] < 1]

    def _worths(self) -> tuple[np.ndarray, np.ndarray]:
        """Their mean and covariance."""
        size = len(contested := self._contested())
        covariance = np.linalg.inv(self.precision[:size, :size] + np.eye(size))
        return covariance @ (
            self.evidence[:size] + _TRUST * self._leanings()[contested]
        ), covariance

    def _paths(self, worths: np.ndarray) -> np.ndarray:
        contested, paths = self._contested(), np.tile(self.greedy, (len(worths), 1))
        ranks = np.argsort(np.argsort(-worths, axis=1), axis=1)
        paths[:, contested] = ranks < self.greedy[contested].sum()
        return paths
