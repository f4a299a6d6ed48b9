"""Sent words as the kernels take them: bit-sliced, so that numpy encodes 32 frames at once.

An integer holds one digit of one real dimension, with a bit for each of 32 consecutive frames.
"""

from typing import Any, NamedTuple

import numpy as np

from polar_gym.decoding import arithmetic as op
from polar_gym.simd.jit import inlined
from polar_gym.simd.lanes import rows
from polar_gym.simd.vectors import Layout

FRAMES_IN_A_SLICE = 32


class SlicedWords(NamedTuple):
    """The words of some numbered frames."""

    digits: np.ndarray  # uint32 [slice][digit][position]; the positions fill whole registers
    slices: np.ndarray  # for each frame, its slice
    frames: np.ndarray  # their numbers. Frame f has the bit f % 32.

    def of_frames(self, chosen: np.ndarray) -> "SlicedWords":
        """Return the words of the frames at these places."""
        return SlicedWords(self.digits, self.slices[chosen], self.frames[chosen])

    def bits_in(self, sliced: np.ndarray) -> np.ndarray:
        """Return each frame's bits, as uint8, from an array with a row for each slice."""
        places = (self.frames % FRAMES_IN_A_SLICE).astype(np.uint32)[:, None]
        return (sliced[self.slices] >> places & 1).astype(np.uint8)


@inlined
def labels_at(layout: Layout, words: SlicedWords, frame: int, first: int) -> Any:
    """Return the labels of a register of positions from `first` on, for the frame at that place."""
    digits, labels = words.digits[words.slices[frame]], op.fill(layout, 0)
    to_sign = FRAMES_IN_A_SLICE - 1 - words.frames[frame] % FRAMES_IN_A_SLICE
    for digit in range(len(digits) - 1, -1, -1):
        bits = rows(layout, digits[digit], first)[0]
        labels = op.append_first(labels, op.shift_up(bits, to_sign))
    return labels


@inlined
def looked_up(table: np.ndarray, labels: Any) -> Any:
    """Return each lane's entry in a float32 table."""
    values = labels  # each lane is replaced
    for label in range(table.size):
        values = op.where_equal(labels, label, table[label], values)
    return values
