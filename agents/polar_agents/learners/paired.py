"""A policy gradient that compares two paths on one frame of noise.

The policy has one score for each bit position, shared by all the cells of that position. An
episode adds logistic noise to the scores and takes the top k, so one exploratory swap holds from
start to goal. Most episodes succeed and teach nothing. When one fails, other paths retry its
frame, and each that succeeds moves the scores from the failed paths towards itself. The noise
cancels within such a pair, which is what makes rare errors usable.
"""

import functools
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from polar_agents.learners.base import TabularLearner
from polar_agents.learners.curriculum import Curriculum
from polar_gym import PolarCode, Scenario, checks
from polar_gym.codes.constructions.standards import top_code

_UPDATES = 1000
_SMALLEST_BATCH = 16
_LARGEST_BATCH_BITS = 2**19
_DISTINCT_PATHS = 256  # in a batch; drawing more costs time and adds little
_AVERAGED_SHARE = 0.15  # of the episodes so far
_MEMORY = 0.9  # of the running variance of the pull on each position


class PairedGradient(TabularLearner):
    """Learns a code from scratch, from the env's rewards alone.

    It plays whole episodes through `PolarMazeEnv.play`, so wrappers have no effect on it.

    Args:
        learning_rate: How far a score moves for one standard deviation of evidence.
        retries: How many paths retry each failed frame.
        paired: False gives the retries new noise, to measure what pairing is worth.
        curriculum: False plays at the env's own level from the start, retries fewer frames, and
            does not average its scores.
    """

    name = "paired"
    former_settings: ClassVar[dict[str, Any]] = {"curriculum": False}

    def __init__(
        self,
        env: gym.Env,
        seed: int | None = 0,
        learning_rate: float = 0.15,
        retries: int = 8,
        paired: bool = True,
        curriculum: bool = True,
        **unknown: Any,
    ) -> None:
        settings = {
            "learning_rate": checks.number("learning_rate", learning_rate, 0, 10),
            "retries": checks.integer("retries", retries, 1, 64),
            "paired": checks.flag("paired", paired),
            "curriculum": checks.flag("curriculum", curriculum),
        }
        for name in unknown:
            checks.keyword("A setting of paired", name, settings)
        super().__init__(env, seed, settings)
        self._warn_if_altered()
        self.curriculum = Curriculum() if curriculum else None
        self.scores = np.zeros(self.config.scenario.n)
        self._walled = np.flatnonzero(~self.config.scenario.usable)
        self.evidence = np.zeros(self.config.scenario.n)
        self.mean_scores = self.scores.copy() if curriculum else self.scores  # these give the code

    @classmethod
    def default_episodes(cls, scenario: Scenario) -> int:
        return 500_000 if scenario.n <= 32 else 2_000_000

    def arrays(self) -> dict[str, np.ndarray]:
        means = {"mean_scores": self.mean_scores} if self.curriculum else {}
        return {"scores": self.scores, "evidence": self.evidence} | means

    def describe(self) -> dict[str, Any]:
        return dict(self.settings)

    def code(self) -> PolarCode:
        return top_code(self.config.scenario, self.mean_scores)

    def preferences(self) -> np.ndarray:
        n, k = self.config.scenario.n, self.config.scenario.k
        by_bit = np.append(np.where(self.code().info_mask, 1, -1), 0).astype(np.int8)
        return np.lib.stride_tricks.sliding_window_view(by_bit, k + 1)[: n - k + 1]

    def _sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        n, k = self.config.scenario.n, self.config.scenario.k
        uniform = rng.random((count, n), np.float32).clip(2**-25)
        noisy = self.scores.astype(np.float32) + np.log(uniform / (1 - uniform))
        noisy[:, self._walled] = -np.inf
        return noisy >= np.partition(noisy, n - k, axis=1)[:, n - k, None]

    def _learn_batch(self, rng: np.random.Generator, first_seed: int) -> tuple[int, int, float]:
        play = functools.partial(
            self.env.unwrapped.play, **self.config.level_argument(self._level())
        )
        retries = self.settings["retries"]
        most = max(2, _LARGEST_BATCH_BITS // self.config.scenario.n)
        left = self.plan.stop - self.episodes
        fresh = min(max(_SMALLEST_BATCH, len(self.plan) // _UPDATES), most, left)
        drawn = self._sample(rng, min(fresh, _DISTINCT_PATHS))
        paths = drawn[np.arange(fresh) % len(drawn)]
        returns, lengths = play(paths, first_seed + np.arange(fresh))
        if self.curriculum:
            self.curriculum.update(self.config.lost_shares(returns).mean())

        most_retries = max(2 * fresh if self.curriculum else fresh // 2, retries)
        failed = np.flatnonzero(returns < 0)[: min(most_retries, left - fresh) // retries]
        rivals = self._sample(rng, len(failed) * retries)
        frames = (
            failed.repeat(retries) if self.settings["paired"] else fresh + np.arange(len(rivals))
        )
        rival_returns, rival_lengths = play(rivals, first_seed + frames)

        won = rival_returns.reshape(-1, retries, 1) > returns[failed, None, None]
        by_frame = rivals.reshape(-1, retries, paths.shape[1])
        self._update(paths[failed], by_frame, won, fresh + len(rivals))
        steps = int(lengths.sum() + rival_lengths.sum())
        lost = self.config.lost_shares(np.concatenate([returns, rival_returns]))
        return len(lost), steps, -float(lost.sum())

    def _update(
        self, failed: np.ndarray, rivals: np.ndarray, won: np.ndarray, episodes: int
    ) -> None:
        """For each frame, add up its winning paths, each minus the mean of its losing ones."""
        wins = won.sum(axis=1)
        mean_loser = (failed + (rivals & ~won).sum(axis=1)) / (1 + won.shape[1] - wins)
        pulls = (rivals & won).sum(axis=1) - wins * mean_loser
        self.evidence += (1 - _MEMORY) * ((pulls**2).sum(axis=0) - self.evidence)
        self.scores += self._rate(episodes) * pulls.sum(axis=0) / np.sqrt(self.evidence + 1)
        fresh_share = min(1, episodes / (_AVERAGED_SHARE * self.episodes + 1))
        self.mean_scores += fresh_share * (self.scores - self.mean_scores)

    def _rate(self, episodes: int) -> float:
        """A long code takes many small batches. At the target, their noise would lock bits in."""
        is_there = self.curriculum and self.curriculum.has_arrived(self.config)
        scale = min(1, episodes * _UPDATES / len(self.plan)) ** 0.5 if is_there else 1
        return self.settings["learning_rate"] * scale
