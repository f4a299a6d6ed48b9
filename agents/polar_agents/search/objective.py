"""Scores codes on shared noise, and races them to find the best.

Where errors can be counted, a code's error rate is its FER. Where they are estimated, it is the
rate at which the list loses the sent word, plus the floor that low-weight codewords cause. The
score is the log of that rate, averaged over the levels so that a gain in dB counts alike at each.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from polar_agents.search import shares
from polar_agents.search.budget import Allowance
from polar_agents.search.floors import Floors
from polar_agents.search.measuring.level import Level
from polar_agents.search.measuring.tally import Group, Tallier, Tally
from polar_agents.search.race import INCUMBENT, race
from polar_agents.search.shapes import Shapes
from polar_gym import PolarCode, Receiver, Scenario
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.precoders import table_of

_FEWEST_ENTRANTS = 4  # a race keeps so many, even if each needs a ladder of its own
_LONE_DECODES_PER_BIT = 64  # a code with a ladder of its own needs so many for each sent bit
_LEAST_NOISE = 0.002  # of a score; a smaller gain is within the error of a floor


class Standings(NamedTuple):
    """The result of a race."""

    codes: list[PolarCode]  # best first
    rates: dict[PolarCode, np.ndarray]  # by level, without floors
    lead: float  # of the winner over the first entrant, in standard deviations


@dataclass(frozen=True)
class Objective:
    """What the search minimises: the error rate at one level, or at both ends of a range."""

    levels: tuple[Level, ...]  # the noisiest first
    floors: Floors | None = None  # for estimates, or for tuning parity tables
    receivers: Mapping[str | None, Receiver] = field(default_factory=dict)  # by CRC, for a limit

    @property
    def high_snr(self) -> Level:
        """The level with the least noise."""
        return self.levels[-1]

    @property
    def decodes_per_failure(self) -> float:
        """The cost of seeing a good code fail once at each level."""
        return sum(level.method.decodes_per_failure(level.fer) for level in self.levels)

    @property
    def weights(self) -> np.ndarray:
        """The weight of each level's log FER. A curve's slope grows about as that log's root."""
        flatness = np.array([max(1, -math.log(level.fer)) ** -0.5 for level in self.levels])
        return flatness / flatness.sum()

    @property
    def tunes_tables(self) -> bool:
        """Whether low-weight codewords are listed in order to tune parity tables against them."""
        return bool(self.floors and self.floors.listed_weight and self.floors.is_for_tuning)

    def with_floors(self) -> "Objective":
        """Return a copy that adds the floor of the low-weight codewords that a code should have.

        A receiver that does not choose among words, such as SC or the genie, needs no floor.
        """
        if not self.high_snr.scenario.receiver.chooses_a_word:
            return replace(self, floors=None)
        return replace(self, floors=Floors.at([level.scenario for level in self.levels]))

    def with_listing(
        self, code: PolarCode, climb: Allowance, tables_of: Shapes | None = None
    ) -> "Objective":
        """Return a copy that lists low-weight codewords, up to the weight that a climb can afford.

        `code` is a typical one. An objective without floors gets them only in order to tune the
        tables of some shapes, on their modelled channel.
        """
        floors = self.floors
        for_tuning = bool(tables_of and tables_of.has_tables)
        if tables_of and for_tuning and not floors:
            levels = [
                level._replace(scenario=tables_of.modelled(level.scenario)) for level in self.levels
            ]
            floors = replace(self, levels=tuple(levels)).with_floors().floors
        if not floors:
            return self
        return replace(self, floors=floors.with_listing(code, climb.decodes(), for_tuning))

    def without_listing(self) -> "Objective":
        """Return a copy whose floors come from expected numbers of codewords, which is quicker."""
        if not self.floors:
            return self
        return replace(self, floors=replace(self.floors, listed_weight=0))

    def scenario_for(self, code: PolarCode, level: int = -1) -> Scenario:
        """Return the numbered level's scenario, with the code's shape and its CRC's receiver.

        The payload stays, so a code with one information bit more or less gets the same noise.
        """
        scenario = self.levels[level].scenario
        return replace(
            scenario,
            n=code.n,
            k=code.k if code.segmentation else scenario.payload_bits + crc_bits(code.crc),
            segmentation=code.segmentation,
            crc=code.crc,
            rate_matching=code.rate_matching,
            precoder=None,
            receiver=self.receivers.get(code.crc, scenario.receiver),
            **_mapping_of(code),
        )

    def race(self, codes: list[PolarCode], allowance: Allowance, finalists: int = 1) -> Standings:
        """Race the codes, with the first as the incumbent, as `race.race` describes.

        Where errors are rare, codes that the allowance cannot pay for are left out.
        """
        decodes = allowance.decodes()
        codes = self._affordable(list(dict.fromkeys(codes)), decodes)
        floors = self.floors.of(codes, allowance) if self.floors else 0.0
        board = _CodeScoreboard(self, codes, floors)
        heats = allowance.at_least(shares.LEAST_FOR_HEATS * decodes)
        return board.standings(race(len(codes), board, heats, finalists))

    def probe(self, code: PolarCode, allowance: Allowance) -> Tally:
        """Measure one code, with its undetected errors."""
        tallier = Tallier(self.levels, with_undetected=True)
        return tallier.tally([code], self.groups([code]), allowance)

    def groups(self, codes: list[PolarCode]) -> list[Group]:
        """Return the codes at each level: all together if one sieve serves them, or each alone."""
        groups = []
        numbers = list(range(len(codes)))
        for index, level in enumerate(self.levels):
            is_together = self._can_share_a_sieve(codes, level)
            for members in [numbers] if is_together else [[number] for number in numbers]:
                groups.append(Group(index, members, self._decoding(codes[members[0]], index)))
        return groups

    def _decoding(self, code: PolarCode, level: int) -> Scenario:
        """Return the scenario in which the code's frames are decoded."""
        scenario = self.scenario_for(code, level)
        return scenario.with_genie() if self._uses_genie(code) else scenario

    def _uses_genie(self, code: PolarCode) -> bool:
        """Return whether a genie picks the word from the list, as the floor counts wrong picks.

        That is not so for a receiver that does more than pick the best word.
        """
        receiver = self.receivers.get(code.crc, self.high_snr.scenario.receiver)
        decoder = receiver.algorithm
        does_more = decoder.has_genie or decoder.retries or receiver.min_confidence
        return bool(self.floors) and not does_more

    def _can_share_a_sieve(self, codes: list[PolarCode], level: Level) -> bool:
        """Return whether the codes are so alike that the same frames are hard for all of them."""
        if len({self._decoded_shape(code) for code in codes}) > 1:
            return False
        unfrozen = {bit for code in codes for bit in code.info_set}
        if len(unfrozen) > max(code.k for code in codes) + level.method.most_extra_bits:
            return False
        if self.floors:  # whether a list loses the sent word hardly depends on the parities
            return True
        return len({_precoder_outside(code, unfrozen) for code in codes}) == 1

    def _decoded_shape(self, code: PolarCode) -> Hashable:
        """Return the parts of the code's shape that its decoding depends on."""
        interleaver = code.interleaver if self.high_snr.scenario.noise.is_positional else None
        sending = code.n, code.rate_matching, interleaver, *_mapping_of(code).values()
        return sending if self._uses_genie(code) else (*sending, code.crc, code.link)

    def _affordable(self, codes: list[PolarCode], decodes: float) -> list[PolarCode]:
        """Return the codes that a race of so many decodes can tell apart.

        A code that needs a ladder of its own is costly. If there are too many, this keeps either
        the first few or those that can share the first one's ladder, whichever are more.
        """
        level = self.high_snr
        most = max(_FEWEST_ENTRANTS, int(decodes / _LONE_DECODES_PER_BIT / codes[0].length))
        if not level.is_rare or len(codes) <= most or self._can_share_a_sieve(codes, level):
            return codes
        sharing: list[PolarCode] = []
        for code in codes:
            if self._can_share_a_sieve([*sharing, code], level):
                sharing.append(code)
        return max(sharing, codes[:most], key=len)


