"""What `train` is asked for, once its arguments are checked."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from polar_agents.learners.base import MAZE_SETTINGS, Learner, check_has_levels, split_settings
from polar_agents.learners.plugins import check_can_run
from polar_gym import ENV_ID, InputError, Scenario
from polar_gym.envs.config import config_of


@dataclass(frozen=True)
class TrainRequest:
    """All that decides the learned code and its test.

    Only an env and an agent can check the values of their own settings, so `new_learner` does that.
    """

    scenario: Scenario  # what the code is for, and is tested on
    agent: type[Learner]
    episodes: int
    seed: int
    train_ebn0_db: float | tuple[float, float] | None  # None leaves it to the agent
    settings: Mapping[str, Any]  # those that the caller gave, for the env and for the agent

    def __post_init__(self) -> None:
        if self.train_ebn0_db is not None and self.scenario.noise.is_discrete:
            channel = self.scenario.channel_name
            raise InputError(f"The {channel} has no Eb/N0 to train at; leave that out.")
        if self.train_ebn0_db is not None:
            check_has_levels(self.scenario, "--train-ebn0 (train_ebn0_db=)")
        check_can_run(self.scenario)

    @functools.cached_property
    def _halves(self) -> tuple[Scenario, Scenario]:
        return self.scenario.split()

    @property
    def training_scenario(self) -> Scenario:
        """The scenario, with only the first half of a recording."""
        return self._halves[0]

    @property
    def test_scenario(self) -> Scenario:
        """The scenario, with only the second half of a recording."""
        return self._halves[1]

    def new_learner(self) -> Learner:
        """Return an untrained agent on an env of its own, with the episodes planned."""
        env = gym.make(ENV_ID, **self._maze())
        _, given = split_settings(dict(self.settings))
        given = self.agent.channel_settings(self.scenario) | given
        settings = self.agent.training_settings(self.scenario, config_of(env).ebn0_range, given)
        learner = self.agent(env, self.seed, **settings)
        learner.set_plan(self.episodes)
        return learner

    def identity(self, learner: Learner) -> dict[str, Any]:
        """Return what a folder knows this run by. `learner` is what `new_learner` returned."""
        maze = self._maze()
        maze_settings = {name: maze[name] for name in MAZE_SETTINGS if name in maze}
        return self.scenario.to_dict() | {
            "agent": self.agent.name,
            "episodes": self.episodes,
            "seed": self.seed,
            "train_ebn0_db": learner.config.ebn0_range,
            "settings": learner.describe() | maze_settings,
        }

    def _maze(self) -> dict[str, Any]:
        """Return the arguments of the env: the agent's choice, unless the caller made one."""
        maze = self.agent.training_maze(self.training_scenario)
        if self.train_ebn0_db is not None:
            maze["ebn0_db"] = self.train_ebn0_db
        given, _ = split_settings(dict(self.settings))
        return maze | given
