"""The kernel that sends a frame of a modulation through its channel, and demaps it.

Its LLRs are those of a word's difference from the sent one. So the right path is the zero word, as
on BPSK, and the same kernels judge it. A gain's phase changes nothing for a receiver that knows it,
so gains are real here.
"""

from typing import NamedTuple

import numpy as np

from polar_gym.channel import noise
from polar_gym.channel.levels import NOT_SENT
from polar_gym.decoding.modem.demapper import Points, fill_metrics, subtract_labels, write_llrs
from polar_gym.decoding.modem.slices import SlicedWords, labels_at, looked_up
from polar_gym.simd.jit import inlined, subroutine
from polar_gym.simd.lanes import lanewise, rows
from polar_gym.simd.vectors import Floats, Layout


class SymbolLink(NamedTuple):
    """A modem and a channel, with room to work in. Only one thread may use it.

    A position is a real dimension: in the order of sending under BICM, and else as in a level.
    """

    points: Points
    is_exact: bool
    sigma: float
    powers: np.ndarray  # each position's squared gain
    drawn: np.ndarray  # room for a frame's random squared gains, or empty
    drawn_for: np.ndarray  # which of those each position has, or empty
    targets: np.ndarray  # under BICM, [digit][position]: the LLR that it adds to, or NOT_SENT
    unsent: np.ndarray  # the LLRs of bits that rate matching leaves out
    unsent_llr: float
    normals: np.ndarray  # room for each position's noise
    metrics: np.ndarray  # room for a register for each label
    by_digit: np.ndarray  # room for an LLR for each of the `targets`


@lanewise
def _heard(
    amplitude: Floats, power: Floats, normal: Floats, sigma: Floats
) -> tuple[Floats, Floats]:
    """The two parts of `Dimensions`, where N0 is 2 sigma²."""
    gain, precision = power.sqrt(), sigma.filled(1.0) / (sigma * sigma)
    return (gain * amplitude + sigma * normal) * gain * precision, power * precision * 0.5


@inlined
def _gather_digits(link: SymbolLink, llr: np.ndarray) -> None:
    for bit in range(llr.size):
        llr[bit] = 0
    for digit in range(len(link.targets)):
        for position, target in enumerate(link.targets[digit]):
            if target != NOT_SENT:
                llr[target] += link.by_digit[digit * link.normals.size + position]


@subroutine
def receive_frame(
    layout: Layout, link: SymbolLink, key: int, words: SlicedWords, frame: int, llr: np.ndarray
) -> None:
    """Write the LLRs of the frame at that place in `words`. The layout has one frame."""
    points, metrics = link.points, rows(layout, link.metrics, 0)
    noise.draw_for_symbols(layout, key, words.frames[frame:], link.normals, link.drawn)
    for position, drawn in enumerate(link.drawn_for):
        link.powers[position] = link.drawn[drawn]
    registers = link.normals.size // layout.width
    slots = llr if points.is_multilevel else link.by_digit
    normals, powers = rows(layout, link.normals, 0), rows(layout, link.powers, 0)
    for i in range(registers):
        first = i * layout.width
        sent = labels_at(layout, words, frame, first)
        amplitude = looked_up(points.amplitudes, sent)
        matched, power = _heard(amplitude, powers[i], normals[i], link.sigma)
        fill_metrics(points, matched, power, metrics)
        subtract_labels(metrics, points.amplitudes.size, sent)
        write_llrs(points, metrics, link.is_exact, rows(layout, slots, first), registers)
    if not points.is_multilevel:
        _gather_digits(link, llr)
    for bit in link.unsent:
        llr[bit] = link.unsent_llr


def receive_frames(
    layout: Layout, link: SymbolLink, key: int, words: SlicedWords, llr: np.ndarray
) -> None:
    """Write a row of `llr` for each frame."""
    for frame in range(len(llr)):
        receive_frame(layout, link, key, words, frame, llr[frame])
