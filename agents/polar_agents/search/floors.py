"""What a code's light words add to its FER: a union bound over listed and expected words."""

import math
from dataclasses import dataclass

import numpy as np

from polar_agents.search.budget import Allowance
from polar_gym import PolarCode, Scenario
from polar_gym.codes import bch
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.precoders import table_of
from polar_gym.codes.weights import lightest_rows, log_words_led_by
from polar_gym.codes.weights.ensemble import mean_spectrum, passing
from polar_gym.codes.weights.tree import list_words
from polar_gym.simulation.trials import frame_cost

WORK_PER_STEP = 2**21  # around any listing, in its units
_ENOUGH_WORDS, _NEXT_WEIGHTS = 1000, 4  # much beyond so many, a union bound is far too high
_TUNING_DEPTH = 8  # of m words of one weight, a tuned table leaves about m² / (m + this √m)
_OPERATIONS_PER_WORK = 4  # the decoder's lane operations take this much less time than a listing's
_LISTINGS = 300, 1000  # that a climb needs, without and with tuning
_MOST_WORK = 2**30  # for one of them
_LISTING_SLACK = 4  # a neighbour's words may take this much more work than the code's own


@dataclass(frozen=True)
class Floors:
    """Words up to the weight `listed` are found one by one, in at most `work` for a code."""

    costs: np.ndarray  # [level][weight]: the chance that one such word is preferred, or nearly
    work_per_decode: float
    listed: int = 0
    work: float = 0
    price: float = 1  # of listing a usual code, in decodes
    tunes: bool = False

    @classmethod
    def at(cls, levels: list[Scenario]) -> "Floors":
        own = levels[-1]
        weights, words = range(own.length + 1), _ENOUGH_WORDS << own.length - own.payload_bits
        top = min(4 * lightest_rows(standard_code("gaussian", own))[0], own.length)
        top = next((w + 2 for w in weights[:top] if math.comb(own.length, w) > words), top)
        costs = [[_cost(level, weight) for weight in weights[: top + 1]] for level in levels]
        return cls(np.array(costs), frame_cost(own) / _OPERATIONS_PER_WORK)

    def listing(self, code: PolarCode, decodes: float, tunes: bool) -> "Floors":
        """Listing as far as a climb of so many `decodes` can afford, for codes like this."""
        work = min(_MOST_WORK, decodes * self.work_per_decode / _LISTINGS[tunes])
        listed, price, costs, weight = 0, 1.0, self.costs, lightest_rows(code)[0]
        while weight < costs.shape[1] and (found := list_words(code, weight, work, 0)).next_weight:
            listed = min(found.next_weight, costs.shape[1]) - 1
            price = (found.work + WORK_PER_STEP) / self.work_per_decode
            if sum(found.counts.values()) >= _ENOUGH_WORDS:
                listed, costs = weight, costs[:, : weight + _NEXT_WEIGHTS + 1]
                break
            weight = found.next_weight
        return Floors(costs, self.work_per_decode, listed, _LISTING_SLACK * work, price, tunes)

    def expected(self, code: PolarCode, masks: np.ndarray) -> np.ndarray:
        """[level][mask], for sets that would replace that of `code`."""
        return self.costs @ self._expected_words(code, masks).T

    def expected_at_quiet_end(self, code: PolarCode) -> float:
        return self.expected(code, code.info_mask[None])[-1].item()

    def of(self, codes: list[PolarCode], allowance: Allowance) -> np.ndarray:
        """[level][code]."""
        words = np.vstack([self._expected_words(code, code.info_mask[None]) for code in codes])
        if self.listed:
            for row, (counts, is_all) in zip(words, self._listed(codes, allowance), strict=True):
                row[: len(counts)] = (
                    counts if is_all else np.maximum(counts, 4 * row[: len(counts)])
                )
        return self.costs @ words.T

    def _expected_words(self, code: PolarCode, masks: np.ndarray) -> np.ndarray:
        """As under random parities, but a row's own lightest words pass all static frozen bits."""
        weights, table = np.arange(self.costs.shape[1]), table_of(code.precoder)
        is_dynamic = np.full(code.n, bool(code.precoder))
        if table:
            is_dynamic = code.info_mask | np.isin(np.arange(code.n), list(table))
        lightest = passing(masks, ~masks & is_dynamic) * 2.0 ** log_words_led_by(code.n)
        words = np.maximum(
            lightest @ (row_weights(code.n, code.rate_matching)[:, None] == weights),
            mean_spectrum(masks, weights[-1], code.rate_matching),
        ) / 2 ** crc_bits(code.crc)
        if kept := bch_bits(code):
            words[~masks[:, kept].any(axis=1), : bch_around(code)[0]] = 0
        return words**1.5 / (np.sqrt(words) + _TUNING_DEPTH) if table else words

    def _listed(self, codes: list[PolarCode], allowance: Allowance) -> list[tuple[list[int], bool]]:
        def measure() -> list[tuple[list[int], bool]]:
            tasks = ((code, self.listed, self.work, 0) for code in codes)
            listings = allowance.results(list_words, tasks, lambda e: e.work / self.work_per_decode)
            weights = range(self.listed + 1)
            found = [([e.counts.get(w, 0) for w in weights], bool(e.next_weight)) for e in listings]
            return found + [([0] * len(weights), False)] * (len(codes) - len(found))

        return allowance.budget.remember(["words", [code.info_set for code in codes]], measure)


def bch_around(code: PolarCode) -> tuple[int, dict[int, tuple[int, ...]]]:
    """The distance and frozen bits of the extended BCH code that is a step above `code`'s rows."""
    distance = 3 * lightest_rows(code)[0] // 2
    if code.rate_matching or not table_of(code.precoder) or not 6 <= distance <= code.n // 2:
        return 0, {}
    return distance, bch.frozen_bits(code.n, distance)


def bch_bits(code: PolarCode) -> list[int]:
    """Those frozen bits, if `code` has all their parities."""
    (_, frozen), table = bch_around(code), table_of(code.precoder)
    return list(frozen) if all(table.get(bit, ()) == frozen[bit] for bit in frozen) else []


def _cost(scenario: Scenario, weight: int) -> float:
    """A threshold also flags the frames in which the word only comes close."""
    if least := scenario.receiver.min_confidence:
        margin = max(0.0, math.log(least / (1 - least))) * scenario.sigma**2 / 2
        return scenario.noise.pairwise_error(max(0.0, weight - margin) ** 2 / max(1, weight))
    return scenario.noise.pairwise_error(max(1, weight))
