"""Follows channels through the polar transform, where the code bits may differ in their copies."""

import functools
from collections.abc import Callable

import numpy as np

from polar_gym.codes.rate_matching import RateMatching

# From the channels of some nodes' top and bottom halves, those of the worse and the better child
Children = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def evolve(
    n: int, matching: RateMatching | None, channel: np.ndarray, children: Children
) -> np.ndarray:
    """Each input's channel, from that of one sent bit. Arrays count channels along axis 1.

    `channel` may instead have n entries, one for each code bit with all its copies.

    Equal pairs are transformed once. A bit that is not sent lets its partner pass unchanged, and
    ends at the input of its own index, whose result means nothing.
    """

    @functools.cache
    def repeated(times: int) -> np.ndarray:
        if times <= 1:
            return channel
        return children(repeated(times // 2), repeated(times - times // 2))[1]

    copies = matching.copies if matching else np.ones(channel.shape[1], int)
    if channel.shape[1] > 1:
        channels, kinds = channel, np.arange(n)
    else:
        counts, kinds = np.unique(copies, return_inverse=True)
        channels = np.concatenate([repeated(count) for count in counts.tolist()], axis=1)
    are_alike = len(copies) == 1  # then one entry stands for all the bits of a node
    nodes = np.where(copies > 0, kinds, -1)[None]  # [node][bit]: a number in `channels`
    while len(nodes) < n:
        halves = nodes[:, None].repeat(2, axis=1) if are_alike else nodes.reshape(len(nodes), 2, -1)
        top, bottom, known = halves[:, 0], halves[:, 1], channels.shape[1]
        if (both := (top >= 0) & (bottom >= 0)).any():
            pairs, new = np.unique(top[both] * known + bottom[both], return_inverse=True)
            made = children(channels[:, pairs // known], channels[:, pairs % known])
            channels = np.concatenate([channels, *made], axis=1)
            top[both], bottom[both] = known + new, known + len(pairs) + new
        nodes = halves.reshape(2 * len(nodes), -1)
    return channels[:, nodes[:, 0]]
