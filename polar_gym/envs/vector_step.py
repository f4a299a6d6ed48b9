"""The kernel that steps a batch of mazes, and the parts of it that a family's kernels share."""

from typing import Any, NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.envs import rules
from polar_gym.envs.memory_pool import MemoryPool, borrow, give_back
from polar_gym.envs.rules import COL, DECODED, OUTCOME, ROW, RUNNING, MazeState, Rules
from polar_gym.simd.jit import inlined
from polar_gym.simd.vectors import Layout

NO_STEP_LIMIT = checks.MAX_LENGTH + 1
ENDED, CUT, SUCCEEDED, AT_GOAL, FLAGS = range(5)  # of each maze; CUT is Gymnasium's truncation


class Step(NamedTuple):
    """What the kernels write, for each maze."""

    seen: np.ndarray  # its cell; or in a family, its observation
    masks: np.ndarray
    rewards: np.ndarray
    outcomes: np.ndarray
    flags: np.ndarray  # [flag][maze]

    @classmethod
    def blank(cls, mazes: int, seen_size: int = 2, seen_type: Any = np.int64) -> "Step":
        """Return new arrays for so many mazes, since the caller keeps those of each step."""
        return cls(
            np.empty((mazes, seen_size), seen_type),
            np.empty((mazes, 2), np.int8),
            np.zeros(mazes),
            np.zeros(mazes, np.int64),
            np.zeros((FLAGS, mazes), np.bool_),
        )


@inlined
def takes_move(walker: np.ndarray, command: int, step_limit: int) -> bool:
    """Return whether the command is a move, and the walker's episode is still running."""
    return command >= 0 and walker[OUTCOME] == RUNNING and walker[ROW] + walker[COL] < step_limit


@inlined
def move_may_end(maze: Rules, walker: np.ndarray, action: int, step_limit: int) -> bool:
    """Take one step. Return True if `rules.judge` and then `note_end` must follow."""
    return rules.move(maze, walker, action) | (walker[ROW] + walker[COL] == step_limit)


@inlined
def note_end(walker: np.ndarray, n: int, step_limit: int, out: Step, i: int) -> tuple[bool, bool]:
    """Write how the episode of maze i stands. Return whether it is over, and if at the goal."""
    steps, outcome = walker[ROW] + walker[COL], walker[OUTCOME]
    out.outcomes[i] = outcome
    out.flags[ENDED, i] = outcome != RUNNING
    out.flags[CUT, i] = steps == step_limit
    out.flags[SUCCEEDED, i] = outcome == DECODED
    out.flags[AT_GOAL, i] = steps == n
    return (outcome != RUNNING) | (steps == step_limit), steps == n


def play_all(
    layout: Layout,
    mazes: MazeState,
    pool: MemoryPool,
    commands: np.ndarray,
    upcoming: np.ndarray,
    step_limit: int,
    due: np.ndarray,
    out: Step,
) -> tuple[int, int]:
    """Carry out each maze's command. Return how many episodes ended, and how many at the goal.

    All the mazes move first. Then the decoder runs for those whose move may have lost a frame,
    which are listed in `due`.
    """
    maze, walkers = mazes.rules, mazes.walkers
    waiting = 0
    for i in range(commands.size):
        walker = walkers[i]
        if takes_move(walker, commands[i], step_limit):
            due[waiting] = i  # no branch on the move: actions are erratic
            waiting += move_may_end(maze, walker, commands[i], step_limit)
        elif commands[i] != rules.WAIT:
            rules.begin_next(walker, upcoming[i])
        row, col = walker[ROW], walker[COL]
        out.seen[i, 0], out.seen[i, 1] = row, col
        out.masks[i, 0], out.masks[i, 1] = rules.open_moves(maze, row, col)
    ended = at_goal = 0
    for turn in range(waiting):
        i, soon = due[turn], due[min(turn + rules.LOOKAHEAD, waiting - 1)]
        rules.prepare_to_judge(layout, maze, walkers[soon], mazes.memory[pool.rows[soon]])
        out.rewards[i] = rules.judge(layout, maze, walkers[i], mazes.memory[borrow(pool, i)])
        is_over, is_at_goal = note_end(walkers[i], maze.code.n, step_limit, out, i)
        if is_over:
            give_back(pool, i)
        ended += is_over
        at_goal += is_at_goal
    return ended, at_goal
