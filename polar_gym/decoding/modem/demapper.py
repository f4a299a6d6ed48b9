"""From received amplitudes to LLRs, with a real dimension on each SIMD lane.

A label's metric is minus the logarithm of its probability, given what was received. The metric of
a group of labels is its least one under max-log, and that of the summed probabilities otherwise.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from polar_gym.decoding import arithmetic as op
from polar_gym.simd.jit import inlined, kernel, read_only
from polar_gym.simd.lanes import Rows, lanewise, rows
from polar_gym.simd.vectors import Floats, Ints, Layout

_NOT_SENT = np.zeros((0, 0), np.int32)
_ATANH_SERIES = [2 / odd for odd in (1, 3, 5, 7, 9, 11, 13)]


class Points(NamedTuple):
    """A real dimension's points, by label, in float32."""

    amplitudes: np.ndarray
    costs: np.ndarray  # minus the logarithm of the prior, but for a constant


class Dimensions(NamedTuple):
    """What was received, (frames, real dimensions), for a signal y with the gain h and noise N0."""

    matched: np.ndarray  # the real or the imaginary part of 2 conj(h) y / N0
    power: np.ndarray  # |h|² / N0
    # With the labels that were sent, the LLRs are those of a word's difference from the sent one.
    sent: np.ndarray | None = None

    def taken(self, columns: np.ndarray) -> "Dimensions":
        """Return these columns of each array."""
        matched, power = (each.take(columns, axis=1) for each in (self.matched, self.power))
        sent = None if self.sent is None else self.sent.take(columns, axis=1)
        return Dimensions(matched, power, sent)


def digit_llrs(points: Points, received: Dimensions, is_exact: bool) -> np.ndarray:
    """Return each digit's LLR by itself, [frame][digit][dimension], and some spare dimensions."""
    digits = len(points.amplitudes).bit_length() - 1
    return _run(_demap_digits, digits, points, received, is_exact)


def level_llrs(points: Points, received: Dimensions, is_exact: bool) -> np.ndarray:
    """Return each digit's LLR given the lower ones, [frame][slot][dimension]: see `multistage`."""
    return _run(_demap_levels, len(points.amplitudes) - 1, points, received, is_exact)


def _run(
    function: Callable[..., None], slots: int, points: Points, received: Dimensions, is_exact: bool
) -> np.ndarray:
    layout = Layout.packed(1)
    frames, dimensions = received.matched.shape
    spare = -dimensions % layout.width

    def in_whole_registers(values: np.ndarray, kind: type) -> np.ndarray:
        padded = np.pad(values, [(0, 0), (0, spare)]) if spare else values
        return read_only(np.ascontiguousarray(padded, kind))

    inputs = Dimensions(
        in_whole_registers(received.matched, np.float32),
        in_whole_registers(received.power, np.float32),
        read_only(_NOT_SENT)
        if received.sent is None
        else in_whole_registers(received.sent, np.int32),
    )
    metrics = np.empty(len(points.amplitudes) * layout.width, np.float32)
    llrs = np.empty((frames, slots, dimensions + spare), np.float32)
    kernel(function, layout)(points, inputs, is_exact, metrics, llrs)
    return llrs


@lanewise
def _metric(matched: Floats, power: Floats, amplitude: Floats, cost: Floats) -> Floats:
    return (power * amplitude - matched) * amplitude + cost


@lanewise
def _swapped_where(labels: Ints, digit: Ints, first: Ints, second: Ints) -> tuple[Ints, Ints]:
    is_kept = (labels & digit).equals(0)
    return is_kept.where(first, second), is_kept.where(second, first)


@lanewise
def _least(first: Floats, second: Floats) -> Floats:
    return first.min(second)


@lanewise
def _summed(first: Floats, second: Floats) -> Floats:
    """-log(exp(-first) + exp(-second)), with log(1 + x) = 2 atanh(x / (2 + x))."""
    least = first.min(second)
    lesser = (least - first.max(second)).exp()
    ratio = lesser / (lesser + 2.0)
    return least - ratio * (ratio * ratio).polynomial(_ATANH_SERIES)


@inlined
def _merged(first: Any, second: Any, is_exact: bool) -> Any:
    """Return the metric of two groups of labels together."""
    return _summed(first, second) if is_exact else _least(first, second)


@inlined
def _fill_metrics(layout: Layout, points: Points, received: Any, start: int, metrics: Rows) -> None:
    """Find each label's metric for one register of dimensions, which begins at `start`."""
    labels = points.amplitudes.size
    matched, power = (
        rows(layout, received.matched, start)[0],
        rows(layout, received.power, start)[0],
    )
    for label in range(labels):
        metrics[label] = _metric(matched, power, points.amplitudes[label], points.costs[label])
    digit = 1
    while received.sent.size and digit < labels:
        sent = rows(layout, received.sent, start)[0]
        for label in range(labels):
            if not label & digit:
                zero, one = metrics[label], metrics[label + digit]
                metrics[label], metrics[label + digit] = _swapped_where(sent, digit, zero, one)
        digit *= 2


def _demap_digits(
    layout: Layout,
    points: Points,
    received: Dimensions,
    is_exact: bool,
    memory: np.ndarray,
    llrs: np.ndarray,
) -> None:
    (frames, digits, dimensions), metrics = llrs.shape, rows(layout, memory, 0)
    for frame in range(frames):
        for first in range(0, dimensions, layout.width):
            _fill_metrics(layout, points, received, frame * dimensions + first, metrics)
            for digit in range(digits - 1, -1, -1):
                half = 1 << digit
                zero, one = metrics[0], metrics[half]
                for lower in range(1, half):
                    zero = _merged(zero, metrics[lower], is_exact)
                    one = _merged(one, metrics[half + lower], is_exact)
                place = (frame * digits + digit) * dimensions + first
                rows(layout, llrs, place)[0] = op.subtract(one, zero)
                for lower in range(half):
                    metrics[lower] = _merged(metrics[lower], metrics[half + lower], is_exact)


def _demap_levels(
    layout: Layout,
    points: Points,
    received: Dimensions,
    is_exact: bool,
    memory: np.ndarray,
    llrs: np.ndarray,
) -> None:
    (frames, slots, dimensions), metrics = llrs.shape, rows(layout, memory, 0)
    step = dimensions // layout.width  # registers in a slot
    for frame in range(frames):
        for first in range(0, dimensions, layout.width):
            _fill_metrics(layout, points, received, frame * dimensions + first, metrics)
            out = rows(layout, llrs, frame * slots * dimensions + first)
            slot, half = 0, points.amplitudes.size // 2
            while half:  # from the top digit down, each is summed out of the metrics
                for lower in range(half):
                    zero, one = metrics[lower], metrics[half + lower]
                    out[(slot + lower) * step] = op.subtract(one, zero)
                    metrics[lower] = _merged(zero, one, is_exact)
                slot, half = slot + half, half // 2
