"""The shapes that a design may choose among, and codes of those shapes to begin with.

A *shape* is all of a code but its information set: the mother code, the rate matching, the CRC, the
kind of precoder and the interleaver. A `Scenario` stands for one.
"""

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from polar_agents.policy.learned import shipped_policy
from polar_agents.search.parities import random_parities
from polar_gym import PolarCode, Receiver, Scenario
from polar_gym.channel.models import Channel
from polar_gym.codes import precoders
from polar_gym.codes.constructions.standards import standard_order, tuned_standards
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.links import UPLINK
from polar_gym.codes.precoders import USUAL_PAC, ParityTable, check_precoder, table_of
from polar_gym.codes.rate_matching import patterns_for

CRCS = (None, "2:0x3", "3:0x3", "CRC4", "CRC6", "CRC8", "CRC11", "CRC16")
# A table has parities at so many of the most reliable frozen bits. More would remove no low-weight
# codeword.
_MOST_PARITIES = 64
_SHORTEST_MOTHER = 2

Item = TypeVar("Item")


@dataclass(frozen=True)
class Shapes:
    """The shapes with the scenario's length, payload and energy, and its parts that are not `free`.

    A free precoder is a parity table, and a fixed one is the scenario's. All codes that are made
    here have the scenario's interleaver, until `behind` gives the shapes another.
    """

    scenario: Scenario
    free: tuple[str, ...] = ()  # of "crc", "precoder", "n", "rate_matching" and "interleaver"
    is_for_payload: bool = False  # if not, only the information set and the interleaver can be free
    crc_choices: tuple[str | None, ...] = CRCS  # for a free CRC
    seed: int = 0  # of the random tables and the proposed interleavers
    has_fixed_interleaver: bool = False  # one that is not free may also be of no consequence
    model: str | Channel | None = None  # has the formulas that the scenario's channel may lack

    @property
    def is_positional(self) -> bool:
        """Whether it matters in which order the bits are sent."""
        return self.scenario.noise.is_positional

    @property
    def has_tables(self) -> bool:
        """Whether the search chooses a parity table for each code."""
        return "precoder" in self.free and self.scenario.n <= precoders.MAX_LENGTH

    @property
    def has_precoded_codes(self) -> bool:
        """Whether the searched codes have a precoder that the standard codes lack."""
        return self.is_for_payload and bool(self.has_tables or self.scenario.precoder)

    def plain(self) -> "Shapes":
        """Return the shapes of the standard codes. In a design for a set, they are the same."""
        if not self.has_precoded_codes:
            return self
        free = tuple(part for part in self.free if part != "precoder")
        return replace(self, scenario=replace(self.scenario, precoder=None), free=free)

    def behind(self, code: PolarCode) -> "Shapes":
        """Return the shapes with the code's interleaver.

        A permutation is made for one mother code and rate matching, so those are then fixed too.
        """
        if not isinstance(code.interleaver, tuple):
            return replace(self, scenario=replace(self.scenario, interleaver=code.interleaver))
        mother: dict[str, Any] = {"n": code.n, "rate_matching": code.rate_matching}
        scenario = replace(self.scenario, interleaver=code.interleaver, **mother)
        free = tuple(part for part in self.free if part not in mother)
        return replace(self, scenario=scenario, free=free)

    def allows(self, code: PolarCode) -> bool:
        """Return whether the code has every part that is not free."""
        scenario = self.scenario
        precoder = check_precoder(precoders.for_set(scenario.precoder, code.info_set), scenario.n)
        matching = scenario.rate_matching
        fits = {
            "n": code.n == scenario.n,
            "crc": code.crc == scenario.crc,
            "rate_matching": not matching or str(code.rate_matching) == str(matching),
            "precoder": code.precoder == precoder,
            "interleaver": not self.has_fixed_interleaver
            or code.interleaver == scenario.interleaver,
        }
        return all(does_fit or part in self.free for part, does_fit in fits.items())

    def excluded(self, codes: Mapping[str, PolarCode]) -> tuple[str, ...] | None:
        """Return the names of the codes that lack a fixed part, or None if only sets differ."""
        if not (self.is_for_payload or self.is_positional):
            return None
        return tuple(name for name, code in codes.items() if not self.allows(code))

    # --- Shapes ----------------------------------------------------------------------------------

    def modelled(self, scenario: Scenario, **changed: Any) -> Scenario:
        """Return the scenario on a channel with formulas and under our list decoder.

        Codes are constructed for that. Other parts may be `changed` too.
        """
        receiver = scenario.receiver
        if not receiver.algorithm.runs_on_list_kernel:
            receiver = Receiver(receiver.list_size)
        channel = self.model or scenario.channel
        return replace(scenario, receiver=receiver, channel=channel, **changed)

    def shape_of(self, code: PolarCode | Scenario, **changed: Any) -> Scenario:
        """Return the code's shape as it is `modelled`, with some parts changed.

        The usual PAC stands in for a table.
        """
        parts: dict[str, Any] = {"n": code.n, "crc": code.crc, "rate_matching": code.rate_matching}
        parts |= changed
        parts["precoder"] = USUAL_PAC if self.has_tables else self.scenario.precoder
        k = self.scenario.payload_bits + crc_bits(parts["crc"])
        return self.modelled(self.scenario, k=k, **parts)

    def crcs(self, code: PolarCode | Scenario) -> list[str | None]:
        """Return the CRCs that are allowed, and that the code's mother code has room for."""
        scenario = self.scenario
        if "crc" not in self.free:
            return [scenario.crc]
        room = min(code.n, scenario.length) - scenario.payload_bits
        choices = [crc for crc in self.crc_choices if crc or not scenario.receiver.needs_crc]
        return [crc for crc in choices if crc_bits(crc) <= room] or [code.crc]

    def mothers(self, code: PolarCode) -> list[Scenario]:
        """Return the code's shape on each mother code and rate matching that is allowed.

        Of patterns that send the same bits, only the first is kept.
        """
        scenario = self.scenario
        if not scenario.rate_matching or "rate_matching" not in self.free:
            return []
        lengths = [scenario.n]
        if "n" in self.free and scenario.n // 2 >= max(_SHORTEST_MOTHER, code.k):
            lengths.append(scenario.n // 2)
        by_sent_bits: dict[bytes, Scenario] = {}
        for n in lengths:
            for pattern in patterns_for(n, scenario.length):
                matching = replace(scenario.rate_matching, n=n, pattern=pattern)
                shape = self.shape_of(code, n=n, rate_matching=matching)
                by_sent_bits.setdefault(matching.copies.tobytes(), shape)
        return list(by_sent_bits.values())

    # --- Codes -----------------------------------------------------------------------------------

    def guess(self, shape: Scenario) -> PolarCode:
        """Return the learned policy's code for the shape."""
        return self.with_random_table(_learned_code(shape))

    def guesses(self, each_crc: bool = False) -> list[PolarCode]:
        """Return the learned policy's code with a CRC of middling length, or one with each CRC."""
        crcs = self.crcs(self.scenario)
        if not each_crc:
            crcs = [crcs[len(crcs) // 2]]
        return [self.guess(self.shape_of(self.scenario, crc=crc)) for crc in crcs]

    def standard_codes(self, like: list[PolarCode], closest_first: bool) -> dict[PolarCode, str]:
        """Return the standard codes of these codes' shapes, each with its name.

        Within a shape, the 5G set comes first, or else the set that is closest to the given code's.
        """
        return dict(in_turns(self._standard_codes_like(code, closest_first) for code in like))

    def _standard_codes_like(
        self, code: PolarCode, closest_first: bool
    ) -> list[tuple[PolarCode, str]]:
        shape = self.shape_of(code)
        suffix = f", {shape.parts_name}" if self.is_for_payload else ""
        named = [(each, name + suffix) for each, name in tuned_standards(shape).items()]
        if closest_first:
            bits = set(code.info_set)
            named.sort(key=lambda pair: -len(bits.intersection(pair[0].info_set)))
        return named

    def with_random_table(self, code: PolarCode) -> PolarCode:
        """Return the code with random parities, or as it is if the precoder is not free."""
        if not self.has_tables:
            return code
        order = standard_order("gaussian", self.shape_of(code))
        may_be_dynamic = ~code.info_mask & (np.arange(code.n) > code.info_set[0])
        bits = order[may_be_dynamic[order]][-_MOST_PARITIES:].tolist()
        table = random_parities(bits, [*code.info_set, *bits], self.seed)
        return replace(code, precoder=ParityTable(table))

    def toggled(self, code: PolarCode, bits: Iterable[int], **changed: Any) -> PolarCode:
        """Return the code with each of the bits frozen if it carried information, or else unfrozen.

        In a free table, a newly frozen bit gets a random parity. Other parts may be `changed` too.
        """
        info_set = set(code.info_set).symmetric_difference(bits)
        precoder = code.precoder if self.has_tables else self.scenario.precoder
        if self.has_tables and not isinstance(precoder, str):
            newly_frozen = set(code.info_set) - info_set
            parities = random_parities(newly_frozen, info_set, self.seed)
            precoder = ParityTable(table_of(code.precoder) | parities)
        precoder = precoders.for_set(precoder, info_set)
        return replace(code, info_set=tuple(info_set), precoder=precoder, **changed)


def journal_entries(codes: Iterable[PolarCode]) -> list[Any]:
    """Return what journals and folders know codes by: each one's set, with any own interleaver."""
    return [
        [code.info_set, code.interleaver]
        if code.interleaver and code.link != UPLINK
        else code.info_set
        for code in codes
    ]


def in_turns(groups: Iterable[Iterable[Item]]) -> Iterator[Item]:
    """Yield the first item of each group, then the second of each that has one, and so on."""
    for items in itertools.zip_longest(*groups):
        yield from (item for item in items if item is not None)


@functools.lru_cache(maxsize=128)
def _learned_code(shape: Scenario) -> PolarCode:
    return shipped_policy().plan(shape)
