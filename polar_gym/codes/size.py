"""`Size`: the one rule by which options, and a code beside them, give a code's size."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

from polar_gym import checks
from polar_gym.checks import InputError, option, shown
from polar_gym.codes.code import PolarCode
from polar_gym.codes.crc import crc_bits, crc_name
from polar_gym.codes.links import UPLINK
from polar_gym.codes.modulation import Constellation, check_constellation, check_modulation
from polar_gym.codes.rate_matching import check_length, mother_length, stored
from polar_gym.codes.shape import check_dimensions, check_mother_length, mother_length_of_levels


@dataclass(frozen=True)
class Size:
    """A code's size and parts as they were asked for. None is open, and "none" is absent.

    k includes the CRC's bits and `payload` does not. An open n follows from the length, and with
    k and the payload both open, k is half the length. `symbols` of a modulation give the length.

    >>> Size(length=200, payload=100, crc="CRC11").dimensions()
    (256, 111, 'CRC11')
    """

    n: int | None = None
    k: int | None = None
    crc: str | None = None
    precoder: Any = None
    length: int | None = None
    rate_matching: Any = None
    payload: int | None = None
    interleaver: Any = None
    modulation: str | None = None
    symbols: int | None = None
    scheme: str | None = None
    shaping: Any = None

    def stated(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def constellation(self) -> Constellation | None:
        return check_constellation(self.modulation, self.scheme, self.shaping)

    def sent_bits(self) -> int | None:
        """The checked length, if that or the symbols are given."""
        length = None if self.length is None else check_length(self.length)
        if self.symbols is None:
            return length
        if not (constellation := self.constellation()):
            raise InputError(
                f"symbols is {shown(self.symbols)}, but of which modulation? Give "
                f"{option('modulation')}, or for BPSK {option('length')}."
            )
        symbols = checks.integer(
            "symbols", self.symbols, 1, checks.MAX_LENGTH // constellation.bits
        )
        if length not in (None, symbols * constellation.bits):
            raise InputError(
                f"length is {length}, but {symbols} symbols of {constellation.modulation_title} "
                f"hold {symbols * constellation.bits} bits; give only one of the two."
            )
        return symbols * constellation.bits

    def mother_length(self) -> int | None:
        constellation, length = self.constellation(), self.sent_bits()
        if self.n is not None:
            return check_mother_length(self.n, constellation)
        if length is None:
            return None
        if constellation and constellation.levels > 1:
            return mother_length_of_levels(length, constellation.levels)
        return mother_length(length, self.rate_matching)

    def info_bits(self) -> int | None:
        """k, if that or the payload is given."""
        if self.payload is None:
            return self.k
        if self.k is not None:
            raise InputError(
                f"Got k = {shown(self.k)} and a payload of {shown(self.payload)}; give only one."
            )
        k = checks.integer("payload", self.payload, 1, checks.MAX_LENGTH) + crc_bits(self.crc)
        sizes = {"n": self.mother_length(), "length": self.sent_bits()}
        name = min(sizes, key=lambda each: sizes[each] or k)
        if k > (room := sizes[name] or k):
            raise InputError(
                f"payload is {self.payload}, but {name} = {room} with "
                f"{crc_name(self.crc) or 'no CRC'} holds at most "
                f"{max(0, room - crc_bits(self.crc))}; use fewer, or a larger {name}."
            )
        return k

    def dimensions(self) -> tuple[int, int, str | None]:
        """Checked n, k and CRC name."""
        n, k = self.mother_length(), self.info_bits()
        if n is None:
            raise InputError(
                "The code needs a size; give --n and --k (n=, k=), or --length and --payload."
            )
        half = (self.sent_bits() or n) // 2
        return check_dimensions(n, half if k is None else k, self.crc, self.constellation())

    def like(self, code: PolarCode | None) -> Self:
        """What is open comes from `code`, wherever that agrees with what is given.

        So another CRC keeps the code's payload, and another modulation its symbols. Its other
        parts are not its size.
        """
        if code is None:
            return self
        own: dict[str, Any] = {"modulation": code.modulation}
        asks_for_bpsk = self.modulation is not None and not check_modulation(self.modulation)
        if code.modulation and asks_for_bpsk:
            own |= {"length": code.symbols} if self.n is None else {}
        elif code.segmentation and self._has_length_of(code):
            own |= {"length": code.length, "scheme": code.scheme}
        elif self._has_length_of(code):
            own |= {"n": code.n, "length": code.length if code.rate_matching else None}
            own["scheme"] = code.scheme
        elif code.modulation and self.n is None and self.length is None:
            own["symbols"] = code.symbols
        if self.payload is None and self.k in (None, code.k):
            own |= {"crc": code.crc} | ({"payload": code.payload_bits} if self.k is None else {})
        return replace(self, **own | self.stated())

    def around(self, code: PolarCode) -> Self:
        """Return the size of a code that has the information set of `code`, as far as it is open.

        Unless k is given, that code also has its CRC and its precoder.
        """
        if code.segmentation:
            raise InputError(
                "The code has several blocks, so it has no single information set; give the size "
                f"as {option('payload')} and {option('length')} instead."
            )
        own: dict[str, Any] = {"n": code.n, "k": code.k, "crc": "none"}
        own |= {"modulation": code.modulation, "scheme": code.scheme}
        own["shaping"] = code.shaping or None
        if self.k is None:
            own |= {"crc": code.crc, "precoder": code.precoder}
        if self._has_length_of(code):
            own |= stored(code.rate_matching)
            if code.link != UPLINK:  # whose interleaver belongs to the link, and not to the set
                own["interleaver"] = code.interleaver
        return replace(self, **own | self.stated())

    def with_defaults(self, n: int | None, k: int | None = None) -> Self:
        """Return the size with this n and k where nothing that is given implies them.

        A payload implies k. A length implies n, unless k is the default, which is for that n.
        """
        own: dict[str, Any] = {}
        if k is not None and self.k is None and self.payload is None:
            own["k"] = k
        if n is not None and ((self.length is None and self.symbols is None) or own):
            own["n"] = n
        return replace(self, **own | self.stated())

    def _has_length_of(self, code: PolarCode) -> bool:
        asked: dict[str, Any] = {"n": self.n, "length": self.length, "symbols": self.symbols}
        if code.modulation:
            asked |= {"modulation": check_modulation(self.modulation), "scheme": self.scheme}
        return all(value in (None, getattr(code, name)) for name, value in asked.items())


SIZE_OPTIONS = tuple(field.name for field in fields(Size))
