"""Cyclic redundancy checks: MSB first, zero start, no final XOR, appended to the payload."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.codes.gf2 import product

MAX_BITS = 32
# All but CRC4 are from 3GPP TS 38.212, section 5.1.
NAMED = {
    "CRC4": (4, 0x3),
    "CRC6": (6, 0x21),
    "CRC11": (11, 0x621),
    "CRC16": (16, 0x1021),
    "CRC24A": (24, 0x864CFB),
    "CRC24B": (24, 0x800063),
    "CRC24C": (24, 0xB2B117),
}
# Stored codes spell these two as bits:polynomial, which every release can read.
_ALIASES = {"CRC8": (8, 0x07), "CRC32": (32, 0x04C11DB7)}
_FORMS = f"use one of {', '.join(NAMED | _ALIASES)}, or bits:polynomial such as 11:0x621"


@dataclass(frozen=True)
class Crc:
    """A CRC of `bits` bits, whose `polynomial` leaves out the leading term.

    >>> Crc.parse("4:0x3").name
    'CRC4'
    >>> Crc.parse("CRC4").remainder(np.array([1, 0, 0])).tolist()
    [1, 1, 0, 0]
    """

    bits: int
    polynomial: int

    def __post_init__(self) -> None:
        checks.integer("the CRC's length", self.bits, 1, MAX_BITS)
        if not 0 < self.polynomial < 1 << self.bits:
            raise InputError(
                f"The CRC polynomial {self.polynomial:#x} does not fit {self.bits} bits; leave out "
                f"the leading term and use 0x1 to {(1 << self.bits) - 1:#x}."
            )

    @classmethod
    def parse(cls, crc: Any) -> "Crc":
        text = crc.strip().upper() if isinstance(crc, str) else ""
        if known := (NAMED | _ALIASES).get(re.sub("[-_ ]", "", text)):
            return cls(*known)
        if match := re.fullmatch(r"([0-9]{1,3}):(0X[0-9A-F]{1,16}|0B[01]+|[1-9][0-9]{0,18})", text):
            return cls(int(match[1]), int(match[2], 0))
        if type(crc) is int or text.isdigit():
            raise InputError(f"crc is {shown(crc)}, which does not name a polynomial; {_FORMS}.")
        raise InputError(f"crc is {shown(crc)}; {_FORMS}.")

    @property
    def name(self) -> str:
        known = (name for name, value in NAMED.items() if value == (self.bits, self.polynomial))
        return next(known, f"{self.bits}:{self.polynomial:#x}")

    def remainder(self, payloads: np.ndarray) -> np.ndarray:
        """The check bits of payloads along the last axis. It only adds, so they may be sliced."""
        return product(payloads, self.checks_of_each_bit(payloads.shape[-1]))

    def registers(self, count: int) -> list[int]:
        """The check bits of a lone 1 with none, one, two and more zeros after it."""
        registers = [self.polynomial]
        while len(registers) < count:
            shifted = registers[-1] << 1
            registers.append(shifted ^ (shifted >> self.bits) * (self.polynomial | 1 << self.bits))
        return registers

    def checks_of_each_bit(self, payload_bits: int) -> np.ndarray:
        """Row i holds the check bits of the payload whose only 1 is bit i."""
        column = np.array(self.registers(payload_bits)[::-1], np.int64)[:, None]
        return (column >> np.arange(self.bits)[::-1] & 1).astype(np.uint8)


def crc_name(crc: Any) -> str | None:
    """The one spelling of `crc`, checked."""
    if crc is None or checks.is_none(crc):
        return None
    parsed = Crc.parse(crc)
    if parsed.polynomial % 2 == 0 and parsed.bits > 2:  # no table lists shorter ones
        checks.warn(_without_constant_term(parsed))
    return parsed.name


def _without_constant_term(crc: Crc) -> str:
    fault = f"The CRC {crc.name} has no constant term, so its last check bit is always 0."
    if not crc.polynomial >> crc.bits - 1:
        return f"{fault} Write the highest powers first, and leave out only the leading term."
    koopman = (crc.polynomial << 1 | 1) - (1 << crc.bits)
    mirrored = int(f"{crc.polynomial:b}"[::-1], 2)
    return (
        f"{fault} If it is in Koopman's notation, use {crc.bits}:0x{koopman:X}; if it is "
        f"reflected, use {crc.bits}:0x{mirrored:X}."
    )


def crc_bits(crc: str | None) -> int:
    return 0 if crc is None or checks.is_none(crc) else Crc.parse(crc).bits
