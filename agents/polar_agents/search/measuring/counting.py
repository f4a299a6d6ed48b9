"""Measures codes by sending the all-zero word, and counting the frames in which each fails."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polar_agents.search import shares
from polar_agents.search.measuring.method import Method, Sample
from polar_gym import PolarCode, Scenario
from polar_gym.codes.crc import crc_bits
from polar_gym.decoding.packed import PackedCode, pack_code, widest, without_crc
from polar_gym.simulation.error_kinds import is_undetected
from polar_gym.simulation.trials import failed_frames, failures_of_each, verdicts_on_frames

_FEWEST_CODES_TO_SIEVE = 3  # with fewer, the sieve would cost about as much as it saves
_NEGLIGIBLE_FALSE_PASS = 0.005  # a chance that some wrong word in the list passes the CRC


class _Frames(NamedTuple):
    """The frames that the codes are to decode."""

    hard: np.ndarray  # their numbers
    represented: int  # they are all the hard ones among so many frames
    decodes: int  # that it cost to find them


class Counting(Method):
    """Plain Monte Carlo, behind a sieve."""

    fewest_decodes = 2**8

    def decodes_per_failure(self, fer: float) -> float:
        return 1 / fer

    def prepare(self, code: PolarCode) -> PackedCode:
        return pack_code(code)

    def sample(
        self,
        scenario: Scenario,
        codes: list[PackedCode],
        key: int,
        decodes: int,
        with_undetected: bool,
    ) -> Sample:
        if len(codes) >= _FEWEST_CODES_TO_SIEVE:
            frames = _sieve(scenario, codes, key, decodes)
        else:
            count = decodes // len(codes)
            frames = _Frames(np.arange(count), count, decodes=0)
        failures = failures_of_each(scenario, codes, key, frames.hard)
        undetected = 0
        if with_undetected:
            first = codes[0]
            verdicts = verdicts_on_frames(scenario, first, key, failures[0], first.info_words)
            undetected = int(is_undetected(verdicts).sum())
        any_failed = np.unique(np.concatenate(failures))
        failed = np.array([np.isin(any_failed, each, assume_unique=True) for each in failures])
        spent = frames.decodes + len(codes) * len(frames.hard)
        return Sample(failed, undetected, frames.represented, weight=1.0, decodes=spent)


def _sieve(scenario: Scenario, codes: list[PackedCode], key: int, decodes: int) -> _Frames:
    """Return as many of the sieve's failures as the codes can afford to decode after it."""
    scenario = _scenario_for_sieve(scenario)
    sieve = without_crc(widest(codes))  # the CRC would fall on other bits than the codes' own
    pilot = max(1, int(shares.SIEVE_PILOT * decodes / len(codes)))
    hard = failed_frames(scenario, sieve, key, range(pilot))
    hard_fraction = min(1, (len(hard) + 1) / pilot)
    sieved = max(pilot, int(decodes / (1 + len(codes) * hard_fraction)))
    hard = np.append(hard, failed_frames(scenario, sieve, key, range(pilot, sieved)))
    affordable = (decodes - sieved) // len(codes)
    represented = int(hard[affordable]) if len(hard) > affordable else sieved
    return _Frames(hard[:affordable], represented, decodes=sieved)


def _scenario_for_sieve(scenario: Scenario) -> Scenario:
    """Return the scenario with a receiver that can do without the CRC, which the sieve lacks."""
    false_pass = scenario.list_size / 2 ** crc_bits(scenario.crc)
    if false_pass < _NEGLIGIBLE_FALSE_PASS and not scenario.receiver.min_confidence:
        return scenario.with_genie()  # such a CRC picks the sent word as surely as a genie
    # Without a CRC, an adaptive decoder's list would never grow.
    return replace(scenario, receiver=scenario.receiver.without_retries())
