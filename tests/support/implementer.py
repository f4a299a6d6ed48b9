"""An encoder and a fixed-point decoder that know only an export's files."""

import itertools
import json
import math


def lines(folder, name, kind=int):
    rows = (folder / f"{name}.txt").read_text().splitlines()
    return [[*map(kind, row.split() if " " in row else row)] for row in rows]


class Implementer:
    def __init__(self, folder):
        vars(self).update(json.loads((folder / "specification.json").read_text()))

    def crc(self, bits):
        register = 0
        for bit in bits if self.crc_bits else ():
            carry = bit ^ register >> self.crc_bits - 1
            register = (register << 1) % 2**self.crc_bits ^ carry * self.crc_polynomial
        places = reversed(range(self.crc_bits))
        return [register >> at & 1 ^ mask for at, mask in zip(places, self.crc_mask, strict=True)]

    def parity(self, i, v):
        return sum(v[j] for j in self.parities.get(str(i), ())) % 2

    def precoded(self, payload):
        v = [0] * self.n
        for position, bit in zip(self.message_positions, payload + self.crc(payload), strict=True):
            v[position] = bit
        return [v[i] ^ self.parity(i, v) for i in range(self.n)]

    def mother_word(self, payload):
        return transformed(self.precoded(payload))

    def encode(self, payload):
        return self.sent(self.mother_word(payload))

    def sent(self, x):
        word = [x[position] for position in self.matched_positions]
        return [word[index] for index in self.interleaver] if self.interleaver else word

    def inputs(self, received):
        sums = [0.0] * self.n
        for position, llr in zip(self.sent_positions, received, strict=True):
            sums[position] += llr
        for position in self.unsent_positions:
            sums[position] = 1e30 * self.is_shortened
        return self.rounded(sums)

    def rounded(self, sums):
        if not (fixed := self.receiver["fixed_point"]):
            return sums
        most = 2 ** (fixed["channel"] - 1) - 1
        sizes = [min(int(abs(llr) * 2 ** fixed["fraction"] + 0.5), most) for llr in sums]
        return [-size if llr < 0 else size for size, llr in zip(sizes, sums, strict=True)]

    def most(self, word, sign_bits):
        fixed = self.receiver["fixed_point"]
        return 2 ** (fixed[word] - sign_bits) - 1 if fixed else math.inf

    def next_llr(self, inputs, u):
        return self.leaf(inputs, u)

    def is_information(self, i):
        return i in self.info_set

    def leaf(self, llrs, u):
        if len(llrs) == 1:
            return llrs[0]
        half, most = len(llrs) // 2, self.most("internal", 1)
        pairs = [*zip(llrs[:half], llrs[half:], strict=True)]
        if len(u) < half:
            return self.leaf([min(abs(a), abs(b)) * (1 if a * b > 0 else -1) for a, b in pairs], u)
        sums = (
            b - a if x else b + a for (a, b), x in zip(pairs, transformed(u[:half]), strict=True)
        )
        return self.leaf([max(-most, min(most, each)) for each in sums], u[half:])

    def decode(self, inputs):
        """The payload, and whether it passes the CRC."""
        for size in self.receiver["list_sizes"]:
            payload, passed = self.with_list(inputs, size)
            if passed:
                break
        return payload, passed

    def with_list(self, llrs, size):
        paths, most = [(0, [], [])], self.most("metric", 0)
        for i in range(self.n):
            children = []
            for metric, v, u in paths:
                parity = self.parity(i, v)
                llr = self.next_llr(llrs, u) * (1 - 2 * parity)
                for bit in (int(llr < 0), int(llr >= 0)) if self.is_information(i) else (0,):
                    cost = abs(llr) * (bit != (llr < 0))
                    children.append((metric + cost, [*v, bit], [*u, bit ^ parity]))
            if self.is_information(i):
                children = sorted(children, key=lambda child: child[0])[:size]
            least = min(metric for metric, _, _ in children)
            paths = [(min(metric - least, most), v, u) for metric, v, u in children]
        words = []
        for metric, v, _ in paths:
            message = [v[position] for position in self.message_positions]
            payload, checks = message[: self.payload_bits], message[self.payload_bits :]
            words.append((self.crc(payload) != checks, metric, payload))
        fails, _, payload = min(words, key=lambda word: word[:2])
        return payload, not fails


