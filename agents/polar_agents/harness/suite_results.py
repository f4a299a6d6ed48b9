"""A suite's runs and its published ones, summed up over tasks and seeds."""

import functools
import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from polar_agents.harness.aggregates import (
    FEWEST_SEEDS,
    Interval,
    chance_with_interval,
    interquartile_mean,
    with_interval,
)
from polar_agents.harness.builtin import REFERENCES
from polar_agents.harness.results import crash_lines
from polar_agents.harness.rules import RULES
from polar_agents.harness.suites import Suite
from polar_agents.harness.tasks import AnyTask
from polar_agents.output.tables import table
from polar_gym import checks

HALVINGS = 6  # the curve has the whole budget, half of it, and so on
LOWEST_SCORE = -1  # on a curve, so that the first useless codes do not decide its mean
_MOST_COLUMNS = 8
_SCALE = (
    "A score is 0 at the best standard set and 1 at the best known code. Intervals are 95%, and "
    f"need {FEWEST_SEEDS} seeds."
)


class Entry(NamedTuple):
    """One agent, over the seeds that finished every task."""

    agent: str
    is_published: bool
    budget_used: float  # the mean share
    ratios: np.ndarray  # [seed][target]: its FER over the best standard set's
    scores: np.ndarray  # [seed][scored target]
    curves: np.ndarray  # [mark][seed][scored target], from the smallest budget to the whole
    published_codes: int  # the scored targets on which some run gave the published best code

    @property
    def shows_its_spread(self) -> bool:
        """Whether it has several seeds, or is a rule that gives the same codes for all."""
        return len(self.scores) > 1 or (self.agent in RULES and self.agent != "random")


@dataclass(frozen=True)
class SuiteBoard:
    """The runs of `bench` on a suite, beside the published ones. It prints as a ranked table."""

    suite: Suite
    agents: list[str]
    runs: list[dict[str, Any]]  # task, agent and seed; then the run's record, or "error"

    @property
    def crashes(self) -> list[dict[str, Any]]:
        return [run for run in self.runs if "error" in run]

    @functools.cached_property
    def entries(self) -> dict[str, Entry]:
        """Best first. A published agent that also ran here has "(published)" after its name."""
        found = {}
        for runs in (self.runs, self.suite.runs):
            for agent in dict.fromkeys(run["agent"] for run in runs):
                is_twin = runs is self.suite.runs and agent in self.agents
                if entry := _entry(self.suite, agent, runs):
                    found[agent + " (published)" * is_twin] = entry
        return dict(sorted(found.items(), key=lambda each: -interquartile_mean(each[1].scores)))

    @property
    def _task_numbers(self) -> np.ndarray:
        """The number of each scored target's task."""
        by_task = enumerate(self.suite.targets.values())
        return np.array([task for task, its in by_task for target in its if target.is_scored])

    def chance_to_beat(self, agent: str, other: str) -> Interval:
        """That a run of `agent` beats one of `other` on a random task, with its 95% interval.

        With too few seeds, the interval's ends are None.
        """
        pair = [
            self.entries[checks.keyword("agent", name, self.entries)] for name in (agent, other)
        ]
        found = chance_with_interval(self._task_numbers, pair[0].scores, pair[1].scores)
        return found if all(entry.shows_its_spread for entry in pair) else (found[0], None, None)

    def summary(self) -> list[dict[str, Any]]:
        """A row for each agent, best first. `score` and `efficiency` are interquartile means."""
        rows = []
        for name, entry in self.entries.items():
            row: dict[str, Any] = {"agent": name, "published": entry.is_published}
            for key, scores in {"score": entry.scores, "efficiency": entry.curves.mean(0)}.items():
                keys = (key, f"{key}_low", f"{key}_high")
                found = with_interval(interquartile_mean, self._task_numbers, scores)
                found = found if entry.shows_its_spread else (found[0], None, None)
                row |= zip(keys, found, strict=True)
            if row["efficiency_low"] is not None:
                row["efficiency_low"] = max(row["efficiency_low"], LOWEST_SCORE)
            row["ratio"] = float(np.exp(np.log(entry.ratios).mean()))
            row |= {"budget_used": entry.budget_used, "seeds": len(entry.scores)}
            rows.append(row | {"published_codes": entry.published_codes})
        return rows

    @functools.cached_property
    def chances(self) -> list[dict[str, Any]]:
        """A row for each ordered pair of agents."""
        keys = ("agent", "other", "chance", "low", "high")
        pairs = itertools.permutations(self.entries, 2)
        return [dict(zip(keys, (*p, *self.chance_to_beat(*p)), strict=True)) for p in pairs]

    def by_target(self) -> list[dict[str, Any]]:
        """Medians over seeds. A target without headroom has no score."""
        rows = []
        for name, entry in self.entries.items():
            scores = iter(np.median(entry.scores, axis=0).tolist())
            ratios = np.median(entry.ratios, axis=0).tolist()
            for target, ratio in zip(self.suite.all_targets, ratios, strict=True):
                score = next(scores) if target.is_scored else None
                rows.append({"agent": name, "target": target.name, "score": score, "ratio": ratio})
        return rows

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """The CSV files, by name."""
        points = [
            {"agent": name, "budget": 2.0 ** (mark - HALVINGS), "score": float(score)}
            for name, entry in self.entries.items()
            for mark, score in enumerate(interquartile_mean(entry.curves))
        ]
        listed = {"leaderboard": self.summary(), "curves": points}
        return listed | {"chances": self.chances, "targets": self.by_target()}

    def to_dict(self) -> dict[str, Any]:
        return {
            "suite": self.suite.name,
            "tasks": [task.to_dict() for task in self.suite.tasks],
            "targets": [target.to_dict() for target in self.suite.all_targets],
            "summary": self.summary(),
            "chances": self.chances,
            "runs": self.runs,
        }

    def ranking(self) -> str:
        """The main table."""
        header = ["agent", "score", "efficiency", "FER / standard", "beats the next", "seeds", ""]
        rows, following = [], dict(itertools.pairwise(self.entries))
        for row in self.summary():
            name, entry = row["agent"], self.entries[row["agent"]]
            scores = [
                _with_interval(row[key], row[f"{key}_low"], row[f"{key}_high"])
                for key in ("score", "efficiency")
            ]
            chance = name in following and self.chance_to_beat(name, following[name])
            ratio, beats = f"{row['ratio']:.2f}", _with_interval(*chance) if chance else ""
            note = REFERENCES.get(entry.agent, "") if entry.is_published else "this run"
            if entry.published_codes:
                targets = f"{entry.published_codes} of {entry.scores.shape[1]} targets"
                note += f"; its code is the published best one on {targets}"
            rows.append([name, *scores, ratio, beats, row["seeds"], note])
        return table(header, rows)

    def __str__(self) -> str:
        parts = [f"{self.suite.name}: {self.suite.about}\n{_SCALE}", self.ranking()]
        for name in (name for name in self.agents if name in self.entries):
            others = [other for other in self.entries if other != name]
            rows = [[other, _with_interval(*self.chance_to_beat(name, other))] for other in others]
            parts += [table([f"{name} against", "chance to beat it"], rows)] if rows else []
        if len(targets := self.suite.all_targets) <= _MOST_COLUMNS:
            rows = [
                [name, *(f"{score:.2f}" for score in np.median(entry.scores, axis=0))]
                for name, entry in self.entries.items()
            ]
            parts.append(table(["median score", *(t.name for t in targets if t.is_scored)], rows))
        return "\n\n".join([*parts, crash_lines(self.crashes)]).rstrip()


