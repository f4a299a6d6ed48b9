"""Turns an agent's runs on a suite into arrays of scores."""

from typing import NamedTuple

import numpy as np

from polar_agents.harness.board.run_table import Row, RunTable
from polar_agents.harness.builtin import DETERMINISTIC_RULES
from polar_agents.harness.suites import HALVINGS, Suite
from polar_agents.harness.suites.suite import BEST_RULE, KNOWING_RULE
from polar_agents.harness.tasks import AnyTask

LOWEST_SCORE = -1  # on a curve, so that the first useless codes do not decide its mean
BUDGET_SHARES = tuple(2.0**power for power in range(-HALVINGS, 1))  # at the points of a curve
PUBLISHED_SUFFIX = " (published)"  # tells an agent's published runs from those made here


class Entry(NamedTuple):
    """One agent's results on a suite, over the seeds that finished every task."""

    agent: str
    is_published: bool
    budget_used: float  # the mean share of the frames
    ratios: np.ndarray  # [seed][target]: its FER over the best standard set's
    scores: np.ndarray  # [seed][scored target]
    curves: np.ndarray  # [point][seed][scored target], from the smallest budget to the whole
    published_codes: int  # the scored targets on which some run gave the published best code

    @property
    def shows_its_spread(self) -> bool:
        """Whether it has several seeds, or is a rule that gives the same codes for all."""
        return len(self.scores) > 1 or is_deterministic(self.agent)


def is_deterministic(agent: str) -> bool:
    """Return whether the agent is a rule that gives the same codes for every seed."""
    return agent in (*DETERMINISTIC_RULES, BEST_RULE, KNOWING_RULE)


def entry_of(suite: Suite, agent: str, table: RunTable, is_published: bool) -> Entry | None:
    """Return the agent's entry, or None if none of its seeds finished every task."""
    seeds = table.complete_seeds(agent, [task.name for task in suite.tasks])
    if not seeds:
        return None
    by_seed = [list(zip(suite.tasks, runs, strict=True)) for runs in seeds]
    fers = np.array([np.hstack([_fer_curves(task, run) for task, run in row]) for row in by_seed])

    by_target = list(zip(suite.all_targets, fers.T, strict=True))  # FERs as [point][seed]
    ratios = np.stack([target.ratio(fer[-1]) for target, fer in by_target], axis=-1)
    scores = np.stack([target.score(fer) for target, fer in by_target if target.is_scored], axis=-1)

    every_run = [pair for row in by_seed for pair in row]
    matched = {name for task, run in every_run for name in _matched_targets(suite, task, run)}
    return Entry(
        agent=agent,
        is_published=is_published,
        budget_used=float(np.mean([run["frames"] / task.frames for task, run in every_run])),
        ratios=ratios,
        scores=scores[-1],
        curves=scores.clip(LOWEST_SCORE),
        published_codes=len(matched),
    )


def _matched_targets(suite: Suite, task: AnyTask, run: Row) -> list[str]:
    """Return the scored targets where a run gave the best known code, which can be looked up."""
    pairs = zip(suite.targets[task], run.get("info_sets", ()), strict=False)
    return [
        target.name
        for target, info_set in pairs
        if target.best and target.is_scored and tuple(info_set) == target.best.info_set
    ]


def fers_along(task: AnyTask, run: Row) -> list[list[float] | None]:
    """Return a run's FER on each target, or None if it had no codes, at each of `BUDGET_SHARES`.

    A run that has ended keeps its last codes.
    """
    final = [errors / frames for errors, frames in run["tests"]]
    measured = dict(run["curve"])
    budgets = (int(task.frames * share) for share in BUDGET_SHARES)
    return [final if budget >= run["frames"] else measured.get(budget) for budget in budgets]


def _fer_curves(task: AnyTask, run: Row) -> np.ndarray:
    """Return those FERs as [point][target]. A run that has no codes yet loses every frame."""
    all_lost = [1.0] * len(run["tests"])
    return np.array([fers or all_lost for fers in fers_along(task, run)])
