"""What the benchmark asks of an agent."""

from typing import Any, Protocol

from polar_agents.harness.session import Session


class Agent(Protocol):
    """What `bench` asks of an agent; docs/your-agent.md has the optional members.

    A new instance, made with its settings as keywords, serves each run.
    """

    def learn(self, session: Session) -> None:
        """Learn from `session.make_env()` or `make_vec()`. The budget's end stops it."""

    def act(self, observation: Any) -> int:
        """Return the deterministic action. The learning curve also asks for it during `learn`."""
