"""Gathers a board's rows into arrays, one set for each agent that a paper shows."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from polar_agents.harness.board.aggregates import FEWEST_SEEDS, Interval, with_interval
from polar_agents.harness.board.entries import LOWEST_SCORE, PUBLISHED_SUFFIX, is_deterministic
from polar_agents.harness.board.run_table import Row

Statistic = Callable[[np.ndarray], np.ndarray]  # of scores whose last axes are [seed][target]


class Grid(NamedTuple):
    """What the arrays of all the agents range over."""

    shares: list[float]  # of the budget, rising
    targets: list[str]
    tasks: list[str]  # that of each target
    budgets: list[int]  # the whole one of each target
    is_scored: np.ndarray  # for each target

    @classmethod
    def of(cls, rows: list[Row]) -> "Grid":
        """Return the grid that holds these rows."""
        final = {row["target"]: row for row in rows if row["share"] == 1}
        scored = {row["target"] for row in rows if row["score"] is not None}
        return cls(
            shares=sorted({row["share"] for row in rows}),
            targets=list(final),
            tasks=[row["task"] for row in final.values()],
            budgets=[row["budget"] for row in final.values()],
            is_scored=np.array([target in scored for target in final]),
        )


@dataclass(frozen=True)
class Series:
    """One agent's results, over the seeds that finished every task. NaN means no code yet."""

    agent: str
    label: str
    grid: Grid
    ratios: np.ndarray  # [share][seed][target]
    scores: np.ndarray  # [share][seed][scored target]
    uses_frames: bool

    @property
    def seeds(self) -> int:
        """How many seeds there are."""
        return self.ratios.shape[1]

    @property
    def curves(self) -> np.ndarray:
        """The scores, raised to the lowest that a curve has."""
        return np.nan_to_num(self.scores, nan=LOWEST_SCORE).clip(LOWEST_SCORE)

    @property
    def has_few_seeds(self) -> bool:
        """Whether its seeds may differ, and are too few for an interval."""
        is_rule = is_deterministic(self.agent.removesuffix(PUBLISHED_SUFFIX))
        return self.seeds < FEWEST_SEEDS and not is_rule

    def interval(self, statistic: Statistic, scores: np.ndarray) -> Interval:
        """Return the statistic of the `scores`, and its 95% interval if the seeds are enough."""
        if self.seeds < FEWEST_SEEDS:
            return float(statistic(scores)), None, None
        tasks = np.array(self.grid.tasks)[self.grid.is_scored].tolist()
        order = list(dict.fromkeys(tasks))
        return with_interval(statistic, np.array(list(map(order.index, tasks))), scores)

    def band(self, statistic: Statistic, scores: np.ndarray) -> tuple[float, float, float]:
        """Return `interval`, or with too few seeds the range of the statistic over single ones."""
        value, low, high = self.interval(statistic, scores)
        if low is None or high is None:
            by_seed = statistic(scores[:, None])
            return value, min(value, by_seed.min()), max(value, by_seed.max())
        return value, low, high


def series_of(rows: list[Row], labels: Mapping[str, str]) -> list[Series]:
    """Return a series for each agent in `labels` that has finished every task with some seed."""
    grid = Grid.of([row for row in rows if row["agent"] in labels])
    by_run: dict[tuple[str, int], dict[tuple[float, str], Row]] = defaultdict(dict)
    for row in rows:
        by_run[row["agent"], row["seed"]][row["share"], row["target"]] = row
    wanted = [(share, target) for share in grid.shares for target in grid.targets]
    all_series = []
    for agent, label in labels.items():
        runs = [
            [points[key] for key in wanted]
            for (name, _), points in sorted(by_run.items())
            if name == agent and all(key in points for key in wanted)
        ]
        if runs:
            ratios = _column(runs, "ratio", grid)
            scores = _column(runs, "score", grid)[..., grid.is_scored]
            uses_frames = any(row["frames_used"] for run in runs for row in run)
            all_series.append(Series(agent, label, grid, ratios, scores, uses_frames))
    return all_series


def _column(runs: list[list[Row]], name: str, grid: Grid) -> np.ndarray:
    """Return one column of the runs' rows as [share][seed][target]."""
    values = np.array([[row[name] for row in run] for run in runs], float)
    return values.reshape(len(runs), len(grid.shares), len(grid.targets)).swapaxes(0, 1)
