"""Measures codes by sending the all-zero word, and counting the frames in which each fails."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from polar_agents.search import shares
from polar_agents.search.measuring.method import Method, Sample
from polar_gym import PolarCode, Scenario
from polar_gym.codes.crc import crc_bits
from polar_gym.decoding.packed import blank_code, pack_code, widest, with_info_mask, without_crc
from polar_gym.simulation.error_kinds import is_undetected
from polar_gym.simulation.reception import frame_numbers
from polar_gym.simulation.trials import failed_frames, failures_of_each, verdicts_on_frames

_FEWEST_CODES_TO_SIEVE = 3  # with fewer, the sieve would cost about as much as it saves
_NEGLIGIBLE_FALSE_PASS = 0.005  # a chance that some wrong word in the list passes the CRC

Sieve = Callable[[range], np.ndarray]  # returns those of the numbered frames that it fails on


class Failed(NamedTuple):
    """What went wrong when some codes decoded the same frames."""

    frames: list[np.ndarray]  # for each code, the numbers of those that it failed on
    undetected: int  # of the first code's failures, if that was asked for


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

    def prepare(self, code: PolarCode) -> Any:
        return pack_code(code)

    def prepare_sets(self, scenario: Scenario, masks: np.ndarray) -> list[Any]:
        """Do as `prepare` does for the scenario's codes with these information masks."""
        blank = blank_code(scenario)
        return [with_info_mask(blank, mask) for mask in masks]

    def sample(
        self, scenario: Scenario, codes: list[Any], key: int, decodes: int, with_undetected: bool
    ) -> Sample:
        sieve = self._sieve(scenario, codes, key) if len(codes) >= _FEWEST_CODES_TO_SIEVE else None
        if sieve is None:
            frames = range(decodes // len(codes))
            return self.sample_frames(scenario, codes, key, frames, with_undetected)
        hard = _hard_frames(sieve, len(codes), decodes)
        return self._sample(scenario, codes, key, hard, with_undetected)

    def sample_frames(
        self, scenario: Scenario, codes: list[Any], key: int, frames: range, with_undetected: bool
    ) -> Sample:
        """Have each of the prepared codes decode exactly these numbered frames, with no sieve."""
        all_of_them = _Frames(frame_numbers(frames), len(frames), decodes=0)
        return self._sample(scenario, codes, key, all_of_them, with_undetected)

    def _sample(
        self, scenario: Scenario, codes: list[Any], key: int, frames: _Frames, with_undetected: bool
    ) -> Sample:
        failures, undetected = self._failures(scenario, codes, key, frames.hard, with_undetected)
        any_failed = np.unique(np.concatenate(failures))
        failed = np.array([np.isin(any_failed, each, assume_unique=True) for each in failures])
        spent = frames.decodes + len(codes) * len(frames.hard)
        return Sample(failed, undetected, frames.represented, weight=1.0, decodes=spent)

    def _sieve(self, scenario: Scenario, codes: list[Any], key: int) -> Sieve | None:
        """Return the sieve of the prepared codes, or None if they have none."""
        scenario = scenario_for_sieve(scenario)
        code = without_crc(widest(codes))  # the CRC would fall on other bits than the codes' own
        return lambda frames: failed_frames(scenario, code, key, frames)

    def _failures(
        self,
        scenario: Scenario,
        codes: list[Any],
        key: int,
        frames: np.ndarray,
        with_undetected: bool,
    ) -> Failed:
        """Return what goes wrong when the prepared codes decode the rising `frames`."""
        failures = failures_of_each(scenario, codes, key, frames)
        if not with_undetected:
            return Failed(failures, 0)
        first = codes[0]
        verdicts = verdicts_on_frames(scenario, first, key, failures[0], first.info_words)
        return Failed(failures, int(is_undetected(verdicts).sum()))


def _hard_frames(sieve: Sieve, codes: int, decodes: int) -> _Frames:
    """Return as many of the sieve's failures as so many codes can afford to decode after it."""
    pilot = max(1, int(shares.SIEVE_PILOT * decodes / codes))
    hard = sieve(range(pilot))
    hard_fraction = min(1, (len(hard) + 1) / pilot)
    sieved = max(pilot, int(decodes / (1 + codes * hard_fraction)))
    hard = np.append(hard, sieve(range(pilot, sieved)))
    affordable = (decodes - sieved) // codes
    represented = int(hard[affordable]) if len(hard) > affordable else sieved
    return _Frames(hard[:affordable], represented, decodes=sieved)


def scenario_for_sieve(scenario: Scenario) -> Scenario:
    """Return the scenario with a receiver that can do without the CRC, which the sieve lacks."""
    false_pass = scenario.list_size / 2 ** crc_bits(scenario.crc)
    if false_pass < _NEGLIGIBLE_FALSE_PASS and not scenario.receiver.min_confidence:
        return scenario.with_genie()  # such a CRC picks the sent word as surely as a genie
    # Without a CRC, an adaptive decoder's list would never grow.
    return replace(scenario, receiver=scenario.receiver.without_retries())
