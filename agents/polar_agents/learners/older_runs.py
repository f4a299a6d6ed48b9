"""Resumes a run that an older release began, before its agent had some of today's settings.

Such a run ends as it began, with the agent's `former_settings` in place of today's defaults.
"""

import logging
from dataclasses import replace
from typing import Any

from polar_agents.learners.base import Learner
from polar_agents.learners.request import TrainRequest
from polar_agents.output.runs import Out, holds_run, stored_settings
from polar_gym import InputError

COMMAND = "train"  # as a run's folder records it
logger = logging.getLogger("polar_gym")


def older_run(
    request: TrainRequest, identity: dict[str, Any], out: Out
) -> tuple[Learner, dict[str, Any]] | None:
    """Return a new learner for the older run in `out` and that run's identity, or else None.

    `identity` is what a folder would know the request by if it were begun today.
    """
    former = request.agent.former_settings
    given = dict(request.settings)
    if not _may_hold_older_run(out, identity, former):
        return None
    if any(given.get(name, value) != value for name, value in former.items()):
        return None  # the caller asks for something that the older release did not have
    older_request = replace(request, settings=former | given)
    try:
        learner = older_request.new_learner()
    except InputError:
        return None
    older_identity = older_request.identity(learner)
    for name in former:
        older_identity["settings"].pop(name, None)
    if not holds_run(out, COMMAND, older_identity):
        return None
    listed = ", ".join(f"{name}={value}" for name, value in former.items())
    logger.warning(
        f"This run began with {listed} in an earlier release, and keeps those settings; "
        "--overwrite starts a new run."
    )
    return learner, older_identity


def _may_hold_older_run(out: Out, identity: dict[str, Any], former: dict[str, Any]) -> bool:
    """Return whether `out` lacks this run, but has one of its agent without the newer settings.

    Asking this first saves building a second learner, which is slow for a neural one.
    """
    newer = former.keys() & identity["settings"].keys()
    for stored in stored_settings(out, COMMAND):
        if stored.get("agent") == identity["agent"] and newer - set(stored.get("settings") or ()):
            return not holds_run(out, COMMAND, identity)
    return False
