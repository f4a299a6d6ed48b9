"""A plain list decoder that shares no code with the package: one path and one bit at a time."""

import functools
from dataclasses import dataclass

import numpy as np


@functools.cache
def _generator(n):
    return np.kron([[1, 0], [1, 1]], _generator(n // 2)) if n > 1 else np.ones((1, 1), int)


def transform(bits):
    return bits @ _generator(len(bits)) % 2


def next_llr(llr, decided, most=np.inf):
    """The min-sum LLR of the input bit that follows the bits `decided`."""
    if len(llr) == 1:
        return llr[0]
    half = len(llr) // 2
    top, bottom = llr[:half], llr[half:]
    if len(decided) < half:
        return next_llr(np.sign(top * bottom) * np.minimum(abs(top), abs(bottom)), decided, most)
    sums = (1 - 2 * transform(decided[:half])) * top + bottom
    return next_llr(sums.clip(-most, most), decided[half:], most)


def crc_remainder(bits, length, polynomial):
    value = int("".join(map(str, bits)), 2)
    while value.bit_length() > length:
        value ^= (1 << length | polynomial) << (value.bit_length() - length - 1)
    return value


@dataclass
class Decoded:
    output: list  # the information bits, CRC included
    zero_dropped_at: int | None  # the bit at which the all-zero word left the list
    paths: list  # (metric, information bits) of the last list, best first
    tied: bool  # a tie decided something, so another correct decoder may differ
    passed: bool
    confidence: float


def inputs_of(carried, info_set, precoder, zeros=()):
    """u from the bits `carried` so far, which are 0 where they are frozen."""
    if isinstance(precoder, str):
        sums = np.convolve([*carried, 0], [*map(int, precoder[4:])])[: len(carried)] % 2
        return tuple(0 if bit in zeros else value for bit, value in enumerate(sums))
    inputs = []
    for bit, value in enumerate(carried):
        inputs.append(
            value if bit in info_set else sum(inputs[i] for i in precoder.get(bit, ())) % 2
        )
    return tuple(inputs)


def quantised(llr, fixed):
    most = 2 ** (fixed.channel - 1) - 1
    steps = np.minimum(np.floor(np.abs(llr) * 2.0**fixed.fraction + 0.5), most)
    return (np.sign(llr) * steps).astype(np.int64)


def decode(llr, info_set, list_size, crc=None, precoder=None, zeros=(), fixed=None):
    """`crc` is (bits, polynomial). A PAC polynomial skips the inputs in `zeros`."""
    llr, paths, dropped, tied = np.asarray(llr, float), [(0, ())], None, False
    most, unit, pruned = np.inf, 1, []
    if fixed:
        llr, most, unit = quantised(llr, fixed), 2 ** (fixed.internal - 1) - 1, 2.0**-fixed.fraction
    for bit in range(len(llr)):
        children = []
        for metric, decided in paths:
            *inputs, parity = (
                inputs_of((*decided, 0), info_set, precoder, zeros) if precoder else (*decided, 0)
            )
            value = (1 - 2 * parity) * next_llr(llr, inputs, most)
            if bit in info_set:
                children.append((metric, (*decided, int(value < 0))))
                children.append((metric + abs(value), (*decided, int(value >= 0))))
            else:
                children.append((metric + max(0, -value), (*decided, 0)))
        if bit in info_set:
            children.sort(key=lambda child: child[0])
        tied |= len(children) > list_size and children[list_size - 1][0] == children[list_size][0]
        paths = children[:list_size]
        checks = sum(i not in info_set and i not in zeros for i in range(bit + 1, len(llr)))
        pruned += [(metric, checks + (crc[0] if crc else 0)) for metric, _ in children[list_size:]]
        if fixed:
            least = min(metric for metric, _ in paths)
            paths = [(min(metric - least, 2**fixed.metric - 1), bits) for metric, bits in paths]
            pruned = [(metric - least, checks) for metric, checks in pruned]
        if dropped is None and all(any(decided) for _, decided in paths):
            dropped = bit
    paths.sort(key=lambda path: path[0])
    words = [(metric, [decided[i] for i in sorted(info_set)]) for metric, decided in paths]
    valid = [word for word in words if not crc or not crc_remainder(word[1], *crc)]
    best = valid or words
    tied |= len(best) > 1 and best[0][0] == best[1][0]
    costs = [m * unit for m, _ in valid] + [m * unit + checks * np.log(2) for m, checks in pruned]
    confidence = np.exp(-best[0][0] * unit - np.logaddexp.reduce(-np.array(costs))) if valid else 0
    return Decoded(best[0][1], dropped, words, tied, bool(valid), confidence)
