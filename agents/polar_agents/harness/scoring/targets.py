"""Scores a suite's task: the agent's codes decode the frames that fixed each target's scale."""

import functools
import math
from dataclasses import dataclass
from typing import Any, ClassVar

from polar_agents.harness.scoring.scorer import CURVE_DIVISOR, scoring_count
from polar_agents.harness.suites import HALVINGS, Target
from polar_agents.harness.tasks import Codes
from polar_gym import FerResult, PolarCode
from polar_gym.simulation.sampler import StopRule
from polar_gym.simulation.workers import Pool

_HOPELESS_FACTOR = 4  # a test ends early at this many times the standard set's errors


@dataclass(frozen=True)
class TargetScorer:
    """Counts errors on each of a task's targets. The board turns the counts into scores."""

    targets: tuple[Target, ...]
    halvings: ClassVar[int] = HALVINGS

    def score(self, codes: dict[int, Codes], pool: Pool) -> dict[str, Any]:
        """Return the final information sets, their tests, and the FERs of the earlier codes."""

        @functools.cache
        def count(target: Target, code: PolarCode, divisor: int) -> FerResult:
            errors = math.ceil(_HOPELESS_FACTOR * target.standard_errors / divisor)
            frames = math.ceil(target.frames / divisor)
            return scoring_count(target.scenario, code, StopRule(errors, frames), pool)

        *earlier, (_, final) = codes.items()
        tests = [count(target, code, 1) for target, code in zip(self.targets, final, strict=True)]
        curve = []
        for used, codes_then in earlier:
            fers = []
            for target, code, last in zip(self.targets, codes_then, final, strict=True):
                divisor = 1 if code == last else CURVE_DIVISOR  # a final code's test is reused
                fers.append(count(target, code, divisor).fer)
            curve.append([used, fers])
        return {
            "info_sets": [list(code.info_set) for code in final],
            "tests": [[test.errors, test.frames] for test in tests],
            "curve": curve,
        }
