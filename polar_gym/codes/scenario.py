"""What a code is made for and measured on."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.abilities import PURPOSES, Ability, HasAbilities
from polar_gym.channel.models import DEFAULT_CHANNEL, Channel, channel_model
from polar_gym.checks import InputError
from polar_gym.codes import interleavers, precoders
from polar_gym.codes.code import PolarCode, check_code
from polar_gym.codes.constructions import estimates, modulated
from polar_gym.codes.constructions.fixed import beta_expansion, demoted
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.interleavers import Interleaver
from polar_gym.codes.links import UPLINK
from polar_gym.codes.precoders import Precoder
from polar_gym.codes.rate_matching import RateMatching
from polar_gym.codes.segmentation import Segmentation
from polar_gym.codes.shape import HasShape, Shape
from polar_gym.codes.size import Size
from polar_gym.receiver import SHORTHAND, Receiver


def _shape_of(code: PolarCode, channel: Channel) -> dict[str, Any]:
    """Return the code's size and parts, less the uplink's interleaver where that is idle."""
    shape = dict(vars(Shape.of(code)))
    if code.link == UPLINK and not (channel.is_positional or code.modulation):
        shape["interleaver"] = None
    return shape


@dataclass(frozen=True, init=False)
class Scenario(HasShape, HasAbilities):
    """A code construction problem, made of a code's parameters, a receiver and a noisy channel.

    It fixes everything but the information set, and checks that its arguments fit together. If
    `receiver` is a `Receiver`, then `list_size` and `decoder` override its values.

    Args:
        segmentation: How a frame is split into blocks. It is only needed for 5G's long uplink
            codes, from which `Scenario.of` copies it.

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
    modulation: str | None
    scheme: str | None
    shaping: tuple[int, ...]
    segmentation: Segmentation | None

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
        modulation: str | None = None,
        symbols: int | None = None,
        scheme: str | None = None,
        shaping: Any = None,
        segmentation: Any = None,
    ) -> None:
        size = Size(n, k, crc, precoder, length, rate_matching, payload, interleaver)
        size = replace(size, modulation=modulation, symbols=symbols, scheme=scheme, shaping=shaping)
        vars(self).update(vars(modulated.shape_of(size, segmentation)))
        # `dataclasses.replace` passes the old receiver beside a new list size or decoder.
        is_whole = isinstance(receiver, Receiver)
        receiver = Receiver.of(
            receiver, shorthand_wins=is_whole, list_size=list_size, decoder=decoder
        )
        model = channel_model(channel)
        receiver.check_fit(self.crc, self.levels)
        vars(self).update(ebn0_db=None, probability=None)
        model.check_carries(self.modulation)
        rate = self.spectral_efficiency
        vars(self).update(model.checked_level(rate, ebn0_db, esn0_db, probability))
        noise = modulated.channel_for(self, model, self.level)
        vars(self).update(channel=noise.argument, _noise=noise)
        vars(self).update(receiver=receiver.checked_on(self.some_code))

    def some_code(self) -> PolarCode:
        """Return a sensible code of this shape, on which a user's decoder can be tried."""
        order = modulated.merged_order(self) if self.levels > 1 else beta_expansion(self.n)
        return self.code(demoted(order, ~self.usable)[-self.k :].tolist())

    @classmethod
    def of(cls, code: PolarCode, **settings: Any) -> "Scenario":
        """Return the scenario of this code, with the receiver, channel and level in `settings`."""
        check_code(code)
        settings = with_one_receiver(settings)
        settings["receiver"] = settings["receiver"].checked_on(lambda: code)
        settings["channel"] = channel_model(settings.get("channel", DEFAULT_CHANNEL))
        return cls(**_shape_of(code, settings["channel"]), **settings)

    def obstacle(self, ability: Ability) -> str | None:
        if self.modulation and ability is not Ability.MAZE:
            return (
                f"A code on {self.modulation_title} cannot {PURPOSES[ability]}, since its error "
                "rate depends on the codeword that is sent; count its errors on random payloads."
            )
        if self.segmentation and ability is Ability.MAZE:
            return "The maze makes a code of one block; leave out the segmentation."
        return self.noise.obstacle(ability) or self.receiver.obstacle(ability)

    def code(self, info_set: Iterable[int]) -> PolarCode:
        """Return the code with this information set and the scenario's other parameters.

        If the precoder is a table with a parity for one of these bits, that parity is dropped.
        """
        listed = checks.at_most("info_set", info_set, checks.MAX_LENGTH)
        return PolarCode.of(self, listed, precoder=precoders.for_set(self.precoder, listed))

    def shaped_like(self, code: PolarCode) -> "Scenario":
        """The same decoder and level, for that code."""
        return replace(self, **_shape_of(code, self.noise))

    def for_block(self, block: PolarCode) -> "Scenario":
        """The same decoder and Es/N0, for one of a code's `blocks` on Gaussian noise."""
        return Scenario.of(block, receiver=self.receiver, esn0_db=self.esn0_db)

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
    def esn0_db(self) -> float:
        """`level_db` for a symbol, in place of a payload bit."""
        return self.level_db + 10 * math.log10(self.spectral_efficiency)

    @property
    def noise(self) -> Channel:
        """The channel at this level."""
        return vars(self)["_noise"]

    def modelled(self) -> "Scenario":
        """Return the scenario on a like channel that has formulas, which may be its own.

        For a function or a recording, that is the `Profile` that fits some of its frames.
        """
        stand_in = self.noise.stand_in(self.symbols)
        return self if stand_in is self.noise else replace(self, channel=stand_in)

    @functools.cached_property
    def model_noise(self) -> Channel:
        """The modelled channel as the word meets it, before the interleaver reorders its bits.

        Under a modulation, it is BPSK with the capacity that each bit has.
        """
        if self.levels > 1:
            raise InputError(
                f"This works only for codes with one polar transform, and {self.modulation_title} "
                f"has {self.levels}; use the scheme bicm."
            )
        return self._binary_channels[0]

    def bit_distances(self) -> np.ndarray:
        """Return by how many standard deviations each input's LLR lies above 0, under SC.

        That is by the Gaussian approximation. It is 0 at an input that is not `usable`.
        """
        by_level = [
            estimates.bit_distances(self.level_size, channel, self.level_matching)
            for channel in self._binary_channels
        ]
        return np.concatenate(by_level) * self.usable

    @functools.cached_property
    def _binary_channels(self) -> list[Channel]:
        return modulated.binary_channels(self, self.noise)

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
    def sigma(self) -> float:
        return self.noise.sigma

    @property
    def size_name(self) -> str:
        blocks = f"{self.segmentation.blocks}×" if self.segmentation else ""
        crc = f"+{blocks}{crc_bits(self.crc)}" if self.crc else ""
        return f"({self.length},{self.payload_bits}{crc})"

    @property
    def parts_name(self) -> str:
        """The size, with the code's parts by name."""
        parts = [self.crc, precoders.precoder_name(self.precoder) if self.precoder else None]
        name = " with ".join(filter(None, [self.size_name, " and ".join(filter(None, parts))]))
        if self.segmentation:
            name += f", in {self.segmentation.blocks} blocks"
        if self.rate_matching:
            name += f", by {self.rate_matching} from n = {self.n}"
        if self.interleaver:
            name += f", behind {interleavers.interleaver_name(self.interleaver)}"
        if self.modulation:
            name += f", in {self.symbols} symbols of {self.modulation_title}"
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
        if self.modulation:
            return f"Es/N0 {round(self.esn0_db, 2):g} dB"
        return f"Eb/N0 {round(self.ebn0_db, 2):g} dB"

    def to_dict(self) -> dict[str, Any]:
        """Return the keyword arguments that make this scenario. `PolarMaze-v0` takes them too."""
        size = {"n": self.n, "k": self.k, "crc": self.crc}
        link = self.receiver.arguments() | {"channel": self.noise.record()} | self.level
        return size | link | self.stored_parts()

    def __str__(self) -> str:
        has_parts = self.precoder or self.rate_matching or self.interleaver or self.modulation
        size = self.parts_name if has_parts else self.size_name
        return f"{size}, {self.decoder_name}, {self.channel_name}, {self.level_name}"


def with_one_receiver(settings: dict[str, Any]) -> dict[str, Any]:
    """Return a caller's keyword arguments, with the shorthand settled into the receiver."""
    rest = dict(settings)
    shorthand = {name: rest.pop(name) for name in SHORTHAND if name in rest}
    return rest | {"receiver": Receiver.of(rest.get("receiver"), **shorthand)}


def warn_of_idle_demapper(codes: Sequence[HasShape], receivers: Sequence[Receiver]) -> None:
    """Warn if a receiver has a demapper of its own, and no code a modulation."""
    if any(each.demapper for each in receivers) and not any(code.modulation for code in codes):
        checks.warn(f"{checks.option('demapper')} has no effect without a modulation.")
