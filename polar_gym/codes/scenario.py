"""What a code is made for and measured on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel.levels import CHANNELS, noise_sigma, to_ebn0
from polar_gym.codes import precoders
from polar_gym.codes import rate_matching as matched
from polar_gym.codes.code import PolarCode, check_code, check_parts
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.precoders import Precoder
from polar_gym.codes.rate_matching import RateMatching
from polar_gym.codes.size import Size

DECODERS = ("genie", "scl")
_PARTS = ("precoder", "rate_matching")


def _shape_of(code: PolarCode) -> dict[str, Any]:
    return {name: getattr(code, name) for name in ("n", "k", "crc", *_PARTS)}


@dataclass(frozen=True, init=False)
class Scenario:
    """A code size, a decoder and a channel, all checked.

    `payload` may replace k, and a `length` may replace n.

    >>> str(Scenario(128, 64, crc="CRC4", list_size=8, esn0_db=-1.0))
    '(128,60+4), CA-SCL-8, AWGN, Eb/N0 2.29 dB'
    """

    n: int
    k: int
    crc: str | None
    list_size: int
    decoder: str
    channel: str
    ebn0_db: float
    precoder: Precoder | None
    rate_matching: RateMatching | None

    def __init__(
        self,
        n: int | None = None,
        k: int | None = None,
        crc: str | None = None,
        list_size: int = 8,
        decoder: str = "scl",
        channel: str = "awgn",
        ebn0_db: float | None = None,
        esn0_db: float | None = None,
        precoder: Any = None,
        length: int | None = None,
        rate_matching: Any = None,
        payload: int | None = None,
    ) -> None:
        n, k, crc = Size(n, k, crc, precoder, length, rate_matching, payload).dimensions()
        precoder, matching = check_parts(n, k, precoder, length, rate_matching)
        vars(self).update(
            n=n,
            k=k,
            crc=crc,
            list_size=checks.list_size(list_size),
            decoder=checks.choice("decoder", decoder, DECODERS),
            channel=checks.choice("channel", channel, CHANNELS),
            ebn0_db=to_ebn0(
                ebn0_db, esn0_db, (k - crc_bits(crc)) / (matching.length if matching else n)
            ),
            precoder=precoder,
            rate_matching=matching,
        )

    @classmethod
    def of(cls, code: PolarCode, **settings: Any) -> "Scenario":
        return cls(**_shape_of(check_code(code)), **settings)

    def code(self, info_set: Iterable[int]) -> PolarCode:
        """The code with these information bits, and all else as in this scenario.

        A table's parity for one of these bits is dropped.
        """
        listed = checks.at_most("info_set", info_set, checks.MAX_LENGTH)
        precoder = precoders.for_set(self.precoder, listed)
        return PolarCode(self.n, listed, self.crc, precoder, rate_matching=self.rate_matching)

    def shaped_like(self, code: PolarCode) -> "Scenario":
        """The same decoder and level, for that code."""
        return replace(self, **_shape_of(code))

    def at(self, ebn0_db: float) -> "Scenario":
        return replace(self, ebn0_db=ebn0_db)

    @property
    def payload_bits(self) -> int:
        return self.k - crc_bits(self.crc)

    @property
    def length(self) -> int:
        """The number of bits that are sent."""
        return self.rate_matching.length if self.rate_matching else self.n

    @property
    def usable(self) -> np.ndarray:
        """True at the inputs that may carry information. Rate matching keeps the others at 0."""
        return matched.usable(self.n, self.rate_matching)

    @property
    def rate(self) -> float:
        return self.payload_bits / self.length

    @property
    def sigma(self) -> float:
        return noise_sigma(self.ebn0_db, self.rate)

    @property
    def size_name(self) -> str:
        bits = crc_bits(self.crc)
        return f"({self.length},{self.k - bits}+{bits})" if bits else f"({self.length},{self.k})"

    @property
    def parts_name(self) -> str:
        """The size, with the CRC, the precoder and the rate matching by name."""
        parts = [self.crc, precoders.precoder_name(self.precoder) if self.precoder else None]
        name = " with ".join(filter(None, [self.size_name, " and ".join(filter(None, parts))]))
        return f"{name}, by {self.rate_matching} from n = {self.n}" if self.rate_matching else name

    @property
    def decoder_name(self) -> str:
        if self.list_size == 1:
            return "SC"
        kind = "Genie" if self.decoder == "genie" else "CA-SCL" if self.crc else "SCL"
        return f"{kind}-{self.list_size}"

    @property
    def channel_name(self) -> str:
        return "Rayleigh" if self.channel == "rayleigh" else "AWGN"

    def to_dict(self) -> dict[str, Any]:
        """The keyword arguments of this class, which are also the env's."""
        plain = {name: value for name, value in vars(self).items() if name not in _PARTS}
        return plain | precoders.stored(self.precoder) | matched.stored(self.rate_matching)

    def __str__(self) -> str:
        level = f"Eb/N0 {round(self.ebn0_db, 2):g} dB"
        size = self.parts_name if self.precoder or self.rate_matching else self.size_name
        return f"{size}, {self.decoder_name}, {self.channel_name}, {level}"
