"""One run: an agent learns within its budget, and its codes meet the task's test noise."""

import contextlib
import functools
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from polar_agents.harness.builtin import SelfCounting
from polar_agents.harness.session import BudgetExhausted, Session
from polar_agents.harness.tasks import Task
from polar_gym import FerResult, InputError, PolarCode, PolarMazeEnv, code_from_policy
from polar_gym.channel.meter import metered_by
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.checks import shown
from polar_gym.codes.code import check_code
from polar_gym.codes.constructions.standards import baselines
from polar_gym.simulation.counting import StopRule, count_errors, count_shared_errors
from polar_gym.simulation.trials import frame_cost
from polar_gym.simulation.workers import open_pool

_SCORED = "agent"
_SCORING_KEY = noise_key(0, Stream.SCORING)  # one noise for all agents and seeds
_STANDARD_ERRORS = {"short": 50_000, "long": 3_000}
_MOST_OPERATIONS = 2**36
_CURVE_SHARE = 8  # of the test frames, for each point of the learning curve
_CURVE_POINTS = 10  # at half the budget, a quarter, and so on
_one_at_a_time = threading.Lock()  # agents seed global generators, and the meter is global too


def run_agent(
    task: Task,
    make: Callable[[], Any],
    seed: int,
    workers: int | None,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Any]:
    """The run's record, or {"error": ...} if the agent crashed."""
    with _one_at_a_time:
        started = time.monotonic()
        try:
            with contextlib.redirect_stdout(sys.stderr):  # stdout is for results
                session, codes = _learn(task, make, seed, workers, progress)
        except (Exception, SystemExit) as error:
            return {"error": describe_error(error)}
        used = {"frames": session.frames, "steps": session.steps}
        return (
            used | {"seconds": round(time.monotonic() - started, 1)} | _score(task, codes, workers)
        )


def describe_error(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    foreign = [
        f for f in frames if "polar_agents" not in f.filename and "polar_gym" not in f.filename
    ]
    place = f" (line {foreign[-1].lineno} of {foreign[-1].filename})" if foreign else ""
    return f"{type(error).__name__}: {error}{place}"


def _learn(
    task: Task, make: Any, seed: int, workers: int | None, progress: Callable[[float], None] | None
) -> tuple[Session, dict[int, PolarCode]]:
    """The agent's codes by the frames that it had used. The last is its answer."""
    marks = sorted({task.frames >> halvings for halvings in range(1, _CURVE_POINTS + 1)} - {0})
    codes: dict[int, PolarCode] = {}

    def before_charge(session: Session, frames: int) -> None:
        while marks and session.frames + frames > marks[0]:
            mark = marks.pop(0)
            with contextlib.suppress(Exception):  # an agent may have no policy until it ends
                codes[mark] = _code_of(agent, session)
        if progress:
            progress(session.frames / task.frames)

    session = Session(task, seed, workers=workers, before_charge=before_charge)
    agent = None
    try:
        with metered_by(session.observe):
            agent = make()
            session.observation = getattr(agent, "observation", "cell")
            meter = None if isinstance(agent, SelfCounting) else session.observe
            with contextlib.suppress(BudgetExhausted), metered_by(meter):
                agent.learn(session)
            code = _code_of(agent, session)
    except BudgetExhausted:
        raise InputError("The agent used the channel past its budget, outside learn().") from None
    finally:
        session.check_forks()
    return session, codes | {session.frames: code}


def _observation_of(agent: Any, session: Session) -> str:
    """What `act` is shown: what the agent says, or else what its envs showed it."""
    used = sorted(session.observations_used) or [session.observation.lower()]
    stated = getattr(agent, "observation", None)
    stated = stated.lower() if isinstance(stated, str) else stated
    if stated in used or (stated is None and len(used) == 1):
        return stated or used[0]
    raise InputError(
        f"Its envs show {' and '.join(used)}, but its observation is {shown(stated)}. Set that "
        "attribute to what act() expects, or give the agent a code() method."
    )


def _code_of(agent: Any, session: Session) -> PolarCode:
    size = session.task.scenario
    if not callable(getattr(agent, "code", None)):
        maze = PolarMazeEnv(**size.to_dict(), observation=_observation_of(agent, session))
        return code_from_policy(maze, agent.act)
    code = check_code(agent.code())
    if (code.n, code.k) != (size.n, size.k):
        raise InputError(f"Its code is ({code.n},{code.k}); the task is ({size.n},{size.k}).")
    if code.crc not in (None, size.crc):
        raise InputError(f"Its code has {code.crc}; the task has {size.crc or 'no CRC'}.")
    if code.link or code.rate_matching not in (None, size.rate_matching):
        raise InputError(
            "Its code has another rate matching than the task; use session.task.scenario.code."
        )
    scored = size.code(code.info_set)
    if code.precoder not in (None, scored.precoder):
        raise InputError(
            "Its code has another precoder than the task; use session.task.scenario.code."
        )
    return scored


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
