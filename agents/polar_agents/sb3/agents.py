"""Stable-Baselines3's algorithms as learners."""

import inspect
from typing import Any, ClassVar

from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO

from polar_agents.sb3.learner import NeuralLearner
from polar_agents.sb3.lookahead import lookahead_network, start_from_gaussian_set
from polar_agents.sb3.paired import FOR_A_CRITIC, PairedPpo
from polar_agents.sb3.settings import LOOKAHEAD_EPISODES, lookahead_settings


class PpoAgent(NeuralLearner):
    """Stable-Baselines3's PPO, with hyperparameters that are tuned for the maze.

    Keyword arguments replace those hyperparameters. Like `SarsaLambda`, it has the methods `learn`,
    `code` and `save`. The Stable-Baselines3 model is its attribute `model`.
    """

    name = "ppo"
    algorithm = PPO


class MaskablePpoAgent(NeuralLearner):
    """sb3-contrib's MaskablePPO, with hyperparameters that are tuned for the maze.

    It is used like `PpoAgent`.
    """

    name = "maskable-ppo"
    algorithm = MaskablePPO


class A2cAgent(NeuralLearner):
    """Stable-Baselines3's A2C, with hyperparameters that are tuned for the maze.

    It is used like `PpoAgent`.
    """

    name = "a2c"
    algorithm = A2C


class DqnAgent(NeuralLearner):
    """Stable-Baselines3's DQN, with hyperparameters that are tuned for the maze.

    It is used like `PpoAgent`.
    """

    name = "dqn"
    algorithm = DQN


class LookaheadPpoAgent(NeuralLearner):
    """`PairedPpo` with a `LookaheadExtractor`, for an env with `observation="lookahead"`.

    It is used like `PpoAgent`. Before training, it plays the code of the Gaussian construction. By
    default it also learns a weight for each bit of the maze, which `own_ranking=False` turns off.
    """

    name = "lookahead-ppo"
    algorithm = PairedPpo
    observation = "lookahead"
    starts_from_prior = True
    flags = ("shared_noise", "own_ranking")
    former_settings: ClassVar[dict[str, Any]] = {}

    @classmethod
    def _usual_episodes(cls, n: int) -> int:
        return LOOKAHEAD_EPISODES

    @classmethod
    def _usual_settings(cls, n: int, many_frames: bool) -> dict[str, Any]:
        return lookahead_settings(n)

    def _algorithm_settings(self) -> set[str]:
        return set(inspect.signature(PPO.__init__).parameters) - set(FOR_A_CRITIC)

    def _network(self, arguments: dict[str, Any], flags: dict[str, bool]) -> dict[str, Any]:
        return lookahead_network(self.config.scenario if flags["own_ranking"] else None)

    def _new_model(
        self, network: dict[str, Any], learning_rate: float, arguments: dict[str, Any]
    ) -> Any:
        model = super()._new_model(network, learning_rate, arguments)
        start_from_gaussian_set(model.policy)
        return model
