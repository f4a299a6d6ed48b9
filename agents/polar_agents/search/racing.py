"""Finds the best of many candidate codes with few decodes.

Candidates are information masks. They meet the same noise, and the worse half leaves after each
heat. Most frames are easy for all of them, so a sieve goes first: the code that unfreezes every
bit that any candidate does. A frame that it decodes is taken as decoded by all. That is nearly
always so, and the final test does not rely on it.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polar_agents.search.budget import Budget
from polar_gym import PolarCode, Scenario
from polar_gym.channel import meter
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.codes.crc import crc_bits
from polar_gym.decoding.packed import (
    PackedCode,
    blank_code,
    pack_code,
    widest,
    with_info_mask,
    without_crc,
)
from polar_gym.simulation.trials import batches, failed_frames, failures_of_each
from polar_gym.simulation.workers import Pool

SEARCH_END = 0.84  # no search goes past this share of the budget; the test has the rest
_PILOT_SHARE = 0.05
_MOST_KEPT_FAILURES = 4000

Field = np.ndarray  # rows of information masks for the scenario, or else whole codes as objects


@dataclass(frozen=True)
class Standings:
    """A race's candidates, best first, and how the best fared against candidate 0."""

    order: list[int]
    lead: float  # in standard deviations
    fers: list[float]  # by candidate, over the heats that it ran

    @property
    def holder_fer(self) -> float:
        return self.fers[0]

    @property
    def best_fer(self) -> float:
        return self.fers[self.order[0]]


