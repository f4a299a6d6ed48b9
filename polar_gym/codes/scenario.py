"""What a code is made for and measured on."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.abilities import Ability, HasAbilities
from polar_gym.channel.models import DEFAULT_CHANNEL, Channel, channel_model
from polar_gym.codes import interleavers, precoders
from polar_gym.codes import rate_matching as matched
from polar_gym.codes.code import PolarCode, check_code, check_parts
from polar_gym.codes.constructions.fixed import beta_expansion, demoted
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.interleavers import Interleaver, check_interleaver
from polar_gym.codes.links import UPLINK
from polar_gym.codes.precoders import Precoder
from polar_gym.codes.rate_matching import RateMatching
from polar_gym.codes.size import Size
from polar_gym.receiver import SHORTHAND, Receiver

_SHAPE = ("n", "k", "crc", "precoder", "rate_matching", "interleaver")


def _shape_of(code: PolarCode, channel: Channel) -> dict[str, Any]:
    """Return the code's size and parts, less the uplink's interleaver where that is idle."""
    shape = {name: getattr(code, name) for name in _SHAPE}
    if code.link == UPLINK and not channel.is_positional:
        shape["interleaver"] = None
    return shape


@dataclass(frozen=True, init=False)
class Scenario(HasAbilities):
    """A code size, a receiver and a channel, all checked.

    `list_size` and `decoder` replace those of a `Receiver` beside them.

    >>> print(pg.Scenario(128, 64, crc="CRC4", list_size=8, esn0_db=-1.0))
    (128,60+4), CA-SCL-8, AWGN, Eb/N0 2.29 dB
    """

    n: int
    k: int
    crc: str | None
    receiver: Receiver
    channel: str | Channel  # its name, if that says all
    ebn0_db: float | None
    precoder: Precoder | None
    rate_matching: RateMatching | None
    probability: float | None
    interleaver: Interleaver | None

    def __init__(
        self,
        n: int | None = None,
        k: int | None = None,
        crc: str | None = None,
        list_size: int | None = None,
        decoder: Any = None,
        channel: Any = "awgn",
        ebn0_db: float | None = None,
        esn0_db: float | None = None,
        precoder: Any = None,
        length: int | None = None,
        rate_matching: Any = None,
        payload: int | None = None,
        receiver: Any = None,
        probability: float | None = None,
        interleaver: Any = None,
    ) -> None:
        n, k, crc = Size(n, k, crc, precoder, length, rate_matching, payload).dimensions()
        precoder, matching = check_parts(n, k, precoder, length, rate_matching)
        # `dataclasses.replace` passes the old receiver beside a new list size or decoder.
        is_whole = isinstance(receiver, Receiver)
        receiver = Receiver.of(
            receiver, shorthand_wins=is_whole, list_size=list_size, decoder=decoder
        )
        model = channel_model(channel)
        receiver.check_fit(crc)
        vars(self).update(n=n, k=k, crc=crc, precoder=precoder, rate_matching=matching)
        vars(self).update(interleaver=check_interleaver(interleaver, self.length))
        vars(self).update(ebn0_db=None, probability=None)
        vars(self).update(model.checked_level(self.rate, ebn0_db, esn0_db, probability))
        noise = model.of(self.rate, **self.level).checked_for(self.length)
        vars(self).update(channel=noise.argument, _noise=noise)
        vars(self).update(receiver=receiver.checked_on(self.some_code))

    def some_code(self) -> PolarCode:
        """Return a sensible code of this shape, on which a user's decoder can be tried."""
        return self.code(demoted(beta_expansion(self.n), ~self.usable)[-self.k :].tolist())

    @classmethod
    def of(cls, code: PolarCode, **settings: Any) -> "Scenario":
        """Return the scenario of this code, with the receiver, channel and level in `settings`."""
        check_code(code)
        settings = with_one_receiver(settings)
        settings["receiver"] = settings["receiver"].checked_on(lambda: code)
        settings["channel"] = channel_model(settings.get("channel", DEFAULT_CHANNEL))
        return cls(**_shape_of(code, settings["channel"]), **settings)

    def obstacle(self, ability: Ability) -> str | None:
        return self.noise.obstacle(ability) or self.receiver.obstacle(ability)

    def code(self, info_set: Iterable[int]) -> PolarCode:
        """The code with these information bits, and all else as in this scenario.

        A table's parity for one of these bits is dropped.
        """
        listed = checks.at_most("info_set", info_set, checks.MAX_LENGTH)
        precoder = precoders.for_set(self.precoder, listed)
        return PolarCode(
            self.n,
            listed,
            self.crc,
            precoder,
            rate_matching=self.rate_matching,
            interleaver=self.interleaver,
        )

    def shaped_like(self, code: PolarCode) -> "Scenario":
        """The same decoder and level, for that code."""
        return replace(self, **_shape_of(code, self.noise))

    def at(self, ebn0_db: float) -> "Scenario":
        """At another `level_db`."""
        if ebn0_db != self.level_db:
            self.noise.check_level_can_change()
        return replace(self, **self.level_argument(ebn0_db, ebn0_db))

    def level_argument(self, low_db: float, high_db: float) -> dict[str, Any]:
        """The keyword argument for a range of `level_db`, which is one number if they are equal."""
        name, ends = "ebn0_db", [low_db, high_db]
        if self.noise.is_discrete:
            name, ends = "probability", [self.noise.at(db, self.rate).level for db in ends[::-1]]
        return {name: ends[0] if ends[0] == ends[1] else ends}

    @property
    def level(self) -> dict[str, Any]:
        """The keyword argument that gives this level."""
        name = "probability" if self.ebn0_db is None else "ebn0_db"
        return {name: getattr(self, name)}

    @property
    def level_db(self) -> float:
        """Eb/N0, or what stands for it on a channel with a `probability`."""
        return self.noise.level_db(self.rate) if self.ebn0_db is None else self.ebn0_db

    @property
    def noise(self) -> Channel:
        """The channel at this level."""
        return vars(self)["_noise"]

    def modelled(self) -> "Scenario":
        """Return the scenario on a like channel that has formulas, which may be its own.

        For a function or a recording, that is the `Profile` that fits some of its frames.
        """
        stand_in = self.noise.stand_in(self.length)
        return self if stand_in is self.noise else replace(self, channel=stand_in)

    @functools.cached_property
    def model_noise(self) -> Channel:
        """The modelled channel as the word meets it, before the interleaver reorders its bits."""
        order = interleavers.sending_order(self.interleaver, self.length)
        return self.noise.stand_in(self.length).before_interleaving(order)

    def split(self) -> tuple["Scenario", "Scenario"]:
        """Return a scenario to search or train in and one to test in, which share no frame.

        They differ only on a recording. Other channels keep them apart by their streams of noise.
        """
        first, second = self.noise.split()
        return replace(self, channel=first), replace(self, channel=second)

    @property
    def list_size(self) -> int:
        return self.receiver.list_size

    @property
    def decoder(self) -> Any:
        return self.receiver.decoder

    def with_genie(self) -> "Scenario":
        """For counting the frames in which the list loses the sent word."""
        return replace(self, receiver=self.receiver.with_genie())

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
        return self.noise.sigma

    @property
    def size_name(self) -> str:
        bits = crc_bits(self.crc)
        return f"({self.length},{self.k - bits}+{bits})" if bits else f"({self.length},{self.k})"

    @property
    def parts_name(self) -> str:
        """The size, with the code's parts by name."""
        parts = [self.crc, precoders.precoder_name(self.precoder) if self.precoder else None]
        name = " with ".join(filter(None, [self.size_name, " and ".join(filter(None, parts))]))
        if self.rate_matching:
            name += f", by {self.rate_matching} from n = {self.n}"
        if self.interleaver:
            name += f", behind {interleavers.interleaver_name(self.interleaver)}"
        return name

    @property
    def decoder_name(self) -> str:
        return self.receiver.name(self.crc)

    @property
    def channel_name(self) -> str:
        return self.noise.title

    @property
    def level_name(self) -> str:
        if self.ebn0_db is None:
            return f"probability {self.probability:.4g}"
        return f"Eb/N0 {round(self.ebn0_db, 2):g} dB"

    def to_dict(self) -> dict[str, Any]:
        """The keyword arguments of this class, which are also the env's."""
        size = {"n": self.n, "k": self.k, "crc": self.crc}
        link = self.receiver.arguments() | {"channel": self.noise.record()} | self.level
        parts = precoders.stored(self.precoder) | matched.stored(self.rate_matching)
        return size | link | parts | interleavers.stored(self.interleaver)

    def __str__(self) -> str:
        has_parts = self.precoder or self.rate_matching or self.interleaver
        size = self.parts_name if has_parts else self.size_name
        return f"{size}, {self.decoder_name}, {self.channel_name}, {self.level_name}"


def with_one_receiver(settings: dict[str, Any]) -> dict[str, Any]:
    """Return a caller's keyword arguments, with the shorthand settled into the receiver."""
    rest = dict(settings)
    shorthand = {name: rest.pop(name) for name in SHORTHAND if name in rest}
    return rest | {"receiver": Receiver.of(rest.get("receiver"), **shorthand)}
