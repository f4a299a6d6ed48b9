"""The view for single tasks: agents are ranked on each, by their FER over the standard code's."""

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from polar_agents.harness.board.aggregates import FEWEST_SEEDS, ratio_interval
from polar_agents.harness.board.board import Board, Point
from polar_agents.harness.board.run_table import Row
from polar_agents.harness.scoring import BaselineScorer
from polar_agents.harness.suites.suite import FEWEST_ERRORS
from polar_agents.harness.tasks import Task
from polar_agents.output.tables import legend, printable, table
from polar_gym import FerResult

_COLUMNS = {
    "FER ratio": "The frame error rate (FER) of the agent's final code, divided by that of a "
    "standard construction on the same fresh noise. Below 1, the agent's code is better. It is the "
    f"median over the seeds, with a 95% interval in brackets if there are {FEWEST_SEEDS} or more.",
    "frames, seconds": "The median number of frames that a run learned from, and its time.",
    "seeds": "The number of runs that finished.",
}


@dataclass(frozen=True)
class Leaderboard(Board):
    """The result of `bench`. Printing it shows a ranked table for each task.

    Attributes:
        tasks: The tasks that the agents ran on.
        agents: The names of the agents.
        runs: A dict for each run, with its `task`, `agent` and `seed`, and either its results or an
            `error`.
        standards: The name of each task's baseline, by the task's name, where it is known already.
    """

    tasks: list[Task]
    agents: list[str]
    runs: list[Row]
    # By task, the standard code's name if it is known already. Finding it may run a user's decoder.
    standards: dict[str, str] = field(default_factory=dict, repr=False)

    @property
    def scale(self) -> str:
        return "0 for the baseline, and rises by 1 for each halving of the frame error rate (FER)"

    def standard_of(self, task: Task) -> str:
        """Return the name of the code that the task's ratios are over."""
        return self.standards.get(task.name) or task.standard

    def summary(self) -> list[Row]:
        """Return a dict for each task and agent, with the best agent of each task first.

        `ratio` is the FER of the agent's code divided by the baseline's, as the median over the
        seeds, or None if nothing was measured. `ratio_low` and `ratio_high` are its 95% interval if
        `has_interval` is true. With fewer than 5 seeds they are only the range of the runs.
        """
        return [row for task in self.tasks for row in self._ranking(task)]

    def curves(self, task: str, agent: str) -> tuple[np.ndarray, np.ndarray]:
        """Return an agent's learning curves: the frames used, and FER ratios as [seed][point].

        A run that has ended keeps its last ratio. Both arrays are empty if a run used no frames.
        """
        curves = [np.array(run["curve"]) for run in self.finished(task, agent) if run["curve"]]
        if not curves or not all(curve[-1, 0] for curve in curves):
            return np.empty(0), np.empty((0, 0))
        latest_start = max(curve[0, 0] for curve in curves)
        latest_end = max(curve[-1, 0] for curve in curves)
        marks = {at for curve in curves for at in curve[:-1, 0] if at >= latest_start}
        frames = np.array(sorted({*marks, latest_end}))
        ratios = [curve[np.searchsorted(curve[:, 0], frames, "right") - 1, 1] for curve in curves]
        return frames, np.array(ratios)

    def _ranking(self, task: Task) -> list[Row]:
        """Return a row for each agent on one task, best first and the unmeasured last."""
        rows = [self._row(task, agent) for agent in self.agents]
        return sorted(rows, key=lambda row: (row["ratio"] is None, row["ratio"] or 0))

    def _row(self, task: Task, agent: str) -> Row:
        """Return the medians over the seeds of one agent on one task."""
        runs = self._table.finished(task.name, agent)
        failed = self._table.failed(task.name, agent)
        ratios = [run["ratios"][self.standard_of(task)] for run in runs]
        to_tal_vardy = [run["ratios"].get("tal-vardy", {}).get("ratio") for run in runs]
        low, high = _interval_over_seeds([ratio["interval"] for ratio in ratios])
        return {
            "task": task.name,
            "agent": agent,
            "standard": self.standard_of(task),
            "seeds": len(runs),
            "crashes": len(failed),
            "ratio": _median([ratio["ratio"] for ratio in ratios]),
            "ratio_low": low,
            "ratio_high": high,
            "ratio_to_tal_vardy": _median(to_tal_vardy),
            "frames": _median([run["frames"] for run in runs]),
            "steps": _median([run["steps"] for run in runs]),
            "seconds": _median([run["seconds"] for run in runs]),
            "refused": sum("refused" in run for run in failed),
            "has_interval": low is not None and len(runs) >= FEWEST_SEEDS,
        }

    def _points(self) -> Iterator[Point]:
        for task in self.tasks:
            for run in self.finished(task.name):
                yield from self._points_of(task, run)

    def _points_of(self, task: Task, run: Row) -> Iterator[Point]:
        """Yield a run's points. One that has ended keeps its last code."""
        name = self.standard_of(task)
        standard = run["standards"][name]
        measured = dict(run["curve"])
        for halvings in range(BaselineScorer.halvings, -1, -1):
            budget = task.frames >> halvings
            ratio = (
                run["ratios"][name]["ratio"] if budget >= run["frames"] else measured.get(budget)
            )
            fer = score = None
            if ratio is not None and standard["errors"]:
                fer = ratio * standard["errors"] / standard["frames"]
                score = math.log2(1 / max(ratio, FEWEST_ERRORS / standard["errors"]))
            point = Point.unmeasured(run, task.name, budget, 2.0**-halvings, published=False)
            yield point._replace(fer=fer, ratio=ratio, score=score)

    def _curve_points(self) -> list[Row]:
        points = []
        for run in self.runs:
            names = {key: run[key] for key in ("task", "agent", "seed")}
            for frames, ratio in run.get("curve", ()):
                points.append(names | {"frames": frames, "ratio": ratio})
        return points

    def _tasks_and_results(self) -> dict[str, Any]:
        return {"tasks": [task.to_dict() for task in self.tasks], "summary": self.summary()}

    def _paragraphs(self) -> list[str]:
        paragraphs = []
        for task in self.tasks:
            ratios = [f"FER ratio to {name}" for name in (self.standard_of(task), "tal-vardy")]
            header = ["agent", *ratios, "frames", "seconds", "seeds"]
            paragraphs.append(self._title(task))
            paragraphs.append(table(header, [_cells(row) for row in self._ranking(task)]))
        return [*paragraphs, legend(_COLUMNS)]

    def _title(self, task: Task) -> str:
        """Return the task in words, with its standard code's FER if any run has measured that."""
        title = printable(f"{task.name}: {task.scenario}. Budget: {task.frames:,} frames.")
        if task.scenario.noise.has_one_level:
            title += "\nAgents replay the recording's first half, and are scored on its second."
        runs = self.finished(task.name)
        if not runs:
            return title
        standard = runs[0]["standards"][self.standard_of(task)]
        fer = FerResult(standard["errors"], standard["frames"])
        return f"{title}\nThe baseline, {self.standard_of(task)}, has a FER of {fer}."


