"""The quantities that curves run along, and the noise levels that a caller gives on them."""

import math
from typing import Any, NamedTuple

from polar_gym import InputError, checks
from polar_gym.channel.levels import MAX_DB
from polar_gym.channel.models import Channel
from polar_gym.checks import shown

_MOST_LEVELS = 200
_DECIMALS = 9  # to which a range's levels are rounded, so that 0.1 + 0.2 is 0.3


class Axis(NamedTuple):
    """A measure of the noise level: an SNR in dB, or the probability of a flip or an erasure."""

    title: str  # for a table
    label: str  # for a figure
    heading: str  # matches its name in others' tables, once that is lower case letters and digits
    unit: str = "dB"
    ends: tuple[float, float] = (-MAX_DB, MAX_DB)  # of the allowed levels

    @property
    def is_snr(self) -> bool:
        """Whether it is an SNR, so that the noise falls as the level rises."""
        return self.unit == "dB"

    def noisiest_first(self, rising: list[float]) -> list[float]:
        """Return values that are in the order of rising levels, in the order of falling noise."""
        return rising if self.is_snr else rising[::-1]

    def text(self, level: float) -> str:
        """Return a level in words, such as "2.5 dB" or "probability 0.1"."""
        return f"{level:g} {self.unit}" if self.unit else f"{self.title} {level:g}"

    def column(self, quantity: str) -> str:
        """Return the heading for a table's column of a quantity in this axis's unit."""
        return f"{quantity}, {self.unit}" if self.unit else quantity


AXES = {
    "ebn0_db": Axis("Eb/N0", "$E_b/N_0$ (dB)", "ebn[0o](db){0,2}"),
    "esn0_db": Axis("Es/N0", "$E_s/N_0$ (dB)", "esn[0o](db){0,2}"),
    "probability": Axis(
        "probability",
        "Probability of a flip or an erasure",
        "(erasure|crossover|flip|event)?(p|prob|probability)|ep|eps|epsilon",
        unit="",
        ends=(0, 1),
    ),
}


def axis_and_levels(channel: Channel, stated: dict[str, Any]) -> tuple[str, list[float]]:
    """Return the axis of the one level argument that the caller `stated`, and the levels on it."""
    if len(stated) != 1 or ("probability" in stated) != channel.is_discrete:
        channel.checked_level(rate=1, **stated)  # raises the error that names the right argument
    ((axis, levels),) = stated.items()
    return axis, parse_levels(axis, levels, AXES[axis])


def parse_levels(name: str, levels: Any, axis: Axis = AXES["ebn0_db"]) -> list[float]:
    """Return the levels in a number, a list, "1,2,3" or "start:step:stop", the noisiest first.

    >>> parse_levels("ebn0_db", "1:0.5:2")
    [1.0, 1.5, 2.0]
    """
    if isinstance(levels, str):
        values = _levels_in_text(name, levels)
    else:
        values = checks.one_or_many(name, levels, _MOST_LEVELS)
    if not 0 < len(values) <= _MOST_LEVELS:
        raise InputError(f"{name} is {shown(levels)}; give from 1 to {_MOST_LEVELS} values.")
    distinct = {checks.number(name, value, *axis.ends) for value in values}
    return axis.noisiest_first(sorted(distinct))


def _levels_in_text(name: str, text: str) -> list[float]:
    """Return the levels of a list or a range. A range that is too long is cut to one too many."""
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        start, step, stop = map(float, text.split(":"))
        count = math.floor((stop - start) / step + 10**-_DECIMALS) + 1
    except (ValueError, ZeroDivisionError, OverflowError):
        count = 0
    # A range that ends at once, such as 1:4:0.5, was probably meant as Python's start:stop:step.
    if count < 1 or (count == 1 and start != stop):
        raise InputError(f"{name} is {shown(text)}; use start:step:stop, as in 1:0.5:4, or 1,2,3.")
    return [round(start + i * step, _DECIMALS) for i in range(min(count, _MOST_LEVELS + 1))]
