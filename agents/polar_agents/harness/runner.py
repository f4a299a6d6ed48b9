"""`bench` and `bench_suite`: run each agent on each task and seed, and keep each run as it ends."""

import contextlib
import functools
import itertools
import json
import logging
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from polar_agents.harness.builtin import check_built_in
from polar_agents.harness.entrants import AgentFile, Entrant, find_entrants
from polar_agents.harness.jobs import (
    Finished,
    Job,
    Record,
    check_loads,
    run_here,
    run_in_processes,
    run_on_cluster,
)
from polar_agents.harness.results import Leaderboard
from polar_agents.harness.sources import digest
from polar_agents.harness.suite_results import SuiteBoard
from polar_agents.harness.suites import Suite, Target, load_suite
from polar_agents.harness.tasks import AnyTask, find_task, with_budget
from polar_agents.output.runs import Growth, Out, Run, open_run
from polar_agents.output.tables import write_csv
from polar_gym import InputError, checks
from polar_gym.channel import meter
from polar_gym.files import write_text
from polar_gym.simd.jit import check_jit
from polar_gym.simulation.workers import Pool, open_pool

_REPORT, _TABLE, _PICTURE = "bench.json", "leaderboard.txt", "leaderboard.png"
_OUTPUTS = [_REPORT, "leaderboard.csv", "curves.csv", _TABLE, _PICTURE]
_OF_A_SUITE = ["chances.csv", "targets.csv"]
USUAL_AGENTS, USUAL_TASK = ("random", "sarsa"), "16-sc"
_MOST_SEEDS = 1000
_MAY_GROW: Growth = dict.fromkeys(
    ("agents", "tasks", "seeds"), lambda before, now: all(each in now for each in before)
)

Progress = Callable[[str, float], None]
Board = TypeVar("Board", Leaderboard, SuiteBoard)
logger = logging.getLogger("polar_gym")


def bench(
    agents: Any = USUAL_AGENTS,
    tasks: Any = USUAL_TASK,
    *,
    seeds: int = 5,
    seed: int = 0,
    frames: int | None = None,
    steps: int | None = None,
    workers: int | None = None,
    client: Any = None,
    out: Out = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    isolate: bool = False,
    settings: dict[str, Any] | None = None,
) -> Leaderboard:
    """Score agents on single tasks. The result prints as a table.

    Args:
        agents: Built-in names, "module:attribute", or classes as in `Agent`. A dict names them.
        tasks: Names in `TASKS`, JSON files or `Task`s.
        seeds: How many, from `seed` on.
        frames, steps: Replace the tasks' budgets.
        settings: By agent, a dict of keywords, or a list of dicts for a sweep.
        workers: Processes, for runs side by side.
        isolate: Give a class's runs new processes too, so that they share no global state.

    >>> board = pa.bench(["random", "sarsa"], "16-sc", seeds=1, workers=1)
    >>> board.summary()[0]["agent"]
    'sarsa'
    """
    listed = checks.one_or_many("tasks", tasks)
    chosen = list(dict.fromkeys(find_task(task, frames, steps) for task in listed))
    if not chosen or len({task.name for task in chosen}) < len(chosen):
        raise InputError(f"tasks is {checks.shown(tasks)}; give one or more, with distinct names.")
    how = _How(seeds, seed, workers, client, out, overwrite, progress, isolate)
    entrants, board = find_entrants(agents, settings), functools.partial(Leaderboard, chosen)
    return _bench(dict.fromkeys(chosen, ()), entrants, how, board, {})


def bench_suite(
    suite: Any,
    agents: Any = None,
    *,
    seeds: int = 5,
    seed: int = 0,
    frames: int | None = None,
    steps: int | None = None,
    workers: int | None = None,
    client: Any = None,
    out: Out = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    isolate: bool = False,
    settings: dict[str, Any] | None = None,
) -> SuiteBoard:
    """Rank agents on a suite, beside the published runs unless the budget is changed.

    Args:
        suite: One of `SUITES`.
        agents, seeds, frames, steps, isolate, settings: As for `bench`; by default nothing runs.

    >>> pa.bench_suite("blind").summary()[0]["agent"]
    'paired'
    """
    suite = load_suite(suite)
    if agents is None and (frames, steps, settings or None) != (None, None, None):
        raise InputError("A budget or a setting is for an agent's runs; give an agent, or drop it.")
    targets = {with_budget(task, frames, steps): its for task, its in suite.targets.items()}
    if targets.keys() != suite.targets.keys():
        logger.warning(f"That is not the budget of {suite.name}; its published runs are left out.")
        suite = Suite(f"{suite.name} with another budget", suite.about, targets)
    how = _How(seeds, seed, workers, client, out, overwrite, progress, isolate)
    entrants = [] if agents is None else find_entrants(agents, settings)
    return _bench(
        targets, entrants, how, functools.partial(SuiteBoard, suite), {"suite": suite.name}
    )


class _How(NamedTuple):
    """The options that the two share."""

    seeds: int
    seed: int
    workers: int | None
    client: Any
    out: Out
    overwrite: bool
    progress: Progress | None
    isolate: bool

    def is_apart(self, entrant: Entrant) -> bool:
        """Whether each of its runs needs a new process."""
        is_named = isinstance(entrant.source, AgentFile)
        return is_named or (not entrant.is_built_in and (self.isolate or self.client is not None))


