"""Tells whether an env is the plain maze, whose episodes a learner may play without its API."""

from typing import Any

import gymnasium as gym

from polar_gym import PolarMazeEnv

_INERT_WRAPPERS = (gym.wrappers.OrderEnforcing, gym.wrappers.PassiveEnvChecker)  # of `gym.make`


def altering_layer(env: Any) -> str | None:
    """Return the name of the outermost wrapper or subclass that may change the maze's episodes.

    Return None if there is none.
    """
    while type(env) in _INERT_WRAPPERS:
        env = env.env
    for method in ("reset", "step"):
        if getattr(type(env), method) is not getattr(PolarMazeEnv, method):
            return type(env).__name__
    return None
