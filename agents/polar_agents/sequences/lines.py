"""Sorts a family's sizes into lines, and adds the sizes between them.

A *line* holds the sizes that differ only in k and in their SNR. Every line counts equally in the
means of the test, however many sizes it has.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from polar_agents.output.runs import fingerprint
from polar_agents.search.shapes import in_turns
from polar_gym import InputError, PolarCode, Scenario
from polar_gym.codes.constructions.fixed import NR5G_MAX_LENGTH
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.rate_matching import NR5G
from polar_gym.envs.family import Family, Member, member_of

_VARYING = ("k", "ebn0_db", "probability", "rate_matching")  # 5G's pattern follows the rate
_UNFITTED_PER_KIND = 4  # sizes of a line that only the test meets: of other k, and another length
_OTHER_LENGTH = 7 / 8  # of the line's own
_MARGIN = 1 / 16  # of the length: how far other k reach from a line that has no gaps
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples fill the unit interval most evenly
_SILVER = math.sqrt(2) - 1  # as do its, without falling in step with those

Item = TypeVar("Item")


def baseline_name(scenario: Scenario) -> str:
    """Return the standard nested order for this size: 5G's, or beyond its end β-expansion."""
    return "5g" if scenario.n <= NR5G_MAX_LENGTH else "beta"


def baseline_code(scenario: Scenario) -> PolarCode:
    """Return the code of the standard nested order, with the scenario's CRC and precoder."""
    return standard_code(baseline_name(scenario), scenario)


def crowding(scenario: Scenario) -> float:
    """Return a measure of how many inputs are about as reliable as the worst unfrozen one.

    There are few in a short code, and at a very low or a very high rate. Each then matters more.
    """
    return max(1.0, scenario.k * (1 - scenario.k / min(scenario.n, scenario.length)))


@dataclass(frozen=True)
class Line:
    """The family's `members` by rising k, and further sizes near them.

    The search also visits the k `between` the members, since a sequence that is fitted to a few k
    alone can be poor at the others. It never meets the `unfitted` sizes.
    """

    members: tuple[Member, ...]
    between: tuple[int, ...] = ()
    unfitted: tuple[Scenario, ...] = ()
    number: int = 0  # among the family's lines

    def spread(self, items: Sequence[Item]) -> list[Item]:
        """Return the items as `evenly` does, from a place that is this line's own."""
        return evenly(items, self.number)

    def scenario_with(self, k: int) -> Scenario:
        """Return the nearest member with this k, at a level between those of its neighbours."""
        scenarios = [member.scenario for member in self.members]
        known = np.array([each.k for each in scenarios])
        level_db = np.interp(k, known, [each.level_db for each in scenarios])
        return replace(scenarios[np.abs(known - k).argmin()], k=k).at(round(float(level_db), 2))

    def fitted_sizes(self) -> Iterator[Scenario]:
        """Return the members and the sizes between them in turns, each kind spread evenly."""
        members = [member.scenario for member in self.spread(self.members)]
        return in_turns([members, map(self.scenario_with, self.spread(self.between))])

    def draw(self, rng: np.random.Generator, between_share: float) -> Member:
        """Return a random member, or with the chance `between_share` a size between them."""
        if self.between and rng.random() < between_share:
            return member_of(self.scenario_with(int(rng.choice(self.between))))
        return self.members[rng.choice(len(self.members), p=self._chances)]

    @functools.cached_property
    def _chances(self) -> np.ndarray:
        """Each member's. They favour the ends of the line, where one wrong input costs the most."""
        weights = np.array([crowding(member.scenario) for member in self.members]) ** -0.5
        return weights / weights.sum()


def lines_of(family: Family) -> list[Line]:
    """Return the family's lines, in an order of which any first few are spread evenly."""
    by_rest: dict[str, list[Member]] = {}
    for member in sorted(family, key=lambda each: (each.scenario.length, each.scenario.k)):
        rest = member.scenario.to_dict() | dict.fromkeys(_VARYING)
        rest["length"] = member.scenario.length
        by_rest.setdefault(fingerprint(rest), []).append(member)
    lengths = {member.scenario.length for member in family}
    asked = {(member.scenario.length, member.scenario.k) for member in family}
    lines = [
        _with_further_sizes(Line(tuple(members), number=number), lengths, asked)
        for number, members in enumerate(evenly(list(by_rest.values())))
    ]
    unfitted = {(size.length, size.k) for line in lines for size in line.unfitted}
    return [_without(line, unfitted) for line in lines]


def _with_further_sizes(line: Line, lengths: set[int], asked: set[tuple[int, int]]) -> Line:
    """Return the line with the sizes that the family lacks, some of them kept for the test."""
    first, last = line.members[0].scenario, line.members[-1].scenario
    shorter = _shorter_sizes(line, lengths)

    def lacking(low: int, high: int) -> list[int]:
        possible = range(max(low, crc_bits(first.crc) + 1), min(high + 1, first.n, first.length))
        return [k for k in possible if (first.length, k) not in asked]

    others = lacking(first.k, last.k)
    if not others and (first.k == last.k or not shorter):
        margin = math.ceil(_MARGIN * first.length)
        others = lacking(first.k - margin, last.k + margin)
    kept_back = line.spread(others)[: min(_UNFITTED_PER_KIND, math.ceil(len(others) / 2))]
    unfitted = in_turns([[line.scenario_with(k) for k in kept_back], shorter])
    return replace(line, between=tuple(others), unfitted=tuple(unfitted))


def _shorter_sizes(line: Line, lengths: set[int]) -> list[Scenario]:
    """Return some members at the same rates and a length that the family lacks, if they allow."""
    sizes = []
    for scenario, _ in line.spread(line.members)[:_UNFITTED_PER_KIND]:
        bits_per_symbol = scenario.length // scenario.symbols
        length = int(_OTHER_LENGTH * scenario.symbols) * bits_per_symbol
        k = scenario.k - round((1 - _OTHER_LENGTH) * scenario.payload_bits)
        pattern = scenario.rate_matching and scenario.rate_matching.pattern
        if pattern and pattern.startswith(NR5G):
            pattern = NR5G
        arguments: dict[str, Any] = scenario.to_dict() | {"length": length, "k": k}
        arguments |= {"receiver": scenario.receiver, "channel": scenario.channel}
        arguments["rate_matching"] = pattern
        if length not in lengths:
            with suppress(InputError):  # a profile or a permutation has only its own length
                sizes.append(Scenario(**arguments))
    return sizes


def _without(line: Line, unfitted: set[tuple[int, int]]) -> Line:
    """Return the line without the lengths and k that any line keeps for the test."""
    length = line.members[0].scenario.length
    return replace(line, between=tuple(k for k in line.between if (length, k) not in unfitted))


def evenly(items: Sequence[Item], variant: int = 0) -> list[Item]:
    """Return the items so that any first few are spread over them all.

    Each `variant` begins elsewhere, so that the first items of several lists are spread as well.
    """
    shares = (0.5 + _SILVER * variant + _GOLDEN * np.arange(len(items))) % 1
    return [items[place] for place in np.argsort(np.argsort(shares))]
