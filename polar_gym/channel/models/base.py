"""The interface of a channel: its level, its LLRs, and what constructions and limits ask of it.

A channel's `level` is the noise's standard deviation, or the probability of a flip or an erasure.
Searches and curricula move along a scale in dB. On it, the BSC is BPSK with hard decisions, and
the BEC has the Bhattacharyya parameter of BPSK.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from polar_gym import checks
from polar_gym.abilities import PURPOSES, Ability
from polar_gym.channel.levels import MAX_DB, noise_sigma, to_ebn0
from polar_gym.checks import InputError, option, shown

AWGN, RAYLEIGH, BSC, BEC = range(4)  # the kinds of noise that the kernels in `noise.py` can make
_NEARLY_SURE = 1e-12  # keeps the logarithms of probabilities finite


@dataclass(frozen=True)
class Channel(ABC):
    """A memoryless channel for bits, at a level.

    A channel without abilities needs no kernel: it is simulated through `llrs`, on random payloads.
    """

    level: float
    name: ClassVar[str]  # as a caller gives it
    title: ClassVar[str]  # as tables show it
    plot_title: ClassVar[str]  # with the modulation
    abilities: ClassVar[Ability] = Ability.NONE
    kind: ClassVar[int]  # of noise in the kernels, which any ability needs
    is_discrete: ClassVar[bool] = False  # then its level is a probability, and its LLRs often tie
    has_fading: ClassVar[bool] = False
    limit_has_log_term: ClassVar[bool] = True  # see `normal_approximation`

    @classmethod
    def obstacle(cls, ability: Ability) -> str | None:
        """Return why this channel lacks the `ability`, or None if it has it."""
        if ability in cls.abilities:
            return None
        if ability is Ability.ESTIMATES:
            return f"Rare errors are estimated on awgn only; on {cls.name}, count them."
        return f"The channel {cls.name} cannot {PURPOSES[ability]}; use another, such as awgn."

    @classmethod
    def at(cls, level_db: float, rate: float) -> Self:
        """Return the channel at that place on the scale in dB, for a code of that rate."""
        return cls(noise_sigma(level_db, rate))

    @classmethod
    def checked_level(
        cls, rate: float, ebn0_db: Any = None, esn0_db: Any = None, probability: Any = None
    ) -> dict[str, float]:
        """Return a caller's level as {"ebn0_db": ...}, or as {"probability": ...}."""
        if probability is not None:
            raise InputError(
                f"probability is {shown(probability)}, but {cls.title} has a level in dB; give "
                f"{option('channel')} bsc or bec, or else an Eb/N0."
            )
        return {"ebn0_db": to_ebn0(ebn0_db, esn0_db, rate)}

    @classmethod
    def any_level(cls) -> dict[str, Any]:
        """Return the argument for some level, to stand in until the right one is found."""
        return {"probability" if cls.is_discrete else "ebn0_db": 0.1}

    @classmethod
    def of(cls, rate: float, **level: Any) -> Self:
        """Return the channel at a caller's level."""
        (value,) = cls.checked_level(rate, **level).values()
        return cls(value) if cls.is_discrete else cls.at(value, rate)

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

    def llrs_without_signal(self, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
        """Return what the receiver gets when no word is sent."""
        return self.llrs(np.zeros(shape, np.float32), rng)

    @property
    @abstractmethod
    def log_bhattacharyya(self) -> float:
        """The natural logarithm of the Bhattacharyya parameter."""

    @abstractmethod
    def pairwise_error(self, weight: float) -> float:
        """Return the chance that a given word at this distance is preferred to the sent one."""

    @abstractmethod
    def llr_density(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the LLRs that a sent 0 can have, and weights in proportion to their chances."""

    @abstractmethod
    def log_outputs(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the log chances of the right sign and the wrong one, for classes of outputs ±y."""


class Discrete(Channel):
    """A channel whose level is a probability."""

    is_discrete = True
    highest: ClassVar[float]  # the probability at which nothing gets through

    @classmethod
    def at(cls, level_db: float, rate: float) -> Self:
        return cls(float(f"{cls._probability(noise_sigma(level_db, rate)):.9g}"))

    @staticmethod
    @abstractmethod
    def _probability(sigma: float) -> float:
        """Return the probability that stands for BPSK with this noise."""

    @classmethod
    def checked_level(
        cls, rate: float, ebn0_db: Any = None, esn0_db: Any = None, probability: Any = None
    ) -> dict[str, float]:
        if probability is None or ebn0_db is not None or esn0_db is not None:
            raise InputError(
                f"The {cls.title} has no level in dB; give {option('probability')} alone."
            )
        return {"probability": checks.number("probability", probability, 0, cls.highest)}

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
