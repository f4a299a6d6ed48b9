"""Finds the bits whose low-weight codewords a CRC lets through because its period is short.

Two message bits that lie a whole number of periods apart have the same syndrome, so the CRC misses
an error in both. If the later one's index is the earlier one's with one more binary 1, then half of
the earlier bit's lowest-weight codewords pass the CRC.
"""

import numpy as np

from polar_agents.policy.window import Window
from polar_gym import Scenario
from polar_gym.codes.crc import Crc


class CrcPeriod:
    """That test, for the paths through one window."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._syndromes = _repeating_syndromes(window.scenario)

    def escapes(self, paths: np.ndarray) -> np.ndarray:
        """Return, by path and place, whether half of that bit's words pass the CRC."""
        if self._syndromes is None:
            return np.zeros_like(paths)
        masks = self._window.masks(paths)
        bits = self._window.bits
        syndromes = np.where(masks, self._syndromes[masks.cumsum(axis=1)], 0)
        digits = np.arange(self._window.scenario.n.bit_length() - 1)
        partners = bits | (1 << digits[:, None])  # [digit][place]: the index with that digit set
        is_alike = syndromes[:, partners] == syndromes[:, None, bits]
        return (is_alike & (partners > bits)).any(axis=1)


def _repeating_syndromes(scenario: Scenario) -> np.ndarray | None:
    """Return the syndrome of each place in the message, or None if the period does not matter.

    It matters only if a CRC alone checks the message, and two places have the same syndrome.
    """
    if not scenario.crc or scenario.precoder:
        return None
    # Places count from 1, and a path may have one information bit more than k.
    syndromes = Crc.parse(scenario.crc).registers(scenario.k + 2)
    return np.array(syndromes) if len(set(syndromes)) < len(syndromes) else None
