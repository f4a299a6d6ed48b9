"""Statistics over few runs, with their intervals.

Those for suites follow Agarwal et al., "Deep RL at the Edge of the Statistical Precipice"
(arXiv:2108.13264) and their library rliable. Their scores are arrays [seed][target], and any
leading axes count resamples.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

Interval = tuple[float, float | None, float | None]  # a value, and its ends if they are known

FEWEST_SEEDS = 5  # for an interval
_TAIL = 0.025  # the probability beyond each end of a 95% interval
_WIDENING = 0.1  # of the logarithm of a range of ratios, at each end
_RESAMPLES = 2000
_MOST_PAIRS = 2**22  # of runs, in memory at once


def median_interval(lows: list[float], highs: list[float]) -> tuple[float, float]:
    """Return an interval for the median over seeds, from order statistics of the runs' intervals.

    It covers 95% or more from 6 seeds up. With 5 it is their whole range, which covers 94%.
    """
    count = len(lows)
    trimmed = 0
    while sum(math.comb(count, i) for i in range(trimmed + 2)) / 2**count <= _TAIL:
        trimmed += 1
    return sorted(lows)[trimmed], sorted(highs)[-1 - trimmed]


def ratio_interval(lows: list[float], highs: list[float]) -> tuple[float, float]:
    """Return `median_interval`, widened to 95% where it is the whole range of 5 seeds."""
    low, high = median_interval(lows, highs)
    if len(lows) != FEWEST_SEEDS or not low:
        return low, high
    factor = (high / low) ** _WIDENING
    return low / factor, high * factor


def interquartile_mean(scores: np.ndarray) -> np.ndarray:
    """Return the mean of all runs on all targets, without the best quarter and the worst."""
    from scipy.stats import trim_mean

    return trim_mean(scores.reshape(*scores.shape[:-2], -1), 0.25, axis=-1)


def chance_to_beat(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the chance that a run of `first` scores above one of `second`, on a random target.

    A tie counts as half a win.
    """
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

    value = float(statistic(*scores))
    seeds = _fewest_varying_seeds(scores)
    if seeds is None:
        return value, value, value
    if seeds < FEWEST_SEEDS:
        return value, None, None
    values = _bootstrap(statistic, tasks, scores)
    half_width = stdtrit(seeds - 1, 1 - _TAIL) * math.sqrt(seeds / (seeds - 1)) * values.std()
    low, high = np.percentile(values, [100 * _TAIL, 100 * (1 - _TAIL)])
    return value, float(min(low, value - half_width)), float(max(high, value + half_width))


def chance_with_interval(tasks: np.ndarray, first: np.ndarray, second: np.ndarray) -> Interval:
    """Return `chance_to_beat` and its 95% interval.

    If one agent wins every pair of runs, so it does in each resample. The interval therefore also
    holds Jeffreys' interval for a coin that is tossed once for each seed and task.
    """
    from scipy.special import betaincinv

    chance, low, high = with_interval(chance_to_beat, tasks, first, second)
    seeds = _fewest_varying_seeds([first, second])
    if low is None or high is None or seeds is None:
        return chance, low, high
    tosses = seeds * (tasks.max() + 1)
    wins = chance * tosses
    losses = (1 - chance) * tosses
    coin_low, coin_high = betaincinv(wins + 0.5, losses + 0.5, [_TAIL, 1 - _TAIL])
    return chance, max(0.0, min(low, float(coin_low))), min(1.0, max(high, float(coin_high)))


def _fewest_varying_seeds(scores: Sequence[np.ndarray]) -> int | None:
    """Return the least number of seeds among the agents whose seeds differ, or None if none do."""
    return min((len(each) for each in scores if np.ptp(each, 0).any()), default=None)


def _bootstrap(
    statistic: Callable[..., np.ndarray], tasks: np.ndarray, scores: Sequence[np.ndarray]
) -> np.ndarray:
    """Return the statistic of each resample, for which every task draws its seeds anew."""
    rng = np.random.default_rng(0)
    resampled = []
    for each in scores:
        seeds = rng.integers(len(each), size=(_RESAMPLES, len(each), tasks.max() + 1))
        resampled.append(each[seeds[..., tasks], np.arange(len(tasks))])
    pairs_per_resample = len(tasks) * max(map(len, scores)) ** 2
    step = max(1, _MOST_PAIRS // pairs_per_resample)
    parts = (slice(first, first + step) for first in range(0, _RESAMPLES, step))
    return np.concatenate([statistic(*(each[part] for each in resampled)) for part in parts])
