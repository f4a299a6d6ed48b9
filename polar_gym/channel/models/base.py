"""The interface of a channel: its level, its LLRs, and what constructions and limits ask of it.

A channel's `level` is the noise's standard deviation, or the probability of a flip or an erasure.
Searches and curricula move along a scale in dB. On it, the BSC is BPSK with hard decisions, and
the BEC has the Bhattacharyya parameter of BPSK.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from polar_gym import checks
from polar_gym.abilities import PURPOSES, Ability
from polar_gym.channel.levels import MAX_DB, noise_sigma, to_ebn0
from polar_gym.checks import InputError, option, shown

AWGN, RAYLEIGH, BSC, BEC = range(4)  # the kinds of noise that the kernels in `noise.py` can make
OUTSIDE = -1  # in place of a kind: the LLRs come from Python
_NEARLY_SURE = 1e-12  # keeps the logarithms of probabilities finite


class Fading(NamedTuple):
    """Gains that depend on where a bit is sent, as the kernels take them."""

    powers: np.ndarray  # float32: each sent symbol's squared gain, if those are fixed; or empty
    block_of: np.ndarray  # int32: otherwise, the block whose random gain each symbol has
    blocks: int


class ReceivedSymbols(NamedTuple):
    """What `transmit_symbols` returns. The fields are the arguments of `decode_symbols`.

    Attributes:
        received: The noisy samples, as complex64.
        noise_variance: N0, the variance of a complex sample's noise.
        gains: The real gain of each sample, in the same shape, or None if they are all 1.
    """

    received: np.ndarray
    noise_variance: float
    gains: np.ndarray | None


@dataclass(frozen=True)
class Channel(ABC):
    """A channel for bits. As a caller gives it, it has no level yet; `of` and `at` add one.

    A channel without abilities needs no kernel: it is simulated through `llrs`, on random payloads.
    """

    level: float = 0.0
    name: ClassVar[str]  # as a caller gives it, and as files store it
    title: ClassVar[str]  # as tables show it
    plot_title: ClassVar[str]  # as plots show it: see `title_under`
    abilities: ClassVar[Ability] = Ability.NONE
    kind: ClassVar[int] = OUTSIDE  # of noise in the kernels
    is_discrete: ClassVar[bool] = False  # then its level is a probability
    is_positional: ClassVar[bool] = False  # then it matters in which order the bits are sent
    has_one_level: ClassVar[bool] = False  # then it brings that level, which cannot be changed
    has_fading: ClassVar[bool] = False
    carries_qam: ClassVar[bool] = False  # then its noise is Gaussian, behind gains that are known
    limit_has_log_term: ClassVar[bool] = True  # see `normal_approximation`

    def obstacle(self, ability: Ability) -> str | None:
        """Return why this channel lacks the `ability`, or None if it has it."""
        if ability in self.abilities:
            return None
        if ability is Ability.ESTIMATES:
            return (
                f"Rare errors are estimated on awgn only; on {self.label}, count them by "
                "simulation."
            )
        return f"The channel {self.title} cannot {PURPOSES[ability]}; use another, such as awgn."

    @property
    def label(self) -> str:
        """Its name in messages."""
        return self.name

    def title_under(self, modulation: str) -> str:
        """Return a plot's title for the named modulation. A channel of bits alone has none."""
        return f"{modulation} over {self.plot_title}" if self.carries_qam else self.plot_title

    @property
    def argument(self) -> "str | Channel":
        """What a caller gives for it: its name if that says all, or else the object itself."""
        return self.name if self.record() == self.name else self._changed(level=0.0)

    def record(self) -> str | dict[str, Any]:
        """Return it as plain data, from which `channel_model` makes it again."""
        return self.name

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Channel":
        """Return the channel whose `record` is that dict."""
        raise InputError(f"channel is {shown(record)}; use the name {cls.name} alone.")

    def _changed(self, **values: Any) -> Self:
        changed = copy.copy(self)
        vars(changed).update(values)
        return changed

    def with_level(self, level: float) -> Self:
        """Return the channel with this standard deviation of the noise, or this probability."""
        return self._changed(level=level)

    def at(self, level_db: float, rate: float) -> Self:
        """Return the channel at that place on the scale in dB, for a code of that rate."""
        return self.with_level(noise_sigma(level_db, rate))

    @property
    def takes_level_in_db(self) -> bool:
        """Whether a caller chooses its Eb/N0, so that a default for that makes sense."""
        return not (self.is_discrete or self.has_one_level)

    def checked_level(
        self, rate: float, ebn0_db: Any = None, esn0_db: Any = None, probability: Any = None
    ) -> dict[str, float]:
        """Return a caller's level as {"ebn0_db": ...}, or as {"probability": ...}."""
        if probability is not None:
            raise InputError(
                f"probability is {shown(probability)}, but {self.title} takes an SNR in dB; give "
                f"{option('channel')} bsc or bec, or else an Eb/N0."
            )
        return {"ebn0_db": to_ebn0(ebn0_db, esn0_db, rate)}

    def any_level(self) -> dict[str, Any]:
        """Return the argument for some level, to stand in until the right one is found."""
        return {"probability" if self.is_discrete else "ebn0_db": 0.1}

    def of(self, rate: float, **level: Any) -> Self:
        """Return the channel at a caller's level."""
        (value,) = self.checked_level(rate, **level).values()
        return self.with_level(value) if self.is_discrete else self.at(value, rate)

    def checked_for(self, length: int, unit: str = "bit") -> Self:
        """Return the channel once it is sure to carry frames of so many symbols at its level.

        Messages call a symbol by its `unit`.
        """
        return self

    def check_carries(self, modulation: str | None) -> None:
        """Refuse a modulation if this channel takes only bits."""
        if modulation and not self.carries_qam:
            raise InputError(
                f"The code is sent on {modulation}, but {self.label} carries only bits; use awgn, "
                "rayleigh, a Profile or a BlockFading, or the code without its modulation."
            )

    def received_symbols(
        self, symbols: np.ndarray, energy: float, rng: np.random.Generator
    ) -> ReceivedSymbols:
        """Send complex `symbols` of that mean `energy`, if the channel `carries_qam`."""
        self.check_shows_llrs()
        raise NotImplementedError(f"{self.label} carries no complex symbols.")

    def symbol_gains(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the amplitudes that symbols may have, [case][symbol], and a weight for each case.

        One column stands for all symbols if they are alike.
        """
        raise self._lacks_formulas()

    def check_level_can_change(self) -> None:
        """Refuse a job that needs this channel at a second level, if it has only one."""
        if self.has_one_level:
            raise InputError(
                f"The noise of {self.label} cannot be made weaker or stronger, so it has only its "
                "own SNR. Leave out other SNRs, ranges and targets, or use its profile(), which "
                "works at any SNR."
            )

    def check_shows_llrs(self) -> None:  # noqa: B027
        """Refuse a job that would hand this channel's LLRs to Python, if they are secret."""

    @property
    def most_frames(self) -> int:
        """The number of different frames that it can give."""
        return checks.MAX_FRAMES

    def stored_frames(self, key: int, frames: np.ndarray) -> np.ndarray | None:
        """Return which of its `most_frames` the numbered ones are, or None if all are new."""
        return None

    def split(self) -> tuple[Self, Self]:
        """Return one channel to search or train on and one to test on, which share no frame."""
        return self, self

    @property
    def has_ties(self) -> bool:
        """Whether its LLRs, or their sums, may often be exactly 0."""
        return self.is_discrete or self.kind == OUTSIDE

    def fading(self, length: int) -> Fading | None:
        """Return the gains that the kernels put on their Gaussian noise's symbols, if any."""
        return None

    def stand_in(self, length: int) -> "Channel":
        """Return a channel like this one whose formulas constructions can use."""
        return self

    def before_interleaving(self, order: np.ndarray) -> Self:
        """Return the channel that a word meets if its bit `order[i]` is sent as the i-th."""
        return self

    @property
    def sigma(self) -> float:
        """The noise's standard deviation for BPSK at the same place on the scale in dB."""
        return self.level

    def level_db(self, rate: float) -> float:
        """Return the channel's place on the scale in dB, which is the reverse of `at`."""
        return max(-MAX_DB, -10 * math.log10(2 * rate * self.sigma**2))

    @abstractmethod
    def llrs(self, symbols: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Send `symbols` of ±1, and return the received LLRs as float32."""

    def llrs_of_bits(self, bits: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return the same for uint8 `bits` of the shape (frames, length), which it may change."""
        return self.llrs(as_symbols(bits), rng)

    def llrs_without_signal(self, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
        """Return what the receiver gets when no word is sent."""
        return self.llrs(np.zeros(shape, np.float32), rng)

    def zero_word_llrs(self, length: int, key: int, frames: np.ndarray, block: int) -> np.ndarray:
        """Return the LLRs of the numbered `frames` of the noise `key`, as if all bits were 0.

        This is for a channel that the kernels do not make. Each `block` of frames is drawn at once.
        Random bits are sent, and the sign of an LLR is flipped where its bit was 1, as a scrambler
        would do.
        """
        parts = []
        for rng, rows in seeded_blocks(key, frames, block):
            bits = (rng.random((block, length), np.float32) < 1 / 2).view(np.uint8)
            signs = as_symbols(bits)
            parts.append((self.llrs_of_bits(bits, rng) * signs)[rows])
        return np.concatenate(parts)

    @property
    def log_bhattacharyya(self) -> float:
        """The natural logarithm of the Bhattacharyya parameter, averaged over the positions."""
        raise self._lacks_formulas()

    @property
    def log_bhattacharyya_by_position(self) -> np.ndarray | None:
        """The same for each sent symbol, or None if they are all alike."""
        return None

    def pairwise_error(self, weight: float) -> float:
        """Return the chance that a given word at this distance is preferred to the sent one."""
        raise self._lacks_formulas()

    def llr_density(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the LLRs that a sent 0 can have, and weights in proportion to their chances."""
        raise self._lacks_formulas()

    def log_outputs(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the log chances of the right sign and the wrong one, for classes of outputs ±y."""
        raise self._lacks_formulas()

    def check_has_bounds(self) -> None:
        """Refuse a union bound or a normal approximation, which take all positions as alike."""
        if self.is_positional:
            raise self._lacks_formulas()

    def _lacks_formulas(self) -> InputError:
        return InputError(
            f"The union bound and the normal approximation do not hold on {self.label}, where the "
            "positions in a frame are not all alike; leave them out, and count errors by "
            "simulation."
        )


def seeded_blocks(
    key: int, frames: np.ndarray, block: int
) -> Iterator[tuple[np.random.Generator, np.ndarray]]:
    """Yield a generator for each block with some of the rising `frames`, and their rows in it."""
    first = 0
    while first < len(frames):
        start = frames.item(first) // block * block
        end = int(frames.searchsorted(start + block))
        yield np.random.default_rng([int(key) % 2**64, start]), frames[first:end] - start
        first = end


def as_symbols(bits: np.ndarray) -> np.ndarray:
    """Return uint8 bits as BPSK: float32 of +1 for a 0, and -1 for a 1."""
    return (1 - 2 * bits.view(np.int8)).astype(np.float32)


class Discrete(Channel):
    """A channel whose level is a probability."""

    is_discrete = True
    highest: ClassVar[float]  # the probability at which nothing gets through

    def at(self, level_db: float, rate: float) -> Self:
        return self.with_level(float(f"{self._probability(noise_sigma(level_db, rate)):.9g}"))

    @staticmethod
    @abstractmethod
    def _probability(sigma: float) -> float:
        """Return the probability that stands for BPSK with this noise."""

    def checked_level(
        self, rate: float, ebn0_db: Any = None, esn0_db: Any = None, probability: Any = None
    ) -> dict[str, float]:
        if probability is None or ebn0_db is not None or esn0_db is not None:
            raise InputError(
                f"The {self.title} takes no SNR in dB; give {option('probability')} alone."
            )
        return {"probability": checks.number("probability", probability, 0, self.highest)}

    def level_db(self, rate: float) -> float:
        if self.level in (0, self.highest):
            return -MAX_DB if self.level else MAX_DB
        return super().level_db(rate)

    def llrs_without_signal(self, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
        """Return the LLRs of random bits, since this channel always carries some."""
        bits = rng.integers(0, 2, shape, np.int8)
        return self.llrs((1 - 2 * bits).astype(np.float32), rng)

    @property
    def _inner(self) -> float:
        """The level, moved just inside its range."""
        return min(max(self.level, _NEARLY_SURE), self.highest - _NEARLY_SURE)


def log_difference(larger: np.ndarray, smaller: np.ndarray) -> np.ndarray:
    """Return log(exp(larger) - exp(smaller)), kept finite where the two are equal."""
    return larger + np.log(np.maximum(-np.expm1(smaller - larger), 1e-300))
