"""What a search for a level is asked for, once its arguments are checked."""

from dataclasses import dataclass
from typing import Any

from polar_gym import Scenario, checks
from polar_gym.abilities import Ability

_TARGET_FERS = 1e-15, 0.3  # above that, a curve is too far from the line that is fitted to it
_TOLERANCES_DB = 0.005, 1.0
_RARE_FER = 1e-4  # below about this, an estimate is quicker than an equally precise count
_COMMON_FER = 0.01  # from this up, errors are always counted
_NEAR = 3  # up to this factor above the target, a FER is measured as the target's is


@dataclass(frozen=True)
class Target:
    """A FER whose level is wanted, and how that is to be found. `sweep` describes each field."""

    fer: float = 1e-3
    tolerance_db: float = 0.05
    max_frames: int = 10**8
    rare: bool | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        vars(self).update(
            fer=checks.number("target_fer", self.fer, *_TARGET_FERS),
            tolerance_db=checks.number("tolerance_db", self.tolerance_db, *_TOLERANCES_DB),
            max_frames=checks.count("max_frames", self.max_frames, 1, checks.MAX_FRAMES),
            rare=None if self.rare is None else checks.flag("rare", self.rare),
            seed=checks.seed(self.seed),
        )
        if self.rare and self.fer >= _COMMON_FER:
            checks.warn(f"{checks.option('rare')} has no effect on a FER of {_COMMON_FER} or more.")

    def settings(self) -> dict[str, Any]:
        """Return the fields under the names of `sweep`'s arguments, as reports hold them."""
        fields = dict(vars(self))
        return {"target_fer": fields.pop("fer")} | fields

    def estimates_in(self, scenario: Scenario) -> bool:
        """Return whether the FER near the target is estimated there, and not counted."""
        is_wanted = self.fer < (_COMMON_FER if self.rare else _RARE_FER)
        return self.rare is not False and is_wanted and scenario.can(Ability.ESTIMATES)

    def is_estimated(self, scenario: Scenario, fer: float) -> bool:
        """Return whether a FER on the way to the target is estimated. Common errors are counted."""
        return self.estimates_in(scenario) and fer < max(_RARE_FER, _NEAR * self.fer)
