"""The base of the agents that count their own frames."""

from polar_agents.harness.session import Session
from polar_gym import PolarCode


class SelfCounting:
    """An agent that runs the kernels itself, and charges the session for what they used.

    A code becomes its answer only once the frames that led to it are paid for.
    """

    _code: PolarCode

    def code(self) -> PolarCode:
        """Return the latest code that is paid for."""
        return self._code

    def _pay(self, session: Session, frames: int, steps: int, code: PolarCode) -> None:
        """Bring the session's totals up to `frames` and `steps`, and then adopt the `code`."""
        session.charge(frames - session.frames, steps - session.steps)
        self._code = code
