"""Wrappers for libraries with their own conventions."""

from typing import Any

import gymnasium as gym
import numpy as np


class MaskedObservation(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """Observations as `{"obs": ..., "mask": ...}` with a boolean mask, as Tianshou wants them."""

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        mask = gym.spaces.Box(0, 1, (2,), np.bool_)  # type: ignore[arg-type]
        self.observation_space = gym.spaces.Dict({"obs": env.observation_space, "mask": mask})

    def observation(self, observation: Any) -> dict[str, Any]:
        return {"obs": observation, "mask": self.env.get_wrapper_attr("action_masks")()}
