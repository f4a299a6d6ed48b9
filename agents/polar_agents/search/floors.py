"""A code's *floor*: the union bound on the errors that its low-weight codewords cause.

The codewords of the lowest weights are *listed*, that is, found one by one. For higher weights, the
bound takes the numbers that are expected under random parities. The effort of a listing is its
*work*, in the units of `list_words`.
"""

import math
from dataclasses import dataclass

import numpy as np

from polar_agents.search import shares
from polar_agents.search.budget import Allowance
from polar_agents.search.parities import bch_bits, bch_supercode
from polar_agents.search.shapes import journal_entries
from polar_gym import PolarCode, Scenario
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.precoders import table_of
from polar_gym.codes.weights import lightest_rows, log_words_led_by
from polar_gym.codes.weights.ensemble import mean_spectrum, passing
from polar_gym.codes.weights.tree import list_words
from polar_gym.simulation.trials import frame_cost

WORK_AROUND_A_LISTING = 2**21  # for setting it up and using its result
_OPERATIONS_PER_WORK = 4  # so many of the decoder's lane operations take as long as one unit
_MOST_WORK = 2**30  # for one listing
_LISTING_SLACK = 4  # a neighbour's codewords may take this much more work than the code's own

_ENOUGH_WORDS = 1000  # much beyond so many, a union bound is far too high
_WEIGHTS_PAST_ENOUGH_EXPECTED = 2  # the bound ends so far past the weight that has so many
_WEIGHTS_PAST_ENOUGH_LISTED = 4  # or so far, once a listing has found that weight
_MOST_WEIGHT_PER_DISTANCE = 4  # and at most at this multiple of a usual code's minimum distance

_TUNING_DEPTH = 8  # of m words of one weight, a tuned table leaves about m² / (m + this √m)
_UNFINISHED_PENALTY = 4  # a code whose listing did not finish has this many times the expected


