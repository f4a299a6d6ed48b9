"""The settings of SARSA(λ): their checks, their tuned values, and their schedules."""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from polar_gym import Scenario, checks

SHORT_CODE = 32  # up to this length, the settings tuned on (16,8) apply
# Our additions to the paper's method, with the values that `train` gives them for a long code
ADDITIONS = {"spread": 0.65, "race": 0.7, "race_db": 1.0}
_HIGHEST = {"race": 0.9, "race_db": 10.0}  # of the settings that do not end at 1
_HIGHEST_TUNED_LEARNING_RATE = 0.5


@dataclass(frozen=True)
class SarsaSettings:
    """The paper's settings. The learning rate and ε each move from a first value to a final one.

    The move is geometric, or linear if either end is 0.
    """

    lam: float
    learning_rate: float
    final_learning_rate: float
    epsilon: float
    final_epsilon: float
    gamma: float = 1.0

    @classmethod
    def tuned(cls, scenario: Scenario, episodes: int, spreads: bool) -> "SarsaSettings":
        """Return the best settings found for such a maze. A longer run takes smaller steps."""
        if scenario.n > SHORT_CODE:
            best, tuned_episodes = _LONG_WITH_SPREAD if spreads else _LONG
        else:
            best, tuned_episodes = _SHORT_WITH_LIST if scenario.list_size > 1 else _SHORT
        largest_scale = _HIGHEST_TUNED_LEARNING_RATE / best.learning_rate
        scale = min(largest_scale, (tuned_episodes / episodes) ** 0.5)
        return replace(
            best,
            learning_rate=scale * best.learning_rate,
            final_learning_rate=scale * best.final_learning_rate,
        )

    def overridden_by(self, settings: dict[str, Any]) -> "SarsaSettings":
        """Return these settings with a caller's values in their place.

        A learning rate that is given alone stays constant. An ε that is given alone never rises.
        """
        given = {name: value for name, value in settings.items() if name in _PAPERS_SETTINGS}
        if "learning_rate" in given:
            given.setdefault("final_learning_rate", given["learning_rate"])
        if "epsilon" in given and given["epsilon"] < self.final_epsilon:
            given.setdefault("final_epsilon", given["epsilon"])
        return replace(self, **given)

    def learning_rates(self, progress: np.ndarray) -> np.ndarray:
        """Return the learning rate at each of these fractions of a run."""
        return _interpolated(self.learning_rate, self.final_learning_rate, progress)

    def epsilons(self, progress: np.ndarray) -> np.ndarray:
        """Return ε at each of these fractions of a run."""
        return _interpolated(self.epsilon, self.final_epsilon, progress)


class _Tuning(NamedTuple):
    """The best settings that were found for a run of so many episodes."""

    settings: SarsaSettings
    episodes: int


_PAPERS_SETTINGS = [field.name for field in fields(SarsaSettings)]
_SHORT = _Tuning(SarsaSettings(0.3, 0.1, 0.01, epsilon=1.0, final_epsilon=0.02), 2_000)
_SHORT_WITH_LIST = _Tuning(SarsaSettings(0.9, 1e-3, 1e-4, epsilon=1.0, final_epsilon=1e-3), 500_000)
_LONG = _Tuning(SarsaSettings(0.75, 2e-3, 2e-3, epsilon=0.05, final_epsilon=1e-4), 200_000)
_LONG_WITH_SPREAD = _Tuning(
    SarsaSettings(0.65, 2e-3, 2e-3, epsilon=0.02, final_epsilon=3e-3), 200_000
)


def checked_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Return a caller's settings as numbers and flags, or refuse an unknown or a bad one."""
    checked: dict[str, Any] = {}
    for name, value in settings.items():
        checks.keyword("A SARSA setting", name, [*_PAPERS_SETTINGS, *ADDITIONS, "curriculum"])
        if name == "curriculum":
            checked[name] = checks.flag(name, value)
        else:
            checked[name] = checks.number(name, value, 0, _HIGHEST.get(name, 1))
    if checked.get("race_db") and not checked.get("race"):
        checks.warn("race_db has no effect unless the setting race is above 0.")
    return checked


def _interpolated(first: float, final: float, progress: np.ndarray) -> np.ndarray:
    """Return values between `first` and `final`: geometrically, or linearly if either is 0."""
    if first and final:
        return first * (final / first) ** progress
    return first + (final - first) * progress
