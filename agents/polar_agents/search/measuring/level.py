"""A noise level at which codes are compared, and the method that measures them there."""

from typing import NamedTuple

from polar_agents.search.measuring.blocks import InBlocks
from polar_agents.search.measuring.counting import Counting
from polar_agents.search.measuring.ladder import ByLadder
from polar_agents.search.measuring.method import Method
from polar_agents.search.measuring.plugins import ByChain
from polar_agents.search.measuring.scrambled import OnScrambledFrames
from polar_gym import Scenario, checks
from polar_gym.simulation.reception import comes_from_python


class Level(NamedTuple):
    """A scenario, with what is known of the error rates in it."""

    scenario: Scenario
    fer: float  # roughly, of a good code
    is_rare: bool  # whether errors are estimated, because they are too rare to count

    @property
    def method(self) -> Method:
        """The method that measures codes of the scenario's shape at this level."""
        return self.method_in(self.scenario)

    def method_in(self, scenario: Scenario) -> Method:
        """Return the method for the codes of another shape at this level."""
        return ByLadder() if self.is_rare and not scenario.segmentation else counting_for(scenario)

    @property
    def is_recorded(self) -> bool:
        """Whether the channel has only so many frames."""
        return is_recorded(self.scenario)


def counting_for(scenario: Scenario) -> Counting:
    """Return the method that counts errors under the scenario's decoder."""
    if scenario.segmentation:
        return InBlocks()
    if not scenario.receiver.algorithm.runs_on_list_kernel:
        return ByChain()
    return OnScrambledFrames() if scenario.modulation else Counting()


def is_recorded(scenario: Scenario) -> bool:
    """Return whether the scenario's channel has only so many frames."""
    return scenario.noise.most_frames < checks.MAX_FRAMES


def has_known_speed(scenario: Scenario) -> bool:
    """Return whether our kernels both make the noise and decode it, at a speed that we know."""
    has_plain_noise = not (scenario.modulation or comes_from_python(scenario.noise))
    return scenario.receiver.algorithm.runs_on_list_kernel and has_plain_noise
