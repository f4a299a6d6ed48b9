"""Shaping: the encoder chooses some inputs of the top level so that the word has low energy.

After İşcan, Böhnke and Xu (arXiv:1910.13240). The shaping bits span a polar code of their own,
whose word is added to the top digits. The list decoder finds a good one, if each LLR is the energy
that a flip of that digit would add. Any choice decodes, so a transmitter may search as it likes.
"""

import numpy as np

from polar_gym.codes.code import PolarCode
from polar_gym.codes.modulation import Constellation
from polar_gym.codes.shape import HasShape
from polar_gym.decoding.batch import BatchDecoder
from polar_gym.receiver import Receiver

SHAPER_LIST_SIZE = 8


class Shaper:
    """Chooses the shaping bits of a shape. Threads may share it."""

    def __init__(self, shape: HasShape, constellation: Constellation) -> None:
        top_level = shape.n - shape.level_size
        self.code = PolarCode(
            shape.level_size,
            [bit - top_level for bit in shape.shaping],
            rate_matching=shape.level_matching,
            interleaver=shape.interleaver,
        )
        self._decoder = BatchDecoder(self.code, Receiver(SHAPER_LIST_SIZE), is_mother=False)
        self._top_digit = np.uint8(1 << (constellation.digits - 1))
        energies = constellation.amplitudes**2
        flipped = energies[np.arange(len(energies)) ^ self._top_digit]
        self.flip_costs = (flipped - energies).astype(np.float32)  # by label

    def bits_for(self, labels: np.ndarray) -> np.ndarray:
        """Return the shaping bits for labels (frames, dimensions) in which they are all 0."""
        return self._decoder.decode_with_crc(self.flip_costs.take(labels))[0]

    def shaped(self, labels: np.ndarray) -> np.ndarray:
        """Return those labels with their shaping bits chosen."""
        return labels ^ self.code.unshaped_words(self.bits_for(labels)) * self._top_digit
