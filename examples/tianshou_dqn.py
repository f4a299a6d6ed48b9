"""Tianshou's DQN on the (16,8) maze, with action masks. Needs: pip install 'tianshou>=2'"""

import gymnasium as gym
import torch
from tianshou.algorithm import DQN
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OffPolicyTrainerParams
from tianshou.utils.net.common import Net

import polar_gym as pg


def make_env() -> gym.Env:
    return pg.MaskedObservation(gym.make("PolarMaze-v0", list_size=1, observation="features"))


torch.manual_seed(0)
env, envs = make_env(), DummyVectorEnv([make_env] * 16)
envs.seed(0)
net = Net(state_shape=env.observation_space["obs"].shape, action_shape=2, hidden_sizes=[64, 64])
policy = DiscreteQLearningPolicy(model=net, action_space=env.action_space, eps_training=0.2)
dqn = DQN(policy=policy, optim=AdamOptimizerFactory(lr=3e-4), gamma=1.0, target_update_freq=20)
collector = Collector(dqn, envs, VectorReplayBuffer(100_000, 16), exploration_noise=True)
dqn.run_training(
    OffPolicyTrainerParams(
        training_collector=collector,
        max_epochs=1,
        epoch_num_steps=100_000,
        batch_size=512,
        update_step_num_gradient_steps_per_sample=0.01,
        show_progress=False,
    )
)

code = pg.code_from_policy(env, lambda seen: net(seen["obs"][None])[0].argmax())
print(code.info_set, pg.simulate(code, list_size=1, ebn0_db=0.0, min_errors=5000))
