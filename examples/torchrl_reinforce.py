"""REINFORCE in TorchRL on the native vector env, with action masks. Needs: pip install torchrl"""

import gymnasium as gym
import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import DTypeCastTransform, GymWrapper
from torchrl.modules import MLP, MaskedCategorical, ProbabilisticActor
from torchrl.objectives.value.functional import reward2go

import polar_gym as pg

torch.manual_seed(0)
# TorchRL resets ended mazes itself, and rejects Gymnasium's next-step mode.
mazes = gym.make_vec(
    "PolarMaze-v0", 64, list_size=1, observation="features", autoreset_mode="SameStep"
)
as_bool = DTypeCastTransform(torch.int8, torch.bool, ["action_mask"])
env = GymWrapper(mazes, categorical_action_encoding=True).append_transform(as_bool)
env.set_seed(0)

net = MLP(mazes.single_observation_space.shape[0], 2, num_cells=[64, 64])
actor = ProbabilisticActor(
    TensorDictModule(net, ["observation"], ["logits"]),
    in_keys={"logits": "logits", "mask": "action_mask"},
    distribution_class=MaskedCategorical,
    default_interaction_type="random",
)
optimiser = torch.optim.Adam(net.parameters(), 3e-3)
for _ in range(100):
    with torch.no_grad():
        batch = env.rollout(32, actor, break_when_any_done=False)
    returns = reward2go(batch["next", "reward"], batch["next", "done"], gamma=1.0).squeeze(-1)
    log_prob = actor.get_dist(batch).log_prob(batch["action"])
    optimiser.zero_grad()
    (-log_prob * (returns - returns.mean(0))).mean().backward()
    optimiser.step()

code = pg.code_from_policy(mazes, lambda seen: net(torch.from_numpy(seen)).argmax())
print(code.info_set, pg.simulate(code, list_size=1, ebn0_db=0.0, min_errors=5000))