class QamImplementer(Implementer):
    """The same for the kit of a modulated code, with its shaper and its demapper."""

    def by_level(self, bits):
        return [
            bits[first : first + self.level_size] for first in range(0, self.n, self.level_size)
        ]

    def level_words(self, payload, shaping_bits):
        u = self.precoded(payload)
        for position, bit in zip(self.shaping_inputs, shaping_bits, strict=True):
            u[position] ^= bit
        return [transformed(level) for level in self.by_level(u)]

    def labels(self, level_words):
        c = [self.sent(x) for x in level_words]

        def digit(j, d):
            t, p = divmod(j, 2)
            return c[d][j] if self.levels > 1 else c[0][2 * self.digits * t + 2 * d + p]

        own = [sum(digit(j, d) << d for d in range(self.digits)) for j in range(2 * self.symbols)]
        return [label ^ added for label, added in zip(own, self.scrambler, strict=True)]

    def sent_bits(self, labels):
        places = itertools.product(range(self.symbols), range(self.digits), range(2))
        return [labels[2 * t + p] >> d & 1 for t, d, p in places]

    def as_level(self, by_dimension):
        llrs = [1e30 * self.is_shortened] * self.level_size
        for position, llr in zip(self.sent(range(self.level_size)), by_dimension, strict=True):
            llrs[position] = llr
        return llrs

    def shaping_bits(self, payload):
        labels = self.labels(self.level_words(payload, [0] * len(self.shaping_inputs)))
        leaves = [i - (self.n - self.level_size) for i in self.shaping_inputs]
        shaper = Implementer.__new__(Implementer)
        vars(shaper).update(n=self.level_size, info_set=leaves, message_positions=leaves)
        vars(shaper).update(payload_bits=len(leaves), crc_bits=0, crc_mask=[], parities={})
        shaper.receiver = {"fixed_point": None}
        llrs = self.as_level([self.flip_costs[label] for label in labels])
        return shaper.with_list(llrs, self.shaper_list_size)[0]

    def costs(self, y, h):
        points = zip(self.amplitudes, self.prior_costs, strict=True)
        n0 = self.vectors["noise_variance"]
        scaled = [(self.scale * amplitude, prior) for amplitude, prior in points]
        return [(h * h * a * a - 2 * h * y * a) / n0 + prior for a, prior in scaled]

    def digit_llr(self, costs, d, lower=None):
        def of_group(bit):
            labels = [label for label in range(len(costs)) if label >> d & 1 == bit]
            group = [costs[label] for label in labels if lower in (None, label % 2**d)]
            least = min(group)
            if not self.receiver["demaps_exactly"]:
                return least
            return least - math.log(sum(math.exp(least - cost) for cost in group))

        return of_group(1) - of_group(0)

    def demap(self, received, gains):
        costs = [self.costs(y, gains[j // 2]) for j, y in enumerate(received)]
        costs = [
            [each[label ^ added] for label in range(len(each))]
            for each, added in zip(costs, self.scrambler, strict=True)
        ]
        if self.levels == 1:
            places = itertools.product(range(self.symbols), range(self.digits), range(2))
            return [self.digit_llr(costs[2 * t + p], d) for t, d, p in places]
        slots = [(d, b) for d in reversed(range(self.levels)) for b in range(2**d)]
        by_slot = ([self.digit_llr(each, d, b) for each in costs] for d, b in slots)
        return [llr for slot in by_slot for llr in self.as_level(slot)]

    def inputs(self, llrs):
        return self.rounded(llrs) if self.levels > 1 else super().inputs(llrs)

    def next_llr(self, inputs, u):
        size, d = self.level_size, len(u) // self.level_size
        below = [transformed(level) for level in self.by_level(u)[:d]]
        first_slot = sum(2**above for above in range(d + 1, self.levels))
        slots = [first_slot + sum(x[i] << e for e, x in enumerate(below)) for i in range(size)]
        return self.leaf([inputs[slot * size + i] for i, slot in enumerate(slots)], u[d * size :])

    def is_information(self, i):
        return i in self.info_set or i in self.shaping_inputs


def transformed(u):
    x, gap = [*u], 1
    while gap < len(x):
        x = [bit if i & gap else bit ^ x[i + gap] for i, bit in enumerate(x)]
        gap *= 2
    return x
