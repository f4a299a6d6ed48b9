"""Trains PPO on the hidden suite, and makes a paper's figures. Needs: pip install torch

The agent is in CleanRL's manner: it reads from top to bottom. Its policy has a score for each bit,
and tends to take a bit that scores above the worst of those that it would take in its place.

While it runs, `tensorboard --logdir runs/cleanrl-hidden/logs` shows what it logs.
"""

import argparse
import math
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.distributions import Bernoulli

import polar_agents as pa
import polar_gym as pg

NUM_ENVS = 32
ITERATIONS = 30
UPDATE_EPOCHS = 4
LEARNING_RATE = 0.15
CLIP_COEF = 0.2
FADING_LOSS_DB = 4.0  # the first scores are for a Gaussian channel that is this much noisier
SHARPNESS = 2.0  # a first score rises by this much every √n places in the order of reliability


class Actor(nn.Module):
    """Gives the probability of making the next bit an information bit."""

    def __init__(self, scenario: pg.Scenario) -> None:
        super().__init__()
        n, self.k = scenario.n, scenario.k
        ebn0_db = scenario.ebn0_db - FADING_LOSS_DB
        order = pg.reliability_order("gaussian", n, self.k, length=scenario.length, ebn0_db=ebn0_db)
        places = torch.as_tensor(np.argsort(order), dtype=torch.float32)
        self.scores = nn.Parameter(SHARPNESS * places / math.sqrt(n))
        self.usable = torch.tensor(scenario.usable)

    def logits(self) -> torch.Tensor:
        """Return a logit for each bit, and each number of information bits that come before it."""
        n = len(self.scores)
        is_later = torch.ones(n, n, dtype=torch.bool).triu(1) & self.usable
        later_scores = torch.where(is_later, self.scores, -float(n))
        # With 0 bits taken, this one competes with the k-th best of the later ones, and so on.
        return self.scores[:, None] - later_scores.topk(self.k).values.flip(1)


class Ppo:
    """Every maze plays one whole episode for each update, and all meet the same noise."""

    def learn(self, session: pa.Session) -> None:
        torch.manual_seed(session.seed)
        torch.set_num_threads(1)
        self.scenario = session.task.scenario
        self.actor = Actor(self.scenario)
        optimizer = torch.optim.Adam(self.actor.parameters(), LEARNING_RATE, eps=1e-5)
        frames = max(1, session.frames_left // (NUM_ENVS * ITERATIONS))
        envs = session.make_vec(
            NUM_ENVS, frames_per_episode=frames, reward="log", shared_noise=True
        )

        for iteration in range(ITERATIONS):
            optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - iteration / ITERATIONS)
            old_logits = self.actor.logits().detach()
            bits, taken, actions, advantages = self.play(envs, old_logits, session)
            old_log_probs = Bernoulli(logits=old_logits[bits, taken]).log_prob(actions)

            for _ in range(UPDATE_EPOCHS):
                policy = Bernoulli(logits=self.actor.logits()[bits, taken])
                ratio = (policy.log_prob(actions) - old_log_probs).exp()
                clipped = ratio.clamp(1 - CLIP_COEF, 1 + CLIP_COEF)
                optimizer.zero_grad()
                (-torch.min(ratio * advantages, clipped * advantages).sum()).backward()
                optimizer.step()
            session.log("policy/entropy", policy.entropy().sum() / NUM_ENVS)

    def play(
        self, envs: pg.PolarMazeVectorEnv, logits: torch.Tensor, session: pa.Session
    ) -> list[torch.Tensor]:
        """Return the bit, the bits taken before it, the action and the advantage of each choice."""
        chances = logits.sigmoid().numpy()
        dice = torch.rand(self.scenario.n, NUM_ENVS).numpy()
        cells, info = envs.reset()
        alive, steps = np.ones(NUM_ENVS, bool), []
        for bit in range(self.scenario.n):
            is_choice = alive & info["action_mask"].all(axis=1)
            taken = np.where(is_choice, cells[:, 1], 0)
            actions = dice[bit] < chances[bit, taken]
            cells, rewards, terminated, _, info = envs.step(actions.astype(int))
            steps.append((np.full(NUM_ENVS, bit), taken, actions, rewards * alive, is_choice))
            alive &= ~terminated  # a maze that loses every frame restarts, and is then left out
        bits, taken, actions, rewards, is_choice = map(np.array, zip(*steps, strict=True))
        session.log("episode/return", rewards.sum(axis=0).mean())

        # The mazes met the same noise, so their mean return from each step on is the critic.
        returns = rewards[::-1].cumsum(axis=0)[::-1]
        advantages = returns - returns.mean(axis=1, keepdims=True)
        advantages /= advantages[is_choice].std() + 1e-8
        columns = bits, taken, actions.astype(np.float32), advantages
        return [torch.as_tensor(column[is_choice]) for column in columns]

    def code(self) -> pg.PolarCode:
        """Return the code of the usable bits with the highest scores."""
        scores = torch.where(self.actor.usable, self.actor.scores, -torch.inf)
        return self.scenario.code(scores.topk(self.scenario.k).indices.tolist())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--tasks", nargs="+", help="some of the suite's; all by default")
    parser.add_argument("--out", type=Path, default=Path("runs/cleanrl-hidden"))
    args = parser.parse_args()

    # Named by its file, the agent gets a new process for each run.
    agents = {"my-ppo": f"{__file__}:Ppo"}
    board = pa.bench_suite("hidden", agents, seeds=args.seeds, tasks=args.tasks, out=args.out)
    print(board)
    labels = {
        "my-ppo": "PPO (ours)",
        "evolution": "Evolution strategy",
        "paired": "Paired gradient",
    }
    shown = [*labels, "best rule", "rule that knows the profile"]
    pa.report(board, agents=shown, labels=labels, out=args.out / "paper")
    print(f"The figures and the table are in {args.out / 'paper'}")
