"""What goes wrong within failed frames: wrong bits, and errors that the receiver accepts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding.packed import as_words, pack_code
from polar_gym.simulation.intervals import TAIL, FerResult
from polar_gym.simulation.trials import REJECTED, WRONG, WRONG_BIT, verdicts_on_frames


@dataclass(frozen=True)
class ErrorRates(FerResult):
    """A `FerResult` that also counts bit errors and undetected errors.

    `simulate` returns it if `ber=True`.

    Attributes:
        payload_bits: The number of payload bits in a frame.
        bit_errors: The number of wrong payload bits in all the frames.
        squared_bit_errors: The sum over the frames of the squared number of wrong bits. It shows
            how the errors cluster, which the interval of the BER depends on.
        undetected_errors: The number of wrong frames that the receiver accepted.
    """

    payload_bits: int
    bit_errors: int = 0
    squared_bit_errors: int = 0
    undetected_errors: int = 0

    @classmethod
    def start(cls, scenario: Scenario) -> "ErrorRates":
        """Return the count before any frame, for a caller who adds up frames of their own."""
        check_has_kinds(scenario)
        return cls(0, 0, scenario.payload_bits)

    def plus(self, kinds: np.ndarray, frames: int) -> "ErrorRates":
        """Return the count up to `frames`, with a further failure for each row of `kinds`.

        A row holds the frame's wrong bits, and 1 if the receiver accepted it.
        """
        wrong_bits, is_accepted = kinds.T
        return ErrorRates(
            self.errors + len(kinds),
            frames,
            self.payload_bits,
            self.bit_errors + int(wrong_bits.sum()),
            self.squared_bit_errors + int(wrong_bits @ wrong_bits),
            self.undetected_errors + int(is_accepted.sum()),
        )

    @property
    def ber(self) -> float:
        """The bit error rate (BER), which is the share of payload bits that were wrong."""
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
        """The wrong frames that the receiver accepted, as a `FerResult`.

        Without a CRC or a `min_confidence`, every error is undetected.
        """
        return FerResult(self.undetected_errors, self.frames)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "ber": self.ber or None,
            "ber_interval": list(self.ber_interval),
            "bit_errors": self.bit_errors,
            **self.undetected.entries("undetected"),
        }

    def __str__(self) -> str:
        undetected = f"{self.undetected.estimate}, {self.undetected_errors:,} errors"
        return f"{super().__str__()}; BER {self.ber_estimate}; undetected {undetected}"


def payload_words(code: PolarCode) -> np.ndarray:
    """The inputs that carry the payload, packed."""
    return as_words(np.isin(np.arange(code.n), code.message_positions[: code.payload_bits]))


def is_undetected(verdicts: np.ndarray) -> np.ndarray:
    return verdicts & (WRONG | REJECTED) == WRONG


def check_has_kinds(scenario: Scenario) -> None:
    """Refuse a receiver whose failures have neither wrong bits nor a verdict."""
    if scenario.receiver.is_genie:
        raise InputError(
            "The genie decoder outputs no bits, so it has no BER or undetected errors; use scl."
        )


def kinds_of(
    scenario: Scenario, code: PolarCode, key: int, failed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the wrong payload bits of each of the `failed` frames, and which are accepted."""
    verdicts = verdicts_on_frames(scenario, pack_code(code), key, failed, payload_words(code))
    return verdicts // WRONG_BIT, is_undetected(verdicts)
