"""Starts learning at a high SNR, and lowers it as the code improves.

A random long code loses every frame at its target SNR, so no path looks better than another there.
"""

import math

import numpy as np

from polar_gym import Scenario
from polar_gym.channel.levels import MAX_DB
from polar_gym.envs.config import MazeConfig

_BPSK_START_DB = 12.0
_LOST_SHARE = 0.3
_ARRIVED_WITHIN_DB = 0.05
_LATEST_ARRIVAL = 0.8  # of a run; by then the SNR is the target's, however many frames are lost
_CEILING_EXPONENT = 4  # the ceiling that enforces this falls slowly at first


class Curriculum:
    """Moves the SNR so that `_LOST_SHARE` of the frames are lost, but never below the maze's own.

    A batch moves it by `gain_db`, times the excess of its lost share.
    """

    def __init__(self, scenario: Scenario, gain_db: float = 1.0) -> None:
        self._gain_db = gain_db
        self._start_db = _start_db(scenario)
        self.ebn0_db = np.array([self._start_db])  # saved with agents

    def level(self, target: MazeConfig, progress: float) -> tuple[float, float]:
        """Return the range of Eb/N0 to play at, when `progress` of the run is done."""
        target_db = target.scenario.level_db
        share_left = max(0, 1 - (progress / _LATEST_ARRIVAL) ** _CEILING_EXPONENT)
        ceiling = target_db + max(0, self._start_db - target_db) * share_left
        self.ebn0_db[0] = min(max(self.ebn0_db[0], target_db), ceiling)
        offset = float(self.ebn0_db[0]) - target_db
        low, high = target.ebn0_range
        return low + offset, min(high + offset, MAX_DB)

    def has_arrived(self, target: MazeConfig) -> bool:
        """Return whether the SNR has come down to that of the maze."""
        return bool(self.ebn0_db[0] <= target.scenario.level_db + _ARRIVED_WITHIN_DB)

    def update(self, lost_share: float) -> None:
        """Move the SNR after a batch that lost this share of its frames."""
        self.ebn0_db += self._gain_db * (lost_share - _LOST_SHARE)


def _start_db(scenario: Scenario) -> float:
    """Return the Eb/N0 at which neighbouring points are as far apart as BPSK's at its start."""
    if not (constellation := scenario.constellation):
        return _BPSK_START_DB
    return _BPSK_START_DB + 10 * math.log10(constellation.uniform_energy / constellation.digits)
