"""A benchmark's runs, summed up over seeds."""

import math
import statistics
from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_agents.harness.aggregates import FEWEST_SEEDS
from polar_agents.harness.tasks import Task
from polar_agents.output.tables import printable, table
from polar_gym import FerResult

_WIDENING = 0.1  # of the range's logarithm, at each end


def median_interval(lows: list[float], highs: list[float]) -> tuple[float, float]:
    """An interval for the median over seeds, from order statistics of the runs' own intervals.

    It covers 95% or more from 6 seeds up. With 5 it is their whole range, which covers 94%.
    """
    count, trimmed = len(lows), 0
    while sum(math.comb(count, i) for i in range(trimmed + 2)) / 2**count <= 0.025:
        trimmed += 1
    return sorted(lows)[trimmed], sorted(highs)[-1 - trimmed]


def ratio_interval(lows: list[float], highs: list[float]) -> tuple[float, float]:
    """Return `median_interval`, widened to 95% where it is the whole range of 5 seeds."""
    low, high = median_interval(lows, highs)
    if len(lows) != FEWEST_SEEDS or not low:
        return low, high
    factor = (high / low) ** _WIDENING
    return low / factor, high * factor


@dataclass(frozen=True)
class Leaderboard:
    """The runs of `bench`. It prints as a ranked table."""

    tasks: list[Task]
    agents: list[str]
    runs: list[dict[str, Any]]  # task, agent and seed; then the run's record, or "error"

    @property
    def crashes(self) -> list[dict[str, Any]]:
        return [run for run in self.runs if "error" in run]

    def finished(self, task: str, agent: str | None = None) -> list[dict[str, Any]]:
        runs = (run for run in self.runs if run["task"] == task and "error" not in run)
        return [run for run in runs if agent in (None, run["agent"])]

    def summary(self) -> list[dict[str, Any]]:
        """A row for each task and agent, best first. `ratio` is None if nothing was measured.

        `ratio_low` and `ratio_high` are a 95% interval only if `has_interval`. With fewer than 5
        seeds they are merely the range of the runs.
        """
        rows = []
        for task in self.tasks:
            unranked = [self._row(task, agent) for agent in self.agents]
            rows += sorted(unranked, key=lambda row: (row["ratio"] is None, row["ratio"] or 0))
        return rows

    def _row(self, task: Task, agent: str) -> dict[str, Any]:
        runs = self.finished(task.name, agent)
        failed = [run for run in self.crashes if (run["task"], run["agent"]) == (task.name, agent)]
        row: dict[str, Any] = {"task": task.name, "agent": agent, "standard": task.standard}
        row |= {"seeds": len(runs), "crashes": len(failed)}
        ratios = [run["ratios"][task.standard] for run in runs]
        ends = [ratio["interval"] for ratio in ratios]
        low = high = None
        if runs and all(high is not None for _, high in ends):
            low, high = ratio_interval([end[0] for end in ends], [end[1] for end in ends])
        return row | {
            "ratio": _median([ratio["ratio"] for ratio in ratios]),
            "ratio_low": low,
            "ratio_high": high,
            "ratio_to_tal_vardy": _median([run["ratios"]["tal-vardy"]["ratio"] for run in runs]),
            **{
                name: _median([run[name] for run in runs])
                for name in ("frames", "steps", "seconds")
            },
            "refused": sum("refused" in run for run in failed),
            "has_interval": low is not None and len(runs) >= FEWEST_SEEDS,
        }

    def curves(self, task: str, agent: str) -> tuple[np.ndarray, np.ndarray]:
        """Frames used, and [seed, point] FER ratios. A run that has ended keeps its last ratio."""
        curves = [np.array(run["curve"]) for run in self.finished(task, agent) if run["curve"]]
        if not curves or not all(curve[-1, 0] for curve in curves):
            return np.empty(0), np.empty((0, 0))
        first, last = max(c[0, 0] for c in curves), max(c[-1, 0] for c in curves)
        marks = {at for curve in curves for at in curve[:-1, 0] if at >= first}
        frames = np.array(sorted({*marks, last}))
        return frames, np.array(
            [c[np.searchsorted(c[:, 0], frames, "right") - 1, 1] for c in curves]
        )

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """The CSV files, by name."""
        points = [
            {name: run[name] for name in ("task", "agent", "seed")} | {"frames": at, "ratio": ratio}
            for run in self.runs
            for at, ratio in run.get("curve", ())
        ]
        return {"leaderboard": self.summary(), "curves": points}

    def to_dict(self) -> dict[str, Any]:
        tasks = [task.to_dict() for task in self.tasks]
        return {"tasks": tasks, "summary": self.summary(), "runs": self.runs}

    def __str__(self) -> str:
        parts = [self._task_text(task) for task in self.tasks]
        return "\n\n".join([*parts, crash_lines(self.crashes)]).rstrip()

    def _task_text(self, task: Task) -> str:
        title = f"{printable(task.name)}: {task.scenario}; at most {task.frames:,} frames."
        for run in self.finished(task.name)[:1]:
            standard = run["standards"][task.standard]
            title += (
                f"\nFER of {task.standard}: {FerResult(standard['errors'], standard['frames'])}."
            )
        header = [
            "agent",
            f"FER / {task.standard}, median",
            "/ tal-vardy",
            "frames",
            "seconds",
            "seeds",
        ]
        rows = [_cells(row) for row in self.summary() if row["task"] == task.name]
        return f"{title}\n\n{table(header, rows)}"


def crash_lines(crashes: list[dict[str, Any]]) -> str:
    lines = [
        f"{r['agent']} {'was refused' if r.get('refused') else 'crashed'} on {r['task']}, "
        f"seed {r['seed']}: {r['error']}"
        for r in crashes
    ]
    return "\n".join(map(printable, lines))


def _median(values: list[Any]) -> float | None:
    return statistics.median(values) if values and None not in values else None


def _cells(row: dict[str, Any]) -> list[str]:
    def number(name: str, form: str = "#.3g") -> str:
        return "" if row[name] is None else format(row[name], form).rstrip(".")

    score = number("ratio")
    if row["has_interval"]:
        score += f" [{number('ratio_low')}, {number('ratio_high')}]"
    failure = "refused" if row["refused"] == row["crashes"] else "crashed"
    if row["ratio"] is None:
        score = "unresolved" if row["seeds"] else failure
    seeds = f"{row['seeds']}" + (f", {row['crashes']} {failure}" if row["crashes"] else "")
    used = [number("frames", ",.0f"), number("seconds", ".1f")]
    return [row["agent"], score, number("ratio_to_tal_vardy"), *used, seeds]
