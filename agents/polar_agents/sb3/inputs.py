"""What the tuned networks take from the "features" or the "blind" observation."""

import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from polar_gym.envs.observations import digit_count

_CENTRE = 0.5  # every feature lies between 0 and 1
_SCALE = 2.0
_RELIABILITY_SCALE = 6.0


class NextBit(BaseFeaturesExtractor):
    """Passes on the bits left to place and the next bit's features, centred. It has no weights.

    The n decisions so far are dropped: a few thousand episodes cannot teach what they mean, and
    they drown the rest. Row weight and rank, which come last if at all, count most.
    """

    def __init__(self, observation_space: spaces.Box, n: int) -> None:
        super().__init__(observation_space, observation_space.shape[0] - n)
        blind_features = 2 + digit_count(n)  # two counts, and the digits of the bit's index
        reliability_features = self.features_dim - blind_features
        scales = [_SCALE] * blind_features + [_RELIABILITY_SCALE] * reliability_features
        self._n = n
        self.scales: torch.Tensor
        self.register_buffer("scales", torch.tensor(scales), persistent=False)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        """Return a batch of observations without the decisions so far, centred and scaled."""
        return (observations[:, self._n :] - _CENTRE) * self.scales
