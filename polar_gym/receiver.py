"""The receiver, described once. A new property goes here and in `decoding/`, and nowhere else."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from polar_gym import checks
from polar_gym.checks import InputError, option, shown

DECODERS = ("genie", "scl", "adaptive")
SHORTHAND = ("list_size", "decoder")  # arguments that stand for these properties of a receiver
DEFAULT_LIST_SIZE, DEFAULT_DECODER = checks.DefaultInt(8), checks.DefaultText("scl")
_MOST_LLR_BITS, _MOST_METRIC_BITS = 16, 20  # so that every sum is exact in a float32
_PHRASES = {  # for each property: if it is set, and if not
    "list_size": ("L = {}", ""),
    "decoder": ("{}", ""),
    "fixed_point": ("fixed point {}", "float"),
    "min_confidence": ("confidence ≥ {}", "no threshold"),
}
_GROWTH = 4  # of an adaptive list, from one try to the next


@dataclass(frozen=True)
class FixedPoint:
    """Word lengths in bits. docs/receivers.md defines the arithmetic.

    Args:
        channel, internal: Of the input and the inner LLRs, signed.
        metric: Of a path's metric, unsigned.
        fraction: All count in steps of 2^-`fraction`.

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


@dataclass(frozen=True)
class Receiver:
    """A list decoder as it is built. Whatever takes `list_size` also takes one, or its dict.

    Args:
        list_size: 1 (SC) to 256.
        decoder: "scl" outputs the best path, among those that pass the CRC if any does. "adaptive"
            tries the `list_sizes` in turn until it accepts a word. "genie" succeeds if the sent
            word is in the final list.
        fixed_point: A `FixedPoint`, or None for float32.
        min_confidence: Frames whose confidence is below this are flagged, and count as errors.

    >>> pg.Receiver(32, "adaptive").list_sizes
    (1, 2, 8, 32)
    """

    list_size: int = 8
    decoder: str = "scl"
    fixed_point: FixedPoint | None = None
    min_confidence: float | None = None

    def __post_init__(self) -> None:
        least = self.min_confidence
        least = None if least is None else checks.number("min_confidence", least, 0, 1)
        vars(self).update(
            list_size=checks.list_size(self.list_size),
            decoder=checks.choice("decoder", self.decoder, DECODERS),
            fixed_point=FixedPoint.of(self.fixed_point),
            min_confidence=least or None,  # 0 flags nothing
        )
        if least == 1:
            raise InputError("min_confidence is 1, which flags nearly all frames; use 0.99, say.")
        if least and self.decoder == "genie":
            raise InputError(
                f"The genie decoder outputs no word to be confident of; with "
                f"{option('min_confidence')}, use the decoder scl."
            )

    @classmethod
    def of(cls, receiver: Any = None, **shorthand: Any) -> "Receiver":
        """From itself or its dict, with any `list_size` and `decoder` that were given beside it."""
        if receiver is None:
            return cls(**shorthand)
        if not isinstance(receiver, Receiver | Mapping):
            raise InputError(f"receiver is {shown(receiver)}; use a Receiver, or its dict.")
        stated: dict[str, Any] = dict(
            vars(receiver) if isinstance(receiver, Receiver) else receiver
        )
        for name in stated:
            checks.keyword("A key of receiver", name, [field.name for field in fields(cls)])
        for name, value in checks.stated(shorthand).items():
            if cls(**{name: stated.setdefault(name, value)}) != cls(**{name: value}):
                raise InputError(
                    f"{name} is {shown(value)}, but the receiver's is {shown(stated[name])}; give "
                    "it once."
                )
        return cls(**stated)

    @property
    def list_sizes(self) -> tuple[int, ...]:
        """The lists that it may try on a frame, in order."""
        sizes = [self.list_size]
        while self.decoder == "adaptive" and sizes[0] > 1:
            sizes.insert(0, max(1, sizes[0] // _GROWTH))
        return tuple(sizes)

    @property
    def is_genie(self) -> bool:
        """With a list of one, the genie has nothing to choose, and is SC."""
        return self.decoder == "genie" and self.list_size > 1

    def detects_errors(self, crc: str | None) -> bool:
        """Whether it can reject a word of a code with that CRC."""
        return not self.is_genie and bool(crc or self.min_confidence)

    @property
    def needs_crc(self) -> bool:
        return self.decoder == "adaptive" and not self.min_confidence

    def check_fit(self, crc: str | None) -> None:
        if self.needs_crc and not crc:
            raise InputError(
                "The adaptive decoder grows its list when it rejects a word, and without a CRC it "
                f"rejects none; give {option('crc')} or {option('min_confidence')}, or use scl."
            )

    def name(self, crc: str | None = None) -> str:
        """As in titles, for a code with that CRC."""
        kind = "Genie" if self.decoder == "genie" else "CA-SCL" if crc else "SCL"
        name = f"{'adaptive ' * (self.decoder == 'adaptive')}{kind}-{self.list_size}"
        return ", ".join(["SC" if self.list_size == 1 else name, *self.extras()])

    def phrase(self, name: str) -> str:
        """One property in words."""
        return _PHRASES[name][vars(self)[name] is None].format(vars(self)[name])

    def extras(self) -> list[str]:
        """The phrases of the properties beyond the shorthand that are set."""
        return [self.phrase(name) for name in self.to_dict() if name not in SHORTHAND]

    def to_dict(self) -> dict[str, Any]:
        """The arguments that are set, as plain data."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    def arguments(self) -> dict[str, Any]:
        """For a record or a call: the shorthand, and a `receiver` only if there is more to say."""
        rest = self.to_dict()
        return {name: rest.pop(name) for name in SHORTHAND} | ({"receiver": rest} if rest else {})
