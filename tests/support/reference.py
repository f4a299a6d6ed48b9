"""A plain list decoder that shares no code with the package: one path and one bit at a time."""

from dataclasses import dataclass

import numpy as np


def transform(bits):
    if len(bits) == 1:
        return np.array(bits)
    left, right = transform(bits[: len(bits) // 2]), transform(bits[len(bits) // 2 :])
    return np.concatenate([left ^ right, right])


def next_llr(llr, decided):
    """The min-sum LLR of the input bit that follows the bits `decided`."""
    if len(llr) == 1:
        return llr[0]
    half = len(llr) // 2
    top, bottom = llr[:half], llr[half:]
    if len(decided) < half:
        return next_llr(np.sign(top * bottom) * np.minimum(abs(top), abs(bottom)), decided)
    return next_llr((1 - 2 * transform(decided[:half])) * top + bottom, decided[half:])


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


def decode(llr, info_set, list_size, crc=None, precoder=None, zeros=()):
    """`crc` is (bits, polynomial). A PAC polynomial skips the inputs in `zeros`."""
    llr, paths, dropped, tied = np.asarray(llr, float), [(0.0, ())], None, False
    for bit in range(len(llr)):
        children = []
        for metric, decided in paths:
            *inputs, parity = (
                inputs_of((*decided, 0), info_set, precoder, zeros) if precoder else (*decided, 0)
            )
            value = (1 - 2 * parity) * next_llr(llr, inputs)
            children.append((metric + max(0, -value), (*decided, 0)))
            if bit in info_set:
                children.append((metric + max(0, value), (*decided, 1)))
        children.sort()
        tied |= len(children) > list_size and children[list_size - 1][0] == children[list_size][0]
        paths = children[:list_size]
        if dropped is None and all(any(decided) for _, decided in paths):
            dropped = bit
    words = [(metric, [decided[i] for i in sorted(info_set)]) for metric, decided in paths]
    best = [word for word in words if crc and not crc_remainder(word[1], *crc)] or words
    tied |= len(best) > 1 and best[0][0] == best[1][0]
    return Decoded(best[0][1], dropped, words, tied)
