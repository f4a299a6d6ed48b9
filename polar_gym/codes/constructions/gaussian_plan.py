"""The Gaussian approximation as part of a kernel, for one code at ever new levels.

Which channels `evolve` combines depends only on the code. A `Plan` lists those steps once, and
`log_means` takes them at any level. It gives the values of `estimates.log_mean_llrs`.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from polar_gym.codes.constructions.estimates import TABLE_RANGE, check_node_table
from polar_gym.codes.constructions.evolution import evolve
from polar_gym.codes.rate_matching import RateMatching
from polar_gym.simd.jit import inlined

_LOG_2 = math.log(2)
_LOG_LOW, _LOG_HIGH = np.log(TABLE_RANGE).tolist()
_PLANS_KEPT = 4096
_REPETITION_CHANNELS = 256  # more than adding up the copies of a bit ever makes
_GUIDE_CELLS = 2**14
_GUIDE_POLE = -8.0  # below any quality. Against 1 / (quality - this), the table is about even.


class Plan(NamedTuple):
    """Channels have numbers: first those that are sent, and then two for each pair, in order."""

    pairs: np.ndarray  # [pair][top, bottom]; each pair makes its worse and its better child
    inputs: np.ndarray  # the channel of each input bit


class CheckNodes(NamedTuple):
    """`estimates.check_node_table`, with a guide that spares a search in it."""

    log_means: np.ndarray  # evenly spaced
    qualities: np.ndarray
    guide: np.ndarray  # by `_guide_cell`: a row of the table at or just before that quality


@functools.lru_cache(maxsize=_PLANS_KEPT)
def plan_of(n: int, matching: RateMatching | None, sent_channels: int) -> Plan:
    """Return the plan for one channel that all sent bits share, or for one for each code bit."""
    pairs = [np.zeros((0, 2), np.int32)]

    def numbered_children(top: np.ndarray, bottom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        worse = sent_channels + 2 * (sum(map(len, pairs)) + np.arange(top.size))[None]
        pairs.append(np.column_stack([top[0], bottom[0]]))
        return worse, worse + 1

    (inputs,) = evolve(n, matching, np.arange(sent_channels)[None], numbered_children)
    return Plan(np.concatenate(pairs).astype(np.int32), inputs.astype(np.int32))


def most_channels(n: int) -> int:
    """Return a bound on the channels in the plan of any code with this mother length."""
    return n * n.bit_length() + _REPETITION_CHANNELS


@functools.cache
def check_nodes() -> CheckNodes:
    log_means, qualities = check_node_table()
    cells = np.array([_guide_cell(quality) for quality in qualities])
    rows_below = (cells > np.arange(_GUIDE_CELLS)[:, None]).sum(axis=1)
    return CheckNodes(log_means, qualities, (rows_below - 1).clip(0).astype(np.int16))


@inlined
def _guide_cell(quality: float) -> int:
    """Return a cell that falls as the quality rises."""
    return int(4 * _GUIDE_CELLS / (quality - _GUIDE_POLE))


@inlined
def _between(x: float, xs: np.ndarray, ys: np.ndarray, row: int) -> float:
    """Interpolate between a row of the table and the next."""
    return (ys[row + 1] - ys[row]) / (xs[row + 1] - xs[row]) * (x - xs[row]) + ys[row]


@inlined
def _quality(table: CheckNodes, log_mean: float) -> float:
    last = table.log_means.size - 1
    first, end = table.log_means[0], table.log_means[last]
    if log_mean >= end:
        return table.qualities[last]
    row = min(int((log_mean - first) * (last / (end - first))), last - 1)
    return _between(log_mean, table.log_means, table.qualities, row)


@inlined
def _log_mean(table: CheckNodes, quality: float) -> float:
    if quality <= table.qualities[0]:
        return table.log_means[0]
    row: Any = np.int64(table.guide[_guide_cell(quality)])
    while row + 2 < table.qualities.size and table.qualities[row + 1] <= quality:
        row += 1
    return _between(quality, table.qualities, table.log_means, row)


@inlined
def _log_one_plus_exp(x: float) -> float:
    return math.log(1 + math.exp(x)) if x else _LOG_2


@inlined
def _worse_child(table: CheckNodes, weak: float, strong: float) -> float:
    """Return a check node's log mean LLR: by an asymptote at either end, or else by the table."""
    if weak > _LOG_HIGH:
        mean = math.exp(weak)
        drop = 4 * _log_one_plus_exp((mean - math.exp(strong)) / 4)
        return math.log(mean - drop / (1 + 2 / mean))
    if strong < _LOG_LOW:
        return weak + strong - _LOG_2
    of_strong = _quality(table, strong)
    if weak < _LOG_LOW:
        return weak - math.exp(-of_strong)
    of_weak = of_strong if weak == strong else _quality(table, weak)
    return _log_mean(table, of_weak - _log_one_plus_exp(of_weak - of_strong))


@inlined
def log_means(plan: Plan, table: CheckNodes, channels: np.ndarray, sent_channels: int) -> None:
    """Given the log mean LLRs of the first `channels`, which are sent, write those of the rest."""
    for pair in range(len(plan.pairs)):
        top, bottom = channels[plan.pairs[pair, 0]], channels[plan.pairs[pair, 1]]
        weak, strong = min(top, bottom), max(top, bottom)
        channels[sent_channels + 2 * pair] = _worse_child(table, weak, strong)
        channels[sent_channels + 2 * pair + 1] = strong + _log_one_plus_exp(weak - strong)
