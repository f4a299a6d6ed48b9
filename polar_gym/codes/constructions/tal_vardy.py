"""Tal and Vardy's construction: each bit's channel, degraded to a small alphabet by merges.

A symmetric channel is a list of output pairs ±y, each right with probability b + d and wrong
with probability b. Arrays hold [log b or log d, channel, pair]; with those two logarithms both
nearly perfect and nearly useless channels keep their precision.

Merging two pairs can only degrade a channel, so every error rate here is an upper bound. The
merges chosen are those that raise the Bhattacharyya parameter least. Choosing by capacity
cannot tell very good channels apart.
"""

import math

import numpy as np

from polar_gym import checks
from polar_gym.channel.models.base import Channel, log_difference
from polar_gym.codes.constructions.evolution import evolve
from polar_gym.codes.constructions.fixed import ranked
from polar_gym.codes.rate_matching import RateMatching

_PAIRS_AT_ONCE = 2**16


def tal_vardy(
    n: int,
    channel: Channel,
    fidelity: int | None = None,
    matching: RateMatching | None = None,
) -> np.ndarray:
    """`fidelity` is the alphabet size μ. Time grows as n μ², so long codes default to less.

    So do rate-matched ones, which have several times as many channels to follow. On a
    `Profile` it follows the mixture of all the gains, which suits a random interleaver.
    """
    if fidelity is None:
        fidelity = (128 if n <= 1024 else 64 if n <= 8192 else 32) // (2 if matching else 1)
    log_wrong, log_margin = bit_channels(n, channel, fidelity, matching)
    return ranked(log_margin - log_wrong, are_bits_alike=not matching)


def bit_channels(
    n: int, channel: Channel, fidelity: int, matching: RateMatching | None = None
) -> np.ndarray:
    """For each input bit, log b (the bound on its error rate under SC) and log d."""
    pairs = checks.integer("fidelity", fidelity, 4, 1024) // 2
    channels = _degrade(_quantised(channel, pairs), pairs)
    if matching:
        channels = evolve(n, matching, channels, lambda a, b: _children(pairs, a, b))
        return np.logaddexp.reduce(channels, axis=2)
    while channels.shape[1] < n:  # as `evolve`, but only the last layer's error rates are needed
        size = pairs if 2 * channels.shape[1] < n else None
        channels = np.stack(_children(size, channels), axis=2).reshape(2, -1, size or 1)
    return channels[..., 0]


def _log_add(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """np.logaddexp, from functions that numpy vectorises."""
    return np.maximum(first, second) + np.log1p(np.exp(np.maximum(-abs(first - second), -50)))


def _quantised(channel: Channel, pairs: int) -> np.ndarray:
    """With at least so many pairs: a channel that has fewer splits each into equal shares."""
    outputs = np.array(channel.log_outputs())
    shares = -(-pairs // outputs.shape[1])
    right, wrong = outputs.repeat(shares, axis=1) - math.log(shares)
    return np.array([[wrong], [log_difference(right, np.minimum(wrong, right))]])


def _children(pairs: int | None, *uses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The worse and the better children of channels, degraded to `pairs` output pairs.

    None gives one pair, which keeps the error rate.
    """
    step = max(1, _PAIRS_AT_ONCE // uses[0].shape[2] ** 2)
    parts = [
        [
            _degrade(child, pairs) if pairs else np.logaddexp.reduce(child, axis=2, keepdims=True)
            for child in _transform(*(each[:, first : first + step] for each in uses))
        ]
        for first in range(0, uses[0].shape[1], step)
    ]
    worse, better = np.concatenate(parts, axis=2)
    return worse, better


def _transform(top: np.ndarray, bottom: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Arıkan's two channels from two. If those are the same, half the outputs stand for all."""
    size = top.shape[2]
    i, j = np.triu_indices(size) if bottom is None else np.divmod(np.arange(size**2), size)
    twice = np.where((i != j) & (bottom is None), math.log(2), 0)
    (b1, d1), (b2, d2) = top[:, :, i], (top if bottom is None else bottom)[:, :, j]
    high, low = np.maximum(d1 + b2, b1 + d2), np.minimum(d1 + b2, b1 + d2)
    mixed = _log_add(high, low)
    worse = np.array([_log_add(math.log(2) + b1 + b2, mixed), d1 + d2])
    agreeing = np.array([b1 + b2, _log_add(d1 + d2, mixed)])
    opposed = np.array([_log_add(b1 + b2, low), log_difference(high, low)])
    return worse + twice, np.concatenate([agreeing + twice, opposed + twice], axis=2)


def _merge_cost(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The log of the rise in Z from merging two pairs, up to a factor near 1."""
    (b1, d1), (b2, d2) = first, second
    a1, a2 = _log_add(b1, d1), _log_add(b2, d2)
    cross = log_difference(np.maximum(d1 + b2, b1 + d2), np.minimum(d1 + b2, b1 + d2))
    root_gap = cross - _log_add((a1 + b2) / 2, (a2 + b1) / 2)  # of |√(a1 b2) - √(a2 b1)|
    return 2 * root_gap - (_log_add(a1, a2) + _log_add(b1, b2)) / 2


def _degrade(channels: np.ndarray, pairs: int) -> np.ndarray:
    """In rounds, merge the cheapest among disjoint neighbours in LLR order, down to `pairs`."""
    by_llr = np.argsort(channels[1] - channels[0], axis=1, kind="stable")
    channels = np.take_along_axis(channels, by_llr[None], axis=2)
    rows, offset = np.arange(channels.shape[1])[:, None], 0
    while (size := channels.shape[2]) > pairs:
        cost = _merge_cost(channels[:, :, offset:-1:2], channels[:, :, offset + 1 :: 2])
        merges = min(size - pairs, max(1, size // (3 if size > 4 * pairs else 8)))
        left = offset + 2 * np.argpartition(cost, merges - 1, axis=1)[:, :merges]
        channels[:, rows, left] = _log_add(channels[:, rows, left], channels[:, rows, left + 1])
        kept = np.ones(channels.shape[1:], np.bool_)
        kept[rows, left + 1] = False
        channels, offset = channels[:, kept].reshape(2, len(rows), -1), 1 - offset
    return channels
