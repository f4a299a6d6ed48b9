"""PPO, MaskablePPO, A2C and DQN as learners, on the "features" observation."""

from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO

from polar_agents.sb3.learner import NeuralLearner


class PpoAgent(NeuralLearner):
    """Stable-Baselines3's PPO, with settings that suit the maze."""

    name = "ppo"
    algorithm = PPO


class MaskablePpoAgent(NeuralLearner):
    """sb3-contrib's MaskablePPO, with settings that suit the maze."""

    name = "maskable-ppo"
    algorithm = MaskablePPO


class A2cAgent(NeuralLearner):
    """Stable-Baselines3's A2C, with settings that suit the maze."""

    name = "a2c"
    algorithm = A2C


class DqnAgent(NeuralLearner):
    """Stable-Baselines3's DQN, with settings that suit the maze."""

    name = "dqn"
    algorithm = DQN
