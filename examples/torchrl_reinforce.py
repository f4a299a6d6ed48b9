"""REINFORCE in TorchRL on the native vector env, with action masks. Needs: pip install torchrl"""

import gymnasium as gym
import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import DTypeCastTransform, GymWrapper
from torchrl.modules import MLP, MaskedCategorical, ProbabilisticActor

import polar_gym as pg

torch.manual_seed(0)
# TorchRL resets ended mazes itself.
mazes = gym.make_vec(
    "PolarMaze-v0", 512, list_size=1, observation="features", autoreset_mode="Disabled"
)
env = GymWrapper(mazes, categorical_action_encoding=True).auto_register_info_dict()
env = env.append_transform(DTypeCastTransform(torch.int8, torch.bool, ["action_mask"]))
env.set_seed(0)

net = MLP(mazes.single_observation_space.shape[0], 2, num_cells=[64, 64])
actor = ProbabilisticActor(
    TensorDictModule(net, ["observation"], ["logits"]),
    in_keys={"logits": "logits", "mask": "action_mask"},
    distribution_class=MaskedCategorical,
    default_interaction_type="random",
)
optimiser = torch.optim.Adam(net.parameters(), 3e-3)
for _ in range(200):
    with torch.no_grad():
        batch = env.rollout(16, actor, break_when_any_done=False)
    first_episode = batch["next", "done"].cumsum(1) - batch["next", "done"].long() == 0
    returns = (batch["next", "reward"] * first_episode).sum(1)
    moves = actor.get_dist(batch)
    gain = moves.log_prob(batch["action"]) * (returns - returns.mean()) + 0.01 * moves.entropy()
    optimiser.zero_grad()
    (-gain * first_episode.squeeze(-1)).mean().backward()
    optimiser.step()

code = pg.code_from_policy(mazes, lambda seen: net(torch.from_numpy(seen)).argmax())
print(code.info_set, pg.simulate(code, list_size=1, ebn0_db=0.0, min_errors=5000))
