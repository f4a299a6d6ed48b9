"""Starts learning at a high SNR, and lowers it as the code improves.

A random long code loses every frame at its target SNR, so no path looks better than another there.
"""

from dataclasses import dataclass, field

import numpy as np

from polar_gym.channel.levels import MAX_DB
from polar_gym.envs.config import MazeConfig

_START_DB = 12.0
_ARRIVED_WITHIN_DB = 0.05
_LATEST_ARRIVAL = 0.8  # of a run; by then the SNR is the target's, however many frames are lost
_CEILING_EXPONENT = 4  # the ceiling that enforces this falls slowly at first


@dataclass
class Curriculum:
    """Moves the SNR so that `lost_share` of the frames are lost, but never below the maze's own."""

    lost_share: float = 0.3
    gain_db: float = 1.0  # a batch moves the SNR by this, times the excess of its lost share
    ebn0_db: np.ndarray = field(default_factory=lambda: np.array([_START_DB]))  # saved with agents

    def level(self, target: MazeConfig, progress: float) -> tuple[float, float]:
        """Return the range of Eb/N0 to play at, when `progress` of the run is done."""
        target_db = target.scenario.level_db
        share_left = max(0, 1 - (progress / _LATEST_ARRIVAL) ** _CEILING_EXPONENT)
        ceiling = target_db + max(0, _START_DB - target_db) * share_left
        self.ebn0_db[0] = min(max(self.ebn0_db[0], target_db), ceiling)
        offset = float(self.ebn0_db[0]) - target_db
        low, high = target.ebn0_range
        return low + offset, min(high + offset, MAX_DB)

    def has_arrived(self, target: MazeConfig) -> bool:
        """Return whether the SNR has come down to that of the maze."""
        return bool(self.ebn0_db[0] <= target.scenario.level_db + _ARRIVED_WITHIN_DB)

    def update(self, lost_share: float) -> None:
        """Move the SNR after a batch that lost this share of its frames."""
        self.ebn0_db += self.gain_db * (lost_share - self.lost_share)
