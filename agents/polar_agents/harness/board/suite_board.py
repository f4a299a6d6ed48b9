"""The view for a suite: agents are ranked over all its tasks, beside the published runs."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_agents.harness.board.aggregates import (
    FEWEST_SEEDS,
    Interval,
    chance_with_interval,
    interquartile_mean,
    with_interval,
)
from polar_agents.harness.board.board import Board, Point
from polar_agents.harness.board.entries import (
    BUDGET_SHARES,
    LOWEST_SCORE,
    PUBLISHED_SUFFIX,
    Entry,
    entry_of,
    fers_along,
)
from polar_agents.harness.board.run_table import Row, RunTable
from polar_agents.harness.builtin import REFERENCES
from polar_agents.harness.suites import HALVINGS, SUITES, Suite, published_suite
from polar_agents.harness.suites.suite import BEST_RULE, KNOWING_RULE
from polar_agents.harness.tasks import AnyTask
from polar_agents.output.tables import legend, printable, table
from polar_gym import checks

_MOST_COLUMNS = 8  # with more targets, their table is too wide to print
_NO_WIDTH = 1e-9  # a narrower interval is rounding error
_NOTES = {
    BEST_RULE: "reference: the best formula for each task",
    KNOWING_RULE: "reference: a formula given the hidden channel",
}


@dataclass(frozen=True)
class SuiteBoard(Board):
    """The result of `bench_suite`. Printing it ranks its agents among the published ones.

    Attributes:
        suite: The suite, with its tasks and its published runs.
        agents: The names of the agents that ran in this benchmark.
        runs: A dict for each of their runs, with its `task`, `agent` and `seed`, and either its
            results or an `error`.
    """

    suite: Suite
    agents: list[str]
    runs: list[Row]

    extra_tables = ("chances", "targets")

    @functools.cached_property
    def entries(self) -> dict[str, Entry]:
        """Each agent's scores by its name, best first.

        A published agent that also ran here has "(published)" after its name.
        """
        entries = {}
        for name, agent, runs, is_published in self._contestants():
            if entry := entry_of(self.suite, agent, runs, is_published):
                entries[name] = entry
        ranked = sorted(entries, key=lambda name: -interquartile_mean(entries[name].scores))
        return {name: entries[name] for name in ranked}

    @property
    def scale(self) -> str:
        return self.suite.scale

    def _contestants(self) -> Iterator[tuple[str, str, RunTable, bool]]:
        """Yield each agent's name here and in its runs, their table, and if that is published."""
        own = RunTable(self.runs + self.suite.references)
        for agent in own.agents:
            yield agent, agent, own, False
        published = RunTable(self.suite.runs)
        for agent in published.agents:
            name = agent + PUBLISHED_SUFFIX if agent in self.agents else agent
            yield name, agent, published, True

    def summary(self) -> list[Row]:
        """Return a dict for each agent, best first.

        `score` rates the agent's final codes, and `efficiency` is the mean score along its learning
        curve. Both are interquartile means over the tasks and seeds, and the keys that end in
        `_low` and `_high` give their 95% intervals. `ratio` is the geometric mean of its codes' FER
        divided by the baseline's.
        """
        return [self._row(name, entry) for name, entry in self.entries.items()]

    def chance_to_beat(self, agent: str, other: str) -> Interval:
        """Return the probability that a run of `agent` beats one of `other` on a random task.

        Returns:
            That probability, and the two ends of its 95% interval. The ends are None if there are
            too few seeds.
        """
        first = self.entries[checks.keyword("agent", agent, self.entries)]
        second = self.entries[checks.keyword("agent", other, self.entries)]
        chance, low, high = chance_with_interval(self._task_numbers, first.scores, second.scores)
        if first.shows_its_spread and second.shows_its_spread:
            return chance, low, high
        return chance, None, None

    @functools.cached_property
    def chances(self) -> list[Row]:
        """A row with `chance_to_beat` for each ordered pair of agents."""
        rows = []
        for agent, other in itertools.permutations(self.entries, 2):
            chance, low, high = self.chance_to_beat(agent, other)
            pair: Row = {"agent": agent, "other": other}
            rows.append(pair | {"chance": chance, "low": low, "high": high})
        return rows

    def by_target(self) -> list[Row]:
        """Return a dict for each agent and target, with its median `score` and FER `ratio`.

        A target is a scenario in which codes are tested. A single task has one, and a task on a
        family has many. The score is None where the best known code is hardly better than the best
        standard construction.
        """
        rows = []
        for name, entry in self.entries.items():
            scores = iter(np.median(entry.scores, axis=0).tolist())
            ratios = np.median(entry.ratios, axis=0).tolist()
            for target, ratio in zip(self.suite.all_targets, ratios, strict=True):
                score = next(scores) if target.is_scored else None
                rows.append({"agent": name, "target": target.name, "score": score, "ratio": ratio})
        return rows

    def tables(self) -> dict[str, list[Row]]:
        """Return the rows of each CSV file, by the file's name without its suffix."""
        return super().tables() | {"chances": self.chances, "targets": self.by_target()}

    def ranking(self) -> str:
        """Return the main table as text."""
        header = ["agent", *self._columns(), "note"]
        next_below = dict(itertools.pairwise(self.entries))
        rows = []
        for row in self.summary():
            name = row["agent"]
            score = _shown(row["score"], row["score_low"], row["score_high"])
            efficiency = _shown(row["efficiency"], row["efficiency_low"], row["efficiency_high"])
            ratio = f"{row['ratio']:.2f}"
            beats = ""
            if name in next_below:
                beats = _shown(*self.chance_to_beat(name, next_below[name]))
            note = _note(self.entries[name])
            rows.append([name, score, efficiency, ratio, beats, row["seeds"], note])
        return table(header, rows)

    def _columns(self) -> dict[str, str]:
        """Return what each column of numbers in the ranking means, by its heading."""
        baseline = BEST_RULE if self.suite.references else "standard"
        return {
            "score": f"How good the agent's final codes are. It is {self.scale}. Higher is better. "
            "This is the interquartile mean over tasks and seeds: the mean of the middle half.",
            "efficiency": "How quickly the agent learns. It is the mean of its scores at "
            f"1/{2**HALVINGS}, 1/{2 ** (HALVINGS - 1)} and so on up to its whole budget of frames, "
            f"with each counted as at least {LOWEST_SCORE}.",
            f"FER / {baseline}": "The FER of the agent's codes divided by that of the codes that "
            "score 0, as a geometric mean. Lower is better.",
            "beats the next": "The probability that a run of this agent scores higher than a run "
            "of the agent in the next row, on a random task.",
            "seeds": "The number of runs on each task. Brackets hold 95% intervals, which need "
            f"{FEWEST_SEEDS} seeds.",
        }

    @property
    def _task_numbers(self) -> np.ndarray:
        """The number of each scored target's task."""
        numbers = []
        for number, targets in enumerate(self.suite.targets.values()):
            numbers += [number for target in targets if target.is_scored]
        return np.array(numbers)

    def _row(self, name: str, entry: Entry) -> Row:
        """Return an entry's row of the summary. Its efficiency is the mean along its curves."""
        score, score_low, score_high = self._mean(entry, entry.scores)
        efficiency, efficiency_low, efficiency_high = self._mean(entry, entry.curves.mean(0))
        if efficiency_low is not None:
            efficiency_low = max(efficiency_low, LOWEST_SCORE)
        return {
            "agent": name,
            "published": entry.is_published,
            "score": score,
            "score_low": score_low,
            "score_high": score_high,
            "efficiency": efficiency,
            "efficiency_low": efficiency_low,
            "efficiency_high": efficiency_high,
            "ratio": float(np.exp(np.log(entry.ratios).mean())),
            "budget_used": entry.budget_used,
            "seeds": len(entry.scores),
            "published_codes": entry.published_codes,
        }

    def _mean(self, entry: Entry, scores: np.ndarray) -> Interval:
        """Return the interquartile mean of `scores`, with an interval if the entry allows one."""
        mean, low, high = with_interval(interquartile_mean, self._task_numbers, scores)
        if entry.shows_its_spread:
            return mean, low, high
        return mean, None, None

    def _points(self) -> Iterator[Point]:
        for name, agent, runs, is_published in self._contestants():
            for task in self.suite.tasks:
                for run in runs.finished(task.name, agent):
                    yield from self._points_of(task, run | {"agent": name}, is_published)

    def _points_of(self, task: AnyTask, run: Row, is_published: bool) -> Iterator[Point]:
        """Yield a run's points, on each of the task's targets."""
        for share, fers in zip(BUDGET_SHARES, fers_along(task, run), strict=True):
            budget = int(task.frames * share)
            for place, target in enumerate(self.suite.targets[task]):
                point = Point.unmeasured(run, target.name, budget, share, is_published)
                if fers:
                    fer = np.array(fers[place])
                    score = float(target.score(fer)) if target.is_scored else None
                    point = point._replace(
                        fer=fers[place], ratio=float(target.ratio(fer)), score=score
                    )
                yield point

    def _curve_points(self) -> list[Row]:
        return [
            {"agent": name, "budget": share, "score": float(score)}
            for name, entry in self.entries.items()
            for share, score in zip(BUDGET_SHARES, interquartile_mean(entry.curves), strict=True)
        ]

    def _tasks_and_results(self) -> dict[str, Any]:
        return self.suite.to_dict() | {"summary": self.summary(), "chances": self.chances}

    def _paragraphs(self) -> list[str]:
        paragraphs = [self._heading(), self.ranking(), legend(self._columns())]
        if unranked := [agent for agent in self.agents if agent not in self.entries]:
            names = printable(", ".join(unranked))
            paragraphs.append(f"Not ranked, since no seed has finished every task: {names}.")
        if len(self.entries) > 1:
            ranked_agents = [name for name in self.agents if name in self.entries]
            paragraphs += [self._chances_table(name) for name in ranked_agents]
        if len(self.suite.all_targets) <= _MOST_COLUMNS:
            paragraphs.append(self._targets_table())
        return paragraphs

    def _heading(self) -> str:
        """Return what the suite is, and which of its tasks are here."""
        lines = [f"{self.suite.title}: {self.suite.about}"]
        if self.suite.name in SUITES:
            names = [task.name for task in self.suite.tasks]
            if len(names) < len(published_suite(self.suite.name).tasks):
                lines.append(f"This ranking is on {', '.join(names)} alone.")
        return "\n".join(map(printable, lines))

    def _chances_table(self, agent: str) -> str:
        """Return a table of one agent's chance to beat each of the others."""
        others = [other for other in self.entries if other != agent]
        rows = [[other, _shown(*self.chance_to_beat(agent, other))] for other in others]
        return table([f"{agent} against", "probability of scoring higher"], rows)

    def _targets_table(self) -> str:
        """Return a table of each agent's median score on each scored target."""
        targets = [target.name for target in self.suite.all_targets if target.is_scored]
        rows = [
            [name, *map(_rounded, np.median(entry.scores, axis=0))]
            for name, entry in self.entries.items()
        ]
        return table(["median score by task", *targets], rows)


def _note(entry: Entry) -> str:
    """Return the remark that ends an entry's line in the ranking."""
    note = REFERENCES.get(entry.agent, "") if entry.is_published else "this run"
    note = _NOTES.get(entry.agent, note)
    if entry.published_codes:
        targets = f"{entry.published_codes} of {entry.scores.shape[1]} targets"
        note += f"; its code is the published best one on {targets}"
    return note


def _shown(value: float, low: float | None, high: float | None) -> str:
    """Return a value as text, followed by its interval if it has one."""
    if low is None or high is None or high - low < _NO_WIDTH:
        return _rounded(value)
    return f"{_rounded(value)} [{_rounded(low)}, {_rounded(high)}]"


def _rounded(value: float) -> str:
    return f"{round(value, 2) + 0:.2f}"  # adding 0 turns -0.0 into 0.0
