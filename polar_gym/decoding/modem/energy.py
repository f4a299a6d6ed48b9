"""How often each label is sent, which gives a code's energy and its receiver's prior.

Only integers are counted, on fixed random words, so every machine finds the same values.
"""

import math
from collections.abc import Callable

import numpy as np

from polar_gym.codes.modulation import Constellation

Draw = Callable[[np.ndarray], np.ndarray]  # from numbers of frames to their labels

LEAST_CHANCE = 1e-30
_SAMPLED_DIMENSIONS = 2**19  # which gives a shaped code's energy to about 0.1%
# A parity that a code does not fix is the same on this many random words with a chance of 2**-63.
_FRAMES_FOR_A_SPAN = 64
_LARGEST_NU = 4.0
_HALVINGS = 40  # of the range in which ν is sought


def sampled_chances(draw: Draw, digits: int, dimensions: int) -> np.ndarray:
    """Return each label's share of a sample."""
    labels = draw(np.arange(math.ceil(_SAMPLED_DIMENSIONS / dimensions)))
    return np.bincount(labels.ravel(), minlength=1 << digits) / labels.size


def linear_chances(draw: Draw, digits: int, dimensions: int) -> np.ndarray:
    """Return each label's exact probability in a linear code.

    A dimension takes all labels equally often, unless the code fixes some parities of its digits.
    """
    labels, every_label = draw(np.arange(_FRAMES_FOR_A_SPAN)), np.arange(1 << digits)
    is_possible = np.ones((1 << digits, dimensions), np.bool_)
    for mask in every_label[1:]:
        parity = np.array([int(label & mask).bit_count() % 2 for label in every_label], np.uint8)
        seen = parity.take(labels)
        is_fixed = (seen == seen[0]).all(axis=0)
        is_possible &= ~is_fixed | (parity[:, None] == seen[0])
    return (is_possible / is_possible.sum(axis=0)).mean(axis=1)


def fitted_nu(constellation: Constellation, energy: float) -> float:
    """Return the ν, to six digits, at which a real dimension has this mean energy."""
    low, high = 0.0, _LARGEST_NU
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_too_weak = constellation.chances(middle) @ constellation.amplitudes**2 > energy
        low, high = (middle, high) if is_too_weak else (low, middle)
    return float(f"{low:.6g}")
