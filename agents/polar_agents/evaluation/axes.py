"""The quantities that curves run along."""

import math
from typing import Any, NamedTuple

from polar_gym import InputError, checks
from polar_gym.channel.levels import MAX_DB
from polar_gym.channel.models import Channel
from polar_gym.checks import shown

_MOST_LEVELS = 200


class Axis(NamedTuple):
    title: str
    label: str  # for a figure
    heading: str  # what others call it, as a pattern in lower case letters and digits
    unit: str = "dB"
    ends: tuple[float, float] = (-MAX_DB, MAX_DB)

    @property
    def sign(self) -> int:
        """1 if the channel gets quieter as the level rises, or else -1."""
        return 1 if self.unit else -1

    def text(self, level: float) -> str:
        return f"{level:g} {self.unit}" if self.unit else f"{self.title} {level:g}"

    def column(self, quantity: str) -> str:
        return f"{quantity}, {self.unit}" if self.unit else quantity


AXES = {
    "ebn0_db": Axis("Eb/N0", "$E_b/N_0$ (dB)", "ebn[0o](db){0,2}"),
    "esn0_db": Axis("Es/N0", "$E_s/N_0$ (dB)", "esn[0o](db){0,2}"),
    "probability": Axis(
        "probability",
        "Probability of a flip or an erasure",
        "(erasure|crossover|flip|event)?(p|prob|probability)|ep|eps|epsilon",
        "",
        (0, 1),
    ),
}


def axis_and_levels(channel: type[Channel], stated: dict[str, Any]) -> tuple[str, list[float]]:
    """Return the axis of the one level argument that the caller `stated`, and the levels on it."""
    if len(stated) != 1 or ("probability" in stated) != channel.is_discrete:
        channel.checked_level(rate=1, **stated)  # raises the error that names the right argument
    ((axis, levels),) = stated.items()
    return axis, parse_levels(axis, levels, AXES[axis])


def parse_levels(name: str, levels: Any, axis: Axis = AXES["ebn0_db"]) -> list[float]:
    """From a number, a list, "1,2,3" or "start:step:stop". The noisiest comes first.

    >>> parse_levels("ebn0_db", "1:0.5:2")
    [1.0, 1.5, 2.0]
    """
    values = (
        _from_text(name, levels)
        if isinstance(levels, str)
        else checks.one_or_many(name, levels, _MOST_LEVELS)
    )
    if not 0 < len(values) <= _MOST_LEVELS:
        raise InputError(f"{name} is {shown(levels)}; give from 1 to {_MOST_LEVELS} rising levels.")
    return sorted({checks.number(name, value, *axis.ends) for value in values})[:: axis.sign]


def _from_text(name: str, text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        start, step, stop = map(float, text.split(":"))
        count = math.floor((stop - start) / step + 1e-9) + 1
    except (ValueError, ZeroDivisionError, OverflowError):
        count = 0
    # 1:4:0.5 is start:stop:step, as Python has it.
    if count < 1 or (count == 1 and start != stop):
        raise InputError(f"{name} is {shown(text)}; use start:step:stop, as in 1:0.5:4, or 1,2,3.")
    return [round(start + i * step, 9) for i in range(min(count, _MOST_LEVELS + 1))]