class Referee:
    """Measures candidates, each time on new frames, and charges them to the budget."""

    def __init__(self, scenario: Scenario, seed: int, pool: Pool, budget: Budget) -> None:
        self.scenario, self.pool, self.budget = scenario, pool, budget
        self._key, self._next_frame = noise_key(seed, Stream.SEARCH), 0

    def _take_frames(self, wanted: float, most_decodes_each: int) -> range:
        affordable = self.budget.frames_until(SEARCH_END)
        if self.budget.frames is not None:
            affordable //= most_decodes_each
        first = self._next_frame
        self._next_frame += min(math.ceil(wanted), affordable)
        return range(first, self._next_frame)

    def _spend(self, decodes: int) -> None:
        meter.report_decodes(decodes, self.scenario.n)
        self.budget.spend(decodes)

    def _heat(self, masks: Field, frames: range, sieve: bool, cost: float) -> np.ndarray:
        """Rows of errors, and errors shared with mask 0; the last column is (frames, sieved)."""

        def measure() -> Any:
            total = np.zeros((2, len(masks) + 1), np.int64)
            spans = batches(self.scenario, frames, self.pool, cost)
            codes = _packed(self.scenario, masks)
            tasks = ((self.scenario, codes, self._key, span, sieve) for span in spans)
            for counts in self.pool.map(_count, tasks):
                total += counts
                self._spend(int(counts[0, -1] * sieve + counts[1, -1] * len(masks)))
                if self.budget.is_past(SEARCH_END):
                    break
            return total.tolist()

        if masks.ndim == 1:
            names: Any = [code.to_dict() for code in masks]
        else:
            names = np.packbits(masks).tobytes().hex()
        question = ["heat", names, frames.start, frames.stop, sieve]
        return np.array(self.budget.remember(question, measure))

    def race(
        self, masks: Field, decodes: float, finalists: int = 1, handicaps: Any = 0.0
    ) -> Standings:
        """Spend about `decodes` to cut the field to `finalists`. Candidate 0 runs every heat.

        `handicaps` are added to the candidates' FERs for the ranking.
        """
        heats = max(1, math.ceil(math.log2(max(1, len(masks) - 1) / finalists)) + (finalists == 1))
        field, eliminated = np.arange(len(masks)), list[int]()
        totals, frames = np.zeros((2, len(masks)), np.int64), np.zeros(len(masks), np.int64)
        for heat in range(heats):
            counts = self._sieved_heat(masks[field], decodes / heats)
            totals[:, field] += counts[:, :-1]
            frames[field] += counts[0, -1]
            scores = totals[0] + handicaps * frames
            rivals = sorted(field[1:].tolist(), key=scores.__getitem__)
            kept = len(rivals) if heat == heats - 1 else max(finalists, (len(rivals) + 1) // 2)
            field, eliminated = np.array([0, *rivals[:kept]]), rivals[kept:] + eliminated
        order = sorted(field.tolist(), key=scores.__getitem__) + eliminated
        (holder, best), shared = totals[0, [0, order[0]]], totals[1, order[0]]
        lead = (holder - best) / math.sqrt(max(1, holder + best - 2 * shared))
        fers = totals[0] / np.maximum(1, frames)
        return Standings(order, float(lead), fers.tolist())

    def _sieved_heat(self, masks: Field, decodes: float) -> np.ndarray:
        """A short pilot tells how many frames pass the sieve, and so whether it pays."""
        count = len(masks)
        if count <= 2 or masks.ndim == 1:  # whole codes may have no common supercode
            return self._heat(masks, self._take_frames(decodes / count, count), False, count)
        frames = self._take_frames(_PILOT_SHARE * decodes / count, count + 1)
        pilot = self._heat(masks, frames, True, count)
        cost = min(count, 1 + count * (pilot[1, -1] + 1) / (pilot[0, -1] + 1))
        frames = self._take_frames((1 - _PILOT_SHARE) * decodes / cost, count + 1)
        return pilot + self._heat(masks, frames, bool(cost < count), cost)

    def repairs(self, mask: np.ndarray, bits: list[int], decodes: float, fer: float) -> np.ndarray:
        """For each of `bits`, how far the code's FER falls if it is frozen too."""
        cost = 1 + len(bits) * fer
        wanted = min(decodes / cost, _MOST_KEPT_FAILURES / max(fer, 1e-12))
        frames = self._take_frames(wanted, len(bits) + 1)

        def measure() -> list[int]:
            total = np.zeros(len(bits), np.int64)
            spans = batches(self.scenario, frames, self.pool, cost)
            tasks = ((self.scenario, mask, bits, self._key, span) for span in spans)
            for repaired, spent in self.pool.map(_repairs, tasks):
                total += repaired
                self._spend(spent)
                if self.budget.is_past(SEARCH_END):
                    break
            return total.tolist()

        question = ["repairs", np.packbits(mask).tobytes().hex(), bits, frames.start, frames.stop]
        return np.array(self.budget.remember(question, measure)) / max(1, len(frames))


def code_of(scenario: Scenario, mask: np.ndarray) -> PolarCode:
    return scenario.code(np.flatnonzero(mask).tolist())


def _packed(scenario: Scenario, field: Field) -> list[PackedCode]:
    if field.ndim == 1:
        return [pack_code(code) for code in field]
    blank = blank_code(scenario)
    return [with_info_mask(blank, mask) for mask in field]


def _sieve(scenario: Scenario, codes: list[PackedCode], key: int, span: range) -> np.ndarray:
    """The frames on which any of `codes` might fail, whichever bits its CRC falls on."""
    is_choice_sure = scenario.list_size / 2 ** crc_bits(scenario.crc) < 0.005  # by the CRC
    if is_choice_sure and not scenario.receiver.min_confidence:
        scenario = scenario.with_genie()
    elif scenario.decoder == "adaptive":  # without its CRC, its list would never grow
        scenario = replace(scenario, receiver=replace(scenario.receiver, decoder="scl"))
    return failed_frames(scenario, without_crc(widest(codes)), key, span)


def _count(
    scenario: Scenario, codes: list[PackedCode], key: int, span: range, sieve: bool
) -> np.ndarray:
    hard = _sieve(scenario, codes, key, span) if sieve else span
    failures = failures_of_each(scenario, codes, key, hard)
    shared = [len(np.intersect1d(each, failures[0], assume_unique=True)) for each in failures]
    return np.array([[*map(len, failures), len(span)], [*shared, len(hard)]])


def _repairs(
    scenario: Scenario, mask: np.ndarray, bits: list[int], key: int, span: range
) -> tuple[list[int], int]:
    code, positions = with_info_mask(blank_code(scenario), mask), np.arange(scenario.n)
    failures = failed_frames(scenario, code, key, span)
    narrower = (with_info_mask(code, mask & (positions != bit)) for bit in bits)
    left = [len(failed_frames(scenario, each, key, failures)) for each in narrower]
    return [len(failures) - count for count in left], len(span) + len(bits) * len(failures)
