"""Fits the model to the numbers of frames that paths have lost."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from polar_agents.policy.network import NETWORKS, ForwardPass, Weights
from polar_gym.simulation.workers import Pool

_EXAMPLES_IN_A_STEP = 12
_STEPS_IN_A_TASK = 40  # progress is reported between tasks

_WARM_UP_STEPS = 100
_WEIGHT_DECAY = 0.05
_MEAN_RATE = 0.1  # Adam's 1 - β₁
_SQUARE_RATE = 0.01  # Adam's 1 - β₂
_TINY = 1e-16  # keeps the moments of an idle unit from becoming subnormal floats, which are slow

# A path that lost so many frames has half the full weight. With many more, the model's own error is
# larger than that of the count.
_HALF_WEIGHT_LOSSES = 150
# The Huber loss is linear outside these residuals. The planner seeks out the paths whose rate is
# underestimated, so a negative residual counts for more.
_HUBER_RANGE = (-0.4, 0.08)
_OFFSET_WEIGHT = 0.05  # of the plain residuals, beside those relative to their example's mean


class Example(NamedTuple):
    """Paths of one scenario that were played on the same noise."""

    columns: np.ndarray  # this and the next are what `Features.of` returns for the paths
    path_numbers: np.ndarray
    lost: np.ndarray  # the frames that each path lost
    frames: int  # out of so many


def fitted(
    weights: Weights,
    examples: list[Example],
    steps: int,
    step_size: float,
    rng: np.random.Generator,
    pool: Pool,
    progress: Callable[[float], None],
) -> Weights:
    """Return the weights after so many `steps` of gradient descent on the examples.

    Each network learns from batches of its own, so they can run side by side.
    """
    optimisers = []
    for network, own_rng in enumerate(rng.spawn(NETWORKS)):
        own_weights = {name: array[network, None].copy() for name, array in weights.items()}
        optimisers.append(_AdamW(own_weights, steps, step_size, own_rng))
    for first in range(1, steps + 1, _STEPS_IN_A_TASK):
        numbers = range(first, min(first + _STEPS_IN_A_TASK, steps + 1))
        list(pool.map(_AdamW.take_steps, [(each, examples, numbers) for each in optimisers]))
        progress(numbers[-1] / steps)
    return {name: np.concatenate([each.weights[name] for each in optimisers]) for name in weights}


class _AdamW:
    """The optimiser of one network. Its step size rises briefly, and then falls to 0."""

    def __init__(
        self, weights: Weights, steps: int, step_size: float, rng: np.random.Generator
    ) -> None:
        self.weights = weights
        self._steps = steps
        self._step_size = step_size
        self._rng = rng
        self._means = {name: np.zeros_like(array) for name, array in weights.items()}
        self._squares = {name: np.zeros_like(array) for name, array in weights.items()}

    def take_steps(self, examples: list[Example], numbers: range) -> None:
        """Take the steps with these numbers, which count from 1, each on a random batch."""
        for step in numbers:
            chosen = self._rng.integers(len(examples), size=_EXAMPLES_IN_A_STEP)
            batch = [examples[index] for index in chosen]
            size = self._step_size * min(1, step / _WARM_UP_STEPS) * (1 - step / (self._steps + 1))
            bias_correction = 1 - (1 - _SQUARE_RATE) ** step
            for name, gradient in _gradients(self.weights, batch).items():
                mean = self._means[name]
                square = self._squares[name]
                weight = self.weights[name]
                mean += _MEAN_RATE * (gradient + _TINY - mean)
                square += _SQUARE_RATE * (gradient**2 + _TINY - square)
                weight -= size * (mean / np.sqrt(square / bias_correction) + _WEIGHT_DECAY * weight)


def _gradients(weights: Weights, batch: list[Example]) -> Weights:
    """Return the gradients of a Huber loss on the log rates of the batch's paths.

    What matters is how an example's paths differ, so an error that they all share counts little.
    """
    path_counts = [len(example.lost) for example in batch]
    firsts = np.cumsum([0, *path_counts[:-1]])
    columns = np.concatenate([example.columns for example in batch], axis=1, dtype=np.float32)
    path_numbers = np.concatenate(
        [example.path_numbers + first for example, first in zip(batch, firsts, strict=True)]
    )
    forward = ForwardPass(weights, columns, path_numbers, sum(path_counts))

    # Half a lost frame and half a decoded one keep every log finite.
    lost = np.concatenate([example.lost for example in batch]) + 0.5
    frames = np.repeat([example.frames for example in batch], path_counts) + 1
    measured_rates = -np.log1p(-lost / frames)  # a frame is decoded with the chance exp(-rate)
    residuals = forward.log_rates - np.log(measured_rates)
    scales = np.sqrt(lost / (lost + _HALF_WEIGHT_LOSSES))
    path_weights = scales**2

    def centred(values: np.ndarray) -> np.ndarray:
        """Return each path's value minus the weighted mean over its example."""
        sums = np.add.reduceat(values * path_weights, firsts, axis=-1)
        means = sums / np.add.reduceat(path_weights, firsts)
        return values - np.repeat(means, path_counts, axis=-1)

    def huber_slopes(values: np.ndarray) -> np.ndarray:
        return (scales * values).clip(*_HUBER_RANGE) / scales

    slopes = centred(huber_slopes(centred(residuals))) + _OFFSET_WEIGHT * huber_slopes(residuals)
    return dict(forward.gradients(path_weights * slopes / math.sqrt(len(batch))))