@dataclass(frozen=True)
class Floors:
    """Computes codes' floors at each level of an objective."""

    pairwise_errors: np.ndarray  # [level][weight]: the chance that one such word causes an error
    work_per_decode: float
    listed_weight: int = 0  # codewords up to this weight are listed
    most_work: float = 0  # for one code's listing
    decodes_per_listing: float = 1  # the cost for a usual code
    is_for_tuning: bool = False

    @classmethod
    def at(cls, levels: list[Scenario]) -> "Floors":
        """Return floors that list nothing, for these levels. The noisiest comes first."""
        weights = range(_highest_weight(levels[-1]) + 1)
        errors = [[_pairwise_error(level, weight) for weight in weights] for level in levels]
        return cls(np.array(errors), frame_cost(levels[-1]) / _OPERATIONS_PER_WORK)

    def with_listing(self, code: PolarCode, decodes: float, for_tuning: bool) -> "Floors":
        """Return floors that list as far as a climb of so many decodes can, for codes like this."""
        listings = shares.LISTINGS_WITH_TUNING if for_tuning else shares.LISTINGS
        work = min(_MOST_WORK, decodes * self.work_per_decode / listings)
        errors = self.pairwise_errors
        listed_weight = 0
        decodes_per_listing = 1.0
        weight = lightest_rows(code)[0]
        while weight < errors.shape[1]:
            listing = list_words(code, weight, work, most_words=0)
            if not listing.next_weight:  # the work ran out
                break
            decodes_per_listing = (listing.work + WORK_AROUND_A_LISTING) / self.work_per_decode
            if sum(listing.counts.values()) >= _ENOUGH_WORDS:
                listed_weight = weight
                errors = errors[:, : weight + _WEIGHTS_PAST_ENOUGH_LISTED + 1]
                break
            listed_weight = min(listing.next_weight, errors.shape[1]) - 1
            weight = listing.next_weight
        return Floors(
            errors,
            self.work_per_decode,
            listed_weight,
            most_work=_LISTING_SLACK * work,
            decodes_per_listing=decodes_per_listing,
            is_for_tuning=for_tuning,
        )

    def expected(self, code: PolarCode, masks: np.ndarray) -> np.ndarray:
        """Return the floors, [level][mask], that the code should have with these other sets."""
        return self.pairwise_errors @ self._expected_words(code, masks).T

    def expected_at_high_snr(self, code: PolarCode) -> float:
        """Return the floor that the code should have at the level with the least noise."""
        return self.expected(code, code.info_mask[None])[-1].item()

    def of(self, codes: list[PolarCode], allowance: Allowance) -> np.ndarray:
        """Return the codes' floors, [level][code]. The allowance pays for any listing."""
        words = np.vstack([self._expected_words(code, code.info_mask[None]) for code in codes])
        if self.listed_weight:
            listings = self._list(codes, allowance)
            for row, (counts, is_finished) in zip(words, listings, strict=True):
                listed = row[: len(counts)]
                if is_finished:
                    listed[:] = counts
                else:
                    listed[:] = np.maximum(counts, _UNFINISHED_PENALTY * listed)
        return self.pairwise_errors @ words.T

    def _expected_words(self, code: PolarCode, masks: np.ndarray) -> np.ndarray:
        """Return the expected numbers of codewords, [mask][weight], with the code's other parts.

        They are those under random parities, except that the minimum-weight words of each row pass
        all the frozen bits that are always 0.
        """
        weights = np.arange(self.pairwise_errors.shape[1])
        table = table_of(code.precoder)
        if table:
            is_dynamic = code.info_mask | np.isin(np.arange(code.n), list(table))
        else:
            is_dynamic = np.full(code.n, bool(code.precoder))
        by_row = passing(masks, ~masks & is_dynamic) * 2.0 ** log_words_led_by(code.n)
        of_rows = by_row @ (row_weights(code.n, code.rate_matching)[:, None] == weights)
        of_ensemble = mean_spectrum(masks, weights[-1], code.rate_matching)
        words = np.maximum(of_rows, of_ensemble) / 2 ** crc_bits(code.crc)
        if checks := bch_bits(code):
            is_subcode = ~masks[:, checks].any(axis=1)
            words[is_subcode, : bch_supercode(code).distance] = 0
        if table:
            return words**1.5 / (np.sqrt(words) + _TUNING_DEPTH)
        return words

    def _list(self, codes: list[PolarCode], allowance: Allowance) -> list[tuple[list[int], bool]]:
        """Return for each code its codewords by weight, and whether the listing finished."""
        weights = range(self.listed_weight + 1)

        def measure() -> list[tuple[list[int], bool]]:
            tasks = ((code, self.listed_weight, self.most_work, 0) for code in codes)
            listings = allowance.results(
                list_words, tasks, cost=lambda listing: listing.work / self.work_per_decode
            )
            found = []
            for listing in listings:
                counts = [listing.counts.get(weight, 0) for weight in weights]
                found.append((counts, bool(listing.next_weight)))
            not_reached = ([0] * len(weights), False)
            return found + [not_reached] * (len(codes) - len(found))

        return allowance.budget.remember(["words", journal_entries(codes)], measure)


def _highest_weight(scenario: Scenario) -> int:
    """Return the highest weight that the union bound should include."""
    length = scenario.length
    distance = lightest_rows(standard_code("gaussian", scenario))[0]
    highest = min(_MOST_WEIGHT_PER_DISTANCE * distance, length)
    # A random code keeps one word in 2 ** redundancy.
    enough = _ENOUGH_WORDS * 2 ** (length - scenario.payload_bits)
    for weight in range(highest):
        if math.comb(length, weight) > enough:
            return min(weight + _WEIGHTS_PAST_ENOUGH_EXPECTED, length)
    return highest


def _pairwise_error(scenario: Scenario, weight: int) -> float:
    """Return the chance that a word of this weight wins, or comes too close for any threshold."""
    threshold = scenario.receiver.min_confidence
    if not threshold:
        return scenario.noise.pairwise_error(max(1, weight))
    margin = max(0.0, math.log(threshold / (1 - threshold))) * scenario.sigma**2 / 2
    return scenario.noise.pairwise_error(max(0.0, weight - margin) ** 2 / max(1, weight))
