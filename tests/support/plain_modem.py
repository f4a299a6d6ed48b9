"""A plain chain for modulated codes. It shares no code with the package but for a code's fields."""

import json
from pathlib import Path

import numpy as np

import reference

POINTS = json.loads((Path(__file__).parents[1] / "data" / "nr5g_qam.json").read_text())
DIGITS = {"qpsk": 1, "16qam": 2, "64qam": 3, "256qam": 4}


def combined(costs, axis, is_exact):
    return -np.logaddexp.reduce(-costs, axis=axis) if is_exact else costs.min(axis=axis)


def gray_points(modulation):
    points = np.array(POINTS[modulation]) @ [1, 1j]
    return points / np.sqrt(np.mean(abs(points) ** 2))


def gray_symbols(words, modulation):
    bits = 2 * DIGITS[modulation]
    return gray_points(modulation)[words.reshape(len(words), -1, bits) @ 2 ** np.arange(bits)[::-1]]


def gray_llrs(received, noise_variance, gains, modulation, is_exact):
    """Over all the complex points at once."""
    points, bits = gray_points(modulation), 2 * DIGITS[modulation]
    costs = abs(received[..., None] - np.multiply.outer(gains, points)) ** 2 / noise_variance
    llrs = []
    for bit in reversed(range(bits)):
        is_one = np.arange(len(points)) >> bit & 1 == 1
        one, zero = (combined(costs[..., some], -1, is_exact) for some in (is_one, ~is_one))
        llrs.append(one - zero)
    return np.stack(llrs, axis=-1).reshape(len(received), -1)


class Multilevel:
    """One frame at a time. `sent` lists the position in a level of each real dimension."""

    def __init__(self, code, sent=None, crc=None, scale=None, nu=0.0):
        self.code, self.crc, self.levels = code, crc, DIGITS[code.modulation]
        self.size = code.n // self.levels
        self.sent = np.arange(self.size) if sent is None else np.array(sent)
        missing = set(range(self.size)).difference(self.sent)
        self.zeros = {bit + level * self.size for bit in missing for level in range(self.levels)}
        self.unsent_llr = 1e9 if "shorten" in str(code.rate_matching) else 0.0
        odd = 2.0 * np.arange(2**self.levels) - (2**self.levels - 1)
        self.amplitudes = odd * (scale or (2 * np.mean(odd**2)) ** -0.5)
        weights = np.exp(-nu * odd**2).reshape(2, -1)
        self.prior = (weights / weights.sum(axis=0)).ravel()

    def inputs(self, carried):
        """u from v so far. Shaping bits are added after the precoder."""
        shaping = np.isin(np.arange(len(carried)), self.code.shaping) * np.array(carried)
        others = tuple(np.array(carried) - shaping)
        precoder = self.code.precoder or {}
        return reference.inputs_of(others, self.code.info_set, precoder, self.zeros) ^ shaping

    def words(self, inputs):
        return [reference.transform(each) for each in np.reshape(inputs, (-1, self.size))]

    def symbols(self, payload, shaping_bits=()):
        message = list(payload)
        if self.crc:
            remainder = reference.crc_remainder([*payload, *[0] * self.crc[0]], *self.crc)
            message += [remainder >> bit & 1 for bit in reversed(range(self.crc[0]))]
        carried = np.zeros(self.code.n, int)
        carried[list(self.code.info_set)] = message
        carried[list(self.code.shaping)] = shaping_bits
        labels = 2 ** np.arange(self.levels) @ self.words(self.inputs(carried))
        return self.amplitudes[labels[self.sent] ^ self.code.scrambler].reshape(-1, 2) @ [1, 1j]

    def costs(self, received, noise_variance, gains):
        """[dimension][label], after the receiver has turned the gains' phases back."""
        gains = np.broadcast_to(gains, received.shape)
        turned = received * np.exp(-1j * np.angle(gains))
        heard = np.column_stack([turned.real, turned.imag]).reshape(-1, 1)
        expected = np.outer(abs(gains).repeat(2), self.amplitudes)
        return self.descrambled((heard - expected) ** 2 / noise_variance - np.log(self.prior))

    def descrambled(self, costs):
        sent_labels = np.arange(2**self.levels) ^ self.code.scrambler[:, None]
        return np.take_along_axis(costs, np.broadcast_to(sent_labels, costs.shape), axis=-1)

    def level_llrs(self, costs, lower_words, is_exact):
        level = len(lower_words)
        lower = sum((word[self.sent] << digit for digit, word in enumerate(lower_words)), 0)
        by_digit = costs.reshape(len(costs), -1, 2, 2**level)[np.arange(len(costs)), :, :, lower]
        zero, one = combined(by_digit, 1, is_exact).T
        llr = np.full(self.size, self.unsent_llr)
        llr[self.sent] = one - zero
        return llr

    def decode_list(self, received, noise_variance, gains, list_size, is_exact=False):
        """The last list as (metric, information bits), best first."""
        costs, paths = self.costs(received, noise_variance, gains), [(0.0, (), None)]
        for bit in range(self.code.n):
            first, children = bit - bit % self.size, []
            for metric, carried, llr in paths:
                *inputs, parity = self.inputs((*carried, 0))
                if bit == first:
                    llr = self.level_llrs(costs, self.words(inputs), is_exact)
                value = (1 - 2 * parity) * reference.next_llr(llr, inputs[first:])
                children.append((metric + max(0, -value), (*carried, 0), llr))
                if bit in self.code.info_set or bit in self.code.shaping:
                    children.append((metric + max(0, value), (*carried, 1), llr))
            paths = sorted(children, key=lambda child: child[0])[:list_size]
        return [(metric, [bits[i] for i in self.code.info_set]) for metric, bits, _ in paths]


def sc_frame_errors(code, esn0_db, frames, rng):
    """Count the errors of a plain multilevel code under SC, with all frames at once."""
    chain = Multilevel(code)
    inputs = rng.integers(0, 2, (frames, code.n)) * code.info_mask
    generator = np.array([reference.transform(row) for row in np.eye(chain.size, dtype=int)])
    words = inputs.reshape(frames, chain.levels, chain.size) @ generator % 2
    noise_variance = 10 ** (-esn0_db / 10)
    sent = chain.amplitudes[2 ** np.arange(chain.levels) @ words ^ code.scrambler]
    heard = sent + rng.normal(0, np.sqrt(noise_variance / 2), sent.shape)
    costs = chain.descrambled((heard[..., None] - chain.amplitudes) ** 2 / noise_variance)
    is_wrong = np.zeros(frames, bool)
    for level, mask in enumerate(code.info_mask.reshape(chain.levels, -1)):
        word = _sc(costs[..., 1::2].min(axis=-1) - costs[..., ::2].min(axis=-1), mask)
        is_wrong |= (word != words[:, level]).any(axis=1)
        costs = np.where(word[..., None], costs[..., 1::2], costs[..., ::2])
    return int(is_wrong.sum())


def _sc(llr, mask):
    if len(mask) == 1:
        return (llr < 0) & mask
    top, bottom = np.split(llr, 2, axis=1)
    left = _sc(np.sign(top * bottom) * np.minimum(abs(top), abs(bottom)), mask[: len(mask) // 2])
    right = _sc(np.where(left, -top, top) + bottom, mask[len(mask) // 2 :])
    return np.hstack([left ^ right, right])
