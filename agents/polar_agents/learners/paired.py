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

from polar_agents.learners.curriculum import Curriculum
from polar_agents.learners.plugins import has_plugin_decoder
from polar_agents.learners.tabular import PLUGIN_EPISODES, BatchResult, TabularLearner
from polar_gym import PolarCode, Scenario, checks
from polar_gym.codes.constructions.standards import top_code

_SHORT_CODE = 32  # up to this length, fewer episodes are enough
_SHORT_CODE_EPISODES = 500_000
_LONG_CODE_EPISODES = 2_000_000
_HIGHEST_LEARNING_RATE = 10
_MOST_RETRIES = 64

_BATCHES = 1000  # in a run, unless that would make them too small or too large
_SMALLEST_BATCH = 16
_LARGEST_BATCH_BITS = 2**19
_DISTINCT_PATHS = 256  # in a batch; drawing more costs time and adds little
_LEAST_UNIFORM = 2**-25  # keeps the logistic noise finite
_AVERAGED_SHARE = 0.15  # the scores are averaged over about this last share of the episodes
_VARIANCE_MEMORY = 0.9  # of the running variance of each position's gradient


class PairedGradient(TabularLearner):
    """A policy gradient that learns by comparing paths on the same noise.

    It keeps a score for each bit, and an episode takes the k bits whose scores are highest after
    random noise is added. When an episode loses its frame, other paths retry that frame, and the
    scores move towards those that succeed. It needs no prior knowledge.

    It plays whole episodes through `PolarMazeEnv.play`, so wrappers have no effect on it.

    Args:
        learning_rate: How far a score moves for a gradient of one standard deviation.
        retries: How many paths retry each lost frame.
        paired: Whether the retries meet the same noise. False is an ablation, which shows what that
            is worth.
        curriculum: Whether to start at a high SNR, and lower it to the env's as the code improves.
            With False, it also retries fewer frames and does not average its scores. A recording
            needs False, which `train` sets for you.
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
        learning_rate = checks.number("learning_rate", learning_rate, 0, _HIGHEST_LEARNING_RATE)
        settings = {
            "learning_rate": learning_rate,
            "retries": checks.integer("retries", retries, 1, _MOST_RETRIES),
            "paired": checks.flag("paired", paired),
            "curriculum": checks.flag("curriculum", curriculum),
        }
        for name in unknown:
            checks.keyword("A setting of paired", name, settings)
        super().__init__(env, seed, settings)
        self._warn_if_altered()
        if curriculum:
            self._use_curriculum(Curriculum(self.config.scenario))
        self._unusable_bits = np.flatnonzero(~self.config.scenario.usable)
        self.scores = np.zeros(self.config.scenario.n)
        self.evidence = np.zeros(self.config.scenario.n)  # the running variance of the gradient
        self.mean_scores = self.scores.copy() if curriculum else self.scores  # these give the code

    @classmethod
    def default_episodes(cls, scenario: Scenario) -> int:
        if has_plugin_decoder(scenario):
            return PLUGIN_EPISODES
        return _SHORT_CODE_EPISODES if scenario.n <= _SHORT_CODE else _LONG_CODE_EPISODES

    @classmethod
    def channel_settings(cls, scenario: Scenario) -> dict[str, Any]:
        return {"curriculum": False} if scenario.noise.has_one_level else {}

    def arrays(self) -> dict[str, np.ndarray]:
        arrays = {"scores": self.scores, "evidence": self.evidence}
        if self.curriculum:
            arrays["mean_scores"] = self.mean_scores
        return arrays

    def start_from(self, scores: np.ndarray) -> None:
        """Take on the scores of a fair code, which needs no higher SNR to begin with."""
        self.scores[:] = scores
        self.mean_scores[:] = scores
        if self.curriculum:
            self.curriculum.ebn0_db[0] = self.config.scenario.level_db

    def describe(self) -> dict[str, Any]:
        return dict(self.settings)

    def code(self) -> PolarCode:
        return top_code(self.config.scenario, self.mean_scores)

    def preferences(self) -> np.ndarray:
        scenario = self.config.scenario
        by_bit = np.append(np.where(self.code().info_mask, 1, -1), 0).astype(np.int8)
        # The cell [row, col] decides the bit row + col.
        by_cell = np.lib.stride_tricks.sliding_window_view(by_bit, scenario.k + 1)
        return by_cell[: scenario.n - scenario.k + 1]

    def _learn_batch(self, rng: np.random.Generator, first_seed: int) -> BatchResult:
        """Play paths on new frames, retry the failed frames with other paths, and learn."""
        level = self.config.level_argument(self._level())
        play = functools.partial(self.env.unwrapped.play, **level)
        new_episodes = self._batch_size()
        drawn = self._draw_paths(rng, min(new_episodes, _DISTINCT_PATHS))
        paths = drawn[np.arange(new_episodes) % len(drawn)]
        returns, lengths = play(paths, first_seed + np.arange(new_episodes))
        if self.curriculum:
            self.curriculum.update(self.config.lost_shares(returns).mean())

        retries = self.settings["retries"]
        failed = np.flatnonzero(returns < 0)[: self._most_retried(new_episodes)]
        retry_paths = self._draw_paths(rng, len(failed) * retries)
        if self.settings["paired"]:
            retry_seeds = first_seed + failed.repeat(retries)
        else:
            retry_seeds = first_seed + (new_episodes + np.arange(len(retry_paths)))
        retry_returns, retry_lengths = play(retry_paths, retry_seeds)

        episodes = new_episodes + len(retry_paths)
        did_better = retry_returns.reshape(-1, retries, 1) > returns[failed, None, None]
        retries_by_frame = retry_paths.reshape(-1, retries, paths.shape[1])
        self._update(_gradients(paths[failed], retries_by_frame, did_better), episodes)
        lost = self.config.lost_shares(np.concatenate([returns, retry_returns]))
        return BatchResult(episodes, int(lengths.sum() + retry_lengths.sum()), float(lost.sum()))

    def _batch_size(self) -> int:
        """Return how many episodes the next batch plays on new frames."""
        wanted = max(_SMALLEST_BATCH, len(self.plan) // _BATCHES)
        largest = max(2, _LARGEST_BATCH_BITS // self.config.scenario.n)
        return min(wanted, largest, self.plan.stop - self.episodes)

    def _most_retried(self, new_episodes: int) -> int:
        """Return how many of a batch's episodes may be retried, within the plan."""
        retries = self.settings["retries"]
        allowed = 2 * new_episodes if self.curriculum else new_episodes // 2
        left = self.plan.stop - self.episodes - new_episodes
        return min(max(allowed, retries), left) // retries

    def _draw_paths(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Return `count` paths, each with the k bits whose scores are highest with noise added."""
        n = self.config.scenario.n
        frozen_bits = n - self.config.scenario.k
        uniform = rng.random((count, n), np.float32).clip(_LEAST_UNIFORM)
        noisy = self.scores.astype(np.float32) + np.log(uniform / (1 - uniform))
        noisy[:, self._unusable_bits] = -np.inf
        return noisy >= np.partition(noisy, frozen_bits, axis=1)[:, frozen_bits, None]

    def _update(self, gradients: np.ndarray, episodes: int) -> None:
        """Move the scores along the `gradients`, a row for each frame, of a batch of `episodes`."""
        self.evidence += (1 - _VARIANCE_MEMORY) * ((gradients**2).sum(axis=0) - self.evidence)
        rate = self._learning_rate(episodes)
        self.scores += rate * gradients.sum(axis=0) / np.sqrt(self.evidence + 1)
        batch_share = min(1, episodes / (_AVERAGED_SHARE * self.episodes + 1))
        self.mean_scores += batch_share * (self.scores - self.mean_scores)

    def _learning_rate(self, episodes: int) -> float:
        """Return the learning rate for a batch of so many episodes.

        A long code takes many small batches. At the target SNR their noise would lock bits in, so
        there a small batch takes a smaller step.
        """
        rate = self.settings["learning_rate"]
        if self.curriculum and self.curriculum.has_arrived(self.config):
            return rate * min(1, episodes * _BATCHES / len(self.plan)) ** 0.5
        return rate


def _gradients(failed: np.ndarray, retries: np.ndarray, did_better: np.ndarray) -> np.ndarray:
    """Return for each frame the sum of its winning paths, each minus the mean of its losing ones.

    Args:
        failed: By [frame][bit], the path that first lost the frame.
        retries: By [frame][retry][bit], the paths that retried it.
        did_better: By [frame][retry][0], whether that retry had a higher return, and so won.
    """
    winners = did_better.sum(axis=1)
    losers = 1 + did_better.shape[1] - winners
    mean_loser = (failed + (retries & ~did_better).sum(axis=1)) / losers
    return (retries & did_better).sum(axis=1) - winners * mean_loser
