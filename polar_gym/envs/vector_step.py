"""The kernel that steps a batch of mazes."""

from typing import NamedTuple

import numpy as np

from polar_gym.envs import rules
from polar_gym.envs.rules import COL, DECODED, OUTCOME, ROW, RUNNING, MazeState, Rules
from polar_gym.simd.jit import inlined
from polar_gym.simd.vectors import Layout

# For each episode that ends, the kernel lists its ROW, its COL, its maze and the frames it lost.
MAZE, LOSSES = COL + 1, COL + 2
# The flags of each maze. CUT is Gymnasium's truncation, and each HAS_ is the mask of a key in info.
ENDED, CUT, SUCCEEDED, AT_GOAL, HAS_SUCCESS, HAS_MASK, HAS_OUTCOME, FLAGS = range(8)


class Step(NamedTuple):
    """What the kernel writes, for each maze."""

    cells: np.ndarray
    masks: np.ndarray
    rewards: np.ndarray
    outcomes: np.ndarray
    flags: np.ndarray  # [flag][maze]
    finishes: np.ndarray  # [ROW, COL, MAZE or LOSSES][ended episode]

    @classmethod
    def blank(cls, mazes: int) -> "Step":
        """Return new arrays for so many mazes, since the caller keeps those of each step."""
        return cls(
            np.empty((mazes, 2), np.int64),
            np.empty((mazes, 2), np.int8),
            np.zeros(mazes),
            np.zeros(mazes, np.int64),
            np.zeros((FLAGS, mazes), np.bool_),
            np.empty((LOSSES + 1, mazes), np.int64),
        )


def play_all(
    layout: Layout,
    mazes: MazeState,
    commands: np.ndarray,
    upcoming: np.ndarray,
    step_limit: int,
    same_step: bool,
    out: Step,
) -> tuple[int, int]:
    """Carry out each maze's command. Return how many episodes ended, and how many at the goal.

    All the mazes move first. Then the decoder runs for those whose move may have lost a frame.
    """
    maze, walkers = mazes.rules, mazes.walkers
    flags, finishes = out.flags, out.finishes
    due = finishes[MAZE]  # the mazes to decode; the second loop overwrites only what it has read
    waiting = 0
    for i in range(commands.size):
        walker = walkers[i]
        steps = walker[ROW] + walker[COL]
        if commands[i] >= 0 and walker[OUTCOME] == RUNNING and steps < step_limit:
            due[waiting] = i  # no branch on the move: actions are erratic
            waiting += rules.move(maze, walker, commands[i]) | (steps + 1 == step_limit)
        elif commands[i] != rules.WAIT:
            rules.begin_next(walker, upcoming[i])
        _report(maze, walker, out.cells[i], out.masks[i])
        flags[HAS_MASK, i] = flags[HAS_OUTCOME, i] = True
    ended = at_goal = 0
    for i in due[:waiting]:
        walker = walkers[i]
        out.rewards[i] = rules.judge(layout, maze, walker, mazes.memory[i])
        is_over = walker[OUTCOME] != RUNNING
        is_cut = walker[ROW] + walker[COL] == step_limit
        if is_over or is_cut:
            out.outcomes[i] = walker[OUTCOME]
            flags[ENDED, i] = flags[HAS_SUCCESS, i] = is_over
            flags[CUT, i] = is_cut
            flags[SUCCEEDED, i] = walker[OUTCOME] == DECODED
            flags[AT_GOAL, i] = walker[ROW] + walker[COL] == maze.code.n
            finishes[ROW, ended], finishes[COL, ended] = walker[ROW], walker[COL]
            finishes[MAZE, ended] = i
            finishes[LOSSES, ended] = walker[rules.LOST]
            ended += 1
            at_goal += flags[AT_GOAL, i]
            if same_step:
                rules.begin_next(walker, upcoming[i])
                _report(maze, walker, out.cells[i], out.masks[i])
    return ended, at_goal


@inlined
def _report(maze: Rules, walker: np.ndarray, cell: np.ndarray, mask: np.ndarray) -> None:
    """Write the walker's cell and its open moves."""
    row, col = walker[ROW], walker[COL]
    cell[0], cell[1] = row, col
    mask[0], mask[1] = rules.open_moves(maze, row, col)
