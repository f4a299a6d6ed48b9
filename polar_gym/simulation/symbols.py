"""Numbered frames of a modulation: the words that are sent, and the LLRs that they give."""

import math

import numpy as np

from polar_gym.channel.levels import NOT_SENT
from polar_gym.channel.models import Channel
from polar_gym.channel.models.base import RAYLEIGH
from polar_gym.codes import interleavers
from polar_gym.codes.code import PolarCode
from polar_gym.codes.modulation import DIMENSIONS_PER_SYMBOL
from polar_gym.codes.rate_matching import unsent_llrs
from polar_gym.codes.scenario import Scenario
from polar_gym.codes.shape import Shape
from polar_gym.decoding.modem import modem_of
from polar_gym.decoding.modem.slices import FRAMES_IN_A_SLICE, SlicedWords
from polar_gym.hashing import random_bytes
from polar_gym.receiver import Receiver
from polar_gym.simd.cpu import register_lanes
from polar_gym.simd.jit import kernel
from polar_gym.simd.vectors import Layout
from polar_gym.simulation.symbol_noise import SymbolLink, receive_frames

_POSITIONS_AT_ONCE = 32  # two of the widest registers: noise is drawn in pairs
_EVERY_FRAME = np.uint32(2**FRAMES_IN_A_SLICE - 1)


class SymbolFrames:
    """The frames of a code, on random payloads; or of a shape, on scrambled words.

    Args:
        as_sent: Under BICM, give an LLR for each sent bit, and not for each of the mother code.
    """

    def __init__(self, shape: PolarCode | Shape, receiver: Receiver, as_sent: bool = False) -> None:
        self._shape, self._modem = shape, modem_of(shape)
        self._is_exact = receiver.demaps_exactly
        digits, dimensions = self._modem.constellation.digits, self._modem.dimensions
        unsent, self._unsent_llr = unsent_llrs(None if as_sent else shape.level_matching)
        if shape.levels > 1:
            size = shape.level_size
            (sent_as,) = interleavers.places(size, shape.level_matching, shape.interleaver)
            self._sources = np.arange(shape.n).reshape(digits, size)
            self._targets = np.zeros((0, 0), np.int64)
            self._unsent = (unsent + size * np.arange(self._modem.points.slots)[:, None]).ravel()
            self.width = self._modem.points.slots * size
        else:
            sent_as = np.pad(np.arange(dimensions), (0, -dimensions % _POSITIONS_AT_ONCE))
            by_symbol = np.arange(shape.length).reshape(-1, digits, DIMENSIONS_PER_SYMBOL)
            sent_bits = by_symbol.swapaxes(0, 1).reshape(digits, dimensions).take(sent_as, axis=1)
            self._sources = shape.sent_positions[sent_bits]
            self._targets = (sent_bits if as_sent else self._sources).copy()
            self._targets[:, dimensions:] = NOT_SENT
            self._unsent = unsent
            self.width = shape.length if as_sent else shape.n
        if isinstance(shape, PolarCode):  # the bits that differ from the linear code's
            is_flipped = shape.mother_offset
            is_flipped[shape.sent_positions[shape.scrambling_bits == 1]] ^= 1
            self._flipped = np.flatnonzero(is_flipped)
        self._symbol_of = sent_as.clip(0).astype(np.int64) // DIMENSIONS_PER_SYMBOL

    def words(self, key: int, frames: np.ndarray) -> SlicedWords:
        """Return the words that the numbered `frames` send. No number may come twice."""
        numbers, slices = np.unique(frames // FRAMES_IN_A_SLICE, return_inverse=True)
        if isinstance(self._shape, PolarCode):
            payloads = _random_slices(key, numbers, self._shape.payload_bits)
            mother = self._shape.mother_words(payloads)
            mother[:, self._flipped] ^= _EVERY_FRAME
            digits = mother.take(self._sources, axis=1)
        else:
            digits = _random_slices(key, numbers, self._sources.size)
            digits = digits.reshape(len(numbers), *self._sources.shape)
        words = SlicedWords(digits, slices, np.array(frames, np.int64))
        if self._modem.shaper:
            self._modem.shaper.shape(words)
        return words

    def payloads(self, key: int, words: SlicedWords) -> np.ndarray:
        """Return the payloads that a code's `words` carry."""
        numbers = np.unique(words.frames // FRAMES_IN_A_SLICE)
        return words.bits_in(_random_slices(key, numbers, self._shape.payload_bits))

    def link(self, channel: Channel) -> SymbolLink:
        """Return the modem and this channel as the kernels take them."""
        powers, drawn_for = self._gains(channel)
        lanes, points = register_lanes(), self._modem.points
        return SymbolLink(
            points=points,
            is_exact=self._is_exact,
            sigma=channel.sigma * math.sqrt(self._modem.mean_energy),
            powers=powers,
            drawn=np.empty((drawn_for.max(initial=-1) // lanes + 1) * lanes, np.float32),
            drawn_for=drawn_for.astype(np.int64),
            targets=self._targets,
            unsent=self._unsent,
            unsent_llr=self._unsent_llr,
            normals=np.empty_like(powers),
            metrics=np.empty(len(points.amplitudes) * lanes, np.float32),
            by_digit=np.empty(self._targets.size, np.float32),
        )

    def _gains(self, channel: Channel) -> tuple[np.ndarray, np.ndarray]:
        """Return each position's fixed squared gain, and which random one takes its place."""
        fading = channel.fading(self._shape.symbols)
        ones, none_drawn = np.ones(len(self._symbol_of), np.float32), np.zeros(0, np.int64)
        if fading is None:
            return ones, self._symbol_of if channel.kind == RAYLEIGH else none_drawn
        if fading.blocks:
            return ones, fading.block_of[self._symbol_of]
        return fading.powers[self._symbol_of], none_drawn

    def llrs_of(self, words: SlicedWords, channel: Channel, key: int) -> np.ndarray:
        """Return a row for each frame, with the LLRs of a word's difference from the sent one."""
        llr = np.empty((len(words.frames), self.width), np.float32)
        kernel(receive_frames, Layout(1, register_lanes()))(self.link(channel), key, words, llr)
        return llr

    def along_the_sent_word(self, llr: np.ndarray) -> list[np.ndarray]:
        """Return from such rows each level's LLRs, for a path that was right in those below."""
        size = self._shape.level_size
        starts = [self.width + size - (2 * size << level) for level in range(self._shape.levels)]
        return [llr[:, start : start + size] for start in starts]


class ScrambledFrames(SymbolFrames):
    """Frames that serve every code of a scenario's shape, as those of the zero word do on BPSK.

    All inputs but the shaping bits are random, as if each frame had a scrambler of its own.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(Shape.of(scenario), scenario.receiver)

    def llrs(self, channel: Channel, key: int, frames: np.ndarray) -> np.ndarray:
        """Return the LLRs of numbered frames, as the kernels load them for the mother code."""
        return self.llrs_of(self.words(key, frames), channel, key)


def _random_slices(key: int, numbers: np.ndarray, count: int) -> np.ndarray:
    """Return `count` random bits for each frame of the slices with these numbers."""
    return random_bytes(key, numbers, 4 * count).copy().view("<u4")
