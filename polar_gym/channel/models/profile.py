"""A fixed, known amplitude for each sent symbol, as on the subcarriers of OFDM."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from polar_gym.abilities import Ability
from polar_gym.channel.models.awgn import FINE_BINS, Awgn
from polar_gym.channel.models.base import Fading
from polar_gym.checks import MAX_LENGTH, InputError, shown

_LARGEST_GAIN = 1e4
_LEAST_POWER = 1e-12  # formulas take a dead symbol as one this weak, so their logarithms are finite
_GAIN_CLASSES = 32  # stand for all the gains, where the positions are averaged over


@dataclass(frozen=True, init=False, repr=False)
class Profile(Awgn):
    """A Gaussian channel with a fixed gain for each position, as on the subcarriers of OFDM.

    The i-th sent symbol is multiplied by `gains[i]`, which the receiver knows. The gains are not
    normalised, so Eb/N0 and Es/N0 are those of a symbol whose gain is 1.

    Args:
        gains: One amplitude (not in dB) for each sent bit, or for each symbol of a modulation. Of a
            complex gain, only the magnitude counts.

    >>> channel = pg.Profile([0.5, 1.0, 1.5, 0.7])
    >>> print(pg.Scenario(4, 2, list_size=1, channel=channel, ebn0_db=3))
    (4,2), SC, gain profile, Eb/N0 3 dB
    """

    gains: tuple[float, ...] = ()
    name = "profile"
    title = "gain profile"
    plot_title = "a fixed gain profile"
    abilities = Ability.ZERO_WORD | Ability.SCREEN | Ability.MAZE
    is_positional = True

    def __init__(self, gains: Any) -> None:
        amplitudes = checked_amplitudes(gains)
        vars(self).update(level=0.0, gains=tuple(amplitudes.tolist()), _amplitudes=amplitudes)

    def __repr__(self) -> str:
        return f"Profile({shown(self.gains)})"

    @property
    def amplitudes(self) -> np.ndarray:
        """The gains as an array."""
        return vars(self)["_amplitudes"].copy()

    @property
    def label(self) -> str:
        return "a Profile"

    def record(self) -> dict[str, Any]:
        return {"kind": self.name, "gains": list(self.gains)}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        return cls(record.get("gains"))

    def checked_for(self, length: int, unit: str = "bit") -> Self:
        if len(self.gains) != length:
            raise InputError(
                f"The profile has {len(self.gains):,} gains, but the code sends {length:,} "
                f"{unit}s; give one gain for each sent {unit}."
            )
        return self

    @property
    def has_ties(self) -> bool:
        return not self.amplitudes.all()

    def fading(self, length: int) -> Fading:
        return Fading((self.amplitudes**2).astype(np.float32), np.zeros(0, np.int32), blocks=0)

    def before_interleaving(self, order: np.ndarray) -> Self:
        return type(self)(self.amplitudes[np.argsort(order)]).with_level(self.level)

    def _gains(self, shape: tuple[int, ...], rng: np.random.Generator) -> Any:
        return self.amplitudes.astype(np.float32)

    @property
    def log_bhattacharyya_by_position(self) -> np.ndarray:
        return -np.maximum(self.amplitudes**2, _LEAST_POWER) / (2 * self.sigma**2)

    @property
    def log_bhattacharyya(self) -> float:
        each = self.log_bhattacharyya_by_position
        return float(np.logaddexp.reduce(each) - np.log(len(each)))

    def symbol_gains(self) -> tuple[np.ndarray, np.ndarray]:
        return self.amplitudes[None], np.ones(1)

    # The remaining formulas take each bit's position as random, as behind an ideal interleaver.

    def pairwise_error(self, weight: float) -> float:
        """Return it for the Gaussian channel with the same Bhattacharyya parameter."""
        return Awgn((-2 * self.log_bhattacharyya) ** -0.5).pairwise_error(weight)

    def _gain_density(self) -> tuple[Any, Any]:
        middles = (np.arange(_GAIN_CLASSES) + 0.5) / _GAIN_CLASSES
        gains = np.quantile(self.amplitudes, middles).clip(_LEAST_POWER**0.5)[:, None]
        return gains, np.ones_like(gains)

    def _log_tails(self) -> tuple[np.ndarray, np.ndarray]:
        from scipy.special import log_ndtr

        gains, _ = self._gain_density()
        edges = np.linspace(0, gains.max() * (gains.max() + 6 * self.sigma), FINE_BINS)
        mean = functools.partial(np.logaddexp.reduce, axis=0)
        right, wrong = (
            mean(log_ndtr((sign * gains - edges / gains) / self.sigma)) - np.log(len(gains))
            for sign in (1, -1)
        )
        return right, wrong


def checked_amplitudes(gains: Any) -> np.ndarray:
    """Return a caller's gains as float64 magnitudes."""
    try:
        array = np.asarray(gains)
    except ValueError:
        array = np.asarray(None)
    is_row_or_column = array.ndim > 0 and max(array.shape) == array.size
    if array.dtype.kind not in "iufc" or not is_row_or_column or not 0 < array.size <= MAX_LENGTH:
        raise InputError(
            f"gains is {shown(gains)}; use a list with one number for each sent bit, or for each "
            "symbol of a modulation."
        )
    array = array.ravel()
    if array.dtype.kind != "c" and (array < 0).any():
        raise InputError(
            f"gains holds {shown(array[array < 0][0])}; use amplitudes, which are never negative. "
            "From dB, take 10 ** (gains / 20), and from signed gains their magnitudes."
        )
    amplitudes = np.abs(array).astype(float)
    if (stray := amplitudes[~(amplitudes <= _LARGEST_GAIN)]).size:
        raise InputError(f"gains holds {shown(stray[0])}; use numbers from 0 to {_LARGEST_GAIN:g}.")
    if not amplitudes.any():
        raise InputError("gains are all 0, so nothing would get through; use other amplitudes.")
    return amplitudes
