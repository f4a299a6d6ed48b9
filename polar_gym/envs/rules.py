"""The maze's rules. Every env and every jitted trainer plays by these functions."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from polar_gym import noise
from polar_gym.channels import noise_sigma
from polar_gym.decoding import scl
from polar_gym.decoding.vectors import Layout
from polar_gym.jit import inlined, subroutine

DOWN, RIGHT = 0, 1
# A walker is an int64 array. KEY and FRAME name the noise of its episode.
ROW, COL, OUTCOME, KEY, FRAME = range(5)
WALKER_FIELDS = 5
RUNNING, DECODED, DROPPED, MISDECODED, NOT_STARTED = range(5)
OUTCOME_NAMES = ("running", "decoded", "dropped", "misdecoded")


class Rules(NamedTuple):
    n: int
    k: int
    list_size: int
    crc_polynomial: int
    genie: bool
    fading: bool
    rate: float
    lowest_ebn0_db: float
    highest_ebn0_db: float


@register_jitable
def open_moves(n: int, k: int, row: int, col: int) -> tuple[bool, bool]:
    """Whether DOWN and RIGHT lead anywhere. At the goal both count: no mask is ever empty."""
    return (row < n - k) | (col == k), (col < k) | (row == n - k)


@register_jitable
def legal_move(n: int, k: int, row: int, col: int, action: int) -> int:
    """`action`, or the other move if it runs into a wall."""
    down, right = open_moves(n, k, row, col)
    return action if down & right else int(right)


@register_jitable
def reward(outcome: int) -> float:
    return -1.0 if (outcome == DROPPED) | (outcome == MISDECODED) else 0.0


@subroutine
def begin(layout: Layout, rules: Rules, walker: np.ndarray, memory: np.ndarray) -> None:
    """Send the all-zero word on the walker's next frame of noise."""
    walker[FRAME] += 1
    walker[ROW], walker[COL], walker[OUTCOME] = 0, 0, RUNNING
    ebn0_db, span = rules.lowest_ebn0_db, rules.highest_ebn0_db - rules.lowest_ebn0_db
    if span:
        ebn0_db += span * noise.frame_uniform(layout, memory, walker[KEY], walker[FRAME])
    sigma = noise_sigma(ebn0_db, rules.rate)
    noise.receive(layout, memory, rules.n, walker[KEY], walker[FRAME:], sigma, rules.fading)
    scl.start(scl.open_tree(layout, memory, rules.n), memory, rules.list_size)


@subroutine
def _outputs_zero_word(tree: scl.Tree, rules: Rules, moves: np.ndarray) -> bool:
    if rules.crc_polynomial:
        scl.recover_inputs(tree)
        scl.rank_by_crc(tree, moves, rules.crc_polynomial)
    return not scl.missed_zero_word(tree, 0, False)


@inlined
def advance(
    layout: Layout,
    rules: Rules,
    walker: np.ndarray,
    moves: np.ndarray,
    memory: np.ndarray,
    action: int,
) -> int:
    """Take one step, note it in `moves`, decode its bit, and return the outcome."""
    bit = walker[ROW] + walker[COL]
    move = legal_move(rules.n, rules.k, walker[ROW], walker[COL], action)
    moves[bit] = move
    walker[ROW] += move == DOWN
    walker[COL] += move == RIGHT
    tree = scl.open_tree(layout, memory, rules.n)
    scl.decode_bit(tree, bit, move == RIGHT)
    if not scl.holds_zero_word(tree, bit + 1):
        walker[OUTCOME] = DROPPED
    elif bit + 1 == rules.n:
        decoded = rules.genie or _outputs_zero_word(tree, rules, moves)
        walker[OUTCOME] = DECODED if decoded else MISDECODED
    return walker[OUTCOME]
