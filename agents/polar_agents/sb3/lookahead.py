"""A features extractor for the observation "lookahead"."""

import math
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import nn

from polar_gym import InputError, checks
from polar_gym.envs.lookahead import FIELDS, MARGINS, Lookahead

_POSITION, _N = FIELDS.index("position"), FIELDS.index("n")
# Layers that saw the margins would learn to stop exploring. Those that saw n would have to
# extrapolate to longer codes.
_NOT_FOR_THE_LAYERS = (*MARGINS, "n")
_INPUT_SCALE = 2.0
_SHIFT_SCALE = 0.2  # a useful shift of the margin is this small
_BIT_SCORE_SCALE = 2.0  # a bit's score is a single weight, which must move as fast as the layers
_MOST_WIDTH = 4096


class LookaheadExtractor(BaseFeaturesExtractor):
    """Turns the observation "lookahead" into a score for taking the next bit, and `width` features.

    The score starts as the Gaussian construction's margin. Two layers learn how far to move it
    towards the margins that favour heavy rows, and by how much to shift it.

    Args:
        width: Of the two layers.
        n: The maze's length, to learn a further score for each bit. Leave it out on a family.
    """

    def __init__(
        self, observation_space: spaces.Space, width: int = 32, n: int | None = None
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
        self.bit_scores = None
        if n is not None:
            n = checks.integer("n", n, 2, checks.MAX_LENGTH)
            self.bit_scores = nn.Parameter(torch.zeros(n))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        """Return a row for each observation: the score, and then the last layer's output."""
        features = self.layers(observations * self.scales)
        outputs = features @ self.head
        moves, shift = outputs[:, :-1], outputs[:, -1]
        margins = observations[:, : len(MARGINS)]
        score = margins[:, 0] + (moves * margins.diff()).sum(dim=1) + _SHIFT_SCALE * shift
        n = torch.exp2(observations[:, _N] * math.log2(checks.MAX_LENGTH)).round()
        if self.bit_scores is not None:
            score = score + _BIT_SCORE_SCALE * _scores_of_bits(self.bit_scores, observations, n)
        # A longer code has more bits with a small margin, and should not try them all at once.
        return torch.column_stack([score * n.sqrt(), features])


def _scores_of_bits(
    bit_scores: torch.Tensor, observations: torch.Tensor, n: torch.Tensor
) -> torch.Tensor:
    """Return the score of each observation's next bit."""
    others = n[n != len(bit_scores)]
    if len(others):
        raise InputError(
            f"The extractor was made with n={len(bit_scores)}, but a maze has n={int(others[0])}; "
            "give that n, or none on a family."
        )
    return bit_scores[(observations[:, _POSITION] * n).long()]


def start_from_gaussian_set(policy: Any) -> None:
    """Make the extractor's score the logit of taking a bit.

    An untrained policy then plays the Gaussian set, and explores by swapping a few of its bits.

    Args:
        policy: Of PPO, MaskablePPO or A2C, with a `LookaheadExtractor` and `net_arch=[]`.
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


def lookahead_network(n: int | None = None) -> dict[str, Any]:
    """Return the `policy_kwargs` of the built-in agents, for one length or for a family."""
    return {
        "features_extractor_class": LookaheadExtractor,
        "features_extractor_kwargs": {"n": n},
        "net_arch": [],
        "ortho_init": False,
    }