def _interval_over_seeds(intervals: list[Any]) -> tuple[float | None, float | None]:
    """Return the interval of the median ratio, or two Nones unless every run's has both ends."""
    lows = [low for low, _ in intervals]
    highs = [high for _, high in intervals]
    if not intervals or None in highs:
        return None, None
    return ratio_interval(lows, highs)


def _median(values: list[Any]) -> float | None:
    """Return the median, or None if there are no values or one is missing."""
    if not values or None in values:
        return None
    return statistics.median(values)


def _cells(row: Row) -> list[str]:
    """Return a row of the summary as it is printed."""

    def number(name: str, form: str = "#.3g") -> str:
        return "" if row[name] is None else format(row[name], form).rstrip(".")

    failure = "refused" if row["refused"] == row["crashes"] else "crashed"
    if row["ratio"] is None:
        score = "too few errors" if row["seeds"] else failure
    elif row["has_interval"]:
        score = f"{number('ratio')} [{number('ratio_low')}, {number('ratio_high')}]"
    else:
        score = number("ratio")
    seeds = str(row["seeds"])
    if row["crashes"]:
        seeds += f" ({row['crashes']} more {failure})"
    used = [number("frames", ",.0f"), number("seconds", ".1f")]
    return [row["agent"], score, number("ratio_to_tal_vardy"), *used, seeds]
