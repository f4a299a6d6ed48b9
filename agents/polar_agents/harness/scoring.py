"""One run: an agent learns within its budget, and its codes meet the task's test noise."""

import contextlib
import functools
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any

from polar_agents.harness.learning import Load, learn
from polar_agents.harness.tasks import Task
from polar_gym import FerResult, InputError, PolarCode
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.codes.constructions.standards import baselines
from polar_gym.simulation.counting import StopRule, count_errors, count_shared_errors
from polar_gym.simulation.trials import frame_cost
from polar_gym.simulation.workers import open_pool

_SCORED = "agent"
_SCORING_KEY = noise_key(0, Stream.SCORING)  # one noise for all agents and seeds
_STANDARD_ERRORS = {"short": 50_000, "long": 3_000}
_MOST_OPERATIONS = 2**36
_CURVE_SHARE = 8  # of the test frames, for each point of the learning curve
_one_at_a_time = threading.Lock()  # agents seed global generators, and the meter is global too


def run_agent(
    task: Task,
    load: Load,
    seed: int,
    workers: int | None,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Any]:
    """The run's record, or {"error": ...} if the agent crashed or was "refused"."""
    with _one_at_a_time:
        try:
            with contextlib.redirect_stdout(sys.stderr):  # stdout is for results
                used, codes = learn(task, load, seed, workers, progress)
        except (Exception, SystemExit) as error:
            refused = {"refused": True} if isinstance(error, InputError) else {}
            return {"error": describe_error(error)} | refused
        return used | _score(task, codes, workers)


def describe_error(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    foreign = [
        f for f in frames if "polar_agents" not in f.filename and "polar_gym" not in f.filename
    ]
    place = f" (line {foreign[-1].lineno} of {foreign[-1].filename})" if foreign else ""
    return ". ".join([f"{type(error).__name__}: {error}{place}", *getattr(error, "__notes__", ())])


def _score(task: Task, codes: dict[int, PolarCode], workers: int | None) -> dict[str, Any]:
    """The test lasts until the standard code has a set number of errors, whoever is scored."""
    scenario, standards = task.scenario, baselines(task.scenario)
    *_, final = codes.values()
    errors = _STANDARD_ERRORS["short" if scenario.n <= 32 else "long"]
    with open_pool(workers) as pool:

        def count(code: PolarCode, stop: StopRule) -> FerResult:
            return count_errors(scenario, code, _SCORING_KEY, stop, pool)

        standard = standards[task.standard]
        affordable = max(1000, _MOST_OPERATIONS // frame_cost(scenario))
        frames = count(standard, StopRule(errors, affordable)).frames
        test = count_shared_errors(
            scenario, {_SCORED: final} | standards, _SCORING_KEY, StopRule(None, frames), pool
        )
        brief = functools.cache(lambda code: count(code, StopRule(errors, frames // _CURVE_SHARE)))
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
