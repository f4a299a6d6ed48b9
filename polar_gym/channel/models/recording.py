"""A channel that replays captured LLRs.

A capture serves any code of its length. The sign of each LLR is flipped where a 1 was sent, which
leaves the LLRs of the all-zero word. That is exact for a link with a scrambler.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from polar_gym import checks
from polar_gym.abilities import Ability
from polar_gym.channel import fitting, meter
from polar_gym.channel.levels import MAX_DB, noise_sigma
from polar_gym.channel.models.base import Channel
from polar_gym.channel.models.profile import Profile
from polar_gym.checks import InputError, shown
from polar_gym.user_code import Record
from polar_gym.user_code.digests import digest_of_array

_MOST_FRAMES_TO_FIT = 4000
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_SAME_LEVEL_DB = 1e-6
_CLOSE_TO_THE_ESTIMATE_DB = 0.5


@dataclass(frozen=True, init=False, repr=False)
class Recording(Channel):
    """The frames of a capture. One that a stored file names has all but the LLRs themselves."""

    digest: str = ""
    frames: int = 0
    length: int = 0
    esn0_db: float = field(default=0.0, compare=False)  # a label, which changes no LLR
    name = "recorded"
    title = "recording"
    plot_title = "recorded channel"
    abilities = Ability.ZERO_WORD | Ability.MAZE
    is_positional = True
    has_one_level = True

    def __init__(self, zero_word_llrs: np.ndarray, esn0_db: float | None) -> None:
        """Keep checked float32 LLRs of the shape (frames, length). None estimates their Es/N0."""
        self._hold(zero_word_llrs)
        vars(self).update(level=0.0, _is_estimated=esn0_db is None)
        if esn0_db is None:
            esn0_db = fitting.estimated_esn0_db(self._some_frames())
        vars(self).update(esn0_db=checks.number("esn0_db", esn0_db, -MAX_DB, MAX_DB / 2))

    def _hold(self, llr: np.ndarray) -> None:
        vars(self).update(_llr=llr, digest=digest_of_array(llr))
        vars(self).update(frames=len(llr), length=llr.shape[1])

    def __repr__(self) -> str:
        return f"Recorded({self.frames:,} frames of {self.length:,} LLRs)"

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    @property
    def label(self) -> str:
        return "a recording"

    def record(self) -> dict[str, Any]:
        entries = {name: getattr(self, name) for name in ("digest", "frames", "length", "esn0_db")}
        return Record({"kind": self.name, **entries}, self.with_level(0.0))

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        named = cls.__new__(cls)
        vars(named).update(
            level=0.0,
            digest=str(record.get("digest")),
            frames=checks.integer("The recording's frames", record.get("frames"), 1),
            length=checks.integer("The recording's length", record.get("length"), 1),
            esn0_db=checks.number("The recording's esn0_db", record.get("esn0_db"), -MAX_DB),
            _is_estimated=False,
        )
        return named

    @property
    def _all_frames(self) -> np.ndarray:
        if "_llr" not in vars(self):
            raise InputError(
                f"A stored file only names its recording ({self.digest}). Give it again with "
                "--recorded, or as channel=pg.Recorded(...)."
            )
        return vars(self)["_llr"]

    def _some_frames(self) -> np.ndarray:
        return self._all_frames[:: math.ceil(self.frames / _MOST_FRAMES_TO_FIT)]

    def checked_level(
        self, rate: float, ebn0_db: Any = None, esn0_db: Any = None, probability: Any = None
    ) -> dict[str, float]:
        if ebn0_db is None and esn0_db is None:
            esn0_db = self.esn0_db
        return super().checked_level(rate, ebn0_db, esn0_db, probability)

    def any_level(self) -> dict[str, Any]:
        return {"esn0_db": self.esn0_db}

    def checked_for(self, length: int, unit: str = "bit") -> Self:
        """Check the length too. A level that a caller gives takes the place of an estimated one."""
        if length != self.length:
            raise InputError(
                f"The recording's frames have {self.length:,} LLRs, but the code sends {length:,} "
                f"bits; use a code with a length of {self.length:,}."
            )
        given_db = round(-10 * math.log10(2 * self.sigma**2), 9)
        gap_db = abs(given_db - self.esn0_db)
        if gap_db > _SAME_LEVEL_DB and not vars(self)["_is_estimated"]:
            self.check_level_can_change()
        if gap_db > _CLOSE_TO_THE_ESTIMATE_DB:
            checks.warn(
                f"An Es/N0 of {given_db:.3g} dB changes none of a recording's LLRs, and only "
                f"labels the results. The LLRs look like {self.esn0_db:.3g} dB; leave the SNR out "
                "to use that estimate."
            )
        return self._changed(esn0_db=given_db, _is_estimated=False)

    @property
    def most_frames(self) -> int:
        return self.frames

    def split(self) -> tuple[Self, Self]:
        """Return two recordings, the first half to search or train on and the second to test on."""
        if self.frames < 2:
            raise InputError(
                f"The recording has {shown(self.frames)} frame, too few to split into a training "
                "half and a test half; capture thousands."
            )
        first, second = self._changed(), self._changed()
        first._hold(self._all_frames[: self.frames // 2])
        second._hold(self._all_frames[self.frames // 2 :])
        return first, second

    def stored_frames(self, key: int, frames: np.ndarray) -> np.ndarray:
        """Return them in their recorded order, round a circle whose start the `key` chooses.

        Neighbouring keys start far apart, and all starts occur before any does twice.
        """
        stride = round(self.frames / _GOLDEN_RATIO)
        while math.gcd(stride, self.frames) > 1:
            stride += 1
        return (int(key) * stride % self.frames + frames) % self.frames

    def zero_word_llrs(self, length: int, key: int, frames: np.ndarray, block: int) -> np.ndarray:
        return self._all_frames.take(self.stored_frames(key, frames), axis=0)

    def llrs(self, symbols: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        count = symbols.size // self.length
        if count > self.frames:
            raise InputError(
                f"The recording has {self.frames:,} frames, but got {count:,} codewords; send "
                "fewer."
            )
        llr = self.zero_word_llrs(self.length, int(rng.integers(2**63)), np.arange(count), count)
        return llr.reshape(symbols.shape) * symbols

    def llrs_without_signal(self, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
        raise InputError(
            "False alarms need frames in which nothing is sent, which a recording lacks; decode a "
            "capture of silence with ListDecoder or `polar-maze decode`."
        )

    def profile(self) -> Profile:
        """Return a `Profile` that is as reliable as the recording at each position of a frame.

        The two match at the recording's `esn0_db`. Unlike the recording, the profile gives any
        number of frames at any SNR. It lacks whatever changes from frame to frame.
        """
        sample = self._some_frames()
        meter.report_decodes(len(sample), self.length)
        return Profile(fitting.fitted_gains(sample, noise_sigma(self.esn0_db, rate=1)))

    def stand_in(self, length: int) -> Channel:
        return self.profile().with_level(self.level)
