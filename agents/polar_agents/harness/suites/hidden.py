"""The hidden suite: draws its tasks, and measures the rules that its scores are gains over."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from polar_agents.harness.frameless import frameless_codes
from polar_agents.harness.suites.generator import drawn_scenario, hidden_task
from polar_agents.harness.suites.suite import BEST_RULE, KNOWING_RULE, SCORING_KEY, Suite, Target
from polar_agents.harness.tasks import Task
from polar_agents.learners.halving import best_code
from polar_agents.output.execution import Progress
from polar_gym import FerResult, PolarCode, Scenario
from polar_gym.simulation.counting import count_errors
from polar_gym.simulation.sampler import Sampler, StopRule
from polar_gym.simulation.workers import Pool

HIDDEN = "hidden-v1"
ABOUT = "Six random tasks, each on a multipath channel that is hidden from the agent."

_RACE_FRAMES = 80_000  # for choosing among the rules
_TEST_ERRORS = 3000  # of the best rule
_MOST_TEST_FRAMES = 150_000


class _Measured(NamedTuple):
    """One task of a draw, with its test and its references' runs."""

    task: Task
    target: Target
    references: list[dict[str, Any]]


_measured: dict[tuple[int, str], _Measured] = {}  # by the draw and the task's name


def measured_suite(draw: int, names: Sequence[str], pool: Pool, progress: Progress | None) -> Suite:
    """Return the named tasks of a draw. Each takes some seconds, once in a process."""
    for name in names:
        if (draw, name) not in _measured:
            if progress:
                progress(f"measuring the baselines of {name}", 0.0)
            _measured[draw, name] = _measure(draw, name, pool)
    parts = [_measured[draw, name] for name in names]
    targets: Any = {part.task: (part.target,) for part in parts}
    references = [run for part in parts for run in part.references]
    return Suite(HIDDEN, ABOUT, targets, draw=draw, references=references)


def _measure(draw: int, name: str, pool: Pool) -> _Measured:
    """Set a task's level, choose its two reference rules, and test them on other noise."""
    told = drawn_scenario(draw, name, pool)
    task = hidden_task(name, told)

    rule_name, rule = _best_rule(task.scenario, draw, pool)
    test = _test(rule, told, StopRule(_TEST_ERRORS, _MOST_TEST_FRAMES), pool)
    _, knowing_rule = _best_rule(told, draw, pool)
    knowing_test = _test(knowing_rule, told, StopRule(None, test.frames), pool)

    target = Target(name, task.scenario, test.frames, rule_name, None, test.errors)
    references = [_run(name, BEST_RULE, test), _run(name, KNOWING_RULE, knowing_test)]
    return _Measured(task, target, references)


def _best_rule(scenario: Scenario, draw: int, pool: Pool) -> tuple[str, PolarCode]:
    """Return the name and the code of the best rule, among those that see only this scenario."""
    names = frameless_codes(scenario)
    best = best_code(list(names), scenario, _RACE_FRAMES, draw, pool)
    return names[best], best


def _test(code: PolarCode, scenario: Scenario, stop: StopRule, pool: Pool) -> FerResult:
    return count_errors(Sampler(stop, pool), code, scenario, SCORING_KEY)


def _run(task: str, agent: str, test: FerResult) -> dict[str, Any]:
    """Return a rule's result in the form of an agent's run."""
    tests = [[test.errors, test.frames]]
    return {"task": task, "agent": agent, "seed": 0, "frames": 0, "tests": tests, "curve": []}
