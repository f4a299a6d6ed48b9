"""SARSA(λ) with ε-greedy moves and accumulating traces, as in Liao et al.

`play_episode` runs on the Gymnasium API, and `play_episodes` is the same loop as a kernel.
`q[row, col, action]` is the value of a move. `draws` holds a uniform number for each bit.
"""

from typing import NamedTuple

import gymnasium as gym
import numpy as np

from polar_gym.envs import rules
from polar_gym.envs.rules import COL, DOWN, LOST, OUTCOME, RIGHT, ROW, RUNNING, MazeState, Rules
from polar_gym.simd.jit import inlined
from polar_gym.simd.vectors import Layout


class Update(NamedTuple):
    """The settings for the update at the end of one episode."""

    learning_rate: float
    gamma: float
    lam: float
    spread: np.ndarray


class Batch(NamedTuple):
    """The episodes to play. The arrays have a row for each."""

    first_seed: int
    epsilons: np.ndarray
    learning_rates: np.ndarray
    draws: np.ndarray
    gamma: float
    lam: float
    spread: np.ndarray  # an update's weight one, two and more cells away; empty in the paper


@inlined
def choose(maze: Rules, q: np.ndarray, row: int, col: int, epsilon: float, draw: float) -> int:
    """Return a random move with probability `epsilon`, or else a best one; never into a wall."""
    if draw < epsilon:
        goes_right = draw < epsilon / 2
    elif q[row, col, DOWN] == q[row, col, RIGHT]:
        goes_right = draw < (1 + epsilon) / 2
    else:
        goes_right = q[row, col, RIGHT] > q[row, col, DOWN]
    return rules.legal_move(maze, row, col, RIGHT if goes_right else DOWN)


@inlined
def apply_traces(q: np.ndarray, visits: np.ndarray, errors: np.ndarray, update: Update) -> None:
    """Give each visited (row, col, action) the TD errors from its step on, decayed by γλ.

    The paper does this step by step with a table of traces. No cell is visited twice in an
    episode, so no update can affect the episode, and one pass backwards does the same.
    """
    credit = 0.0
    for step in range(len(errors) - 1, -1, -1):
        credit = errors[step] + update.gamma * update.lam * credit
        row = visits[step, 0]
        col = visits[step, 1]
        action = visits[step, 2]
        q[row, col, action] += update.learning_rate * credit
        for away in range(1, len(update.spread) + 1):  # to the other cells of the same bit
            change = update.spread[away - 1] * update.learning_rate * credit
            if row + away < q.shape[0] and col >= away:
                q[row + away, col - away, action] += change
            if row >= away and col + away < q.shape[1]:
                q[row - away, col + away, action] += change


def play_episode(
    env: gym.Env, walls: Rules, q: np.ndarray, batch: Batch, episode: int
) -> tuple[float, int]:
    """Learn from one episode of the batch, and return its total reward and its length."""
    epsilon = batch.epsilons[episode]
    draws = batch.draws[episode]
    maze = env.unwrapped
    visits = []
    errors = []
    total = 0.0
    env.reset(seed=batch.first_seed + episode)
    row, col = maze.cell  # type: ignore[attr-defined]
    action = choose(walls, q, row, col, epsilon, draws[0])
    while True:
        _, reward, terminated, truncated, _ = env.step(action)
        visits.append((row, col, action))
        value = q[row, col, action]
        target = float(reward)
        if not terminated:
            row, col = maze.cell  # type: ignore[attr-defined]
            action = choose(walls, q, row, col, epsilon, draws[row + col])
            target += batch.gamma * q[row, col, action]
        errors.append(target - value)
        total += float(reward)
        if terminated or truncated:
            update = Update(batch.learning_rates[episode], batch.gamma, batch.lam, batch.spread)
            apply_traces(q, np.array(visits), np.array(errors), update)
            return total, len(visits)


def play_episodes(
    layout: Layout,
    mazes: MazeState,
    q: np.ndarray,
    batch: Batch,
    visits: np.ndarray,
    errors: np.ndarray,
    returns: np.ndarray,
) -> int:
    """Learn from the batch, write each episode's total reward to `returns`, and return the steps.

    `visits` and `errors` are working space, with a row for each of the n bits.
    """
    walker = mazes.walkers[0]
    memory = mazes.memory[0]
    steps = 0
    for episode in range(returns.size):
        epsilon = batch.epsilons[episode]
        draws = batch.draws[episode]
        rules.begin_seeded(walker, batch.first_seed + episode)
        row = 0
        col = 0
        step = 0
        action = choose(mazes.rules, q, row, col, epsilon, draws[0])
        while True:
            target = rules.step(layout, mazes.rules, walker, memory, action)
            visits[step, 0] = row
            visits[step, 1] = col
            visits[step, 2] = action
            value = q[row, col, action]
            outcome = walker[OUTCOME]
            if outcome == RUNNING:
                row = walker[ROW]
                col = walker[COL]
                action = choose(mazes.rules, q, row, col, epsilon, draws[row + col])
                target += batch.gamma * q[row, col, action]
            errors[step] = target - value
            step += 1
            if outcome != RUNNING:
                break
        update = Update(batch.learning_rates[episode], batch.gamma, batch.lam, batch.spread)
        apply_traces(q, visits, errors[:step], update)
        returns[episode] = rules.reward(mazes.rules, 0, walker[LOST])
        steps += step
    return steps
