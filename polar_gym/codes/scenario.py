"""What a code is made for and measured on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from polar_gym import checks
from polar_gym.channel.levels import CHANNELS, noise_sigma, to_ebn0
from polar_gym.codes import precoders
from polar_gym.codes.code import PolarCode, check_code, check_dimensions
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.precoders import Precoder, check_precoder

DECODERS = ("genie", "scl")


@dataclass(frozen=True, init=False)
class Scenario:
    """A code size, a decoder and a channel, all checked.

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

    def __init__(
        self,
        n: int,
        k: int,
        crc: str | None = None,
        list_size: int = 8,
        decoder: str = "scl",
        channel: str = "awgn",
        ebn0_db: float | None = None,
        esn0_db: float | None = None,
        precoder: Any = None,
    ) -> None:
        n, k, crc = check_dimensions(n, k, crc)
        vars(self).update(
            n=n,
            k=k,
            crc=crc,
            list_size=checks.list_size(list_size),
            decoder=checks.choice("decoder", decoder, DECODERS),
            channel=checks.choice("channel", channel, CHANNELS),
            ebn0_db=to_ebn0(ebn0_db, esn0_db, (k - crc_bits(crc)) / n),
            precoder=check_precoder(precoder, n),
        )

    @classmethod
    def of(cls, code: PolarCode, **settings: Any) -> "Scenario":
        return cls(check_code(code).n, code.k, code.crc, precoder=code.precoder, **settings)

    def code(self, info_set: Iterable[int]) -> PolarCode:
        """The code with these information bits, and all else as in this scenario.

        A table's parity for one of these bits is dropped.
        """
        listed = checks.at_most("info_set", info_set, checks.MAX_LENGTH)
        return PolarCode(self.n, listed, self.crc, precoders.for_set(self.precoder, listed))

    def shaped_like(self, code: PolarCode) -> "Scenario":
        """The same decoder and level, for that code."""
        return replace(self, n=code.n, k=code.k, crc=code.crc, precoder=code.precoder)

    def at(self, ebn0_db: float) -> "Scenario":
        return replace(self, ebn0_db=ebn0_db)

    @property
    def payload_bits(self) -> int:
        return self.k - crc_bits(self.crc)

    @property
    def rate(self) -> float:
        return self.payload_bits / self.n

    @property
    def sigma(self) -> float:
        return noise_sigma(self.ebn0_db, self.rate)

    @property
    def size_name(self) -> str:
        bits = crc_bits(self.crc)
        return f"({self.n},{self.k - bits}+{bits})" if bits else f"({self.n},{self.k})"

    @property
    def parts_name(self) -> str:
        """The size, with the CRC and the precoder by name."""
        parts = [self.crc, precoders.precoder_name(self.precoder) if self.precoder else None]
        return " with ".join(filter(None, [self.size_name, " and ".join(filter(None, parts))]))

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
        plain = {name: value for name, value in vars(self).items() if name != "precoder"}
        return plain | precoders.stored(self.precoder)

    def __str__(self) -> str:
        level = f"Eb/N0 {round(self.ebn0_db, 2):g} dB"
        size = self.parts_name if self.precoder else self.size_name
        return f"{size}, {self.decoder_name}, {self.channel_name}, {level}"
