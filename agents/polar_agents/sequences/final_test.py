"""Tests a sequence at many sizes, on noise that the search never saw."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from polar_agents.policy.learned import LEARNED, LearnedPolicy
from polar_agents.search.budget import Allowance
from polar_agents.search.shapes import in_turns
from polar_agents.search.trial import count_within
from polar_agents.sequences.lines import Line, baseline_code
from polar_gym import Comparison, PolarCode, ReliabilitySequence, Scenario, checks
from polar_gym.channel.noise import Stream
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.simulation.sampler import StopRule

# The names of the codes at each size. `LEARNED`, the policy's own set there, is one too.
SEQUENCE = "sequence"
BASELINE = "baseline"  # the standard order, with the same CRC and precoder
PLAIN = "plain"  # the same without the precoder
ALONE = "alone"  # `design`'s code for that size alone

_CODES_AT_A_SIZE = 4  # about
_WANTED_SIZES = 60  # the errors at each size are planned so that the budget reaches so many
_FEWEST_ERRORS = 200
_MOST_ERRORS = 20_000
_FITTED_PER_UNFITTED = 2
_FEWEST_SIZES = 3  # are tested, whatever is left of the budget
_FEWEST_FRAMES = 64  # at such a size
_LARGEST_SHARE = 1 / _FEWEST_SIZES  # of the test, for one size whose errors are rare


@dataclass(frozen=True)
class Case:
    """A size to be tested."""

    scenario: Scenario
    line: int  # the number of the line that it belongs to, or comes from
    is_fitted: bool


@dataclass(frozen=True)
class Measured:
    """A size, and its codes' errors on shared noise."""

    case: Case
    test: Comparison


def cases_of(lines: list[Line]) -> list[Case]:
    """Return all the sizes that may be tested, so that any first few are a fair sample."""
    own = [
        [Case(each, line.number, True) for each, _ in line.spread(line.members)] for line in lines
    ]
    others = [[Case(each, line.number, False) for each in line.unfitted] for line in lines]
    fitted, unfitted = in_turns(own), in_turns(others)
    return list(in_turns([fitted] * _FITTED_PER_UNFITTED + [unfitted]))


def errors_to_count(decodes: float, usual_fer: float, cases: int) -> int:
    """Return the errors for each size of a test that can afford so many decodes."""
    errors = decodes * usual_fer / (_CODES_AT_A_SIZE * min(cases, _WANTED_SIZES))
    return int(min(max(errors, _FEWEST_ERRORS), _MOST_ERRORS))


@dataclass(frozen=True)
class Examiner:
    """Compares the sequence's code at a size with the baseline's and with those made for it."""

    sequence: ReliabilitySequence
    policy: LearnedPolicy
    alone: dict[Case, PolarCode]

    def run(self, cases: Iterable[Case], errors: int, allowance: Allowance) -> list[Measured]:
        """Test the cases in their order while the allowance pays for a usual one."""
        budget = allowance.budget
        at_first = allowance.decodes()
        tested: list[Measured] = []
        for case in cases:
            left = allowance.decodes()
            if len(tested) >= _FEWEST_SIZES and left <= (at_first - left) / len(tested):
                break
            codes = self._codes(case)
            key = budget.new_key(Stream.TEST)
            part = allowance.take(_LARGEST_SHARE * at_first)
            count = partial(_count, codes, case.scenario, key, errors, part)
            question = ["test", [code.info_set for code in codes.values()]]
            tested.append(Measured(case, Comparison(codes, *budget.remember(question, count))))
        return tested

    def _codes(self, case: Case) -> dict[str, PolarCode]:
        scenario = case.scenario
        codes = {
            SEQUENCE: standard_code(self.sequence, scenario),
            BASELINE: baseline_code(scenario),
            LEARNED: self.policy.plan(scenario),
        }
        if scenario.precoder:
            codes[PLAIN] = baseline_code(replace(scenario, precoder=None))
        if case in self.alone:
            codes[ALONE] = self.alone[case]
        return codes


def _count(
    codes: dict[str, PolarCode], scenario: Scenario, key: int, errors: int, allowance: Allowance
) -> list[Any]:
    """Return the shared errors and the frames, once each code has its errors or the time is up."""
    budget = allowance.budget
    most = checks.MAX_FRAMES
    if not budget.is_timed:
        left = (allowance.end - budget.fraction) * budget.decodes
        most = max(_FEWEST_FRAMES, math.floor(left / len(set(codes.values()))))
    test = count_within(allowance, codes, scenario, key, StopRule(errors, most), _FEWEST_FRAMES)
    return [test.shared_errors, test.frames]
