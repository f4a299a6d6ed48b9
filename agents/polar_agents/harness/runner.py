"""`bench`: run every agent on every task with every seed, and keep each run as it ends."""

import functools
import json
import logging
from collections.abc import Callable, Iterator
from typing import Any

from gymnasium.vector.utils import CloudpickleWrapper

from polar_agents.harness.entrants import Entrant, find_entrants
from polar_agents.harness.results import Leaderboard
from polar_agents.harness.scoring import run_agent
from polar_agents.harness.tasks import Task, find_task
from polar_agents.output.runs import Out, Run, open_run
from polar_agents.output.tables import write_csv
from polar_gym import InputError, checks
from polar_gym.files import write_text
from polar_gym.simulation.workers import Pool, open_pool, result_of

_REPORT, _SUMMARY, _CURVES = "bench.json", "leaderboard.csv", "curves.csv"
_TABLE, _PICTURE = "leaderboard.txt", "leaderboard.png"
_OUTPUTS = [_REPORT, _SUMMARY, _CURVES, _TABLE, _PICTURE]
_MOST_SEEDS = 1000

Job = tuple[Task, Entrant, int]
Progress = Callable[[str, float], None]
logger = logging.getLogger("polar_gym")


def bench(
    agents: Any = ("random", "sarsa"),
    tasks: Any = "16-sc",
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
) -> Leaderboard:
    """Score `agents` on `tasks` with `seeds` seeds from `seed` on. Print the result for a table.

    An agent is a built-in's name, "module:attribute", or a class as in `Agent`; a dict names
    them. A task is a name in `TASKS`, a JSON file or a `Task`; `frames` and `steps` replace its
    budget. Runs go one by one, or side by side on a Dask `client`. The folder `out` gets the
    results, and lets an interrupted call resume.
    """
    chosen = list(dict.fromkeys(find_task(t, frames, steps) for t in checks.one_or_many(tasks)))
    if not chosen or len({task.name for task in chosen}) < len(chosen):
        raise InputError(f"tasks is {checks.shown(tasks)}; give one or more, with distinct names.")
    first = checks.integer("seed", seed, 0)
    numbers = range(first, first + checks.integer("seeds", seeds, 1, _MOST_SEEDS))
    entrants = find_entrants(agents)
    names = [entrant.name for entrant in entrants]
    jobs = [
        (task, entrant, number) for task in chosen for entrant in entrants for number in numbers
    ]
    identity = {"agents": names, "tasks": [t.to_dict() for t in chosen], "seeds": list(numbers)}
    report = progress or (lambda phase, fraction: None)
    with (
        open_pool(workers, client) as pool,
        open_run(out, "bench", identity, _OUTPUTS, overwrite) as run,
    ):
        records = {_key(job): run.state[_key(job)] for job in jobs if _key(job) in run.state}
        if len(records) < len(run.state):
            logger.warning("An agent's file has changed, so its earlier runs are not used.")
        waiting = [job for job in jobs if _key(job) not in records]

        def report_part(phase: str, part: float) -> None:
            report(phase, (len(records) + part) / len(jobs))

        finished = (
            _on_cluster(waiting, pool) if pool.remote else _in_turn(waiting, workers, report_part)
        )
        for job, record in finished:
            records[_key(job)] = record
            if "error" not in record:  # a crashed run is tried again on resuming
                run.state[_key(job)] = record
                run.save()
            report_part(_label(job), 0)
        runs = [
            {"task": task.name, "agent": entrant.name, "seed": number}
            | records[_key((task, entrant, number))]
            for task, entrant, number in jobs
        ]
        board = Leaderboard(chosen, names, runs)
        _write(board, run)
        return board


def _key(job: Job) -> str:
    task, entrant, seed = job
    return json.dumps([task.name, entrant.name, entrant.version, seed])


def _label(job: Job) -> str:
    return f"{job[1].name} on {job[0].name}, seed {job[2]}"


def _in_turn(jobs: list[Job], workers: int | None, report: Progress) -> Iterator[tuple[Job, Any]]:
    for job in jobs:
        task, entrant, seed = job
        progress = functools.partial(report, _label(job))
        progress(0)
        yield job, run_agent(task, entrant.make, seed, workers, progress)


def _on_cluster(jobs: list[Job], pool: Pool) -> Iterator[tuple[Job, Any]]:
    from distributed import KilledWorker, as_completed

    futures = {
        pool.submit(run_agent, task, CloudpickleWrapper(entrant.make), seed, 1): (
            task,
            entrant,
            seed,
        )
        for task, entrant, seed in jobs
    }
    try:
        for future in as_completed(futures, loop=next(iter(futures)).client.loop) if jobs else ():
            try:
                yield futures[future], result_of(future)
            except KilledWorker:
                yield futures[future], {"error": "Every worker that ran it died."}
    finally:
        for future in futures:
            future.cancel()


def _write(board: Leaderboard, run: Run) -> None:
    if run.folder is None:
        return
    from polar_agents.harness.figure import leaderboard_figure
    from polar_agents.output.style import save_figure

    run.write_report(_REPORT, board.to_dict())
    write_text(run.folder / _TABLE, f"{board}\n")
    write_csv(run.folder / _SUMMARY, board.summary())
    points = [
        {name: each[name] for name in ("task", "agent", "seed")} | {"frames": at, "ratio": ratio}
        for each in board.runs
        for at, ratio in each.get("curve", ())
    ]
    write_csv(run.folder / _CURVES, points)
    save_figure(leaderboard_figure(board), run.folder / _PICTURE)
