"""What the benchmark asks of an agent."""

from typing import Any, Protocol

from polar_agents.harness.session import Session


class Agent(Protocol):
    """The methods that an agent needs in order to run in `bench`.

    Each run makes a new instance, with any settings as keyword arguments. docs/reference/agents.md
    describes the optional members.
    """

    def learn(self, session: Session) -> None:
        """Train on envs from `session.make_env()` or `session.make_vec(num_envs)`.

        It may loop forever, since an env raises `BudgetExhausted` when the budget is used up.
        """

    def act(self, observation: Any) -> int:
        """Return the policy's deterministic action: 0 freezes the bit, and 1 uses it for data.

        It is also called during `learn`, to measure the learning curve, so it should change
        nothing.
        """
