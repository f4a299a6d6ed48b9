"""The mother codes, CRCs and precoders that a design may choose among, and codes to begin with."""

import contextlib
import functools
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polar_agents.policy.learned import shipped_policy
from polar_agents.search.parities import random_parities
from polar_gym import InputError, PolarCode, Scenario, nr_code
from polar_gym.codes import precoders
from polar_gym.codes.constructions.standards import standard_code, standard_order, tuned_standards
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.precoders import USUAL_PAC, ParityTable, check_precoder, table_of
from polar_gym.codes.rate_matching import patterns_for

CRCS = (None, "2:0x3", "3:0x3", "CRC4", "CRC6", "CRC8", "CRC11", "CRC16")
FOR_ADAPTIVE_LISTS = ("CRC6", "CRC8", "CRC11", "CRC16")  # a short one stops at wrong words
_MOST_PARITIES = 64  # at the most reliable frozen bits; the others' would remove no light word


@dataclass(frozen=True)
class Shapes:
    """All have the scenario's length, payload and energy, and those parts that are not `free`.

    A free precoder is a table, and a fixed one is the scenario's.
    """

    scenario: Scenario
    free: tuple[str, ...] = ()
    is_for_payload: bool = False  # if not, only the set is free
    choices: tuple[str | None, ...] = CRCS  # for a free CRC
    seed: int = 0

    @property
    def has_tables(self) -> bool:
        return "precoder" in self.free and self.scenario.n <= precoders.MAX_LENGTH

    def plain(self) -> "Shapes":
        """Those of the standard codes, which share the precoder only of a design for a set."""
        if not (self.is_for_payload and (self.has_tables or self.scenario.precoder)):
            return self
        free = tuple(part for part in self.free if part != "precoder")
        return replace(self, scenario=replace(self.scenario, precoder=None), free=free)

    def of(self, code: PolarCode | Scenario, **changed: Any) -> Scenario:
        """The shape of `code`, with some parts changed. PAC stands in for a table."""
        own = self.scenario
        parts: dict[str, Any] = {"n": code.n, "crc": code.crc, "rate_matching": code.rate_matching}
        parts |= changed | {"precoder": USUAL_PAC if self.has_tables else own.precoder}
        return replace(own, k=own.payload_bits + crc_bits(parts["crc"]), **parts)

    def crcs(self, code: PolarCode | Scenario) -> list[str | None]:
        own = self.scenario
        if "crc" not in self.free:
            return [own.crc]
        room = min(code.n, own.length) - own.payload_bits
        choices = [crc for crc in self.choices if crc or not own.receiver.needs_crc]
        return [crc for crc in choices if crc_bits(crc) <= room] or [code.crc]

    def mothers(self, code: PolarCode) -> list[Scenario]:
        """On each mother length and pattern that may send the bits, unless it sends the same."""
        own, found = self.scenario, dict[bytes, Scenario]()
        if not own.rate_matching or "rate_matching" not in self.free:
            return []
        for n in [own.n, own.n // 2][: 1 + ("n" in self.free and own.n // 2 >= max(2, code.k))]:
            for pattern in patterns_for(n, own.length):
                matching = replace(own.rate_matching, n=n, pattern=pattern)
                shape = self.of(code, n=n, rate_matching=matching)
                found.setdefault(matching.copies.tobytes(), shape)
        return list(found.values())

    def standards(self, like: list[PolarCode], likest_first: bool) -> dict[PolarCode, str]:
        """The standard codes of those codes' shapes, by name: the 5G set first, or the likest."""
        named = []
        for code, shape in zip(like, map(self.of, like), strict=True):
            parts, own = f", {shape.parts_name}" * self.is_for_payload, set(code.info_set)
            names = [(each, name + parts) for each, name in tuned_standards(shape).items()]
            if likest_first:
                names.sort(key=lambda pair: -len(own.intersection(pair[0].info_set)))
            named.append(names)
        return dict(interleaved(named))

    def guesses(self, each_crc: bool = False) -> list[PolarCode]:
        """With a middling CRC, or with each."""
        crcs = self.crcs(self.scenario)
        crcs = crcs if each_crc else [crcs[len(crcs) // 2]]
        return [self.guess(self.of(self.scenario, crc=crc)) for crc in crcs]

    def guess(self, shape: Scenario) -> PolarCode:
        """The learned policy's code."""
        return self.dressed(_learned(shape))

    def dressed(self, code: PolarCode) -> PolarCode:
        """A code of one of the shapes, with a random table where that is free."""
        if not self.has_tables:
            return code
        order = standard_order("gaussian", self.of(code))
        is_open = ~code.info_mask & (np.arange(code.n) > code.info_set[0])
        bits = order[is_open[order]][-_MOST_PARITIES:].tolist()
        table = random_parities(bits, [*code.info_set, *bits], self.seed)
        return replace(code, precoder=ParityTable(table))

    def moved(self, code: PolarCode, bits: Iterable[int], **changed: Any) -> PolarCode:
        """With each of `bits` frozen if it carried information, and thawed if not."""
        info, precoder = set(code.info_set).symmetric_difference(bits), self.scenario.precoder
        if self.has_tables and not isinstance(precoder := code.precoder, str):
            frozen = set(code.info_set) - info
            precoder = ParityTable(
                table_of(code.precoder) | random_parities(frozen, info, self.seed)
            )
        return replace(
            code, info_set=(*info,), precoder=precoders.for_set(precoder, info), **changed
        )

    def usual_pac(self) -> PolarCode | None:
        """Reed-Muller's set under the usual polynomial, with a CRC only if that is a must."""
        if self.scenario.n > precoders.MAX_LENGTH or self.scenario.rate_matching:
            return None
        return standard_code("reed-muller", replace(self.scenario, precoder=USUAL_PAC))

    def uplink(self) -> PolarCode | None:
        """5G's code for this length and payload, if the standard has one of a single block."""
        with contextlib.suppress(InputError):
            return nr_code("uplink", self.scenario.payload_bits, self.scenario.length)
        return None

    def allows(self, code: PolarCode) -> bool:
        own = self.scenario
        fits = {
            "n": code.n == own.n,
            "crc": code.crc == own.crc,
            "rate_matching": not own.rate_matching
            or str(code.rate_matching) == str(own.rate_matching),
            "precoder": code.precoder
            == check_precoder(precoders.for_set(own.precoder, code.info_set), own.n),
        }
        return all(is_fit or part in self.free for part, is_fit in fits.items())


def interleaved(lists: Iterable[Iterable[Any]]) -> list[Any]:
    """The first of each, then the second of each, and so on."""
    return [item for row in itertools.zip_longest(*lists) for item in row if item is not None]


@functools.lru_cache(maxsize=128)
def _learned(shape: Scenario) -> PolarCode:
    return shipped_policy().plan(shape)
