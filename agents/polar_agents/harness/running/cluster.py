"""Does runs on a Dask cluster, and takes the user's own source files along."""

import functools
import tempfile
from concurrent.futures import CancelledError
from dataclasses import replace
from pathlib import Path

import cloudpickle

from polar_agents.harness.agent_file import AgentFile
from polar_agents.harness.process import Process, Watch
from polar_agents.harness.running.jobs import Finished, Job, Record, record_from, run_job
from polar_agents.harness.sources import local_imports
from polar_gym.simulation.workers import Pool, result_of


def run_on_cluster(jobs: list[Job], pool: Pool) -> Finished:
    """Submit every run, and yield each as it ends. Closing the generator cancels the rest."""
    from distributed import KilledWorker, as_completed

    if not jobs:
        return

    @functools.cache
    def files_of(agent: AgentFile) -> dict[str, bytes]:
        return local_imports(agent.folder, agent.module)

    jobs_by_future = {}
    try:
        for job in jobs:
            source = job.entrant.source
            files = files_of(source) if isinstance(source, AgentFile) else {}
            future = pool.submit(_run_on_worker, cloudpickle.dumps(job), files)
            jobs_by_future[future] = job
        loop = next(iter(jobs_by_future)).client.loop
        for future in as_completed(jobs_by_future, loop=loop):
            try:
                record = result_of(future)
            except KilledWorker:
                record = {"error": "Every worker that ran it died."}
            yield jobs_by_future[future], record
    finally:
        for future in jobs_by_future:
            future.cancel()


def _run_on_worker(pickled_job: bytes, files: dict[str, bytes]) -> Record:
    """Do a run in a child of a Dask worker, which ends when nobody waits for its result."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def stop_if_cancelled(_: float) -> None:
        if task.state == "cancelled":
            raise CancelledError

    with tempfile.TemporaryDirectory() as name, Process() as process:
        folder = Path(name).resolve()
        for relative, content in files.items():
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            (folder / relative).write_bytes(content)
        return record_from(process, _run_from_copies, pickled_job, folder, watch=stop_if_cancelled)


def _run_from_copies(pickled_job: bytes, folder: Path, progress: Watch) -> Record:
    """Do a run with the copies of the agent's files in `folder`.

    The record names the originals on the caller's machine, and not the copies.
    """
    job = cloudpickle.loads(pickled_job)
    original = job.entrant.source
    if not isinstance(original, AgentFile):
        return run_job(job, 1, progress)
    entrant = replace(job.entrant, source=replace(original, folder=folder))
    record = run_job(replace(job, entrant=entrant), 1, progress)
    record["sources"] = {
        file.replace(str(folder), str(original.folder), 1): digest
        for file, digest in record["sources"].items()
    }
    if "error" in record:
        record["error"] = record["error"].replace(str(folder), str(original.folder))
    return record
