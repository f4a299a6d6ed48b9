"""PPO without a critic: an episode is judged against the others that met the same frames."""

import itertools
from collections import defaultdict
from collections.abc import Generator
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.type_aliases import RolloutBufferSamples
from stable_baselines3.common.vec_env import VecEnv

from polar_gym import InputError

FOR_A_CRITIC = ("gamma", "gae_lambda", "vf_coef", "clip_range_vf", "rollout_buffer_class")
_SURE_LOG_PROBABILITY = -0.002  # a move that was surer than this has next to no gradient
_NOISE_SEEDS = 2**31


class PairedBuffer(RolloutBuffer):
    """Gives each step its episode's return, less the mean return of that episode's group.

    A group is the i-th episodes of all the envs. Only steps that can teach something are handed
    out: those of finished episodes, at which the policy was in doubt.
    """

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: np.ndarray) -> None:
        self._is_useful = np.zeros(self.rewards.shape, np.bool_)
        groups = self._groups(dones)
        if not groups:
            raise InputError(
                f"No episode ended within n_steps={self.buffer_size}; use at least the code's n."
            )
        for group in groups:
            returns = np.array([self.rewards[episode].sum(dtype=float) for episode in group])
            for episode, advantage in zip(group, returns - returns.mean(), strict=True):
                self.advantages[episode] = advantage
                self._is_useful[episode] = True
        self._is_useful &= self.log_probs < _SURE_LOG_PROBABILITY

    def _groups(self, dones: np.ndarray) -> list[list[tuple[slice, int]]]:
        """Return the finished episodes by group, each as its steps and its env."""
        groups = defaultdict(list)
        for env, starts in enumerate(np.vstack([self.episode_starts, dones]).T):
            for number, (first, end) in enumerate(itertools.pairwise(np.flatnonzero(starts))):
                groups[number].append((slice(first, end), env))
        return list(groups.values())

    def get(self, batch_size: int | None = None) -> Generator[RolloutBufferSamples, None, None]:
        if not self.generator_ready:
            next(super().get(1))  # this flattens the arrays, one env after another
        useful = np.flatnonzero(self._is_useful.T)
        if not len(useful):  # PPO needs a batch, and this one has no gradient
            self.advantages[0] = 0
            useful = np.zeros(1, int)
        batches = max(1, len(useful) // (batch_size or len(useful)))
        for batch in np.array_split(np.random.permutation(useful), batches):
            yield self._get_samples(batch)


class PairedPpo(PPO):
    """PPO without a critic, which compares episodes that met the same noise.

    An episode's advantage is its return minus the mean return of the episodes on the same frames.
    Give it a `PolarMazeVecEnv` with `shared_noise=True`, many frames in an episode and
    `reward="log"`. Each rollout resets the envs, so `n_steps` should be the code's n, or on a
    family a few times the largest n.

    Args:
        policy, env: As for Stable-Baselines3's PPO.
        **settings: PPO's other arguments, except those for the critic and the discount.
    """

    def __init__(self, policy: Any, env: Any, **settings: Any) -> None:
        if unused := [name for name in FOR_A_CRITIC if name in settings]:
            raise InputError(
                "PairedPpo compares whole episodes without a critic, so it has no "
                f"{unused[0]}; leave that out."
            )
        super().__init__(policy, env, vf_coef=0, rollout_buffer_class=PairedBuffer, **settings)
        if self.env is not None and self.env.num_envs < 2:
            raise InputError("PairedPpo compares episodes, but it got 1 env; use 16 or more.")

    def collect_rollouts(self, env: VecEnv, *arguments: Any, **keywords: Any) -> bool:
        """Begin on new shared noise, since an episode that ends early puts its env out of step."""
        env.seed(int(np.random.randint(_NOISE_SEEDS)))
        self._last_obs = env.reset()  # type: ignore[assignment]
        self._last_episode_starts = np.ones(env.num_envs, np.bool_)
        return super().collect_rollouts(env, *arguments, **keywords)
