"""An encoder and a fixed-point decoder that know only an export's files."""

import itertools
import json
import math
import re


def lines(folder, name, kind=int):
    rows = (folder / f"{name}.txt").read_text().splitlines()
    return [[*map(kind, row.split() if " " in row else row)] for row in rows]


def memory(folder, name):
    """The words of a `$readmemh` file, with the sign and the count that its comment declares."""
    comment, *words = (folder / f"{name}.mem").read_text().splitlines()
    first, last, _, count = map(int, re.findall(r"\d+", comment))
    width, values = max(first, last) + 1, [int(word, 16) for word in words]
    assert len(values) == count + 1 and max(values) < 2**width
    if "signed" in comment:
        return [value - (value >> width - 1 << width) for value in values]
    return [[*map(int, f"{value:0{width}b}")] for value in values]


class Implementer:
    blocks, filler_bits, spare_bits, block_payload_bits = 1, 0, 0, None
    systematic, mapping, inverted_inputs, least_margin = False, None, (), None
    frozen_fillers = ()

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
        return (sum(v[j] for j in self.parities.get(str(i), ())) + (i in self.inverted_inputs)) % 2

    def with_parities(self, v):
        return [v[i] ^ self.parity(i, v) for i in range(self.n)]

    def mapped(self, message):
        ones = [j for i, row in enumerate(self.mapping) if message[i] for j in row]
        return [ones.count(j) % 2 for j in range(len(message))]

    def message_of(self, v):
        bits = transformed(self.with_parities(v)) if self.systematic else v
        bits = [bits[position] for position in self.message_positions]
        if not self.mapping:
            return bits
        messages = map(list, itertools.product((0, 1), repeat=len(bits)))
        return next(each for each in messages if self.mapped(each) == bits)

    def precoded(self, payload):
        v, message = [0] * self.n, payload + self.crc(payload)
        errors = self.mapped(message) if self.mapping else message
        while any(errors) or (self.systematic and self.message_of(v) != message):
            for position, bit in zip(self.message_positions, errors, strict=True):
                v[position] ^= bit
            errors = [a ^ b for a, b in zip(self.message_of(v), message, strict=True)]
        return self.with_parities(v)

    def mother_word(self, payload):
        padded, size = [0] * self.filler_bits + payload, self.block_payload_bits or len(payload)
        parts = [padded[first : first + size] for first in range(0, len(padded), size)]
        return [bit for part in parts for bit in transformed(self.precoded(part))]

    def encode(self, payload):
        x = self.mother_word(payload)
        sent = [self.sent(x[first : first + self.n]) for first in range(0, len(x), self.n)]
        return [*itertools.chain(*sent), *[0] * self.spare_bits]

    def sent(self, x):
        word = [x[position] for position in self.matched_positions]
        return [word[index] for index in self.interleaver] if self.interleaver else word

    def inputs(self, received):
        sums = [0.0] * self.n * self.blocks
        sent = received[: len(received) - self.spare_bits]
        for position, llr in zip(self.sent_positions, sent, strict=True):
            sums[position] += llr
        for position, block in itertools.product(self.unsent_positions, range(self.blocks)):
            sums[block * self.n + position] = 1e30 * self.is_shortened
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
        return i in self.info_set and i not in self.frozen_fillers

    def leaf(self, llrs, u):
        return self.nodes(llrs, u)[-1][0]

    def nodes(self, llrs, u):
        """The LLRs of each node from the root down to the leaf that follows the inputs `u`."""
        if len(llrs) == 1:
            return [llrs]
        half, most = len(llrs) // 2, self.most("internal", 1)
        pairs = [*zip(llrs[:half], llrs[half:], strict=True)]
        if len(u) < half:
            left = [min(abs(a), abs(b)) * (1 if a * b > 0 else -1) for a, b in pairs]
            return [llrs, *self.nodes(left, u)]
        sums = (
            b - a if x else b + a for (a, b), x in zip(pairs, transformed(u[:half]), strict=True)
        )
        return [llrs, *self.nodes([max(-most, min(most, each)) for each in sums], u[half:])]

    def decode(self, inputs):
        """The payload, and whether it is accepted. It keeps the `margin` and each `leaves`."""
        payload, is_accepted, margins, width = [], True, [], len(inputs) // self.blocks
        self.leaves = {}
        for block in range(self.blocks):
            self.frozen_fillers = self.message_positions[: 0 if block else self.filler_bits]
            for size in self.receiver["list_sizes"]:
                part, passed = self.with_list(inputs[block * width :][:width], size)
                self.leaves[block, size] = self.history
                if passed:
                    break
            payload, is_accepted = payload + part, is_accepted and passed
            margins.append(self.margin)
        self.margin = min(margins)
        return payload[self.filler_bits :], is_accepted

    def cost(self, metric):
        return min(
            int(metric * 2.0 ** (10 - self.receiver["fixed_point"]["fraction"])), self.most_cost
        )

    def both(self, a, b):
        i = (abs(a - b) + self.table_step // 2) // self.table_step
        return min(a, b) - (self.confidence_table[i] if i < len(self.confidence_table) else 0)

    def limited(self, cost):
        return max(-self.most_cost, min(self.most_cost, cost))

    def with_list(self, llrs, size):
        paths, most, self.history = [(0, [], [], 0)], self.most("metric", 0), []
        weighs = self.least_margin is not None
        pruned = self.most_cost if weighs else 0
        for i in range(self.n):
            children = []
            for place, (metric, v, u, _) in enumerate(paths):
                parity = self.parity(i, v)
                llr = self.next_llr(llrs, u) * (1 - 2 * parity)
                for bit in (int(llr < 0), int(llr >= 0)) if self.is_information(i) else (0,):
                    cost = abs(llr) * (bit != (llr < 0))
                    children.append((metric + cost, [*v, bit], [*u, bit ^ parity], place))
            if self.is_information(i):
                children = sorted(children, key=lambda child: child[0])
                for child in children[size:] if weighs else ():
                    pruned = self.both(pruned, self.cost(child[0]))
            elif weighs and i not in self.unsent_positions:
                pruned = self.limited(pruned + self.halving_cost)
            least = min(child[0] for child in children)
            paths = [(min(metric - least, most), *rest) for metric, *rest in children[:size]]
            pruned = self.limited(pruned - self.cost(least)) if weighs else 0
            self.history.append(paths)
        words = []
        for metric, v, _, _ in paths:
            message = self.message_of(v)
            payload, checks = (
                message[: -self.crc_bits or None],
                message[len(message) - self.crc_bits :],
            )
            words.append((self.crc(payload) != checks, metric, len(words), payload))
        fails, metric, place, payload = min(words)
        self.margin = 0
        if weighs:
            pruned = self.limited(pruned + self.crc_bits * self.halving_cost)
            for other in (word for word in words if not word[0] and word[2] != place):
                pruned = self.both(pruned, self.cost(other[1]))
            self.margin = -self.most_cost if fails else pruned - self.cost(metric)
        return payload, not fails and (not weighs or self.margin >= self.least_margin)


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
