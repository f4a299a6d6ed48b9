"""An agent learns within its budget, and gives its codes."""

import contextlib
import copy
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from polar_agents.harness.builtin import SelfCounting
from polar_agents.harness.session import BudgetExhausted, Session
from polar_agents.harness.tasks import Task
from polar_gym import InputError, PolarCode, PolarMazeEnv
from polar_gym.channel.meter import children_refused, metered_by
from polar_gym.checks import shown
from polar_gym.codes.code import check_code
from polar_gym.envs.policy import Policy, Reset, check_replays, played_code
from polar_gym.simd.jit import stopwatch

_CURVE_POINTS = 10  # at half the budget, a quarter, and so on

Load = Callable[[], Callable[[], Any]]  # imports an agent, and returns what makes one


class Learned(NamedTuple):
    used: dict[str, Any]  # the frames, the steps and the seconds
    codes: dict[int, PolarCode]  # by the frames that it had used; the last is its answer


def learn(
    task: Task, load: Load, seed: int, workers: int | None, progress: Callable[[float], None] | None
) -> Learned:
    marks = sorted({task.frames >> halvings for halvings in range(1, _CURVE_POINTS + 1)} - {0})
    codes: dict[int, PolarCode] = {}

    def before_charge(session: Session, frames: int) -> None:
        while marks and session.frames + frames > marks[0]:
            mark = marks.pop(0)
            with contextlib.suppress(Exception):  # an agent may have no policy until it ends
                codes[mark] = _code_of(_stand_in(agent), session)
        if progress:
            progress(session.frames / task.frames)

    session = Session(task, seed, workers=workers, before_charge=before_charge)
    agent = None
    with children_refused(), metered_by(session.observe):
        try:
            make = load()
            with stopwatch() as seconds:
                agent = make()
                code = _train(agent, session)
                spent = round(seconds(), 1)
            if not _gives_codes(agent):
                check_replays(code, *_player(agent, session))
        except BudgetExhausted:
            raise InputError(
                "The agent used the channel past its budget, outside learn()."
            ) from None
        finally:
            session.check_forks()
    used = {"frames": session.frames, "steps": session.steps, "seconds": spent}
    return Learned(used, codes | {session.frames: code})


def _train(agent: Any, session: Session) -> PolarCode:
    session.observation = getattr(agent, "observation", "cell")
    ending = None
    try:
        with metered_by(None if isinstance(agent, SelfCounting) else session.observe):
            agent.learn(session)
    except BudgetExhausted as stop:
        ending = f"The budget had ended learn(). {stop}"
    try:
        return _code_of(agent, session)
    except Exception as error:
        if ending and not isinstance(error, InputError):
            error.add_note(ending)
        raise


def _gives_codes(agent: Any) -> bool:
    return callable(getattr(agent, "code", None))


def _reset_of(agent: Any) -> Reset:
    """A `reset` that needs arguments is for something else."""
    reset = getattr(agent, "reset", None)
    try:
        inspect.signature(reset).bind()  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None
    return reset


def _stand_in(agent: Any) -> Any:
    """Who plays for the learning curve: a copy, if that would upset the agent's memory."""
    if _gives_codes(agent) or not _reset_of(agent):
        return agent
    try:
        return copy.deepcopy(agent)
    except Exception:  # it may hold a file, a lock or a tensor with a gradient
        return copy.copy(agent)


def _player(agent: Any, session: Session) -> tuple[PolarMazeEnv, Policy, Reset]:
    shown_as = _observation_of(agent, session)
    return (
        PolarMazeEnv(**session.task.scenario.to_dict(), observation=shown_as),
        agent.act,
        _reset_of(agent),
    )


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
    if not _gives_codes(agent):
        return played_code(*_player(agent, session))
    code, size = check_code(agent.code()), session.task.scenario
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
