"""Gets an agent's codes: from its `code` method, or else by playing its `act` through the maze."""

import copy
import inspect
from typing import Any, NamedTuple

from polar_agents.harness.session import AnySession, FamilySession
from polar_agents.harness.tasks import Codes
from polar_gym import InputError, PolarCode, PolarMazeEnv, PolarMazeFamilyEnv, Scenario
from polar_gym.checks import shown
from polar_gym.codes.code import check_code
from polar_gym.envs.policy import Policy, Reset, check_replays, played_code

_PARTS = ("rate_matching", "interleaver", "modulation", "scheme", "shaping", "segmentation")


class _Game(NamedTuple):
    """The arguments with which `played_code` plays an agent in one scenario."""

    env: Any
    policy: Policy
    reset: Reset
    scenario: Scenario | None  # which of a family's to play


def codes_of(agent: Any, session: AnySession) -> Codes:
    """Return the agent's code for each scenario of the session's task."""
    return [_code_for(scenario, agent, session) for scenario in session.task.scenarios]


def interim_codes(agent: Any, session: AnySession) -> Codes:
    """Return the codes of an agent that is still learning.

    An agent with a `reset` has a memory, which playing would upset, so a copy plays for it.
    """
    if _has_code_method(agent) or not _reset_of(agent):
        return codes_of(agent, session)
    try:
        stand_in = copy.deepcopy(agent)
    except Exception:  # it may hold a file, a lock or a tensor with a gradient
        stand_in = copy.copy(agent)
    return codes_of(stand_in, session)


def check_repeatable(agent: Any, session: AnySession, codes: Codes) -> None:
    """Refuse an agent whose `act` does not play these same `codes` every time."""
    if _has_code_method(agent):
        return
    for code, scenario in zip(codes, session.task.scenarios, strict=True):
        check_replays(code, *_game(scenario, agent, session))


def check_fits_a_family(agent: Any) -> None:
    """Refuse an agent that was written for a single maze."""
    stated = getattr(agent, "observation", None)
    if stated is not None:
        raise InputError(
            f"The agent's observation is {shown(stated)}, but a family has its own "
            "observations; remove that attribute, and choose one in session.make_env."
        )
    if _has_code_method(agent) and not _accepts(agent.code, None):
        raise InputError(
            "On a family, the agent must give a code for each scenario; define code(self, "
            "scenario)."
        )


def _code_for(scenario: Scenario, agent: Any, session: AnySession) -> PolarCode:
    if not _has_code_method(agent):
        return played_code(*_game(scenario, agent, session))
    given = agent.code(scenario) if isinstance(session, FamilySession) else agent.code()
    return _fit_to_scenario(given, scenario)


def _has_code_method(agent: Any) -> bool:
    return callable(getattr(agent, "code", None))


def _accepts(method: Any, *arguments: Any) -> bool:
    """Return whether `method` can be called with these arguments."""
    try:
        inspect.signature(method).bind(*arguments)
    except (TypeError, ValueError):
        return False
    return True


def _reset_of(agent: Any) -> Reset:
    """Return the agent's `reset`, or None. One that needs arguments is for something else."""
    reset = getattr(agent, "reset", None)
    return reset if _accepts(reset) else None


def _game(scenario: Scenario, agent: Any, session: AnySession) -> _Game:
    """Return a new env for the scenario, with the agent's methods that play it."""
    if isinstance(session, FamilySession):
        observation = _observation_of(agent, session, "context")
        family = PolarMazeFamilyEnv([scenario], observation=observation)
        return _Game(family, agent.act, _reset_of(agent), scenario)
    observation = _observation_of(agent, session, session.observation.lower())
    env = PolarMazeEnv(**scenario.to_dict(), observation=observation)
    return _Game(env, agent.act, _reset_of(agent), None)


def _observation_of(agent: Any, session: AnySession, default: str) -> str:
    """Return the observation that `act` expects: the one it states, or the one its envs showed."""
    used = sorted(session.observations_used) or [default]
    stated = getattr(agent, "observation", None)
    if isinstance(stated, str):
        stated = stated.lower()
    if stated in used or (stated is None and len(used) == 1):
        return stated or used[0]
    if isinstance(session, FamilySession):
        remedy = "; keep to one, or give the agent a code(scenario) method."
    else:
        remedy = (
            f", but its observation is {shown(stated)}. Set that attribute to what act() expects, "
            "or give the agent a code() method."
        )
    raise InputError(f"Its envs show {' and '.join(used)}{remedy}")


def _fit_to_scenario(given: Any, scenario: Scenario) -> PolarCode:
    """Return the code with the scenario's CRC and other parts. Different ones are refused."""
    code = check_code(given)
    if (code.n, code.k) != (scenario.n, scenario.k):
        raise InputError(
            f"Its code is ({code.n},{code.k}); the task is ({scenario.n},{scenario.k})."
        )
    if code.crc not in (None, scenario.crc):
        raise InputError(f"Its code has {code.crc}; the task has {scenario.crc or 'no CRC'}.")
    if code.link:
        raise _has_another("rate_matching")
    if code.conventions:
        raise _has_another("encoding")
    for part in _PARTS:
        if getattr(code, part) not in (None, (), getattr(scenario, part)):
            raise _has_another(part)
    fitted = scenario.code(code.info_set)
    if code.precoder not in (None, fitted.precoder):
        raise _has_another("precoder")
    return fitted


def _has_another(part: str) -> InputError:
    return InputError(
        f"Its code has another {part.replace('_', ' ')} than the task; use "
        "session.task.scenario.code(info_set) to make it."
    )
