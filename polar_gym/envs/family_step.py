"""The kernels that step a family's mazes, each of which plays another member.

A decoder's kernel serves one layout and one type of `Rules`. So a step takes several calls:
`move_all`, then `judge_group` for each such group of members that has work, then `begin_all` for
the new episodes, and last `report_all`. Only `judge_group` is compiled more than once.
"""

import math
from typing import NamedTuple

import numpy as np

from polar_gym.channel.levels import noise_sigma
from polar_gym.decoding.tree import WORD_BITS, clear
from polar_gym.envs import context, rules
from polar_gym.envs.context import Contexts, Subject
from polar_gym.envs.rules import BITS_DECODED, COL, NEXT_LEVEL, PATH, ROW, Rules
from polar_gym.envs.vector_step import Step, move_may_end, note_end, takes_move
from polar_gym.simd.jit import inlined
from polar_gym.simd.lanes import bits_of_float
from polar_gym.simd.shelf import Shelf
from polar_gym.simd.vectors import Layout

EPISODE_RECORD = np.dtype(
    [
        ("place", np.int64),  # of its member in the family
        ("key", np.int64),  # of its noise
        ("drawn_db", np.float64),  # its level, as `Scenario.at` takes it
        ("level_db", np.float64),  # the same, after a discrete channel has rounded it
        ("channel_level", np.float64),  # the noise's standard deviation, or a probability
        ("log_bhattacharyya", np.float64),  # see `context.log_bhattacharyya_at_unit_gain`
    ]
)


class Card(NamedTuple):
    """One member of a family, for the kernels that do not decode. All cards have one type."""

    rules: Rules  # without the parts that may be None
    group: int
    rate: float
    has_fading: bool
    subject: Subject


class FamilyState(NamedTuple):
    """The mazes of a family's env."""

    walkers: np.ndarray
    episodes: np.ndarray  # an `EPISODE_RECORD` for each maze
    contexts: Contexts
    cards: Shelf[Card]  # by the member's place
    is_routine: np.ndarray  # by that place: whether `begin_all` needs no help from Python


class Queues(NamedTuple):
    """For each group, the mazes whose move may have ended the episode."""

    mazes: np.ndarray  # [group][turn]
    lengths: np.ndarray


def move_all(
    state: FamilyState, commands: np.ndarray, step_limit: int, due: Queues, starting: np.ndarray
) -> int:
    """Make each maze's move. List the mazes that begin an episode instead, and count them."""
    for group in range(due.lengths.size):
        due.lengths[group] = 0
    count = 0
    for i in range(commands.size):
        walker = state.walkers[i]
        if takes_move(walker, commands[i], step_limit):
            card = state.cards[state.episodes[i].place]
            row, col = walker[ROW], walker[COL]
            due.mazes[card.group, due.lengths[card.group]] = i
            due.lengths[card.group] += move_may_end(card.rules, walker, commands[i], step_limit)
            context.follow(state.contexts, i, row + col, walker[COL] - col)
        elif commands[i] != rules.WAIT:
            starting[count] = i
            count += 1
    return count


def judge_group(
    layout: Layout,
    members: Shelf[Rules],
    memories: Shelf[np.ndarray],
    walkers: np.ndarray,
    episodes: np.ndarray,
    due: Queues,
    group: int,
    rewards: np.ndarray,
) -> None:
    """Run the decoders of one group's due mazes, and write their rewards."""
    queue = due.mazes[group, : due.lengths[group]]
    for turn in range(queue.size):
        i, soon = queue[turn], queue[min(turn + rules.LOOKAHEAD, queue.size - 1)]
        rules.prepare_to_judge(layout, members[episodes[soon].place], walkers[soon], memories[soon])
        maze, memory = members[episodes[i].place], memories[i]
        walker = walkers[i, : PATH + (maze.code.n + WORD_BITS - 1) // WORD_BITS]
        if walker[BITS_DECODED] == 0:
            for decoder in range(len(memory)):
                clear(layout, memory[decoder], maze.code.n)
        rewards[i] = rules.judge(layout, maze, walker, memory)


@inlined
def _set_gaussian_level(episodes: np.ndarray, i: int, card: Card) -> None:
    """Complete the record of an episode on AWGN, on a profile or on Rayleigh fading."""
    episode = episodes[i]
    episode.level_db = episode.drawn_db
    episode.channel_level = noise_sigma(episode.drawn_db, card.rate)
    snr = 1 / (2 * episode.channel_level**2)
    episode.log_bhattacharyya = -math.log1p(snr) if card.has_fading else -snr


def begin_all(state: FamilyState, which: np.ndarray, are_set_up: bool) -> int:
    """Begin the episodes that were drawn for the listed mazes.

    Unless Python has set them up, those that are not routine are left out. They are moved to the
    front of the list, and their number is returned.
    """
    left_out = 0
    for turn in range(which.size):
        i = which[turn]
        episode, walker = state.episodes[i], state.walkers[i]
        if not (are_set_up or state.is_routine[episode.place]):
            which[left_out] = i
            left_out += 1
            continue
        card = state.cards[episode.place]
        if not are_set_up:
            _set_gaussian_level(state.episodes, i, card)
        walker[NEXT_LEVEL] = bits_of_float(episode.channel_level)
        rules.begin_seeded(walker, episode.key)
        context.begin(state.contexts, i, card.subject, episode.level_db, episode.log_bhattacharyya)
    return left_out


@inlined
def list_open_moves(state: FamilyState, masks: np.ndarray) -> None:
    """Write whether each maze may go down, and whether it may go right."""
    for i in range(len(masks)):
        card = state.cards[state.episodes[i].place]
        row, col = state.walkers[i, ROW], state.walkers[i, COL]
        masks[i, 0], masks[i, 1] = rules.open_moves(card.rules, row, col)


def report_all(state: FamilyState, step_limit: int, due: Queues, out: Step) -> tuple[int, int]:
    """Write what each maze shows. Return how many episodes ended, and how many at the goal."""
    list_open_moves(state, out.masks)
    for i in range(len(state.walkers)):
        card = state.cards[state.episodes[i].place]
        row, col = state.walkers[i, ROW], state.walkers[i, COL]
        context.observe(state.contexts, i, card.subject, row, col, out.seen[i])
    ended = at_goal = 0
    for group in range(due.lengths.size):
        for turn in range(due.lengths[group]):
            i = due.mazes[group, turn]
            n = state.cards[state.episodes[i].place].rules.code.n
            is_over, is_at_goal = note_end(state.walkers[i], n, step_limit, out, i)
            ended += is_over
            at_goal += is_at_goal
    return ended, at_goal