def _with_interval(value: float, low: float | None, high: float | None) -> str:
    if low is None or high is None or high - low < 1e-9:
        return _rounded(value)
    return f"{_rounded(value)} [{_rounded(low)}, {_rounded(high)}]"


def _rounded(value: float) -> str:
    return f"{round(value, 2) + 0:.2f}"  # adding 0 turns -0.0 into 0.0


def _entry(suite: Suite, agent: str, runs: list[dict[str, Any]]) -> Entry | None:
    own = {(r["seed"], r["task"]): r for r in runs if r["agent"] == agent and "error" not in r}
    seeds = [s for s in sorted({s for s, _ in own}) if all((s, t.name) in own for t in suite.tasks)]
    if not seeds:
        return None
    by_seed = [[(task, own[seed, task.name]) for task in suite.tasks] for seed in seeds]
    fers = np.array([np.hstack([_marked_fers(*each) for each in row]) for row in by_seed])
    pairs = list(zip(suite.all_targets, fers.T, strict=True))  # each is [mark][seed]
    ratios = np.stack([target.ratio(its[-1]) for target, its in pairs], axis=-1)
    scores = np.stack([target.score(its) for target, its in pairs if target.is_scored], axis=-1)
    used = float(np.mean([run["frames"] / task.frames for row in by_seed for task, run in row]))
    copies = {name for row in by_seed for each in row for name in _with_best_code(suite, *each)}
    curves = scores.clip(LOWEST_SCORE)
    return Entry(agent, runs is suite.runs, used, ratios, scores[-1], curves, len(copies))


def _with_best_code(suite: Suite, task: AnyTask, run: dict[str, Any]) -> list[str]:
    """Return the scored targets where a run gave the best known code, which can be looked up."""
    pairs = zip(suite.targets[task], run.get("info_sets", ()), strict=False)
    return [its.name for its, found in pairs if its.is_scored and tuple(found) == its.best.info_set]


def _marked_fers(task: AnyTask, run: dict[str, Any]) -> np.ndarray:
    """[mark][target]. A run that has ended keeps its codes, and one without any loses all."""
    final = [errors / frames for errors, frames in run["tests"]]
    known, lost = dict(run["curve"]), [1.0] * len(final)
    marks = [task.frames >> halvings for halvings in range(HALVINGS, -1, -1)]
    return np.array([final if at >= run["frames"] else known.get(at, lost) for at in marks])
