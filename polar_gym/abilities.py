"""What a decoder or a channel can do. Callers ask for an ability, and never for a name."""

import enum
from abc import ABC, abstractmethod

from polar_gym.checks import InputError


class Ability(enum.Flag):
    """A shortcut or a feature that holds only for some decoders and channels."""

    NONE = 0
    # The all-zero word has the error rate of any other. Without this, a simulation encodes random
    # payloads.
    ZERO_WORD = enum.auto()
    # The screen's proof holds, by which most frames decode rightly without a list.
    SCREEN = enum.auto()
    # Errors that are too rare to count can be estimated.
    ESTIMATES = enum.auto()
    # A path through the maze can be rewarded for the frames that its code decodes.
    MAZE = enum.auto()
    ALL = ZERO_WORD | SCREEN | ESTIMATES | MAZE


PURPOSES = {  # each completes the sentence "This decoder cannot ..."
    Ability.ZERO_WORD: "be simulated with the all-zero codeword alone",
    Ability.SCREEN: "skip the frames that are sure to decode",
    Ability.ESTIMATES: "have its rare errors estimated",
    Ability.MAZE: "be played in the maze",
}


class HasAbilities(ABC):
    """A receiver, or a whole scenario, which has an ability only if all its parts do."""

    @abstractmethod
    def obstacle(self, ability: Ability) -> str | None:
        """Return why this lacks the `ability` and what to do instead, or None if it has it."""

    def can(self, ability: Ability) -> bool:
        """Return whether this has the `ability`."""
        return self.obstacle(ability) is None

    def require(self, ability: Ability) -> None:
        """Raise an `InputError` with the reason if this lacks the `ability`."""
        if reason := self.obstacle(ability):
            raise InputError(reason)
