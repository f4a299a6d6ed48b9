"""A features extractor for the observation "lookahead"."""

import math
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import nn

from polar_gym import InputError, checks
from polar_gym.envs.lookahead import FIELDS, MARGINS

_POSITION, _N = FIELDS.index("position"), FIELDS.index("n")
SC = dict(inp=2.0, bias=0.2, emb=1.0, gain=1.0)


class LookaheadExtractor(BaseFeaturesExtractor):
    def __init__(self, observation_space, width=32, bits=None, hidden=()):
        super().__init__(observation_space, 1 + width)
        shown = [name not in ("n", *hidden) for name in FIELDS]
        self.register_buffer("scales", SC["inp"] * torch.tensor(shown), persistent=False)
        self.body = nn.Sequential(
            nn.Linear(len(FIELDS), width), nn.Tanh(), nn.Linear(width, width), nn.Tanh()
        )
        self.head = nn.Parameter(torch.zeros(width, len(MARGINS) + 1))
        self.bit_scores = None if bits is None else nn.Parameter(torch.zeros(bits))

    def forward(self, observations):
        state = self.body(observations * self.scales)
        outputs = state @ self.head
        margins = observations[:, : len(MARGINS)]
        score = margins[:, 0] + (outputs[:, :-1] * margins).sum(1) + SC["bias"] * outputs[:, -1]
        n = torch.exp2(observations[:, _N] * math.log2(checks.MAX_LENGTH))
        if self.bit_scores is not None:
            score = score + SC["emb"] * self.bit_scores[(observations[:, _POSITION] * n).round().long()]
        return torch.cat([(SC["gain"] * score * n.sqrt())[:, None], state], 1)


def start_from_rule(policy):
    with torch.no_grad():
        policy.action_net.weight.zero_()
        policy.action_net.weight[1, 0] = 1
