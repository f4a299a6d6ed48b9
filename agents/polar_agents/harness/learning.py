"""An agent learns within its budget, and gives its codes."""

import contextlib
import copy
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from polar_agents.harness.builtin import SelfCounting
from polar_agents.harness.rules import RuleAgent
from polar_agents.harness.session import AnySession, BudgetExhausted, FamilySession, Session
from polar_agents.harness.tasks import AnyTask, FamilyTask
from polar_gym import InputError, PolarCode, PolarMazeEnv, PolarMazeFamilyEnv, Scenario
from polar_gym.channel.meter import children_refused, metered_by
from polar_gym.checks import shown
from polar_gym.codes.code import check_code
from polar_gym.codes.constructions.priors import priors_barred
from polar_gym.envs.policy import Policy, Reset, check_replays, played_code
from polar_gym.simd.jit import stopwatch

Load = Callable[[], Callable[[], Any]]  # imports an agent, and returns what makes one
Codes = list[PolarCode]  # one for each of the task's scenarios


class Learned(NamedTuple):
    used: dict[str, Any]  # the frames, the steps and the seconds
    codes: dict[int, Codes]  # by the frames that it had used; the last are its answer


def learn(
    task: AnyTask,
    load: Load,
    seed: int,
    workers: int | None,
    halvings: int,
    progress: Callable[[float], None] | None,
) -> Learned:
    """Its codes are also taken at half the budget, a quarter, and so on for so many `halvings`."""
    marks = sorted({task.frames >> count for count in range(1, halvings + 1)} - {0})
    codes: dict[int, Codes] = {}

    def before_charge(session: AnySession, frames: int) -> None:
        while marks and session.frames + frames > marks[0]:
            mark = marks.pop(0)
            with contextlib.suppress(Exception):  # an agent may have no policy until it ends
                codes[mark] = _codes_of(_stand_in(agent), session)
        if progress:
            progress(session.frames / task.frames)

    kind: Any = FamilySession if isinstance(task, FamilyTask) else Session
    session, agent = kind(task, seed, workers=workers, before_charge=before_charge), None
    with children_refused(), metered_by(session.observe), priors_barred(task.blind):
        try:
            make = load()
            with stopwatch() as seconds:
                agent = make()
                final = _train(agent, session)
                spent = round(seconds(), 1)
            if not _gives_codes(agent):
                for code, size in zip(final, task.scenarios, strict=True):
                    check_replays(code, *_player(agent, session, size))
        except BudgetExhausted:
            raise InputError(
                "The agent used the channel past its budget, outside learn()."
            ) from None
        finally:
            session.check_forks()
    if task.blind and not (session.frames or isinstance(agent, RuleAgent)):
        raise InputError("It used no frames, so its code is prior knowledge; the task is blind.")
    used = {"frames": session.frames, "steps": session.steps, "seconds": spent}
    return Learned(used, codes | {session.frames: final})


def _train(agent: Any, session: AnySession) -> Codes:
    session.observation = getattr(agent, "observation", "cell")
    if isinstance(session, FamilySession):
        _check_fits_a_family(agent)
    ending = None
    try:
        with metered_by(None if isinstance(agent, SelfCounting) else session.observe):
            agent.learn(session)
    except BudgetExhausted as stop:
        ending = f"The budget had ended learn(). {stop}"
    try:
        return _codes_of(agent, session)
    except Exception as error:
        if ending and not isinstance(error, InputError):
            error.add_note(ending)
        raise


def _check_fits_a_family(agent: Any) -> None:
    if (stated := getattr(agent, "observation", None)) is not None:
        raise InputError(f"Its observation is {shown(stated)}, but a family has its own; drop it.")
    if _gives_codes(agent) and not _takes(agent.code, None):
        raise InputError(
            "On a family, code is asked for each scenario; write code(self, scenario)."
        )


def _takes(method: Any, *arguments: Any) -> bool:
    try:
        inspect.signature(method).bind(*arguments)
    except (TypeError, ValueError):
        return False
    return True


def _gives_codes(agent: Any) -> bool:
    return callable(getattr(agent, "code", None))


def _reset_of(agent: Any) -> Reset:
    """A `reset` that needs arguments is for something else."""
    reset = getattr(agent, "reset", None)
    return reset if _takes(reset) else None


def _stand_in(agent: Any) -> Any:
    """Who plays for the learning curve: a copy, if that would upset the agent's memory."""
    if _gives_codes(agent) or not _reset_of(agent):
        return agent
    try:
        return copy.deepcopy(agent)
    except Exception:  # it may hold a file, a lock or a tensor with a gradient
        return copy.copy(agent)


def _player(
    agent: Any, session: AnySession, size: Scenario
) -> tuple[Any, Policy, Reset, Scenario | None]:
    if isinstance(session, FamilySession):
        return PolarMazeFamilyEnv([size]), agent.act, _reset_of(agent), size
    env = PolarMazeEnv(**size.to_dict(), observation=_observation_of(agent, session))
    return env, agent.act, _reset_of(agent), None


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


def _codes_of(agent: Any, session: AnySession) -> Codes:
    sizes = session.task.scenarios
    if not _gives_codes(agent):
        return [played_code(*_player(agent, session, size)) for size in sizes]
    is_asked = isinstance(session, FamilySession)
    return [_fitted(agent.code(size) if is_asked else agent.code(), size) for size in sizes]


def _fitted(given: Any, size: Scenario) -> PolarCode:
    """With the scenario's CRC, precoder and rate matching."""
    code = check_code(given)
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
