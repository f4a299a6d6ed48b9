"""What goes wrong within failed frames: wrong bits, and errors that the CRC lets through."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_gym.channel.noise import NoiseSettings
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding.decoder import MotherDecoder
from polar_gym.decoding.packed import blank_code
from polar_gym.simulation.intervals import TAIL, FerResult
from polar_gym.simulation.trials import received


@dataclass(frozen=True)
class ErrorRates(FerResult):
    """A count of frame errors that also has the payload's bit errors, and the undetected errors."""

    payload_bits: int
    bit_errors: int = 0
    squared_bit_errors: int = 0  # summed over frames; it tells how they cluster
    undetected_errors: int = 0

    @classmethod
    def start(cls, scenario: Scenario) -> "ErrorRates":
        if scenario.decoder == "genie" and scenario.list_size > 1:
            raise InputError("The genie decoder outputs no bits, so it has no BER; use scl.")
        return cls(0, 0, scenario.payload_bits)

    def plus(self, kinds: np.ndarray, frames: int) -> "ErrorRates":
        """The count up to `frames`, with more failures as `kinds_of` gives them."""
        bits, passed = kinds.T
        return ErrorRates(
            self.errors + len(kinds),
            frames,
            self.payload_bits,
            self.bit_errors + int(bits.sum()),
            self.squared_bit_errors + int(bits @ bits),
            self.undetected_errors + int(passed.sum()),
        )

    @property
    def ber(self) -> float:
        """The share of payload bits that were wrong."""
        return self.bit_errors / (self.frames * self.payload_bits)

    @property
    def ber_interval(self) -> tuple[float, float]:
        """That of a Poisson count of bursts, whose size gives the same mean and variance."""
        from scipy.special import gammaincinv

        if not self.bit_errors:
            return 0.0, self.interval[1]
        bursts = self.bit_errors**2 / self.squared_bit_errors
        low, high = gammaincinv([bursts, bursts + 1], [TAIL, 1 - TAIL]) * self.ber / bursts
        return float(low), min(1.0, float(high))

    @property
    def ber_estimate(self) -> str:
        low, high = self.ber_interval
        return f"{self.ber:.3g} [{low:.3g}, {high:.3g}]" if self.bit_errors else f"< {high:.3g}"

    @property
    def undetected(self) -> FerResult:
        """The wrong frames that pass the CRC. Without a CRC, that is all of them."""
        return FerResult(self.undetected_errors, self.frames)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "ber": self.ber or None,
            "ber_interval": list(self.ber_interval),
            "bit_errors": self.bit_errors,
            **undetected_entries(self.undetected),
        }

    def __str__(self) -> str:
        undetected = f"{self.undetected.estimate}, {self.undetected_errors:,} errors"
        return f"{super().__str__()}; BER {self.ber_estimate}; undetected {undetected}"


def undetected_entries(count: FerResult) -> dict[str, Any]:
    return {
        "undetected": count.fer or None,
        "undetected_interval": list(count.interval),
        "undetected_errors": count.errors,
    }


def kinds_of(scenario: Scenario, code: PolarCode, key: int, failed: np.ndarray) -> np.ndarray:
    """For each of the `failed` frames: its wrong payload bits, and 1 if it passes the CRC."""
    llr = received(code.n, NoiseSettings.of(scenario), key, failed, blank_code(code).copies)
    payloads, passed = MotherDecoder(code, scenario.list_size).decode_with_crc(llr)
    return np.column_stack([payloads.sum(axis=1, dtype=np.int64), passed])
