"""Lets an agent learn within its budget, and takes its codes along the way."""

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

from polar_agents.harness.account import BudgetExhausted
from polar_agents.harness.answers import (
    check_fits_a_family,
    check_repeatable,
    codes_of,
    interim_codes,
)
from polar_agents.harness.builtin import RuleAgent, SelfCounting
from polar_agents.harness.logbook import Logbook
from polar_agents.harness.session import AnySession, FamilySession, Session
from polar_agents.harness.tasks import AnyTask, Codes, FamilyTask
from polar_agents.learners.plugins import tested_on_other_frames
from polar_gym import InputError
from polar_gym.channel.meter import children_refused, metered_by
from polar_gym.codes.constructions.priors import priors_barred
from polar_gym.simd.jit import stopwatch

Load = Callable[[], Callable[[], Any]]  # imports an agent, and returns what makes one


class Learned(NamedTuple):
    """What a run used, and the codes that it gave."""

    used: dict[str, Any]  # the frames, the steps and the seconds
    codes: dict[int, Codes]  # by the frames that it had used; the last are its answer


def learn(
    task: AnyTask,
    load: Load,
    seed: int,
    workers: int | None,
    halvings: int,
    progress: Callable[[float], None] | None,
    logbook: Logbook,
) -> Learned:
    """Make an agent, let it learn on the task, and return its codes.

    Its codes are also taken at half the budget, a quarter, and so on for so many `halvings`.
    An agent that breaks the benchmark's rules causes an `InputError`.
    """
    marks = sorted({task.frames >> count for count in range(1, halvings + 1)} - {0})
    codes: dict[int, Codes] = {}
    agent = None

    def before_charge(session: AnySession, frames: int) -> None:
        while marks and session.frames + frames > marks[0]:
            mark = marks.pop(0)
            with contextlib.suppress(Exception):  # an agent may have no policy until it ends
                codes[mark] = interim_codes(agent, session)
        if progress:
            progress(session.frames / task.frames)

    kind: Any = FamilySession if isinstance(task, FamilyTask) else Session
    session = kind(task, seed, workers=workers, before_charge=before_charge, logbook=logbook)
    with children_refused(), metered_by(session.observe), priors_barred(task.blind):
        try:
            make_agent = load()  # under the meter, since an import can draw frames too
            with stopwatch() as elapsed:
                agent = make_agent()
                final = _train(agent, session)
                seconds = round(elapsed(), 1)
            check_repeatable(agent, session, final)
        except BudgetExhausted:
            raise InputError(
                "The agent used the channel past its budget, outside learn()."
            ) from None
        finally:
            session.check_forks()
    if task.blind and not session.frames and not isinstance(agent, RuleAgent):
        raise InputError(
            "It used no frames, so its code comes from prior knowledge, which a blind task forbids."
        )
    used = {"frames": session.frames, "steps": session.steps, "seconds": seconds}
    return Learned(used, codes | {session.frames: final})


def _train(agent: Any, session: AnySession) -> Codes:
    """Run the agent's `learn` until it returns or the budget ends, and return its codes."""
    session.observation = getattr(agent, "observation", "cell")
    if isinstance(session, FamilySession):
        check_fits_a_family(agent)
    meter = None if isinstance(agent, SelfCounting) else session.observe
    interruption = None
    try:
        with metered_by(meter), tested_on_other_frames():
            agent.learn(session)
    except BudgetExhausted as stop:
        interruption = f"The budget had ended learn(). {stop}"
    try:
        return codes_of(agent, session)
    except Exception as error:
        if interruption and not isinstance(error, InputError):
            error.add_note(interruption)  # the likely reason that the agent has no code
        raise
