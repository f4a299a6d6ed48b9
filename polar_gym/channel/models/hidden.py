"""A gain profile that a benchmark keeps from its agents."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn, Self

import numpy as np

from polar_gym.channel.models.awgn import Awgn
from polar_gym.channel.models.base import AWGN, Channel, Fading
from polar_gym.channel.models.profile import Profile
from polar_gym.checks import InputError
from polar_gym.user_code import Record


@dataclass(frozen=True)
class HiddenProfile(Channel):
    """Decodes as its `Profile` does, but tells only which frames are lost.

    Its text, its record and its formulas are the same for every profile: constructions and
    observations take it for the Gaussian channel. It gives no LLRs.
    """

    _profile: Profile | None = field(default=None, repr=False)  # None if a file only named it
    name = "hidden"
    title = "hidden profile"
    plot_title = "a hidden gain profile"
    abilities = Profile.abilities
    kind = AWGN
    is_positional = True
    carries_qam = True

    @classmethod
    def around(cls, profile: Profile) -> Self:
        """Return the channel that hides this profile."""
        return cls(_profile=profile)

    @property
    def label(self) -> str:
        return "a hidden profile"

    def record(self) -> Record:
        return Record({"kind": self.name}, live=self.with_level(0.0))

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        return cls()

    def checked_for(self, length: int, unit: str = "bit") -> Self:
        if self._profile:
            self._profile.checked_for(length, unit)
        return self

    @property
    def has_ties(self) -> bool:
        return self._profile is not None and self._profile.has_ties

    def fading(self, length: int) -> Fading:
        if self._profile is None:
            raise InputError(
                "A file does not hold a hidden profile's gains. Use the envs of a session, or the "
                'tasks of load_suite("hidden").'
            )
        return self._profile.fading(length)

    def stand_in(self, length: int) -> Channel:
        return Awgn(self.level)

    def check_shows_llrs(self) -> NoReturn:
        raise InputError(
            "A hidden profile gives no LLRs, since they would show its gains; learn from the "
            "maze's rewards."
        )

    def llrs(self, symbols: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        self.check_shows_llrs()
