"""An encoder and a fixed-point decoder that know only an export's files."""

import json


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

    def mother_word(self, payload):
        v = [0] * self.n
        for position, bit in zip(self.message_positions, payload + self.crc(payload), strict=True):
            v[position] = bit
        return transformed([v[i] ^ self.parity(i, v) for i in range(self.n)])

    def encode(self, payload):
        x = self.mother_word(payload)
        word = [x[position] for position in self.matched_positions]
        return [word[index] for index in self.interleaver] if self.interleaver else word

    def inputs(self, received):
        fixed, sums = self.receiver["fixed_point"], [0.0] * self.n
        for position, llr in zip(self.sent_positions, received, strict=True):
            sums[position] += llr
        for position in self.unsent_positions:
            sums[position] = 1e30 * self.is_shortened
        most = 2 ** (fixed["channel"] - 1) - 1
        sizes = [min(int(abs(llr) * 2 ** fixed["fraction"] + 0.5), most) for llr in sums]
        return [-size if llr < 0 else size for size, llr in zip(sizes, sums, strict=True)]

    def leaf(self, llrs, u):
        if len(llrs) == 1:
            return llrs[0]
        half, most = len(llrs) // 2, 2 ** (self.receiver["fixed_point"]["internal"] - 1) - 1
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
        paths, most = [(0, [], [])], 2 ** self.receiver["fixed_point"]["metric"] - 1
        for i in range(self.n):
            children = []
            for metric, v, u in paths:
                parity = self.parity(i, v)
                llr = self.leaf(llrs, u) * (1 - 2 * parity)
                for bit in (int(llr < 0), int(llr >= 0)) if i in self.info_set else (0,):
                    cost = abs(llr) * (bit != (llr < 0))
                    children.append((metric + cost, [*v, bit], [*u, bit ^ parity]))
            if i in self.info_set:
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


def transformed(u):
    x, gap = [*u], 1
    while gap < len(x):
        x = [bit if i & gap else bit ^ x[i + gap] for i, bit in enumerate(x)]
        gap *= 2
    return x
