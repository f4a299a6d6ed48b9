"""A channel that is a user's function from bits to LLRs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from polar_gym.abilities import Ability
from polar_gym.channel import fitting, meter
from polar_gym.channel.levels import KNOWN_LLR
from polar_gym.channel.models.base import Channel
from polar_gym.channel.models.profile import Profile
from polar_gym.checks import InputError, shown
from polar_gym.user_code import Record, UserCode
from polar_gym.user_code.digests import digest_of_array

_TRIAL_BITS = 2**12
_FEWEST_TRIAL_FRAMES = 3
_FRAMES_FOR_A_PROFILE = 2000
_MOST_LLRS_FOR_A_PROFILE = 2**22
_CONTRACT = "channel(bits, esn0_db, rng) returns log p(0)/p(1) for each of the bits"


@dataclass(frozen=True, init=False)
class FunctionChannel(Channel):
    """Calls `function(bits, esn0_db, rng)`. It may treat 0 and 1 differently."""

    function: UserCode = field(kw_only=True)
    name = "function"
    abilities = Ability.MAZE
    is_positional = True

    def __init__(self, function: UserCode) -> None:
        vars(self).update(level=0.0, function=function)
        vars(self).update(title=function.name, plot_title=f"channel {function.name}")

    @property
    def label(self) -> str:
        return f"the channel {self.function.name}"

    def record(self) -> dict[str, Any]:
        return Record({"kind": self.name, **self.function.entries()}, self.with_level(0.0))

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        return cls(UserCode.from_entries("channel", record))

    @property
    def esn0_db(self) -> float:
        """The level as the function gets it: rounded, so that it is the caller's own number."""
        return round(-10 * math.log10(2 * self.sigma**2), 9) + 0.0

    def llrs(self, symbols: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        bits = np.atleast_2d(symbols < 0).view(np.uint8)
        return self.llrs_of_bits(bits, rng).reshape(symbols.shape)

    def llrs_of_bits(self, bits: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self._checked(self.function(bits, self.esn0_db, rng), bits)

    def _checked(self, returned: Any, bits: np.ndarray) -> np.ndarray:
        """Return what the function gave as new float32, capped as the decoder caps LLRs."""
        llr = self.function.run(np.asarray, returned)
        if llr.dtype.kind not in "if":
            what = f"numbers of the type {llr.dtype}" if llr.ndim else shown(returned)
            raise self.function.fault(f"returned {what}; {_CONTRACT}, as real, signed numbers.")
        if llr.shape != bits.shape:
            raise self.function.fault(
                f"returned the shape {llr.shape} for bits of the shape {bits.shape}; {_CONTRACT}."
            )
        if np.abs(llr).max().item() <= KNOWN_LLR:  # which is false for NaN
            return llr.astype(np.float32)
        if np.isnan(llr).any():
            frame, bit = np.argwhere(np.isnan(llr))[0]
            raise self.function.fault(
                f"returned NaN at frame {frame}, bit {bit}, at Es/N0 {self.esn0_db:g} dB; use 0 "
                "for an unknown bit."
            )
        return llr.astype(float).clip(-KNOWN_LLR, KNOWN_LLR).astype(np.float32)

    def llrs_without_signal(self, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
        raise InputError(
            f"False alarms need frames in which nothing is sent, but {self.label} always gets "
            "bits; decode such frames of your own with ListDecoder."
        )

    def checked_for(self, length: int, unit: str = "bit") -> Self:
        """Try the function on a few frames, unless that was done before."""
        if not self.function.needs_trial:
            return self
        frames = max(_FEWEST_TRIAL_FRAMES, _TRIAL_BITS // length)
        symbols = np.random.default_rng(0).choice(np.array([1, -1], np.float32), (frames, length))
        llr = self._repeatable_llrs(symbols)
        if llr.min() >= 0 and llr.max() == 1 and fitting.has_wrong_sign(llr * symbols):
            raise self.function.fault(f"returned bits or probabilities; {_CONTRACT}.")
        if fitting.has_wrong_sign(llr * symbols):
            raise self.function.fault(
                f"returned LLRs of the wrong sign; {_CONTRACT}, which is positive for a 0. Negate "
                "them."
            )
        rounded = np.arcsinh(llr).astype(np.float16)  # so that the last bits of a CPU do not count
        return self._changed(function=self.function.after_trial(digest_of_array(rounded)))

    def _repeatable_llrs(self, symbols: np.ndarray) -> np.ndarray:
        """Return the function's LLRs, once it is clear that `rng` alone decides their noise."""
        rng = np.random.default_rng(1)
        llr = self.llrs(symbols, rng)
        if not np.array_equal(llr, self.llrs(symbols, np.random.default_rng(1))):
            raise self.function.fault(
                "gave different LLRs for the same bits and the same rng, so no seed would repeat a "
                "result. Draw all its random numbers from its argument rng."
            )
        is_unused = rng.bit_generator.state == np.random.default_rng(1).bit_generator.state
        if is_unused and np.array_equal(llr, self.llrs(symbols, np.random.default_rng(2))):
            raise self.function.fault(
                "ignores rng, so every batch of frames would meet the same noise. Draw all its "
                "random numbers from that argument."
            )
        return llr

    def stand_in(self, length: int) -> Channel:
        """Return the profile that fits some frames of this channel. A benchmark charges those."""
        frames = min(_FRAMES_FOR_A_PROFILE, _MOST_LLRS_FOR_A_PROFILE // length)
        meter.report_decodes(frames, length)
        llr = self.zero_word_llrs(length, key=0, frames=np.arange(frames), block=frames)
        return Profile(fitting.fitted_gains(llr, self.sigma)).with_level(self.level)
