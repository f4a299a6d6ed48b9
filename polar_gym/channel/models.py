"""Each channel, described once: its level, its LLRs, and what constructions and limits ask of it.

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
from polar_gym.channel.levels import KNOWN_LLR, MAX_DB, noise_sigma, to_ebn0
from polar_gym.checks import InputError, option, shown

AWGN, RAYLEIGH, BSC, BEC = range(4)  # as kernels know them
_FINE_BINS = 2000
_NEARLY_SURE = 1e-12  # keeps the logarithms of probabilities finite


@dataclass(frozen=True)
class Channel(ABC):
    """A memoryless symmetric channel for bits, at a level."""

    level: float
    kind: ClassVar[int]
    title: ClassVar[str]
    is_discrete: ClassVar[bool] = False  # then its level is a probability, and its LLRs often tie

    @classmethod
    def at(cls, level_db: float, rate: float) -> Self:
        return cls(noise_sigma(level_db, rate))

    @classmethod
    def checked_level(
        cls, rate: float, ebn0_db: Any = None, esn0_db: Any = None, probability: Any = None
    ) -> dict[str, float]:
        """A caller's level as {"ebn0_db": ...}, or as {"probability": ...}."""
        if probability is not None:
            raise InputError(
                f"probability is {shown(probability)}, but {cls.title} has a level in dB; give "
                f"{option('channel')} bsc or bec, or else an Eb/N0."
            )
        return {"ebn0_db": to_ebn0(ebn0_db, esn0_db, rate)}

    @classmethod
    def of(cls, rate: float, **level: Any) -> Self:
        """At a caller's level."""
        (value,) = cls.checked_level(rate, **level).values()
        return cls(value) if cls.is_discrete else cls.at(value, rate)

    @property
    def sigma(self) -> float:
        """That of BPSK at the same place on the scale in dB."""
        return self.level

    @abstractmethod
    def llrs(self, symbols: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Float32 LLRs of ±1 `symbols`."""

    @property
    @abstractmethod
    def log_bhattacharyya(self) -> float: ...

    @abstractmethod
    def pairwise_error(self, weight: float) -> float:
        """The chance that a given word at this distance is preferred to the sent one."""

    @abstractmethod
    def llr_density(self) -> tuple[np.ndarray, np.ndarray]:
        """LLRs of a sent 0, and weights in proportion to their chances."""

    @abstractmethod
    def log_outputs(self) -> tuple[np.ndarray, np.ndarray]:
        """For classes of outputs ±y, the log chances of the right sign and of the wrong one."""


class Awgn(Channel):
    kind, title = AWGN, "AWGN"

    def _gains(self, shape: tuple[int, ...], rng: np.random.Generator) -> Any:
        return np.float32(1)

    def llrs(self, symbols: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        gain, noise = (
            self._gains(symbols.shape, rng),
            rng.standard_normal(symbols.shape, np.float32),
        )
        return (gain * symbols + self.sigma * noise) * gain * (2 / self.sigma**2)

    @property
    def log_bhattacharyya(self) -> float:
        return -(1 / (2 * self.sigma**2))

    def pairwise_error(self, weight: float) -> float:
        return math.erfc(math.sqrt(weight * (1 / (2 * self.sigma**2)))) / 2

    def _gain_density(self) -> tuple[Any, Any]:
        return np.ones((1, 1)), 1.0

    def llr_density(self) -> tuple[np.ndarray, np.ndarray]:
        noise, (gain, weights) = np.linspace(-9, 9, 721), self._gain_density()
        llrs = 2 * gain * (gain + self.sigma * noise) / self.sigma**2
        return llrs, np.exp(-(noise**2) / 2)[None] * weights

    def _log_tails(self) -> tuple[np.ndarray, np.ndarray]:
        from scipy.special import log_ndtr

        edges = np.linspace(0, 1 + 6 * self.sigma, _FINE_BINS)
        return log_ndtr((1 - edges) / self.sigma), log_ndtr((-1 - edges) / self.sigma)

    def log_outputs(self) -> tuple[np.ndarray, np.ndarray]:
        tails = self._log_tails()
        right, wrong = (log_difference(tail, np.append(tail[1:], -np.inf)) for tail in tails)
        return right, wrong


class Rayleigh(Awgn):
    """Each symbol has its own gain, which the receiver knows, with mean square 1."""

    kind, title = RAYLEIGH, "Rayleigh"

    def _gains(self, shape: tuple[int, ...], rng: np.random.Generator) -> Any:
        return np.sqrt(rng.standard_exponential(shape, np.float32))

    @property
    def log_bhattacharyya(self) -> float:
        return -math.log1p(1 / (2 * self.sigma**2))

    def pairwise_error(self, weight: float) -> float:
        from scipy.special import betainc

        snr = 1 / (2 * self.sigma**2)
        flip = 1 / (2 * (1 + snr + math.sqrt(snr * (1 + snr))))  # of one symbol
        return float(betainc(weight, weight, flip))

    def _gain_density(self) -> tuple[Any, Any]:
        gain = np.geomspace(1e-6, 6, 400)[:, None]
        return gain, gain**2 * np.exp(-(gain**2))  # the density of the gain's logarithm

    def _log_tails(self) -> tuple[np.ndarray, np.ndarray]:
        """Its LLR has a two-sided exponential density."""
        root = math.sqrt(1 + 2 * self.sigma**2)
        decay = self.sigma**2 / (root + 1)
        edges = np.linspace(0, min(60, 12 / decay), _FINE_BINS)
        right = math.log((root + 1) / (2 * root)) - decay * edges
        return right, math.log(decay / root) - (decay + 1) * edges


class Discrete(Channel):
    is_discrete = True
    highest: ClassVar[float]

    @classmethod
    def at(cls, level_db: float, rate: float) -> Self:
        return cls(float(f"{cls._probability(noise_sigma(level_db, rate)):.9g}"))

    @staticmethod
    @abstractmethod
    def _probability(sigma: float) -> float: ...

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
        """The reverse of `at`."""
        if self.level in (0, self.highest):
            return -MAX_DB if self.level else MAX_DB
        return max(-MAX_DB, -10 * math.log10(2 * rate * self.sigma**2))

    @property
    def _inner(self) -> float:
        return min(max(self.level, _NEARLY_SURE), self.highest - _NEARLY_SURE)


class Bsc(Discrete):
    kind, title, highest = BSC, "BSC", 0.5

    @staticmethod
    def _probability(sigma: float) -> float:
        return Awgn(sigma).pairwise_error(1)

    @property
    def sigma(self) -> float:
        from scipy.special import ndtri

        return -1 / float(ndtri(self._inner))

    def llrs(self, symbols: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        size = np.float32(math.log(1 / self.level - 1) if self.level else KNOWN_LLR)
        return np.where(rng.random(symbols.shape) < self.level, -size, size) * symbols

    @property
    def log_bhattacharyya(self) -> float:
        return math.log1p(-((1 - 2 * min(self._inner, 0.4999)) ** 2)) / 2

    def pairwise_error(self, weight: float) -> float:
        """A tie counts half, which makes an even weight no better than the odd one below."""
        from scipy.special import betainc

        half = max(1, math.ceil(weight / 2))
        return float(betainc(half, half, self.level))

    def llr_density(self) -> tuple[np.ndarray, np.ndarray]:
        chances = np.array([1 - self._inner, self._inner])
        return np.log(chances / chances[::-1]), chances

    def log_outputs(self) -> tuple[np.ndarray, np.ndarray]:
        return np.log([1 - self._inner]), np.log([self._inner])


class Bec(Discrete):
    kind, title, highest = BEC, "BEC", 1.0

    @staticmethod
    def _probability(sigma: float) -> float:
        return math.exp(Awgn(sigma).log_bhattacharyya)

    @property
    def sigma(self) -> float:
        return 1 / math.sqrt(-2 * self.log_bhattacharyya)

    def llrs(self, symbols: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        is_erased = rng.random(symbols.shape) < self.level
        return np.where(is_erased, np.float32(0), np.float32(KNOWN_LLR) * symbols)

    @property
    def log_bhattacharyya(self) -> float:
        return math.log(self._inner)

    def pairwise_error(self, weight: float) -> float:
        return self.level**weight / 2

    def llr_density(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([KNOWN_LLR, 0]), np.array([1 - self.level, self.level])

    def log_outputs(self) -> tuple[np.ndarray, np.ndarray]:
        guessed, never = math.log(self._inner / 2), -1e6
        return np.array([math.log1p(-self._inner), guessed]), np.array([never, guessed])


CHANNELS: dict[str, type[Channel]] = {"awgn": Awgn, "rayleigh": Rayleigh, "bsc": Bsc, "bec": Bec}


def channel_model(name: Any) -> type[Channel]:
    return CHANNELS[checks.choice("channel", name, CHANNELS)]


def any_level(channel: Any) -> dict[str, Any]:
    """Return the argument for some level of that channel, to stand in until one is found."""
    return {"probability" if channel_model(channel).is_discrete else "ebn0_db": 0.1}


def log_difference(larger: np.ndarray, smaller: np.ndarray) -> np.ndarray:
    """Of two numbers that are given as logarithms. It is never quite 0."""
    return larger + np.log(np.maximum(-np.expm1(smaller - larger), 1e-300))
