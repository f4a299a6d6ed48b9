"""The runs of a benchmark, and the ways to select among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Row = dict[str, Any]


@dataclass(frozen=True)
class RunTable:
    """A row for each run. It has "task", "agent" and "seed", and then its results or an "error"."""

    rows: list[Row]

    @property
    def agents(self) -> list[str]:
        """The agents' names, in the order of their first runs."""
        return list(dict.fromkeys(run["agent"] for run in self.rows))

    def finished(self, task: str | None = None, agent: str | None = None) -> list[Row]:
        """Return the runs that were scored: all of them, or those of one task or agent."""
        return [run for run in self._select(task, agent) if "error" not in run]

    def failed(self, task: str | None = None, agent: str | None = None) -> list[Row]:
        """Return the runs that crashed or were refused: all, or those of one task or agent."""
        return [run for run in self._select(task, agent) if "error" in run]

    def complete_seeds(self, agent: str, tasks: Sequence[str]) -> list[list[Row]]:
        """Return an agent's runs as [seed][task], for the seeds that finished all the `tasks`."""
        runs = {(run["seed"], run["task"]): run for run in self.finished(agent=agent)}
        seeds = sorted({seed for seed, _ in runs})
        complete = [seed for seed in seeds if all((seed, task) in runs for task in tasks)]
        return [[runs[seed, task] for task in tasks] for seed in complete]

    def _select(self, task: str | None, agent: str | None) -> list[Row]:
        return [
            run
            for run in self.rows
            if task in (None, run["task"]) and agent in (None, run["agent"])
        ]
