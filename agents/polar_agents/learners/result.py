"""What `train` returns."""

from dataclasses import dataclass
from typing import Any

from polar_agents.learners.base import Learner
from polar_gym import Comparison, FerResult, PairedRatio, PolarCode, Scenario

LEARNED = "learned"  # the name of the agent's code among those that are tested


@dataclass(frozen=True)
class TrainResult:
    """The result of `train`: the trained agent, its `code`, and the test of that code.

    Attributes:
        scenario: The scenario that the code was learned for and tested in.
        agent: The trained agent.
        test: The errors of the learned code, which is called "learned", and of the baselines. They
            all met the same frames, which training never saw.
        curve: The learning curve: the FER of the greedy policy's code, by the number of episodes so
            far.
    """

    scenario: Scenario
    agent: Learner
    test: Comparison
    curve: dict[int, FerResult]

    @property
    def code(self) -> PolarCode:
        """The code that the agent learned."""
        return self.test.codes[LEARNED]

    @property
    def ratios(self) -> dict[str, PairedRatio]:
        """The learned code's FER divided by each baseline's, by the baseline's name."""
        return self.test.ratios(LEARNED)

    def made_by(self) -> dict[str, Any]:
        """Return how the code was made, as its file records it."""
        agent = self.agent
        return {
            "command": "train",
            "scenario": self.scenario.to_dict(),
            "agent": agent.name,
            "settings": agent.describe(),
            **{f"train_{name}": level for name, level in agent.config.level_argument().items()},
            "seed": agent.seed,
            "episodes": agent.episodes,
            "steps": agent.steps,
            "frames_per_episode": agent.config.frames_per_episode,
            "reward": agent.config.reward,
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the whole result as plain data, as train.json holds it."""
        return self.made_by() | {
            "code": self.code.to_dict(),
            "test": self.test.to_dict(),
            "ratios": {name: ratio.to_dict() for name, ratio in self.ratios.items()},
            "curve": [{"episodes": at} | fer.to_dict() for at, fer in self.curve.items()],
        }
