"""Decides where each run of a benchmark goes, and collects the records."""

import contextlib
import logging
from pathlib import Path
from typing import Any

from polar_agents.harness.logbook import run_folder
from polar_agents.harness.request import BenchRequest
from polar_agents.harness.running.cluster import run_on_cluster
from polar_agents.harness.running.jobs import Finished, Job
from polar_agents.harness.running.local import Report, run_here, run_in_processes
from polar_agents.harness.running.resuming import keep_record, reusable_records
from polar_agents.learners.plugins import can_be_sent
from polar_agents.output.execution import Progress
from polar_agents.output.runs import Run
from polar_gym.simulation.workers import Pool

logger = logging.getLogger("polar_gym")


def carry_out(
    request: BenchRequest, pool: Pool, run: Run, workers: int | None, progress: Progress | None
) -> list[dict[str, Any]]:
    """Do the runs that the folder does not hold yet, and return a row for every run.

    `workers` is the number of threads for a run in this process.
    """

    def folder_of(agent: str, task: str, seed: int) -> Path | None:
        return run_folder(run.folder, agent, task, seed) if run.folder else None

    jobs = [
        Job(task, entrant, seed, scorer, folder_of(entrant.name, task.name, seed))
        for task, scorer in request.scorers.items()
        for entrant in request.entrants
        for seed in request.seeds
    ]
    records = reusable_records(jobs, run)
    if records:  # they may be a neighbouring folder's
        run.save()
    waiting = [job for job in jobs if job.key not in records]

    def report(phase: str, partly_done: float) -> None:
        if progress:
            progress(phase, (len(records) + partly_done) / len(jobs))

    if pool.remote:
        finished = run_on_cluster(waiting, pool)
    else:
        finished = _run_locally(waiting, request, pool, workers, report)
    with contextlib.closing(finished):
        for job, record in finished:
            records[job.key] = record
            keep_record(job, record, run)
            report(str(job), 0)
    return [job.row(records[job.key]) for job in jobs]


def _run_locally(
    jobs: list[Job], request: BenchRequest, pool: Pool, workers: int | None, report: Report
) -> Finished:
    """Do the runs on this machine, in child processes where that is needed or is quicker."""
    is_parallel = pool.size() > 1 and len(jobs) > 1
    portable = {task for task in request.scorers if is_parallel and can_be_sent(task)}
    here = []
    in_children = []
    for job in jobs:
        is_quicker_there = job.entrant.is_built_in and job.task in portable
        if request.needs_own_process(job.entrant) or is_quicker_there:
            in_children.append(job)
        else:
            here.append(job)
    _warn_of_shared_state(here)
    yield from run_here(here, workers, report)
    yield from run_in_processes(in_children, pool.size(), report)


def _warn_of_shared_state(jobs: list[Job]) -> None:
    """Tell the user which of their agents will do all their runs in this one process."""
    names = dict.fromkeys(job.entrant.name for job in jobs if not job.entrant.is_built_in)
    if names:
        logger.warning(
            f"The runs of {', '.join(names)} share this process. What one leaves in a class "
            "attribute, a global or a cache reaches the next, and can change its score. Pass "
            "isolate=True to give each run its own process."
        )
