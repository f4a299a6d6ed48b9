"""Fits the model to the frames that paths have lost."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from polar_agents.policy.network import TWINS, Pass, Weights
from polar_gym.simulation.workers import Pool

_GROUPS_IN_A_STEP, _STEPS_IN_A_TASK = 12, 40
_TINY = 1e-16  # keeps the moments of an idle unit in the normal range, where arithmetic is fast
_STEP_SIZE, _DECAY = 4e-3, 0.05
_HALF_TRUST = 150  # lost frames; with many more, the model's own error is the larger one
# A miss of the log beyond these pulls no harder. The planner seeks out paths that are rated too
# well, so such a miss counts for more.
_OUTLIERS = (-0.4, 0.08)
_LEVEL_WEIGHT = 0.05


class Example(NamedTuple):
    """Paths of one scenario on shared noise: `Features.of` them, and what they lost."""

    columns: np.ndarray
    paths: np.ndarray
    lost: np.ndarray
    frames: int


def fitted(
    weights: Weights,
    examples: list[Example],
    steps: int,
    rng: np.random.Generator,
    pool: Pool,
    progress: Callable[[float], None],
) -> Weights:
    """Each twin learns from batches of its own, so they can run side by side."""
    fits = [
        _Fit({name: each[twin, None].copy() for name, each in weights.items()}, steps, own_rng)
        for twin, own_rng in enumerate(rng.spawn(TWINS))
    ]
    for first in range(1, steps + 1, _STEPS_IN_A_TASK):
        numbers = range(first, min(first + _STEPS_IN_A_TASK, steps + 1))
        list(pool.map(_Fit.take_steps, [(fit, examples, numbers) for fit in fits]))
        progress(numbers[-1] / steps)
    return {name: np.concatenate([fit.weights[name] for fit in fits]) for name in weights}


class _Fit:
    """AdamW, with a step size that rises briefly and then falls to 0."""

    def __init__(self, weights: Weights, steps: int, rng: np.random.Generator) -> None:
        self.weights, self._steps, self._rng = weights, steps, rng
        self._moments = {name: np.zeros((2, *w.shape), np.float32) for name, w in weights.items()}

    def take_steps(self, examples: list[Example], numbers: range) -> None:
        for step in numbers:
            batch = [examples[i] for i in self._rng.integers(len(examples), size=_GROUPS_IN_A_STEP)]
            size = _STEP_SIZE * min(1, step / 100) * (1 - step / (self._steps + 1))
            for name, gradient in _gradients(self.weights, batch).items():
                (mean, square), weight = self._moments[name], self.weights[name]
                mean += 0.1 * (gradient + _TINY - mean)
                square += 0.01 * (gradient**2 + _TINY - square)
                weight -= size * (mean / np.sqrt(square / (1 - 0.99**step)) + _DECAY * weight)


def _gradients(weights: Weights, batch: list[Example]) -> Weights:
    """Of a Huber loss. What matters is how a group's paths differ, so their level counts little."""
    counts = [len(example.lost) for example in batch]
    firsts = np.cumsum([0, *counts])
    columns = np.concatenate([example.columns for example in batch], axis=1, dtype=np.float32)
    paths = np.concatenate([each.paths + first for each, first in zip(batch, firsts, strict=False)])
    through = Pass(weights, columns, paths, firsts[-1])
    lost = np.concatenate([example.lost for example in batch]) + 0.5
    frames = np.repeat([example.frames for example in batch], counts) + 1
    misses = through.logs - np.log(-np.log1p(-lost / frames))
    trust = np.sqrt(lost / (lost + _HALF_TRUST))

    def centred(values: np.ndarray) -> np.ndarray:
        sums = [np.add.reduceat(each * trust**2, firsts[:-1], axis=-1) for each in (values, 1)]
        return values - np.repeat(sums[0] / sums[1], counts, axis=-1)

    def pull(values: np.ndarray) -> np.ndarray:
        return (trust * values).clip(*_OUTLIERS) / trust

    by_logs = trust**2 * (centred(pull(centred(misses))) + _LEVEL_WEIGHT * pull(misses))
    return dict(through.gradients(by_logs / math.sqrt(len(batch))))
