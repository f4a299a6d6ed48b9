"""Rough estimates of the two ways to lose a frame at a bit: an SC error, and a wrong codeword."""

import math

import numpy as np

from polar_agents.policy.features.bits import LOWEST_LOG_CHANCE, BitFacts
from polar_agents.policy.features.low_weight_words import NOT_COUNTED
from polar_agents.policy.features.table import LOG_UNIT, Named
from polar_agents.policy.paths import InformationBits
from polar_gym import Scenario
from polar_gym.codes.crc import crc_bits

_LOG_2 = math.log(2)
# Where the count is 0, heavier codewords remain. They count as at most this share of a word.
_HEAVIER_SHARE = 0.05
_FEWEST_LOG_WORDS = -12
_MOST_LOG_WORDS = 24
_LARGEST_LOG_BOUND = 4
_LARGEST_LOG_SURPLUS = 8
_LOWEST_LOG_SHARE = -16
_LOWEST_TOTAL = 1e-30


class ErrorTerms:
    """Those estimates, for the paths through one window."""

    def __init__(self, scenario: Scenario, facts: BitFacts) -> None:
        self._facts = facts
        self._crc_bits = crc_bits(scenario.crc)
        self._is_pac = isinstance(scenario.precoder, str)

    def inputs(
        self,
        bits: InformationBits,
        frozen: Named,
        counts: np.ndarray,
        weak_counts: np.ndarray,
        escapes_crc: np.ndarray,
    ) -> Named:
        """Return the inputs of the table's first group, with a value for each of the `bits`.

        Args:
            frozen: Their `Neighbours.frozen_sums`.
            counts: The numbers of their words, or `NOT_COUNTED`.
            weak_counts: Where they are not counted, the numbers among the weakest of them.
            escapes_crc: 1 where half of a bit's words pass the CRC, else 0.
        """
        logs = self._log_words(bits.places, frozen, counts, weak_counts, escapes_crc)
        surplus = logs["log_words"] - logs["log_words_expected"]
        logs["log_words_surplus"] = 2 * surplus.clip(-_LARGEST_LOG_SURPLUS, _LARGEST_LOG_SURPLUS)

        pairwise = self._facts.log_pairwise_errors[bits.places]
        logs["log_sc_error"] = self._facts.log_sc_errors[bits.places]
        logs["log_word_error"] = log_union_bound(pairwise, logs["log_words"])
        logs["log_word_error_plain"] = log_union_bound(pairwise, logs["log_words_plain"])
        logs["log_word_error_precoded"] = log_union_bound(pairwise, logs["log_words_precoded"])

        for term in ("log_sc_error", "log_word_error"):
            logs[f"{term}_total"], logs[f"{term}_share"] = log_shares(logs[term], bits)
        return {name: values / LOG_UNIT for name, values in logs.items()}

    def _log_words(
        self,
        places: np.ndarray,
        frozen: Named,
        counts: np.ndarray,
        weak_counts: np.ndarray,
        escapes_crc: np.ndarray,
    ) -> Named:
        """Return four estimates of the log number of each bit's words."""
        unfrozen = self._facts.log_words_unfrozen[places]
        plain = unfrozen - _LOG_2 * frozen["frozen_halving"]
        precoded = unfrozen - _LOG_2 * frozen["frozen_later"]
        crc_halvings = np.where(escapes_crc, np.float32(1), np.float32(self._crc_bits))
        expected = (precoded if self._is_pac else plain) - _LOG_2 * crc_halvings
        heavier = np.exp(expected.clip(_FEWEST_LOG_WORDS, 0)) * _HEAVIER_SHARE
        counted = np.log(counts.clip(0) + heavier)
        with np.errstate(divide="ignore"):
            estimated = np.logaddexp(expected, np.log(weak_counts))
        logs = {
            "log_words": np.where(counts == NOT_COUNTED, estimated, counted),
            "log_words_plain": plain,
            "log_words_precoded": precoded,
            "log_words_expected": expected,
        }
        return {name: each.clip(_FEWEST_LOG_WORDS, _MOST_LOG_WORDS) for name, each in logs.items()}


def log_union_bound(log_pairwise_errors: np.ndarray, log_words: np.ndarray) -> np.ndarray:
    """Return the log of the union bound on the chance that one of so many words wins."""
    return (log_pairwise_errors + log_words).clip(LOWEST_LOG_CHANCE, _LARGEST_LOG_BOUND)


def log_shares(log_errors: np.ndarray, bits: InformationBits) -> tuple[np.ndarray, np.ndarray]:
    """Return for each bit the log of the sum of its path's errors, and of its own share of that."""
    sums = np.bincount(bits.path_numbers, np.exp(log_errors)).astype(np.float32)
    log_totals = np.log(sums.clip(_LOWEST_TOTAL))[bits.path_numbers]
    return log_totals, (log_errors - log_totals).clip(_LOWEST_LOG_SHARE)
