"""Scores a single task: the agent's code and the standard constructions decode the same frames."""

import contextlib
import functools
from dataclasses import dataclass
from typing import Any, ClassVar

from polar_agents.harness.scoring.scorer import CURVE_DIVISOR, scoring_count
from polar_agents.harness.suites.suite import SCORING_KEY
from polar_agents.harness.tasks import Codes, Task
from polar_agents.learners.baselines import decodable_baselines
from polar_agents.learners.plugins import frame_operations
from polar_gym import FerResult, PolarCode, Scenario
from polar_gym.simulation.counting import count_shared_errors
from polar_gym.simulation.sampler import Sampler, StopRule
from polar_gym.simulation.workers import Pool
from polar_gym.user_code import PluginError

_AGENT = "agent"  # the name of the agent's code among the baselines
_LONGEST_SHORT_CODE = 32
_SHORT_CODE_ERRORS = 50_000
_LONG_CODE_ERRORS = 3_000
_MOST_OPERATIONS = 2**36  # for the standard code's test, which may end with fewer errors
_FEWEST_AFFORDABLE_FRAMES = 1000


@dataclass(frozen=True)
class BaselineScorer:
    """Measures FER ratios, on as many frames as the standard code needs for a set number of errors.

    Every agent therefore meets the same frames.
    """

    task: Task
    halvings: ClassVar[int] = 10

    def score(self, codes: dict[int, Codes], pool: Pool) -> dict[str, Any]:
        """Return the final code, its test, its ratios to the baselines and the learning curve."""
        training, scenario = self.task.scenario.split()
        standards = decodable_baselines(training, pool.size())
        standard = standards[self.task.standard]
        history = {used: code for used, (code,) in codes.items()}
        final = list(history.values())[-1]

        frames = self._test_frames(scenario, standard, pool)
        sampler = Sampler(StopRule(None, frames), pool)
        test = count_shared_errors(sampler, {_AGENT: final} | standards, scenario, SCORING_KEY)
        ratios = {name: ratio.to_dict() for name, ratio in test.ratios(_AGENT).items()}

        curve = self._curve(scenario, history, standard, max(1, frames // CURVE_DIVISOR), pool)
        if curve:  # the full test measured the last point better
            curve[-1][1] = ratios[self.task.standard]["ratio"]
        counts = test.to_dict()
        return {
            "code": final.to_dict(),
            "test": counts.pop(_AGENT),
            "standards": counts,
            "ratios": ratios,
            "curve": curve,
        }

    @property
    def _wanted_errors(self) -> int:
        is_short = self.task.scenario.n <= _LONGEST_SHORT_CODE
        return _SHORT_CODE_ERRORS if is_short else _LONG_CODE_ERRORS

    def _test_frames(self, scenario: Scenario, standard: PolarCode, pool: Pool) -> int:
        """Return how many frames the standard code needs for its errors, within a cap on work."""
        affordable = max(_FEWEST_AFFORDABLE_FRAMES, _MOST_OPERATIONS // frame_operations(scenario))
        stop = StopRule(self._wanted_errors, affordable)
        return scoring_count(scenario, standard, stop, pool).frames

    def _curve(
        self,
        scenario: Scenario,
        history: dict[int, PolarCode],
        standard: PolarCode,
        frames: int,
        pool: Pool,
    ) -> list[list[Any]]:
        """Return [frames used, FER ratio] for each code, from a test of at most `frames`.

        The curve is empty if the standard code makes no error in so short a test.
        """
        stop = StopRule(self._wanted_errors, frames)

        @functools.cache
        def count(code: PolarCode) -> FerResult:
            return scoring_count(scenario, code, stop, pool)

        if not count(standard).errors:
            return []
        points = []
        for used, code in history.items():
            with contextlib.suppress(PluginError):  # a plug-in decoder may refuse an early code
                points.append([used, count(code).fer / count(standard).fer])
        return points
