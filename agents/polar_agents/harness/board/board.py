"""What every leaderboard does with its runs: it lists failures, prints, and fills files."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple, Self

from polar_agents.harness.board.run_table import Row, RunTable
from polar_agents.output.tables import printable


class Point(NamedTuple):
    """How one run stood on one target, once it had been allowed so many frames."""

    agent: str
    task: str
    target: str
    seed: int
    budget: int
    share: float
    frames_used: int
    fer: float | None
    ratio: float | None
    score: float | None
    published: bool

    @classmethod
    def unmeasured(cls, run: Row, target: str, budget: int, share: float, published: bool) -> Self:
        """Return the point of a run that had no code yet."""
        names = run["agent"], run["task"], target, run["seed"]
        return cls(*names, budget, share, min(budget, run["frames"]), None, None, None, published)


class Board(ABC):
    """A view of a table of runs. A subclass says how the agents are ranked and shown."""

    agents: list[str]
    runs: list[Row]
    extra_tables: ClassVar[tuple[str, ...]] = ()  # names what a subclass adds to `tables`

    @property
    def _table(self) -> RunTable:
        return RunTable(self.runs)

    @property
    def crashes(self) -> list[Row]:
        """The runs that crashed or were refused."""
        return self._table.failed()

    def finished(self, task: str, agent: str | None = None) -> list[Row]:
        """Return the runs on a task that were scored, of all agents or of one."""
        return self._table.finished(task, agent)

    def tables(self) -> dict[str, list[Row]]:
        """Return the rows of each CSV file, by the file's name without its suffix."""
        return {
            "leaderboard": self.summary(),
            "curves": self._curve_points(),
            "results": self.rows(),
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the content of bench.json: the tasks, the results, and then every run."""
        return self._tasks_and_results() | {"runs": self.runs}

    def __str__(self) -> str:
        failures = "\n".join(_failure_line(run) for run in self.crashes)
        return "\n\n".join([*self._paragraphs(), failures]).rstrip()

    @abstractmethod
    def summary(self) -> list[Row]:
        """Return the rows of the ranking, best first."""

    def rows(self) -> list[Row]:
        """Return a dict for each agent, task, seed and budget, as in results.csv.

        These are the points of the learning curves. `budget` is the number of frames that the run
        had been allowed so far, and `share` is that number divided by the whole budget. `fer`,
        `ratio` and `score` are None where the agent had no code yet. A task on a family has a row
        for each scenario that is tested, which `target` names.
        """
        return [point._asdict() for point in self._points()]

    @property
    @abstractmethod
    def scale(self) -> str:
        """What a score means, to complete the sentence "A score is ..."."""

    @abstractmethod
    def _points(self) -> Iterator[Point]:
        """Yield each point of each run's learning curve."""

    @abstractmethod
    def _curve_points(self) -> list[Row]:
        """Return a row for each point of the learning curves."""

    @abstractmethod
    def _tasks_and_results(self) -> dict[str, Any]:
        """Return what bench.json holds before the runs."""

    @abstractmethod
    def _paragraphs(self) -> list[str]:
        """Return the titles and the tables that are printed above the failed runs."""


def _failure_line(run: Row) -> str:
    failure = "was refused" if run.get("refused") else "crashed"
    line = f"{run['agent']} {failure} on {run['task']}, seed {run['seed']}: {run['error']}"
    return printable(line)