def _bench(
    targets: dict[AnyTask, tuple[Target, ...]],
    entrants: list[Entrant],
    how: _How,
    make_board: Callable[[list[str], list[Record]], Board],
    of_suite: dict[str, Any],
) -> Board:
    if meter.active:
        raise InputError("bench cannot run inside a run of bench; use the session's envs.")
    check_jit()
    first = checks.integer("seed", how.seed, 0)
    seeds = list(range(first, first + checks.integer("seeds", how.seeds, 1, _MOST_SEEDS)))
    for entrant in filter(how.is_apart, entrants):
        check_loads(entrant)
    for entrant in (each for each in entrants if not how.is_apart(each)):
        entrant.load()
        for task in targets if entrant.is_built_in else ():
            check_built_in(str(entrant.source), entrant.settings, task)
    names = [entrant.name for entrant in entrants]
    jobs = [Job(*each, targets[each[0]]) for each in itertools.product(targets, entrants, seeds)]
    identity = of_suite | {"agents": names, "tasks": [t.to_dict() for t in targets], "seeds": seeds}
    outputs = _OUTPUTS + _OF_A_SUITE * bool(of_suite)
    with (
        open_pool(how.workers, how.client) as pool,
        open_run(how.out, "bench", identity, outputs, how.overwrite, _MAY_GROW) as run,
    ):
        records = _carry_out(jobs, how, pool, run)
        runs = [
            {"task": job.task.name, "agent": job.entrant.name, "seed": job.seed}
            | ({"settings": job.entrant.settings} if job.entrant.settings else {})
            | {name: value for name, value in records[_key(job)].items() if name != "sources"}
            for job in jobs
        ]
        board = make_board(names, runs)
        _write(board, run)
        return board


def _carry_out(jobs: list[Job], how: _How, pool: Pool, run: Run) -> dict[str, Record]:
    """The record of each job, by its key."""
    records = _reusable(jobs, run)
    if records:  # they may be a neighbouring folder's
        run.save()
    waiting = [job for job in jobs if _key(job) not in records]

    def report(phase: str, part: float) -> None:
        if how.progress:
            how.progress(phase, (len(records) + part) / len(jobs))

    def run_locally() -> Finished:
        share = pool.size() > 1 and len(waiting) > 1
        apart = [j for j in waiting if how.is_apart(j.entrant) or (share and j.entrant.is_built_in)]
        here = [job for job in waiting if job not in apart]
        _note_shared_process(here)
        yield from run_here(here, how.workers, report)
        yield from run_in_processes(apart, pool.size(), report)

    finished = run_on_cluster(waiting, pool) if pool.remote else run_locally()
    with contextlib.closing(finished):
        for job, record in finished:
            records[_key(job)] = record
            if "error" not in record:  # a crashed run is tried again on resuming
                run.state[_key(job)] = record
                run.save()
            report(str(job), 0)
    return records


def _note_shared_process(jobs: list[Job]) -> None:
    if names := dict.fromkeys(job.entrant.name for job in jobs if not job.entrant.is_built_in):
        logger.warning(
            f"{', '.join(names)}: running in this process, where what one run leaves in a class "
            "attribute, a global or a cache reaches the next, and can change its score. "
            "isolate=True gives each run its own process."
        )


def _key(job: Job) -> str:
    return json.dumps([job.task.name, job.entrant.name, job.entrant.version, job.seed])


def _reusable(jobs: list[Job], run: Run) -> dict[str, Record]:
    """The folder's runs that still stand. The user is told of these, and of those that do not."""
    earlier = {(task, name, seed) for task, name, _, seed in map(json.loads, run.state)}
    records, notices = {}, defaultdict[tuple[str, str, str], list[int]](list)
    for job in jobs:
        if (job.task.name, job.entrant.name, job.seed) in earlier:
            change = _change(job.entrant, run.state.get(_key(job)))
            if not change:
                records[_key(job)] = run.state[_key(job)]
            verdict = f"running again, since {change}" if change else f"reused from {run.source}"
            notices[job.entrant.name, job.task.name, verdict].append(job.seed)
    for (agent, task, verdict), seeds in notices.items():
        listed = f"seed{'s' * (len(seeds) > 1)} {', '.join(map(str, seeds))}"
        logger.warning(f"{agent} on {task}, {listed}: {verdict}.")
    return records


def _change(entrant: Entrant, record: Record | None) -> str | None:
    if record is None or not (entrant.is_built_in or "sources" in record):
        return "the agent or polar-gym has changed"
    edited = (file for file, then in record.get("sources", {}).items() if digest(file) != then)
    return next((f"{file} has changed" for file in edited), None)


def _write(board: Leaderboard | SuiteBoard, run: Run) -> None:
    if run.folder is None:
        return
    from polar_agents.harness.figure import leaderboard_figure
    from polar_agents.harness.suite_figure import suite_figure
    from polar_agents.output.style import save_figure

    run.write_report(_REPORT, board.to_dict())
    write_text(run.folder / _TABLE, f"{board}\n")
    for name, rows in board.tables().items():
        write_csv(run.folder / f"{name}.csv", rows)
    figure = suite_figure(board) if isinstance(board, SuiteBoard) else leaderboard_figure(board)
    save_figure(figure, run.folder / _PICTURE)
