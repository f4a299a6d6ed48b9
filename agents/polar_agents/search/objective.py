"""Scores codes on shared noise, by counts or by estimates, and finds the best of many.

By counts, a score is the FER. By estimates, it is the rate at which the list loses the sent word,
plus the computed floor of the light words. Along a range, a gain in dB counts alike at both ends.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from polar_agents.search.budget import Allowance
from polar_agents.search.floors import Floors
from polar_agents.search.gauges import Gauge, by_counting, by_ladder
from polar_gym import PolarCode, Receiver, Scenario
from polar_gym.channel import meter
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.precoders import table_of
from polar_gym.decoding.packed import PackedCode, pack_code
from polar_gym.simulation.trials import TASK_OPERATIONS, frame_cost

_WIDEST_LADDER = 16  # thawed bits; a wider sieve fails far more often than any of its codes
_LADDER_DECODES = 300  # for a new failure
_FEWEST_DECODES, _FEWEST_FOR_A_LADDER = 2**8, 2**13  # in a task, if there are that many
_FEWEST_ENTRANTS, _LONE_DECODES_PER_BIT = 4, 64  # for a code with a ladder of its own
_LEAST_GAIN = 0.002  # less is within a floor's error


class Level(NamedTuple):
    scenario: Scenario
    fer: float  # roughly, of a good code
    is_rare: bool

    @property
    def gauge(self) -> Gauge:
        return by_ladder if self.is_rare else by_counting


class Tally(NamedTuple):
    """Sums over trials, each [level][code]. All but `trials` are weighted."""

    failed: np.ndarray
    variance: np.ndarray  # of the difference between its `failed` and the first code's
    undetected: np.ndarray
    weight: np.ndarray
    trials: np.ndarray

    @property
    def unit(self) -> np.ndarray:
        """The weight of one failure."""
        return (self.weight + 1e-100) / np.maximum(1, self.trials)

    @property
    def rates(self) -> np.ndarray:
        """Never 0, and 1 where nothing is known."""
        return np.where(self.trials, (self.failed + self.unit / 2) / np.maximum(1, self.trials), 1)


class Standings(NamedTuple):
    codes: list[PolarCode]  # best first
    rates: dict[PolarCode, np.ndarray]  # by level, without floors
    lead: float  # of the winner over the first entrant, in standard deviations


@dataclass(frozen=True)
class Objective:
    levels: tuple[Level, ...]  # the quietest last
    floors: Floors | None = None  # for estimates
    receivers: Mapping[str | None, Receiver] = field(default_factory=dict)  # by CRC, for a limit

    @property
    def decodes_per_failure(self) -> float:
        return sum(_LADDER_DECODES if each.is_rare else 1 / each.fer for each in self.levels)

    @property
    def weights(self) -> np.ndarray:
        """Of each level's log FER. A curve's slope grows about as the root of that log."""
        flatness = np.array([max(1, -math.log(level.fer)) ** -0.5 for level in self.levels])
        return flatness / flatness.sum()

    @property
    def tunes(self) -> bool:
        """Whether codes are worth tuned tables, because their light words are listed."""
        return bool(self.floors and self.floors.listed and self.floors.tunes)

    def with_floors(self) -> "Objective":
        """By estimates, from the expected light words. SC and the genie need no floor."""
        own = self.levels[-1].scenario
        has_floor = own.receiver.chooses_a_word
        return replace(
            self, floors=Floors.at([e.scenario for e in self.levels]) if has_floor else None
        )

    def listing(self, code: PolarCode, climb: Allowance, tunes: bool = False) -> "Objective":
        """Listing words as far as `climb` affords: if it has floors, or `tunes` tables by them."""
        floors = self.floors or (self.with_floors().floors if tunes else None)
        return replace(self, floors=floors and floors.listing(code, climb.decodes(), tunes))

    def rough(self) -> "Objective":
        """Without the listing."""
        return replace(self, floors=self.floors and replace(self.floors, listed=0))

    def scenario_for(self, code: PolarCode, level: int = -1) -> Scenario:
        """Also for a code with a bit more or less, which keeps the noise of the others."""
        own = self.levels[level].scenario
        shape = {"n": code.n, "k": own.payload_bits + crc_bits(code.crc), "crc": code.crc}
        receiver = self.receivers.get(code.crc, own.receiver)
        parts = {"rate_matching": code.rate_matching, "precoder": None, "receiver": receiver}
        return replace(own, **shape, **parts)  # type: ignore[arg-type]

    def race(self, codes: list[PolarCode], allowance: Allowance, finalists: int = 1) -> Standings:
        """The worse half leaves after each heat, down to `finalists`. The first runs them all."""
        decodes = allowance.decodes()
        codes = self._affordable(list(dict.fromkeys(codes)), decodes)
        floors = self.floors.of(codes, allowance) if self.floors else 0.0
        allowance = allowance.at_least(decodes / 2)
        packed, total = [*map(pack_code, codes)], np.zeros((5, len(self.levels), len(codes)))
        heats = max(1, math.ceil(math.log2(max(1, len(codes) - 1) / finalists)) + (finalists == 1))
        field, out, relative = list(range(len(codes))), list[int](), np.ones(total.shape[1:])
        for left in range(heats, 0, -1):
            entrants = [codes[i] for i in field], [packed[i] for i in field]
            total[..., field] += self.tally(*entrants, allowance.part(1 / left))
            tally = Tally(*total)
            relative[:, field] = (tally.rates / tally.rates[:, :1])[:, field]
            rates = relative * tally.rates[:, :1]  # so that luck in later heats counts for all
            scores = self.weights @ np.log(rates + floors)
            rivals = sorted(field[1:], key=scores.__getitem__)
            kept = max(finalists, (len(rivals) + 1) // 2) if left > 1 else len(rivals)
            field, out = [0, *rivals[:kept]], rivals[kept:] + out
        order = sorted(field, key=scores.__getitem__) + out
        spread = np.sqrt(tally.variance + tally.unit**2) / tally.trials.clip(1)
        noise = math.hypot(*(spread / (rates + floors))[:, order[0]] * self.weights, _LEAST_GAIN)
        lead = (scores[0] - scores[order[0]]) / noise
        return Standings([codes[i] for i in order], dict(zip(codes, rates.T, strict=True)), lead)

    def probe(self, code: PolarCode, allowance: Allowance) -> Tally:
        """One code, with its undetected errors."""
        return Tally(*self.tally([code], [pack_code(code)], allowance, looks_closer=True))

    def tally(
        self,
        codes: list[PolarCode],
        packed: list[PackedCode],
        allowance: Allowance,
        looks_closer: bool = False,
    ) -> np.ndarray:
        """The rows of a `Tally`, from new noise."""
        budget, key = allowance.budget, allowance.budget.new_key(Stream.SEARCH)
        jobs = [
            (number, level.gauge, group, self._decoding(codes[group[0]], number))
            for number, level in enumerate(self.levels)
            for group in self._groups(codes, level)
        ]
        cycles, decodes = _tasks_for(allowance.decodes() / len(jobs), self.levels[-1])

        def tasks() -> Iterator[tuple]:
            for cycle in range(cycles) if budget.frames else itertools.count():
                if decodes <= len(jobs[0][2]) or allowance.is_exhausted:
                    return
                for _, gauge, group, scenario in jobs:
                    noise = noise_key(key % 2**64, Stream.SEARCH, cycle)
                    yield gauge, scenario, [packed[i] for i in group], noise, decodes, looks_closer
                if allowance.is_late:
                    return

        def measure() -> Any:
            total = np.zeros((5, len(self.levels), len(codes)))
            readings = allowance.results(_read, tasks(), lambda reading: reading[1])
            for (sums, spent), (number, _, group, _) in zip(readings, itertools.cycle(jobs)):
                total[:, number, group] += sums
                meter.report_decodes(spent, codes[0].n)
            return total.tolist()

        return np.array(budget.remember(["heat", [code.info_set for code in codes]], measure))

    def _decoding(self, code: PolarCode, level: int) -> Scenario:
        scenario = self.scenario_for(code, level)
        return scenario.with_genie() if self._has_genie(code) else scenario

    def _has_genie(self, code: PolarCode) -> bool:
        """An estimate leaves the choice of a word to the floor, if the receiver does no more."""
        own = self.receivers.get(code.crc, self.levels[-1].scenario.receiver)
        does_more = own.algorithm.has_genie or own.algorithm.retries or own.min_confidence
        return bool(self.floors) and not does_more

    def _groups(self, codes: list[PolarCode], level: Level) -> list[list[int]]:
        """All together if one sieve serves them, or else each alone."""
        thawed, most = {bit for code in codes for bit in code.info_set}, max(c.k for c in codes)
        shapes = {(c.n, c.rate_matching, self._has_genie(c) or (c.crc, c.link)) for c in codes}
        is_one = len(shapes) == 1 and not (level.is_rare and len(thawed) > most + _WIDEST_LADDER)
        if is_one and not self.floors:  # a list's failures hardly depend on the parities
            is_one = len({_parities_beside(code, thawed) for code in codes}) == 1
        return [list(range(len(codes)))] if is_one else [[i] for i in range(len(codes))]

    def _affordable(self, codes: list[PolarCode], decodes: float) -> list[PolarCode]:
        """Ladders of their own are noisy. If they are too many, keep those that share one."""
        level, near = self.levels[-1], list[PolarCode]()
        most = max(_FEWEST_ENTRANTS, int(decodes / _LONE_DECODES_PER_BIT / codes[0].length))
        if not level.is_rare or len(codes) <= most or len(self._groups(codes, level)) == 1:
            return codes
        for code in codes:
            near += [code] * (len(self._groups([*near, code], level)) == 1)
        return max(near, codes[:most], key=len)


def _parities_beside(code: PolarCode, bits: set[int]) -> Any:
    if isinstance(code.precoder, str):
        return code.precoder
    return tuple(entry for entry in table_of(code.precoder).items() if entry[0] not in bits)


def _tasks_for(decodes: float, level: Level) -> tuple[int, int]:
    """Their number and size: enough for a few workers, and short enough for Ctrl-C."""
    fewest = _FEWEST_FOR_A_LADDER if level.is_rare else _FEWEST_DECODES
    most = max(4 * fewest, 4 * TASK_OPERATIONS // frame_cost(level.scenario))
    count = max(1, math.ceil(decodes / most), min(4, int(decodes / fewest)))
    return count, int(decodes / count)


def _read(gauge: Gauge, *task: Any) -> tuple[np.ndarray, int]:
    failed, undetected, trials, weight, decodes = gauge(*task)
    counts = failed.sum(axis=1)
    variance = (failed ^ failed[0]).sum(axis=1) if len(failed) > 1 else 2 * counts
    if gauge is by_ladder:  # its trials are alike, so only whole ladders are independent
        variance = variance + ((counts - counts[0]) ** 2 if len(failed) > 1 else counts**2)
    rows = np.broadcast_arrays(counts, weight * variance, undetected, trials)
    return np.vstack([weight * np.array(rows), rows[-1]]), decodes
