"""The word lengths of a decoder in fixed point."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from polar_gym import checks
from polar_gym.checks import InputError, shown

_MOST_LLR_BITS, _MOST_METRIC_BITS = 16, 20  # so that every sum is exact in a float32


@dataclass(frozen=True)
class FixedPoint:
    """The word lengths of a list decoder that computes with saturating integers.

    docs/reference/receivers.md defines the arithmetic.

    Args:
        channel: The number of bits in a received LLR, with its sign.
        internal: The number of bits in an LLR inside the decoder, with its sign.
        metric: The number of bits in a path metric, which has no sign.
        fraction: How many of those bits are fractional. All values count in steps of `2 **
            -fraction`.

    >>> print(pg.FixedPoint(channel=5, internal=6, metric=8, fraction=1))
    5,6,8,1
    """

    channel: int
    internal: int
    metric: int
    fraction: int = 0

    def __post_init__(self) -> None:
        channel = checks.integer("The fixed point's channel", self.channel, 2, _MOST_LLR_BITS)
        limits = {
            "internal": (channel, _MOST_LLR_BITS),
            "metric": (1, _MOST_METRIC_BITS),
            "fraction": (-8, _MOST_LLR_BITS),
        }
        vars(self)["channel"] = channel
        for name, ends in limits.items():
            vars(self)[name] = checks.integer(f"The fixed point's {name}", vars(self)[name], *ends)

    @classmethod
    def of(cls, value: Any) -> "FixedPoint | None":
        """From itself, its dict, its four numbers, or text such as "5,6,8,1" or "none"."""
        if value is None or checks.is_none(value) or isinstance(value, cls):
            return value if isinstance(value, cls) else None
        try:
            if isinstance(value, Mapping):
                return cls(**value)
            parts = [*map(int, value.split(","))] if isinstance(value, str) else value
            channel, internal, metric, fraction = parts
            return cls(channel, internal, metric, fraction)
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(
                f"fixed_point is {shown(value)}; give the bits of channel, internal, metric and "
                "fraction, as in 5,6,8,1."
            ) from None

    def __str__(self) -> str:
        return ",".join(map(str, vars(self).values()))
