"""The Eb/N0 convention."""

import math
from typing import Any

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.simd.jit import inlined

MAX_DB = 100.0
KNOWN = -1  # in place of a code bit's number of copies: it is 0, and need not be sent
NOT_SENT = -1  # in place of the position at which a copy of a code bit is sent
KNOWN_LLR = 1e30  # 65,536 of these still add up to a finite float32
LEVELS = ("ebn0_db", "esn0_db", "probability")  # the arguments that can give a channel's level


@inlined
def noise_sigma(ebn0_db: float, rate: float) -> float:
    """The noise's standard deviation, for symbols of unit energy and `rate` payload bits."""
    return math.sqrt(1 / (2 * rate * 10 ** (ebn0_db / 10)))


def to_ebn0(ebn0_db: Any, esn0_db: Any, rate: float) -> float:
    """Eb/N0 in dB from whichever of the two was given."""
    if ebn0_db is not None and esn0_db is not None:
        raise InputError(f"Got Eb/N0 {shown(ebn0_db)} and Es/N0 {shown(esn0_db)}; give only one.")
    if esn0_db is not None:
        esn0_db = checks.number("esn0_db", esn0_db, -MAX_DB, MAX_DB / 2)
        return esn0_db - 10 * math.log10(rate)
    if ebn0_db is None:
        raise InputError(
            "The noise level is missing; give the SNR in dB as ebn0_db (--ebn0) or esn0_db "
            "(--esn0)."
        )
    return checks.number("ebn0_db", ebn0_db, -MAX_DB, MAX_DB)


def stated_level(
    ebn0_db: Any = None, esn0_db: Any = None, probability: Any = None
) -> dict[str, Any]:
    """Return those of the `LEVELS` that a caller gave, as keyword arguments."""
    values = zip(LEVELS, (ebn0_db, esn0_db, probability), strict=True)
    return {name: value for name, value in values if value is not None}
