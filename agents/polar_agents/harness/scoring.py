"""One run: an agent learns within its budget, and its codes meet the task's test noise."""

import contextlib
import functools
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any

from polar_agents.harness.learning import Codes, Load, learn
from polar_agents.harness.suite_results import HALVINGS
from polar_agents.harness.suites import Target
from polar_agents.harness.tasks import AnyTask, Task
from polar_gym import FerResult, InputError, PolarCode, Scenario
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.codes.constructions.standards import baselines
from polar_gym.simulation.counting import count_errors, count_shared_errors
from polar_gym.simulation.sampler import Sampler, StopRule
from polar_gym.simulation.trials import frame_cost
from polar_gym.simulation.workers import Pool, open_pool

_SCORED = "agent"
_SCORING_KEY = noise_key(0, Stream.SCORING)  # one noise for all agents and seeds
_STANDARD_ERRORS = {"short": 50_000, "long": 3_000}
_MOST_OPERATIONS = 2**36
_HALVINGS = 10  # of the budget, for the curve of a task outside a suite
_HOPELESS = 4  # times the standard set's errors end the test of a suite early
_CURVE_SHARE = 8  # of the test frames, for each point of the learning curve
_one_at_a_time = threading.Lock()  # agents seed global generators, and the meter is global too


def run_agent(
    task: AnyTask,
    targets: tuple[Target, ...],
    load: Load,
    seed: int,
    workers: int | None,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Any]:
    """The run's record, or {"error": ...} if the agent crashed or was "refused".

    The task of a suite has `targets`.
    """
    halvings = HALVINGS if targets else _HALVINGS
    with _one_at_a_time:
        try:
            with contextlib.redirect_stdout(sys.stderr):  # stdout is for results
                used, codes = learn(task, load, seed, workers, halvings, progress)
        except (Exception, SystemExit) as error:
            refused = {"refused": True} if isinstance(error, InputError) else {}
            return {"error": describe_error(error)} | refused
        with open_pool(workers) as pool:
            if isinstance(task, Task) and not targets:
                return used | _score(task, {at: code for at, (code,) in codes.items()}, pool)
            return used | _score_on(targets, codes, pool)


def describe_error(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    foreign = [
        f for f in frames if "polar_agents" not in f.filename and "polar_gym" not in f.filename
    ]
    place = f" (line {foreign[-1].lineno} of {foreign[-1].filename})" if foreign else ""
    return ". ".join([f"{type(error).__name__}: {error}{place}", *getattr(error, "__notes__", ())])


def scoring_count(scenario: Scenario, code: PolarCode, stop: StopRule, pool: Pool) -> FerResult:
    return count_errors(Sampler(stop, pool), code, scenario, _SCORING_KEY)


def _score_on(targets: tuple[Target, ...], codes: dict[int, Codes], pool: Pool) -> dict[str, Any]:
    @functools.cache
    def count(target: Target, code: PolarCode, share: int) -> FerResult:
        errors, frames = _HOPELESS * target.standard_errors, target.frames
        stop = StopRule(-(-errors // share), -(-frames // share))
        return scoring_count(target.scenario, code, stop, pool)

    *earlier, (_, final) = codes.items()
    tests = [count(target, code, 1) for target, code in zip(targets, final, strict=True)]

    def fers(some: Codes) -> list[float]:
        triples = zip(targets, some, final, strict=True)
        return [
            count(t, code, 1 if code == last else _CURVE_SHARE).fer for t, code, last in triples
        ]

    return {
        "info_sets": [list(code.info_set) for code in final],
        "tests": [[test.errors, test.frames] for test in tests],
        "curve": [[at, fers(some)] for at, some in earlier],
    }


def _score(task: Task, codes: dict[int, PolarCode], pool: Pool) -> dict[str, Any]:
    """The test lasts until the standard code has a set number of errors, whoever is scored."""
    scenario, standards = task.scenario, baselines(task.scenario)
    *_, final = codes.values()
    errors = _STANDARD_ERRORS["short" if scenario.n <= 32 else "long"]
    standard = standards[task.standard]
    affordable = max(1000, _MOST_OPERATIONS // frame_cost(scenario))
    frames = scoring_count(scenario, standard, StopRule(errors, affordable), pool).frames
    test = count_shared_errors(
        Sampler(StopRule(None, frames), pool), {_SCORED: final} | standards, scenario, _SCORING_KEY
    )

    @functools.cache
    def brief(code: PolarCode) -> FerResult:
        return scoring_count(scenario, code, StopRule(errors, frames // _CURVE_SHARE), pool)

    curve = [
        [at, brief(code).fer / brief(standard).fer]
        for at, code in codes.items()
        if brief(standard).errors
    ]
    ratios = {name: ratio.to_dict() for name, ratio in test.ratios(_SCORED).items()}
    if curve:
        curve[-1][1] = ratios[task.standard]["ratio"]
    tested = test.to_dict()
    return {
        "code": final.to_dict(),
        "test": tested.pop(_SCORED),
        "standards": tested,
        "ratios": ratios,
        "curve": curve,
    }
