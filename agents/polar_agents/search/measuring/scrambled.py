"""Measures codes with a modulation, on random words behind a scrambler.

All the codes of one shape then meet the same LLRs, as they do with the all-zero word on BPSK.
"""

from typing import Any

import numpy as np

from polar_agents.search.measuring.counting import Counting, Failed, Sieve, scenario_for_sieve
from polar_gym import Scenario
from polar_gym.decoding.packed import widest, without_crc
from polar_gym.simulation.error_kinds import is_undetected
from polar_gym.simulation.reception import frame_numbers
from polar_gym.simulation.symbols import ScrambledFrames
from polar_gym.simulation.trials import verdicts_on_symbols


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
        scrambled = ScrambledFrames(scenario)
        link, words = scrambled.link(scenario.noise), scrambled.words(key, frames)
        rows = [
            np.flatnonzero(verdicts_on_symbols(scenario.receiver, code, link, key, words))
            for code in codes
        ]
        undetected = 0
        if with_undetected:
            first, lost = codes[0], words.of_frames(rows[0])
            whole = verdicts_on_symbols(scenario.receiver, first, link, key, lost, first.info_words)
            undetected = int(is_undetected(whole).sum())
        return Failed([frames[each] for each in rows], undetected)
