"""From received amplitudes to LLRs, with a real dimension on each SIMD lane.

A label's metric is minus the logarithm of its probability, given what was received. The metric of
a group of labels is its least one under max-log, and that of the summed probabilities otherwise.
"""

from typing import Any, NamedTuple

import numpy as np

from polar_gym.codes.modulation import DIMENSIONS_PER_SYMBOL
from polar_gym.decoding import arithmetic as op
from polar_gym.simd.jit import inlined, kernel
from polar_gym.simd.lanes import Rows, floor_log2, lanewise, rows
from polar_gym.simd.vectors import Floats, Ints, Layout

_ATANH_SERIES = [2 / odd for odd in (1, 3, 5, 7, 9, 11, 13)]
# Beyond this gap between metrics, the lesser adds nothing but denormal numbers, which are slow.
_WIDEST_GAP = 20.0


class Points(NamedTuple):
    """A real dimension's points, by label."""

    amplitudes: np.ndarray  # float32
    costs: np.ndarray  # float32: minus the logarithm of the prior, but for a constant
    is_multilevel: bool

    @property
    def slots(self) -> int:
        """The number of LLRs that a real dimension gives.

        BICM has one for each digit. A multilevel code has one for each digit and each value of
        the digits below it; see `multistage.py`.
        """
        labels = len(self.amplitudes)
        return labels - 1 if self.is_multilevel else labels.bit_length() - 1


class Dimensions(NamedTuple):
    """What was received, as float32 (frames, real dimensions), for samples y with gains h."""

    matched: np.ndarray  # the real or the imaginary part of 2 conj(h) y / N0
    power: np.ndarray  # |h|² / N0

    @classmethod
    def of(cls, samples: np.ndarray, noise_variance: Any, gains: Any) -> "Dimensions":
        """Return them for complex samples, over which numpy can spread the other arguments."""
        gains = 1.0 if gains is None else gains
        with np.errstate(over="ignore", invalid="ignore"):
            matched = (samples * (2 * np.conj(gains) / noise_variance)).astype(np.complex64, "C")
            power = np.asarray(np.abs(gains) ** 2 / noise_variance).astype(np.float32)
        by_symbol = np.broadcast_to(power, samples.shape).reshape(-1, samples.shape[-1])
        return cls(
            matched.reshape(by_symbol.shape).view(np.float32),
            by_symbol.repeat(DIMENSIONS_PER_SYMBOL, axis=1),
        )


def demap(
    points: Points, received: Dimensions, scrambler: np.ndarray, is_exact: bool
) -> np.ndarray:
    """Return the LLRs of the digits before the `scrambler`, as [frame][slot][dimension]."""
    layout = Layout.packed(1)
    frames, dimensions = received.matched.shape
    spare = -dimensions % layout.width
    padded = np.zeros((2, frames, dimensions + spare), np.float32)
    padded[..., :dimensions] = received
    metrics = np.empty(len(points.amplitudes) * layout.width, np.float32)
    llrs = np.empty((frames, points.slots, dimensions + spare), np.float32)
    added = np.pad(scrambler, (0, spare)).astype(np.int32)
    kernel(_demap, layout)(points, Dimensions(*padded), added, is_exact, metrics, llrs)
    return llrs[..., :dimensions]


@lanewise
def _metric(matched: Floats, power: Floats, amplitude: Floats, cost: Floats) -> Floats:
    return (power * amplitude - matched) * amplitude + cost


@lanewise
def _least(first: Floats, second: Floats) -> Floats:
    return first.min(second)


@lanewise
def _summed(first: Floats, second: Floats) -> Floats:
    """-log(exp(-first) + exp(-second)), with log(1 + x) = 2 atanh(x / (2 + x))."""
    least = first.min(second)
    lesser = (least - first.max(second)).max(least.filled(-_WIDEST_GAP)).exp()
    ratio = lesser / (lesser + 2.0)
    return least - ratio * (ratio * ratio).polynomial(_ATANH_SERIES)


@inlined
def _merged(first: Any, second: Any, is_exact: bool) -> Any:
    """Return the metric of two groups of labels together."""
    return _summed(first, second) if is_exact else _least(first, second)


@inlined
def fill_metrics(points: Points, matched: Any, power: Any, metrics: Rows) -> None:
    """Find each label's metric, for one register of `Dimensions`."""
    for label in range(points.amplitudes.size):
        metrics[label] = _metric(matched, power, points.amplitudes[label], points.costs[label])


@lanewise
def _swapped_where(labels: Ints, digit: Ints, first: Ints, second: Ints) -> tuple[Ints, Ints]:
    is_kept = (labels & digit).equals(0)
    return is_kept.where(first, second), is_kept.where(second, first)


@inlined
def subtract_labels(metrics: Rows, count: int, labels: Any) -> None:
    """Reorder `count` metrics, so that row i holds in each lane that of the label i XOR `labels`.

    This takes off a scrambler, or makes the metrics those of differences from the sent word.
    """
    digit = 1
    while digit < count:
        for pair in range(count // 2):
            zero = pair + (pair & -digit)
            one = zero + digit
            metrics[zero], metrics[one] = _swapped_where(labels, digit, metrics[zero], metrics[one])
        digit *= 2


@inlined
def write_llrs(points: Points, metrics: Rows, is_exact: bool, out: Rows, step: int) -> None:
    """Turn the `metrics` into the LLRs of their dimensions. Slots lie `step` rows apart in `out`.

    From the top digit down, each digit is summed out of the metrics once its LLRs are known.
    """
    slot, half = 0, points.amplitudes.size // 2
    while half:
        if points.is_multilevel:
            for lower in range(half):
                out[(slot + lower) * step] = op.subtract(metrics[half + lower], metrics[lower])
        else:
            zero, one = metrics[0], metrics[half]
            for lower in range(1, half):
                zero = _merged(zero, metrics[lower], is_exact)
                one = _merged(one, metrics[half + lower], is_exact)
            out[floor_log2(half) * step] = op.subtract(one, zero)
        for lower in range(half):
            metrics[lower] = _merged(metrics[lower], metrics[half + lower], is_exact)
        slot, half = slot + half, half // 2


def _demap(
    layout: Layout,
    points: Points,
    received: Dimensions,
    scrambler: np.ndarray,
    is_exact: bool,
    memory: np.ndarray,
    llrs: np.ndarray,
) -> None:
    metrics, registers = rows(layout, memory, 0), llrs.shape[2] // layout.width
    for frame in range(len(llrs)):
        matched = rows(layout, received.matched[frame], 0)
        power = rows(layout, received.power[frame], 0)
        for i in range(registers):
            fill_metrics(points, matched[i], power[i], metrics)
            subtract_labels(metrics, points.amplitudes.size, rows(layout, scrambler, 0)[i])
            out = rows(layout, llrs[frame], i * layout.width)
            write_llrs(points, metrics, is_exact, out, registers)
