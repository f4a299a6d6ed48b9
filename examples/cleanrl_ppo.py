"""PPO in one file, in CleanRL's manner, on episodes of many frames. Needs: pip install torch

Every maze plays one whole episode for each update, all on the same noise. The level starts high,
and follows the share of frames that are lost down to the target.
"""

import argparse

import gymnasium as gym
import numpy as np
import torch
from torch import nn
from torch.distributions import Categorical

import polar_gym as pg

parser = argparse.ArgumentParser(description=__doc__)
for name, default in {
    "seed": 0,
    "n": 128,
    "k": 64,
    "list-size": 8,
    "ebn0": 2.0,
    "frames-per-episode": 512,
    "num-envs": 64,
    "iterations": 60,
    "update-epochs": 3,
    "num-minibatches": 8,
    "learning-rate": 2e-3,
    "clip-coef": 0.2,
    "ent-coef": 0.02,
}.items():
    parser.add_argument(f"--{name}", type=type(default), default=default)
args = parser.parse_args()
torch.manual_seed(args.seed)
torch.set_num_threads(1)

envs = gym.make_vec(
    "PolarMaze-v0",
    args.num_envs,
    n=args.n,
    k=args.k,
    list_size=args.list_size,
    observation="features",
    frames_per_episode=args.frames_per_episode,
    reward="log",
    shared_noise=True,
)


def inputs(observation: np.ndarray) -> torch.Tensor:
    """Without the decisions so far, centred, and with more weight on row weight and rank."""
    centred = 2 * torch.as_tensor(observation[..., args.n :]) - 1
    return torch.cat([centred[..., :-2], 3 * centred[..., -2:]], -1)


actor = nn.Sequential(
    nn.Linear(envs.single_observation_space.shape[0] - args.n, 64),
    nn.Tanh(),
    nn.Linear(64, 64),
    nn.Tanh(),
    nn.Linear(64, 2),
)
optimizer = torch.optim.Adam(actor.parameters(), args.learning_rate, eps=1e-5)
level = 12.0

for iteration in range(args.iterations):
    optimizer.param_groups[0]["lr"] = args.learning_rate * (1 - iteration / args.iterations)

    # Play. A maze that has lost every frame restarts, and what follows is left out.
    observation, info = envs.reset(seed=args.seed * 10**6 + iteration, options={"ebn0_db": level})
    alive, lost, steps = np.ones(args.num_envs, bool), np.zeros(args.num_envs), []
    for _ in range(args.n):
        seen, is_choice = inputs(observation), alive & info["action_mask"].all(axis=1)
        with torch.no_grad():
            policy = Categorical(logits=actor(seen))
            action = policy.sample()
        observation, reward, terminated, _, info = envs.step(action.numpy())
        step = seen, action, policy.log_prob(action), reward * alive, is_choice
        steps.append([torch.as_tensor(part) for part in step])
        lost[alive] = info["frames_lost"][alive]
        alive &= ~terminated
    seen, actions, log_probs, rewards, is_choice = map(torch.stack, zip(*steps, strict=True))
    lost_share = lost.mean() / args.frames_per_episode
    print(f"iteration {iteration}: {lost_share:.3f} of the frames lost at {level:.2f} dB")
    level = float(np.clip(level + 6 * (lost_share - 0.3), args.ebn0, 12))

    # The mazes met the same noise, so their mean return from each step on serves as the critic.
    returns = rewards.flip(0).cumsum(0).flip(0).float()
    advantages = (returns - returns.mean(1, keepdim=True))[is_choice]
    advantages = advantages / (advantages.std() + 1e-8)
    seen, actions, log_probs = seen[is_choice], actions[is_choice], log_probs[is_choice]

    for _ in range(args.update_epochs):
        for batch in torch.randperm(len(actions)).chunk(args.num_minibatches):
            policy = Categorical(logits=actor(seen[batch]))
            ratio = (policy.log_prob(actions[batch]) - log_probs[batch]).exp()
            clipped = ratio.clamp(1 - args.clip_coef, 1 + args.clip_coef)
            gain = torch.min(ratio * advantages[batch], clipped * advantages[batch])
            optimizer.zero_grad()
            (-gain - args.ent_coef * policy.entropy()).mean().backward()
            nn.utils.clip_grad_norm_(actor.parameters(), 0.5)
            optimizer.step()

learned = pg.code_from_policy(envs, lambda observation: actor(inputs(observation)).argmax())
codes = {"learned": learned, "5g": pg.construct("5g", args.n, args.k)}
test = pg.compare(
    codes, list_size=args.list_size, ebn0_db=args.ebn0, decoder="genie", min_errors=2000
)
print(test.result("learned"), "; over the 5G construction's: ", test.ratio("learned", "5g"), sep="")
