"""Square QAM, as two real dimensions of amplitude-shift keying, and how bits label them.

A symbol's bits alternate between its real part and its imaginary part. The bits of one dimension
are the digits of its label, the lowest digit first.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option, shown

MODULATIONS = {"qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}  # with the bits in a symbol
BICM, MULTILEVEL = SCHEMES = ("bicm", "multilevel")
DIMENSIONS_PER_SYMBOL = 2
BPSK = "BPSK"  # the title of a code without a modulation
_OTHER_NAMES = {"4qam": "qpsk", "bpsk": None, "none": None}


@dataclass(frozen=True)
class Constellation:
    """A modulation with the labelling of a scheme.

    Bit-interleaved coded modulation (BICM) sends one binary code under the Gray labelling of 3GPP
    TS 38.211, 5.1. A multilevel code has a polar code for each digit of the natural labelling.
    """

    modulation: str
    scheme: str

    @property
    def bits(self) -> int:
        """The number of bits in a complex symbol."""
        return MODULATIONS[self.modulation]

    @property
    def digits(self) -> int:
        """The number of bits in a real dimension."""
        return self.bits // DIMENSIONS_PER_SYMBOL

    @property
    def levels(self) -> int:
        """The number of polar transforms that a code has."""
        return self.digits if self.scheme == MULTILEVEL else 1

    @property
    def amplitudes(self) -> np.ndarray:
        """The odd integer that each label stands for, before the scaling to unit energy."""
        labels = np.arange(1 << self.digits)
        if self.scheme == MULTILEVEL:
            return 2 * labels - labels[-1]
        amplitudes = np.zeros_like(labels)
        for power, digit in enumerate(reversed(range(self.digits))):
            amplitudes = (1 - 2 * (labels >> digit & 1)) * (2**power - amplitudes)
        return amplitudes

    @property
    def uniform_energy(self) -> float:
        """The mean squared amplitude if all labels are equally likely."""
        return float(np.mean(self.amplitudes**2))

    def chances(self, nu: float) -> np.ndarray:
        """Return each label's probability if the top digit follows exp(-ν amplitude²).

        Shaping chooses only that digit, so the lower ones stay uniform.
        """
        energies = self.amplitudes.reshape(2, -1) ** 2
        weights = np.exp(-nu * (energies - energies.min(axis=0)))
        return (weights / weights.sum(axis=0) / weights.shape[1]).ravel()

    def labels(self, words: np.ndarray) -> np.ndarray:
        """Return uint8 sent bits (frames, length) as labels (frames, real dimensions)."""
        # A symbol's two dimensions lie side by side, and so pass as one 16-bit number.
        pairs = np.ascontiguousarray(words).view(np.uint16)
        labels = pairs[:, :: self.digits].copy()
        for digit in range(1, self.digits):
            labels |= pairs[:, digit :: self.digits] << digit
        return labels.view(np.uint8)

    def words(self, labels: np.ndarray) -> np.ndarray:
        """Return the sent bits of labels, which is the reverse of `labels`."""
        frames, dimensions = labels.shape
        by_symbol = labels.reshape(-1, 1, DIMENSIONS_PER_SYMBOL)
        digits = by_symbol >> np.arange(self.digits, dtype=np.uint8)[:, None] & 1
        return digits.reshape(frames, dimensions * self.digits)

    @property
    def modulation_title(self) -> str:
        return "QPSK" if self.digits == 1 else f"{2**self.bits}-QAM"

    @property
    def title(self) -> str:
        """Its name in tables and plots."""
        return f"multilevel {self.modulation_title}" if self.levels > 1 else self.modulation_title


def check_modulation(modulation: Any) -> str | None:
    """Return the one spelling of a caller's modulation, or None for BPSK."""
    if modulation is None:
        return None
    if isinstance(modulation, str):
        spelled = re.sub(r"^qam(\d+)$", r"\1qam", re.sub("[-_ ]", "", modulation.lower()))
        if spelled in MODULATIONS or spelled in _OTHER_NAMES:
            return _OTHER_NAMES.get(spelled, spelled)
    return checks.choice("modulation", modulation, MODULATIONS)


def check_constellation(modulation: Any, scheme: Any, shaping: Any = None) -> Constellation | None:
    """Return the constellation for a caller's arguments, or None for BPSK.

    Without a `scheme`, it is BICM unless there is `shaping`. On QPSK the two schemes are one.
    """
    modulation = check_modulation(modulation)
    is_shaped = asks_for_shaping(shaping)
    if scheme is not None:
        scheme = checks.choice("scheme", scheme, SCHEMES)
    if modulation is None:
        if scheme or is_shaped:
            name, value = ("scheme", scheme) if scheme else ("shaping", shaping)
            raise InputError(
                f"{name} is {shown(value)}, but BPSK has none; give {option('modulation')}."
            )
        return None
    has_one_digit = MODULATIONS[modulation] == DIMENSIONS_PER_SYMBOL
    if is_shaped and has_one_digit:
        raise InputError(
            f"shaping is {shown(shaping)}, but all points of QPSK have the same energy; leave it "
            "out, or use 16qam."
        )
    if is_shaped and scheme == BICM:
        raise InputError(
            f"shaping is {shown(shaping)}, but only a multilevel code is shaped; leave it out, or "
            "use the scheme multilevel."
        )
    is_multilevel = not has_one_digit and (scheme == MULTILEVEL or is_shaped)
    return Constellation(modulation, MULTILEVEL if is_multilevel else BICM)


def asks_for_shaping(shaping: Any) -> bool:
    """Return whether a caller's `shaping` is anything but None, "none", 0 or an empty list."""
    if shaping is None or checks.is_none(shaping):
        return False
    if isinstance(shaping, list | tuple | range) or np.ndim(shaping):
        return len(shaping) > 0
    return isinstance(shaping, bool) or shaping != 0