def _mapping_of(code: PolarCode) -> dict[str, Any]:
    """Return the parts that turn a code's bits into symbols, which BPSK does not have."""
    if not code.modulation:
        return {}
    return {
        part: getattr(code, part) for part in ("modulation", "scheme", "shaping", "interleaver")
    }


def _precoder_outside(code: PolarCode, bits: set[int]) -> Hashable:
    """Return the code's polynomial, or the parities that its table has at other bits than these."""
    if isinstance(code.precoder, str):
        return code.precoder
    table = table_of(code.precoder)
    return tuple((bit, sources) for bit, sources in table.items() if bit not in bits)


class _CodeScoreboard:
    """The scores of the codes in one race. `race.Scoreboard` describes its use."""

    def __init__(
        self, objective: Objective, codes: list[PolarCode], floors: np.ndarray | float
    ) -> None:
        self._objective = objective
        self._codes = codes
        self._floors = floors
        self._tallier = Tallier(objective.levels)
        self._sums = Tally.zeros(len(objective.levels), len(codes))
        # These two are [level][code].
        self._over_incumbent = np.ones((len(objective.levels), len(codes)))
        self._rates = np.ones_like(self._over_incumbent)
        self._scores = np.zeros(len(codes))

    def run_heat(self, entrants: list[int], allowance: Allowance) -> None:
        codes = [self._codes[number] for number in entrants]
        heat = self._tallier.tally(codes, self._objective.groups(codes), allowance)
        self._sums[..., entrants] += np.array(heat)
        measured = Tally(*self._sums).rates
        incumbent = measured[:, [INCUMBENT]]
        # A code that has left keeps its ratio, so that the luck of later heats counts for all.
        self._over_incumbent[:, entrants] = (measured / incumbent)[:, entrants]
        self._rates = self._over_incumbent * incumbent
        self._scores = self._objective.weights @ np.log(self._rates + self._floors)

    def score(self, entrant: int) -> float:
        return self._scores[entrant]

    def standings(self, order: list[int]) -> Standings:
        """Return the standings of a race that ended in this order."""
        rates = dict(zip(self._codes, self._rates.T, strict=True))
        return Standings([self._codes[number] for number in order], rates, self._lead(order[0]))

    def _lead(self, entrant: int) -> float:
        """Return by how many standard deviations the entrant scores better than the incumbent."""
        tally = Tally(*self._sums)
        deviations = np.sqrt(tally.variance + tally.unit**2) / tally.frames.clip(1)
        relative = (deviations / (self._rates + self._floors))[:, entrant]
        noise = math.hypot(*(relative * self._objective.weights), _LEAST_NOISE)
        return (self._scores[INCUMBENT] - self._scores[entrant]) / noise
