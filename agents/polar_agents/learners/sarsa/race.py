"""A race among the greedy paths that SARSA met, and their mixtures. The paper does not have it.

A swap of two bits leads along cells whose values are stale, so a Q table cannot judge it. The race
judges whole paths by their returns. They differ only in the *contested* bits, on which the greedy
paths disagreed. Each such bit has a *worth*: the log odds that it adds to a frame's being decoded.
Paths are drawn by Thompson sampling, and several retry each frame that one has lost, so that the
noise cancels.
"""

import numpy as np

_MOST_CONTESTED = 256  # the work of a batch grows with the cube of this
# The prior mean of a bit's worth if every greedy path took it. The prior's variance is 1.
_PRIOR_WORTH = 2.0


class Race:
    """The votes of the greedy paths, and a Gaussian posterior over the contested bits' worths."""

    def __init__(self, n: int) -> None:
        size = min(n, _MOST_CONTESTED)
        self.greedy = np.zeros(n, np.bool_)  # SARSA's last path, which settles the other bits
        self.votes = np.zeros(n)  # for each bit, the greedy paths on which it carried information
        self.voters = np.zeros(1)  # the number of greedy paths
        self.evidence = np.zeros(size)  # the slope of the log likelihood
        self.precision = np.zeros((size, size))  # and minus its curvature

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the race's whole state, under the names that it has in an agent's file."""
        return {f"race_{name}": array for name, array in vars(self).items()}

    def clear(self) -> None:
        """Forget all paths and results."""
        for array in vars(self).values():
            array[...] = 0

    def enter(self, greedy: np.ndarray) -> None:
        """Count the votes of one more greedy path, before the race begins."""
        self.greedy[:] = greedy
        self.votes += greedy
        self.voters += 1

    @property
    def has_begun(self) -> bool:
        """Whether any frame has told paths apart yet."""
        return bool(self.precision.any())

    def leader(self) -> np.ndarray:
        """Return the path that is best by the mean worths."""
        mean, _ = self._posterior()
        return self._best_paths(mean[None])[0]

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Return `count` random paths, each as likely as it is to be the best."""
        mean, covariance = self._posterior()
        noise = rng.standard_normal((count, len(mean)))
        return self._best_paths(mean + noise @ np.linalg.cholesky(covariance).T)

    def update(self, paths: np.ndarray, lost: np.ndarray, frames: int) -> None:
        """Add the slope and the curvature of these results' conditional likelihood at equal worths.

        Row i has the `paths` that met the same `frames`, and the share of those that each `lost`.
        """
        moves = paths[..., self._contested()].astype(float)
        moves -= moves.mean(axis=1, keepdims=True)
        size = moves.shape[-1]
        mean_lost = lost.mean(axis=1).clip(0, 1)
        weighted = moves * (frames * mean_lost * (1 - mean_lost))[:, None, None]
        self.evidence[:size] -= frames * np.tensordot(lost, moves, 2)
        self.precision[:size, :size] += np.tensordot(weighted, moves, ((0, 1), (0, 1)))

    def fall_back(self) -> None:
        """Begin again nearer to the last greedy path, which takes over half of the votes.

        This is for a race whose paths lose every frame, so that no result could correct it.
        """
        self.votes[:] = (self.votes + self.voters * self.greedy) / 2
        self.evidence[:] = 0
        self.precision[:] = 0

    def _mean_votes(self) -> np.ndarray:
        """Return for each bit a number from -1, if every greedy path froze it, to 1 if none did."""
        return 2 * self.votes / self.voters - 1

    def _contested(self) -> np.ndarray:
        """Return the bits on which the greedy paths disagreed, with the closest votes first."""
        margins = np.abs(self._mean_votes())
        closest = np.argsort(margins, kind="stable")[:_MOST_CONTESTED]
        return closest[margins[closest] < 1]

    def _posterior(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the covariance of the contested bits' worths."""
        contested = self._contested()
        size = len(contested)
        covariance = np.linalg.inv(self.precision[:size, :size] + np.eye(size))
        prior_mean = _PRIOR_WORTH * self._mean_votes()[contested]
        return covariance @ (self.evidence[:size] + prior_mean), covariance

    def _best_paths(self, worths: np.ndarray) -> np.ndarray:
        """Return for each row of `worths` the path that takes the contested bits of most worth."""
        contested = self._contested()
        ranks = np.argsort(np.argsort(-worths, axis=1), axis=1)
        paths = np.tile(self.greedy, (len(worths), 1))
        paths[:, contested] = ranks < self.greedy[contested].sum()
        return paths
