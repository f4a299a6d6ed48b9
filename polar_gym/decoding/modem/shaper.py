"""Shaping: the encoder chooses some inputs of the top level so that the word has low energy.

After İşcan, Böhnke and Xu (arXiv:1910.13240). The shaping bits span a polar code of their own,
whose word is added to the top digits. The list decoder finds a good one, if each LLR is the energy
that a flip of that digit would add. Any choice decodes, so a transmitter may search as it likes.
"""

from typing import NamedTuple

import numpy as np

from polar_gym.codes.code import PolarCode
from polar_gym.codes.modulation import Constellation
from polar_gym.codes.rate_matching import unsent_llrs
from polar_gym.codes.shape import HasShape
from polar_gym.decoding import output, scl
from polar_gym.decoding.modem.slices import FRAMES_IN_A_SLICE, SlicedWords, labels_at, looked_up
from polar_gym.decoding.packed import DecoderSettings, PackedCode, pack_code
from polar_gym.decoding.transfer import load
from polar_gym.decoding.tree import WORD_BITS, WORD_LAYER, Tree, allocate, open_tree
from polar_gym.receiver import Receiver
from polar_gym.simd.jit import inlined, kernel
from polar_gym.simd.lanes import lanewise, one_frame, rows, word_at
from polar_gym.simd.vectors import Ints, Layout

SHAPER_LIST_SIZE = 8  # a list of 32 would save only about 0.01 dB more
_DIMENSIONS_AT_ONCE = 2**16


class _Search(NamedTuple):
    """The shaper as its kernel takes it."""

    code: PackedCode
    decoder: DecoderSettings
    flip_costs: np.ndarray
    unsent: np.ndarray  # the positions that rate matching leaves out
    unsent_llr: float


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
        self._digits = constellation.digits
        energies = constellation.amplitudes**2
        flipped = energies[np.arange(len(energies)) ^ len(energies) // 2]
        self.flip_costs = (flipped - energies).astype(np.float32)  # by label
        (decoder,) = DecoderSettings.passes(Receiver(SHAPER_LIST_SIZE))
        unsent = unsent_llrs(shape.level_matching)
        self._search = _Search(pack_code(self.code), decoder, self.flip_costs, *unsent)

    def shape(self, words: SlicedWords) -> None:
        """Choose the shaping bits of words in which they are 0, and change those in place."""
        layout = Layout.packed(SHAPER_LIST_SIZE)
        llr = np.zeros((layout.frames, self.code.n), np.float32)
        kernel(_shape, layout)(self._search, words, llr, allocate(layout, self.code.n)[0])

    def shaped(self, labels: np.ndarray) -> np.ndarray:
        """Return labels (frames, real dimensions) with their shaping bits, which are 0, chosen."""
        flips = self._flips(labels).take(self.code.sent_positions, axis=1)
        return labels ^ flips << (self._digits - 1)

    def _flips(self, labels: np.ndarray) -> np.ndarray:
        """Return the mother word of the shaping bits, for each frame."""
        flips = np.empty((len(labels), self.code.n), np.uint8)
        block, each_digit = max(1, _DIMENSIONS_AT_ONCE // self.code.n), np.arange(self._digits)
        for first in range(0, len(labels), block):
            some = labels[first : first + block]
            digits = np.zeros((len(some), self._digits, self.code.n), np.uint32)
            digits[..., self.code.sent_positions] = some[:, None] >> each_digit[:, None] & 1
            before = digits[:, -1].copy()
            self.shape(SlicedWords(digits, np.arange(len(some)), np.zeros(len(some), np.int64)))
            flips[first : first + block] = digits[:, -1] ^ before
        return flips


@lanewise
def _with_flips(digits: Ints, packed: Ints, bit_of_frame: Ints) -> Ints:
    """Add the first bits of `packed`, one to each lane."""
    return digits ^ (packed << digits.per_lane(lambda lane: lane)) >> 31 << bit_of_frame


@inlined
def _write_costs(
    layout: Layout, search: _Search, words: SlicedWords, frame: int, llr: np.ndarray
) -> None:
    for first in range(0, llr.size, layout.width):
        labels = labels_at(layout, words, frame, first)
        rows(layout, llr, first)[0] = looked_up(search.flip_costs, labels)
    for position in search.unsent:
        llr[position] = search.unsent_llr


@inlined
def _add_path(tree: Tree, lane: int, words: SlicedWords, frame: int) -> None:
    """Add the codeword of the path in `lane` to a frame's top digits."""
    layout, top_digits = one_frame(tree.layout), words.digits[words.slices[frame], -1]
    for first in range(0, tree.n, layout.width):
        packed = word_at(tree.sums, (first >> WORD_LAYER) * tree.layout.width + lane)
        digits = rows(layout, top_digits, first)
        bit_of_frame = words.frames[frame] % FRAMES_IN_A_SLICE
        digits[0] = _with_flips(digits[0], packed << first % WORD_BITS, bit_of_frame)


def _shape(
    layout: Layout, search: _Search, words: SlicedWords, llr: np.ndarray, memory: np.ndarray
) -> None:
    tree = open_tree(layout, search.decoder, memory, search.code)
    for first in range(0, words.frames.size, layout.frames):
        frames = min(layout.frames, words.frames.size - first)
        for frame in range(frames):
            _write_costs(one_frame(layout), search, words, first + frame, llr[frame])
        load(tree, memory, llr, 0)
        scl.start(tree, memory)
        scl.decode(tree, search.code, 0, tree.n, False)
        for frame in range(frames):
            best, _, _ = output.verdict(tree, search.code, frame)
            _add_path(tree, best, words, first + frame)
