"""Statistics over few runs, after Agarwal et al., "Deep RL at the Edge of the Statistical
Precipice" (arXiv:2108.13264) and their library rliable.

Scores are arrays [seed][target]. Any leading axes count resamples.
"""

from collections.abc import Callable

import numpy as np

_RESAMPLES = 2000
_MOST_PAIRS = 2**22  # of runs, in memory at once


def interquartile_mean(scores: np.ndarray) -> np.ndarray:
    """Of all runs on all targets, without the best quarter and the worst."""
    from scipy.stats import trim_mean

    return trim_mean(scores.reshape(*scores.shape[:-2], -1), 0.25, axis=-1)


def chance_to_beat(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """That a run of the first scores above one of the second, on a random target. A tie is half."""
    signs = np.sign(first[..., :, None, :] - second[..., None, :, :])
    return (1 + signs.mean(axis=(-3, -2, -1))) / 2


def bootstrap(
    statistic: Callable[..., np.ndarray], tasks: np.ndarray, *scores: np.ndarray
) -> tuple[float, float, float]:
    """The statistic and its 95% interval, from runs that are drawn again within each task.

    `tasks` numbers each target's task. The targets of a task come from one run, so stay together.
    """
    rng, resampled = np.random.default_rng(0), []
    for each in scores:
        seeds = rng.integers(len(each), size=(_RESAMPLES, len(each), tasks.max() + 1))
        resampled.append(each[seeds[..., tasks], np.arange(len(tasks))])
    step = max(1, _MOST_PAIRS // (len(tasks) * max(map(len, scores)) ** 2))
    parts = (slice(first, first + step) for first in range(0, _RESAMPLES, step))
    values = [statistic(*(each[part] for each in resampled)) for part in parts]
    low, high = np.percentile(np.concatenate(values), [2.5, 97.5])
    return float(statistic(*scores)), float(low), float(high)
