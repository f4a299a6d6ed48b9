"""What a way of scoring has to provide, and the test noise that all of them use."""

from typing import Any, Protocol

from polar_agents.harness.suites.suite import SCORING_KEY
from polar_agents.harness.tasks import Codes
from polar_gym import FerResult, PolarCode, Scenario
from polar_gym.simulation.counting import count_errors
from polar_gym.simulation.sampler import Sampler, StopRule
from polar_gym.simulation.workers import Pool

CURVE_DIVISOR = 8  # a point of a learning curve gets the test's frames over this


class Scorer(Protocol):
    """Tests the codes of a run on one task. It is pickled, to go wherever the run goes."""

    @property
    def halvings(self) -> int:
        """How often the budget is halved, to give the earlier points of the learning curve."""

    def score(self, codes: dict[int, Codes], pool: Pool) -> dict[str, Any]:
        """Return the results for a run's record, as plain data.

        `codes` has the agent's codes by the frames that it had used. The last are its answer.
        """


def scoring_count(scenario: Scenario, code: PolarCode, stop: StopRule, pool: Pool) -> FerResult:
    """Count a code's frame errors on the test noise."""
    return count_errors(Sampler(stop, pool), code, scenario, SCORING_KEY)
