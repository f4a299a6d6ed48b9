"""Statistics over few runs, after Agarwal et al., "Deep RL at the Edge of the Statistical
Precipice" (arXiv:2108.13264) and their library rliable.

Scores are arrays [seed][target]. Any leading axes count resamples.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

Interval = tuple[float, float | None, float | None]  # a value, and its ends if they are known

FEWEST_SEEDS = 5  # for an interval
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


def with_interval(
    statistic: Callable[..., np.ndarray], tasks: np.ndarray, *scores: np.ndarray
) -> Interval:
    """Return the statistic and its 95% interval, from runs that are drawn again within each task.

    `tasks` numbers each target's task. The targets of a task come from one run, so stay together.
    With few seeds, the percentiles of such a bootstrap lie too close. So the interval also holds
    Student's, from the bootstrap's standard deviation without its bias.
    """
    from scipy.special import stdtrit

    value, varying = float(statistic(*scores)), [each for each in scores if np.ptp(each, 0).any()]
    if not varying:
        return value, value, value
    seeds = min(map(len, varying))
    if seeds < FEWEST_SEEDS:
        return value, None, None
    values = _resampled(statistic, tasks, scores)
    reach = stdtrit(seeds - 1, 0.975) * math.sqrt(seeds / (seeds - 1)) * values.std()
    low, high = np.percentile(values, [2.5, 97.5])
    return value, float(min(low, value - reach)), float(max(high, value + reach))


def chance_with_interval(tasks: np.ndarray, first: np.ndarray, second: np.ndarray) -> Interval:
    """Return `chance_to_beat` and its 95% interval.

    If one agent wins every pair of runs, so it does in each resample. The interval therefore also
    holds that of a coin which is tossed once for each seed and task.
    """
    from scipy.special import betaincinv

    chance, low, high = with_interval(chance_to_beat, tasks, first, second)
    seeds = [len(each) for each in (first, second) if np.ptp(each, 0).any()]
    if low is None or high is None or not seeds:
        return chance, low, high
    tosses = min(seeds) * (tasks.max() + 1)
    by_coin = betaincinv(chance * tosses + 0.5, (1 - chance) * tosses + 0.5, [0.025, 0.975])
    return chance, max(0.0, min(low, float(by_coin[0]))), min(1.0, max(high, float(by_coin[1])))


def _resampled(
    statistic: Callable[..., np.ndarray], tasks: np.ndarray, scores: Sequence[np.ndarray]
) -> np.ndarray:
    rng, resampled = np.random.default_rng(0), []
    for each in scores:
        seeds = rng.integers(len(each), size=(_RESAMPLES, len(each), tasks.max() + 1))
        resampled.append(each[seeds[..., tasks], np.arange(len(tasks))])
    step = max(1, _MOST_PAIRS // (len(tasks) * max(map(len, scores)) ** 2))
    parts = (slice(first, first + step) for first in range(0, _RESAMPLES, step))
    return np.concatenate([statistic(*(each[part] for each in resampled)) for part in parts])
