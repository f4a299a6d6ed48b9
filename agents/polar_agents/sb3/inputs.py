"""What the tuned networks take from the "features" or the "blind" observation."""

import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

_SCALE, _RELIABILITY_SCALE = 2.0, 6.0


class NextBit(BaseFeaturesExtractor):
    """The budgets left and the next bit's features, centred. It has no weights.

    The n decisions so far are dropped: a few thousand episodes cannot teach what they mean, and
    they drown the rest. Row weight and rank, which come last if at all, count most.
    """

    def __init__(self, observation_space: spaces.Box, n: int) -> None:
        super().__init__(observation_space, observation_space.shape[0] - n)
        blind = n.bit_length() + 1
        scales = [_SCALE] * blind + [_RELIABILITY_SCALE] * (self.features_dim - blind)
        self._n = n
        self.scales: torch.Tensor
        self.register_buffer("scales", torch.tensor(scales), persistent=False)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return (observations[:, self._n :] - 0.5) * self.scales
