"""A family's mazes that keep to one scenario: with noise, or on a walk without it."""

from typing import Any, Self

import numpy as np

from polar_gym.abilities import Ability
from polar_gym.codes.scenario import Scenario
from polar_gym.envs import rules
from polar_gym.envs.family import member_of
from polar_gym.envs.family_mazes import Draw, FamilyMazes
from polar_gym.envs.family_step import FamilyState
from polar_gym.envs.vector_step import Step
from polar_gym.envs.walk import has_no_picture, paths_differ

NO_PLACE = -1  # in `info["scenario"]`, for a scenario that need not be in the family


class KeptMazes(FamilyMazes):
    """Every episode has one frame, and the same scenario. Only its noise is drawn."""

    def __init__(self, scenario: Scenario, count: int) -> None:
        scenario.require(Ability.MAZE)
        super().__init__((member_of(scenario),), count)
        self.scenario = scenario

    def _begin(self, state: FamilyState, which: np.ndarray, draw: Draw) -> None:
        def draw_noise(episodes: np.ndarray, which: np.ndarray) -> None:
            draw(episodes, which)
            episodes["place"] = 0
            episodes["drawn_db"] = self.scenario.level_db

        super()._begin(state, which, draw_noise)

    def places(self) -> np.ndarray:
        return np.full(len(self.episodes), NO_PLACE)


class FamilyWalk(KeptMazes):
    """All the mazes take one path without a decoder, as in a `Walk`. No episode ever ends."""

    whole_path: list[int] | None = None  # the moves, once it has reached the goal

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A copy of the env shares the walk, so the env itself shows where its copy stands."""
        return self

    def advance(
        self, commands: np.ndarray, step_limit: int, draw: Draw, out: Step
    ) -> tuple[int, int]:
        if (commands != commands[0]).any():
            raise paths_differ()
        if self.whole_path is not None and commands[0] != rules.BEGIN:
            commands = np.full_like(commands, rules.WAIT)
        super().advance(commands, step_limit, draw, out)
        if sum(self.cell(0)) == self.scenario.n:
            self.whole_path = self.moves(0).tolist()
        return 0, 0

    def _judge(self, state: FamilyState, out: Step) -> None:
        self._due.lengths[:] = 0

    def path(self, which: int) -> np.ndarray:
        raise has_no_picture()
