"""A noise level at which codes are compared, and the method that measures them there."""

from typing import NamedTuple

from polar_agents.search.measuring.counting import Counting
from polar_agents.search.measuring.ladder import ByLadder
from polar_agents.search.measuring.method import Method
from polar_gym import Scenario


class Level(NamedTuple):
    """A scenario, with what is known of the error rates in it."""

    scenario: Scenario
    fer: float  # roughly, of a good code
    is_rare: bool  # whether errors are estimated, because they are too rare to count

    @property
    def method(self) -> Method:
        """The method that measures codes at this level."""
        return ByLadder() if self.is_rare else Counting()
