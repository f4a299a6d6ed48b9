"""A features extractor for the observation "lookahead"."""

import math
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import nn

from polar_gym import InputError, Scenario, checks
from polar_gym.envs.descriptions import log_reliabilities
from polar_gym.envs.family import one_scenario
from polar_gym.envs.lookahead import FIELDS, MARGINS, Lookahead

_POSITION, _INFO_LEFT, _N = map(FIELDS.index, ("position", "info_left", "n"))
# Layers that saw the margins would learn to stop exploring. Those that saw n would have to
# extrapolate to longer codes.
_NOT_FOR_THE_LAYERS = (*MARGINS, "n")
_INPUT_SCALE = 2.0
_SHIFT_SCALE = 0.2  # a useful shift of the margin is this small
# Beyond this length the shift shrinks as 1 / n, as the gaps between the bits' scores do. Otherwise
# it would move ever more bits of a code that is longer than those trained on.
_LONGEST_FULL_SHIFT = 256
_MOST_WIDTH = 4096


class LookaheadExtractor(BaseFeaturesExtractor):
    """A Stable-Baselines3 features extractor for the observation "lookahead".

    Its first output is a score for making the next bit an information bit, and `width` learned
    features follow. The score starts as the observation's `margin`: how much more reliable this bit
    is than the later bit that it would displace. Two layers learn how far to move it towards the
    margins that favour high-weight rows, and by how much to shift it.
    docs/reference/observations.md describes those fields.

    Args:
        observation_space: The env's observation space, which Stable-Baselines3 passes.
        width: The number of units in each of the two layers.
        scenario: The scenario of a single maze, to also learn a ranking of that maze's bits. The
            score then starts from the margin by that ranking. Leave it out on a family.
    """

    def __init__(
        self, observation_space: spaces.Space, width: int = 32, scenario: Any = None
    ) -> None:
        if observation_space != Lookahead.space():
            raise InputError(
                f"The env's observations are {observation_space}; LookaheadExtractor needs an env "
                'with observation="lookahead".'
            )
        width = checks.integer("width", width, 1, _MOST_WIDTH)
        super().__init__(observation_space, 1 + width)
        is_input = torch.tensor([name not in _NOT_FOR_THE_LAYERS for name in FIELDS])
        self.scales: torch.Tensor
        self.register_buffer("scales", _INPUT_SCALE * is_input, persistent=False)
        self.layers = nn.Sequential(
            nn.Linear(len(FIELDS), width), nn.Tanh(), nn.Linear(width, width), nn.Tanh()
        )
        # This is no `Linear`, whose zeros SB3 would replace with random weights.
        self.head = nn.Parameter(torch.zeros(width, len(MARGINS)))
        self.ranking = None if scenario is None else _LearnedRanking(one_scenario(scenario))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        """Return a row for each observation: the score, and then the last layer's output."""
        features = self.layers(observations * self.scales)
        outputs = features @ self.head
        moves, shift = outputs[:, :-1], outputs[:, -1]
        margins = observations[:, : len(MARGINS)]
        n = torch.exp2(observations[:, _N] * math.log2(checks.MAX_LENGTH)).round()
        margin = margins[:, 0] if self.ranking is None else self.ranking(observations, n)
        shift_scale = _SHIFT_SCALE * (_LONGEST_FULL_SHIFT / n).clamp(max=1)
        score = margin + (moves * margins.diff()).sum(dim=1) + shift_scale * shift
        # A longer code has more bits with a small margin, and should not try them all at once.
        return torch.column_stack([score * n.sqrt(), features])


class _LearnedRanking(nn.Module):
    """Learns an offset to each bit's log reliability, and ranks the bits by the sums.

    Adding the offsets to the observed margin would not do: after trying a bit, the policy would
    hold on to its favourites until a wall cost it a good one, and so never gain by trying.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__()
        self.offsets = nn.Parameter(torch.zeros(scenario.n))
        self.start: torch.Tensor
        self.usable: torch.Tensor
        self.register_buffer("start", torch.tensor(log_reliabilities(scenario)).float())
        self.register_buffer("usable", torch.tensor(scenario.usable), persistent=False)

    def forward(self, observations: torch.Tensor, n: torch.Tensor) -> torch.Tensor:
        """Return the next bit's margin over the bit it would displace; at a wall, as observed."""
        others = n[n != len(self.start)]
        if len(others):
            raise InputError(
                f"The extractor's scenario has n={len(self.start)}, but a maze has "
                f"n={int(others[0])}; give that maze's scenario, or none on a family."
            )
        bits = (observations[:, _POSITION] * n).round().long()
        wanted = (observations[:, _INFO_LEFT] * n).round().long()
        scores = self.start + self.offsets
        ranking = scores.argsort(stable=True).flip(0)
        ranking = ranking[self.usable[ranking]]
        later_bits = (ranking > bits[:, None]).cumsum(dim=1)  # up to each place in the ranking
        places = torch.searchsorted(later_bits, wanted[:, None])[:, 0]
        displaced = ranking[places.clamp(max=len(ranking) - 1)]
        observed = observations[:, 0]
        return torch.where(observed.abs() == 1, observed, (scores[bits] - scores[displaced]).tanh())


def start_from_gaussian_set(policy: Any) -> None:
    """Initialise a policy so that it plays the code of the Gaussian construction.

    This makes the score of its `LookaheadExtractor` the logit of using the next bit for data. The
    untrained policy then explores by swapping a few bits of that code.

    Args:
        policy: The `model.policy` of PPO, MaskablePPO or A2C, with a `LookaheadExtractor` and
            `net_arch=[]`.
    """
    extractor = getattr(policy, "pi_features_extractor", None)
    if not isinstance(extractor, LookaheadExtractor) or len(policy.mlp_extractor.policy_net):
        raise InputError(
            f"Got a {type(policy).__name__}; use model.policy of an actor-critic model, with "
            "features_extractor_class=LookaheadExtractor and net_arch=[] in its policy_kwargs."
        )
    with torch.no_grad():
        policy.action_net.weight.zero_()
        policy.action_net.bias.zero_()
        policy.action_net.weight[1, 0] = 1


def lookahead_network(scenario: Scenario | None = None) -> dict[str, Any]:
    """Return the `policy_kwargs` of the built-in agents, for one maze or for a family."""
    return {
        "features_extractor_class": LookaheadExtractor,
        "features_extractor_kwargs": {"scenario": scenario},
        "net_arch": [],
        "ortho_init": False,
    }
