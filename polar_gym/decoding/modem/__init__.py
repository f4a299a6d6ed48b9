"""Between a code's bits and its symbols: the shaper, the mapper and the demapper."""

import functools
import math

import numpy as np

from polar_gym.codes import interleavers
from polar_gym.codes.code import PolarCode
from polar_gym.codes.modulation import DIMENSIONS_PER_SYMBOL, Constellation
from polar_gym.codes.rate_matching import unsent_llrs
from polar_gym.codes.shape import HasShape, Shape
from polar_gym.decoding.modem import energy
from polar_gym.decoding.modem.demapper import Dimensions, Points, demap
from polar_gym.decoding.modem.shaper import Shaper
from polar_gym.hashing import random_bytes, random_payloads

_MODEMS_KEPT = 128
_ENERGY_KEY = 0  # of the random words on which the energy is measured


class Modem:
    """Maps and demaps the words of a code. Labels have the shape (frames, real dimensions).

    Made for a `Shape` in place of a code, it serves any code of that shape, on random words.
    """

    def __init__(self, shape: HasShape) -> None:
        if not shape.constellation:
            raise ValueError("A code without a modulation has no modem.")
        self.shape = shape
        self.constellation: Constellation = shape.constellation
        self.dimensions = DIMENSIONS_PER_SYMBOL * shape.symbols
        self.shaper = Shaper(shape, self.constellation) if shape.shaping else None

    def shaped(self, labels: np.ndarray) -> np.ndarray:
        """Return the labels once the shaper, if there is one, has chosen its bits."""
        return self.shaper.shaped(labels) if self.shaper else labels

    def shaped_words(self, words: np.ndarray) -> np.ndarray:
        """Return the sent bits of one frame or of several, with their shaping bits chosen."""
        labels = self.constellation.labels(words.reshape(-1, self.shape.length))
        return self.constellation.words(self.shaped(labels)).reshape(words.shape)

    def symbols_of(self, words: np.ndarray) -> np.ndarray:
        """Return the complex64 symbols of sent bits, of one frame or of several."""
        labels = self.constellation.labels(words.reshape(-1, self.shape.length))
        symbols = self.points.amplitudes.take(labels).view(np.complex64)
        return symbols.reshape(*words.shape[:-1], self.shape.symbols)

    def random_labels(self, key: int, frames: np.ndarray) -> np.ndarray:
        """Return the labels that the numbered frames send.

        A code sends random payloads. A shape has no information set, so its labels are uniformly
        random before they are shaped.
        """
        if isinstance(self.shape, PolarCode):
            payloads = random_payloads(key, frames, self.shape.payload_bits)
            return self.shaped(self.constellation.labels(self.shape.unshaped_words(payloads)))
        highest = (1 << self.constellation.digits) - 1
        return self.shaped(random_bytes(key, frames, self.dimensions) & highest)

    @functools.cached_property
    def label_chances(self) -> np.ndarray:
        """How often each label is really sent."""
        draw = functools.partial(self.random_labels, _ENERGY_KEY)
        count = energy.sampled_chances if self.shaper else energy.linear_chances
        return count(draw, self.constellation.digits, self.dimensions)

    @functools.cached_property
    def unscaled_energy(self) -> float:
        """The mean energy of a symbol whose real and imaginary parts are odd integers."""
        squares = self.constellation.amplitudes**2
        return DIMENSIONS_PER_SYMBOL * math.fsum(self.label_chances * squares)

    @property
    def scale(self) -> float:
        """What the odd integers are multiplied by. Under BICM, it is the standard's factor."""
        if self.shape.levels > 1:
            return self.unscaled_energy**-0.5
        return (DIMENSIONS_PER_SYMBOL * self.constellation.uniform_energy) ** -0.5

    @property
    def mean_energy(self) -> float:
        """That of the sent symbols: 1, unless under BICM the code ties a symbol's bits together."""
        return self.unscaled_energy * self.scale**2

    @property
    def peak_to_average(self) -> float:
        """The highest energy that a symbol can have, over the mean."""
        peak = self.constellation.amplitudes.max()
        return DIMENSIONS_PER_SYMBOL * float(peak) ** 2 / self.unscaled_energy

    @functools.cached_property
    def nu(self) -> float:
        """The ν of the receiver's prior: see `Constellation.chances`."""
        if not self.shaper:
            return 0.0
        return energy.fitted_nu(self.constellation, self.unscaled_energy / DIMENSIONS_PER_SYMBOL)

    @functools.cached_property
    def points(self) -> Points:
        chances = self.constellation.chances(self.nu)
        costs = np.log(chances.max() / np.maximum(chances, energy.LEAST_CHANCE))
        amplitudes = self.constellation.amplitudes * self.scale
        return Points(
            amplitudes.astype(np.float32), costs.astype(np.float32), self.shape.levels > 1
        )

    def demap(self, received: Dimensions, is_exact: bool) -> np.ndarray:
        """Return float32 LLRs with a row for each frame, as the list decoder takes them.

        Under BICM there is one for each sent bit. `multistage.py` describes those of levels.
        """
        frames, matching = len(received.matched), self.shape.level_matching
        if self.shape.levels == 1:
            by_digit = demap(self.points, received, self.shape.scrambler, is_exact)
            by_symbol = by_digit.view(np.uint64).swapaxes(1, 2)  # its two dimensions pass as one
            return by_symbol.copy().view(np.float32).reshape(frames, self.shape.length)
        (places,) = interleavers.places(self.shape.level_size, matching, self.shape.interleaver)
        in_level_order = Dimensions(*(each[:, places] for each in received))
        slots = demap(self.points, in_level_order, self.shape.scrambler[places], is_exact)
        unsent, unsent_llr = unsent_llrs(matching)
        slots[..., unsent] = unsent_llr
        return slots.reshape(frames, self.points.slots * self.shape.level_size)


@functools.lru_cache(maxsize=_MODEMS_KEPT)
def modem_of(shape: PolarCode | Shape) -> Modem:
    """Return the modem of a code or of a shape, which measures its energy only once."""
    return Modem(shape)
