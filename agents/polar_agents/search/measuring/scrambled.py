"""Measures codes with a modulation, on random words behind a scrambler.

All the codes of one shape then meet the same LLRs, as they do with the all-zero word on BPSK.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from polar_agents.search.measuring.counting import Counting, Failed, Sieve, scenario_for_sieve
from polar_gym import Scenario
from polar_gym.decoding.packed import widest, without_crc
from polar_gym.simulation.error_kinds import is_undetected
from polar_gym.simulation.reception import block_frames, frame_numbers
from polar_gym.simulation.symbols import ScrambledFrames
from polar_gym.simulation.trials import verdicts_on_llrs

_BLOCKS_AT_ONCE = 2  # of frames. More would not fit the cache, with several LLRs for each bit.


class OnScrambledFrames(Counting):
    """Plain Monte Carlo behind a sieve, for codes that have the scenario's shape."""

    def _sieve(self, scenario: Scenario, codes: list[Any], key: int) -> Sieve | None:
        sieving = scenario_for_sieve(scenario)
        sieve = [without_crc(widest(codes))]

        def hard_frames(frames: range) -> np.ndarray:
            return self._failures(sieving, sieve, key, frame_numbers(frames), False).frames[0]

        return hard_frames

    def _failures(
        self,
        scenario: Scenario,
        codes: list[Any],
        key: int,
        frames: np.ndarray,
        with_undetected: bool,
    ) -> Failed:
        failed = [[frames[:0]] for _ in codes]
        undetected = 0
        for some, llr in _blocks(scenario, key, frames):
            for code, own in zip(codes, failed, strict=True):
                is_failed = verdicts_on_llrs(scenario, code, llr) != 0
                own.append(some[is_failed])
                if with_undetected and code is codes[0] and is_failed.any():
                    verdicts = verdicts_on_llrs(scenario, code, llr[is_failed], code.info_words)
                    undetected += int(is_undetected(verdicts).sum())
        return Failed([np.concatenate(each) for each in failed], undetected)


def _blocks(
    scenario: Scenario, key: int, frames: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield some of the frames at a time, with their LLRs."""
    scrambled = ScrambledFrames(scenario)
    step = _BLOCKS_AT_ONCE * block_frames(scenario.length)
    for first in range(0, len(frames), step):
        some = frames[first : first + step]
        yield some, scrambled.llrs(scenario.noise, key, some)
