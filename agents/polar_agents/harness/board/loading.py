"""Reads finished benchmarks from their folders, and merges them. Nothing is run or imported."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from polar_agents.harness.board.files import REPORT
from polar_agents.harness.board.leaderboard import Leaderboard
from polar_agents.harness.board.run_table import Row, RunTable
from polar_agents.harness.board.suite_board import SuiteBoard
from polar_agents.harness.suites import SUITES, Suite, published_suite
from polar_agents.harness.suites.published import with_published_runs
from polar_agents.harness.suites.records import suite_from
from polar_agents.harness.tasks import FamilyTask, Task, task_from
from polar_agents.output.records import read_record
from polar_gym import InputError, checks
from polar_gym.checks import shown

AnyBoard = Leaderboard | SuiteBoard
Kind = TypeVar("Kind", bound=Task | FamilyTask)
_DAMAGE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, RecursionError)


def load_board(*sources: Any) -> AnyBoard:
    """Load the leaderboard of a finished benchmark, or merge several. No agent is run.

    Merging pools the agents, tasks and seeds by name. The benchmarks must all be of the same suite,
    or all of single tasks. Several draws of the hidden suite become one suite with all their tasks.

    Args:
        *sources: Output folders of `bench` or `bench_suite`, or the leaderboards that they
            returned.

    Returns:
        A `Leaderboard` for single tasks, or a `SuiteBoard` for a suite.
    """
    if not sources:
        raise InputError("No folder was given; name the output folder of a benchmark, or several.")
    boards = [each if isinstance(each, AnyBoard) else _read(each) for each in sources]
    if len(boards) == 1:
        return boards[0]
    on_tasks = [board for board in boards if isinstance(board, Leaderboard)]
    on_suites = [board for board in boards if isinstance(board, SuiteBoard)]
    kinds = ["single tasks"] * bool(on_tasks) + sorted({board.suite.name for board in on_suites})
    if len(kinds) > 1:
        raise InputError(
            f"These benchmarks are of {' and '.join(kinds)}, whose scores do not compare; load "
            "each kind by itself."
        )
    return _merged_tasks(on_tasks) if on_tasks else _merged_suites(on_suites)


def _read(source: Any) -> AnyBoard:
    """Return the board in a folder, or in its bench.json."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Got {shown(source)}; give each folder or board as its own argument.")
    path = Path(source, REPORT) if Path(source).is_dir() else Path(source)
    if not path.exists():
        raise InputError(
            f"There is no {path}. Give the output folder of a benchmark that has finished; to "
            "finish one, run its command again."
        )
    record = read_record(path, "tasks", "runs", "summary")
    try:
        board = _board_from(record)
        _check_whole(board)
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged ({type(error).__name__}: {error}); run its benchmark's command "
            "again, which writes it anew from the stored runs."
        ) from None
    return board


def _check_whole(board: AnyBoard) -> None:
    """Read all that figures and merging will, so that any damage shows now."""
    board.rows()
    str(board)
    for run in RunTable(board.runs).finished():
        _counts(run)
    names = [task["name"] for task in board.to_dict()["tasks"]]
    for run in board.runs:
        checks.keyword("A run's task", run["task"], names)


def _board_from(record: dict[str, Any]) -> AnyBoard:
    runs = record["runs"]
    agents = RunTable(runs).agents
    if "suite" in record:
        name = record["suite"]
        about = published_suite(name).about if name in SUITES else "Its tasks are in bench.json."
        return SuiteBoard(with_published_runs(suite_from(record, about)), agents, runs)
    standards = {row["task"]: row["standard"] for row in record["summary"]}
    return Leaderboard(list(map(task_from, record["tasks"])), agents, runs, standards)


def _merged_tasks(boards: list[Leaderboard]) -> Leaderboard:
    tasks = _distinct_tasks(task for board in boards for task in board.tasks)
    standards = {task.name: board.standard_of(task) for board in boards for task in board.tasks}
    runs = _pooled(board.runs for board in boards)
    return Leaderboard(tasks, RunTable(runs).agents, runs, standards)


def _merged_suites(boards: list[SuiteBoard]) -> SuiteBoard:
    draws = {board.suite.draw for board in boards}
    if len(draws) > 1:
        boards = [_named_by_draw(board) for board in boards]
    suites = [board.suite for board in boards]
    tasks = _distinct_tasks(task for suite in suites for task in suite.tasks)
    targets = {task.name: its for suite in suites for task, its in suite.targets.items()}
    suite = Suite(
        suites[0].name,
        suites[0].about if len(draws) == 1 else f"The tasks of {len(draws)} draws.",
        {task: targets[task.name] for task in tasks},
        draw=suites[0].draw,
        references=_pooled(suite.references for suite in suites),
    )
    runs = _pooled(board.runs for board in boards)
    return SuiteBoard(with_published_runs(suite), RunTable(runs).agents, runs)


def _named_by_draw(board: SuiteBoard) -> SuiteBoard:
    """Return the board with the draw in its tasks' names, since every draw has the same names."""
    if board.suite.draw is None:  # it was merged before
        return board

    def named(name: str) -> str:
        return f"{name} of draw {board.suite.draw}"

    def renamed(runs: list[Row]) -> list[Row]:
        return [run | {"task": named(run["task"])} for run in runs]

    targets = {
        replace(task, name=named(task.name)): tuple(t._replace(name=named(t.name)) for t in its)
        for task, its in board.suite.targets.items()
    }
    references = renamed(board.suite.references)
    suite = replace(board.suite, targets=targets, runs=[], draw=None, references=references)
    return SuiteBoard(suite, board.agents, renamed(board.runs))


def _distinct_tasks(tasks: Iterable[Kind]) -> list[Kind]:
    """Return each task once, and refuse two different ones of the same name."""
    by_name: dict[str, Kind] = {}
    for task in tasks:
        first = by_name.setdefault(task.name, task).to_dict()
        again = task.to_dict()
        if keys := [key for key in first | again if first.get(key) != again.get(key)]:
            raise InputError(
                f"Two of these benchmarks have a task {task.name}, with different "
                f"{' and '.join(keys)}; load each by itself."
            )
    return list(by_name.values())


def _pooled(tables: Iterable[list[Row]]) -> list[Row]:
    """Return each run once. A finished run replaces a failed one, and two others must agree."""
    runs: dict[tuple[str, str, int], Row] = {}
    for run in (run for table in tables for run in table):
        key = run["agent"], run["task"], run["seed"]
        if key not in runs or "error" in runs[key]:
            runs[key] = run
        elif "error" not in run and _counts(run) != _counts(runs[key]):
            raise InputError(
                f"Two of these benchmarks have {run['agent']} on {run['task']} with the seed "
                f"{run['seed']}, and their results differ. Run the two versions of the agent under "
                "different names, or load each benchmark by itself."
            )
    return list(runs.values())


def _counts(run: Row) -> Any:
    """Return the errors and the frames of a run's final test."""
    return run["tests"] if "tests" in run else (run["test"]["errors"], run["test"]["frames"])
