"""A walk through the maze without noise or a decoder, which shows what code a policy plays."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np

from polar_gym.checks import InputError
from polar_gym.codes.scenario import Scenario
from polar_gym.envs import rules
from polar_gym.envs.mazes import Mazes, Walkers
from polar_gym.envs.rules import COL, OUTCOME, ROW


class Walk(Walkers):
    """Stands in for an env's `Mazes` and for its kernel. All the env's mazes take one path.

    It never reports the end of the episode, so that no wrapper logs one or starts another.
    """

    state = pool = None  # the kernel's arguments, which a walk does not need

    def __init__(self, scenario: Scenario, mazes: Mazes) -> None:
        super().__init__(len(mazes.walkers), scenario.n, scenario.k, mazes.frames)
        self.scenario = scenario
        self.rules = mazes.rules
        self.walkers[:, OUTCOME] = rules.RUNNING
        self.whole_path: list[int] | None = None  # the moves, once it has reached the goal
        self._moves = np.zeros(scenario.n, np.uint8)
        self._cell = (0, 0)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A copy of the env shares the walk, so the env itself shows where its copy stands."""
        return self

    def call(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        """Take a step, and answer as the kernel of `PolarMazeEnv` would."""
        _, command = arguments
        down, right = self._advance(command)
        return *self._cell, rules.RUNNING, down + 2 * right, 0.0

    def _advance(self, command: int) -> tuple[bool, bool]:
        """Begin again or move, and return whether down and right are then open."""
        row, col = (0, 0) if command == rules.BEGIN else self._cell
        if command != rules.BEGIN and self.whole_path is None:
            move = rules.legal_move(self.rules, row, col, command)
            self._moves[row + col] = move
            row += 1 - move
            col += move
        if row + col == len(self._moves):
            self.whole_path = self._moves.tolist()
        self._cell = (row, col)
        self.walkers[:, ROW] = row
        self.walkers[:, COL] = col
        return rules.open_moves(self.rules, row, col)

    def moves(self, which: Any = None) -> np.ndarray:
        return self._moves

    def path(self, which: int) -> np.ndarray:
        raise has_no_picture()

    def set_level(self, *_: Any) -> None:
        """Do nothing, since a walk has no noise."""


class VectorWalk(Walk):
    """The walk of `PolarMazeVectorEnv`."""

    def call(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        """Take a step, and answer as `play_all` would."""
        _, _, commands, *_, out = arguments
        if (commands != commands[0]).any():
            raise paths_differ()
        out.masks[:] = self._advance(int(commands[0]))
        out.seen[:] = self._cell
        return 0, 0


def has_no_picture() -> InputError:
    """Return the error for drawing a walk, since a picture shows the noise's outcome."""
    return InputError(
        "A wrapper renders the maze, which cannot be drawn while a policy plays without noise; "
        "pass the env without that wrapper."
    )


def paths_differ() -> InputError:
    """Return the error for a vector env in whose mazes one policy takes different paths."""
    return InputError(
        "The wrappers lead the policy down different paths in different mazes; pass a single env."
    )


def charge_nothing(frames: int, steps: int) -> None:
    """The meter of an env on a walk, which uses no channel."""


def quiet_render_mode(render_mode: str | None) -> str | None:
    """Return the render mode for a walk, whose steps are not shown in a window."""
    return None if render_mode == "human" else render_mode


@contextmanager
def restoring(env: Any, *names: str) -> Iterator[None]:
    """Give the named attributes their present values again when the block ends."""
    values = [getattr(env, name) for name in names]
    try:
        yield
    finally:
        for name, value in zip(names, values, strict=True):
            setattr(env, name, value)
