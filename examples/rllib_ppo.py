"""RLlib's PPO with action masks, on many frames. Needs: pip install 'ray[rllib]' torch"""

import os

os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # on any system, keeps Ray on loopback

import ray
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.examples.rl_modules.classes.action_masking_rlm import ActionMaskingTorchRLModule

import polar_gym as pg

MAZE = {"n": 16, "k": 8, "list_size": 1, "frames_per_episode": 128, "reward": "log"}

ray.init(address="local", num_cpus=1, include_dashboard=False, _node_ip_address="127.0.0.1")
algorithm = (
    PPOConfig()
    .environment(pg.RllibMaze, env_config=MAZE)
    .rl_module(
        rl_module_spec=RLModuleSpec(
            ActionMaskingTorchRLModule, model_config={"fcnet_hiddens": [64, 64]}
        )
    )
    .env_runners(num_env_runners=0, num_envs_per_env_runner=32)
    .training(
        gamma=1.0,
        lr=2e-3,
        train_batch_size_per_learner=1024,
        minibatch_size=256,
        num_epochs=3,
        entropy_coeff=0.02,
    )
    .debugging(seed=0)
    .build_algo()
)
for _ in range(30):
    algorithm.train()


def greedy(seen: dict) -> int:
    batch = {Columns.OBS: {key: torch.from_numpy(value[None]) for key, value in seen.items()}}
    return int(algorithm.get_module().forward_inference(batch)[Columns.ACTION_DIST_INPUTS].argmax())


code = pg.code_from_policy(pg.RllibMaze(MAZE), greedy)
print(code.info_set, pg.simulate(code, list_size=1, ebn0_db=0.0, min_errors=5000))
algorithm.stop()
ray.shutdown()
