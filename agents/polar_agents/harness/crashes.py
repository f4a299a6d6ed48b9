"""Says in one line what an agent raised, and where in the user's own code."""

import traceback
from pathlib import Path

from polar_agents.harness.sources import is_installed, is_ours


def describe_crash(error: BaseException) -> str:
    """Return the error, with the last line of the user's own that ran before it.

    A library that the user called does not count, unless the agent itself is installed.
    """
    frames = traceback.extract_tb(error.__traceback__)
    foreign = [frame for frame in frames if not _is_our_frame(frame)]
    own = [frame for frame in foreign if not is_installed(Path(frame.filename))] or foreign
    message = f"{type(error).__name__}: {error}"
    if own:
        source = f": {own[-1].line}" if own[-1].line else ""
        message += f" (line {own[-1].lineno} of {own[-1].filename}{source})"
    return ". ".join([message, *getattr(error, "__notes__", ())])


def _is_our_frame(frame: traceback.FrameSummary) -> bool:
    """Return whether it is of polar-gym, or of the machinery that imports the agent."""
    is_importing = frame.filename.startswith("<frozen") or "importlib" in Path(frame.filename).parts
    return is_importing or is_ours(Path(frame.filename))
