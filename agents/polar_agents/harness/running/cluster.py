"""Does runs on a Dask cluster, with the user's source files, and brings their folders back."""

import functools
import logging
import tempfile
from concurrent.futures import CancelledError
from dataclasses import replace
from pathlib import Path

import cloudpickle

from polar_agents.harness.agent_file import AgentFile
from polar_agents.harness.logbook import empty
from polar_agents.harness.process import Process, Watch
from polar_agents.harness.running.jobs import Finished, Job, Record, record_from, run_job
from polar_agents.harness.sources import local_imports
from polar_gym.files import atomic_file
from polar_gym.simulation.workers import Pool, result_of

Files = dict[str, bytes]  # contents, by relative path
_MOST_MEGABYTES = 200  # of one run's folder
logger = logging.getLogger("polar_gym")


def run_on_cluster(jobs: list[Job], pool: Pool) -> Finished:
    """Submit every run, and yield each as it ends. Closing the generator cancels the rest."""
    from distributed import KilledWorker, as_completed

    if not jobs:
        return

    @functools.cache
    def files_of(agent: AgentFile) -> Files:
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
                record, written = result_of(future)
            except KilledWorker:
                record, written = {"error": "Every worker that ran it died."}, {}
            _fill_run_folder(jobs_by_future[future], written)
            yield jobs_by_future[future], record
    finally:
        for future in jobs_by_future:
            future.cancel()


def _fill_run_folder(job: Job, written: Files | None) -> None:
    """Put the files that a run wrote on a worker into its folder on this machine."""
    if job.folder is None:
        return
    empty(job.folder)
    if written is None:
        logger.warning(
            f"{job} wrote over {_MOST_MEGABYTES} MB into its folder, which was not brought back "
            "from the cluster. Write large files to shared storage."
        )
    _write_files(job.folder, written or {})


def _write_files(folder: Path, files: Files) -> None:
    for relative, content in files.items():
        with atomic_file(folder / relative) as file:
            file.write(content)


def _files_in(folder: Path) -> Files | None:
    """Return all the files in a folder, or None if they are too large to send."""
    paths = [path for path in folder.rglob("*") if path.is_file()]
    if sum(path.stat().st_size for path in paths) > _MOST_MEGABYTES * 10**6:
        return None
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _run_on_worker(pickled_job: bytes, files: Files) -> tuple[Record, Files | None]:
    """Do a run in a child of a Dask worker, which ends when nobody waits for its result.

    Return its record, and what it wrote into its folder.
    """
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def stop_if_cancelled(_: float) -> None:
        if task.state == "cancelled":
            raise CancelledError

    with tempfile.TemporaryDirectory() as name, Process() as process:
        sources = Path(name, "sources").resolve()
        output = Path(name, "output")
        sources.mkdir()
        _write_files(sources, files)
        arguments = pickled_job, sources, output
        record = record_from(process, _run_from_copies, *arguments, watch=stop_if_cancelled)
        return record, _files_in(output)


def _run_from_copies(pickled_job: bytes, folder: Path, output: Path, progress: Watch) -> Record:
    """Do a run with the copies of the agent's files in `folder`, and `output` for its own folder.

    The record names the originals on the caller's machine, and not the copies.
    """
    job = cloudpickle.loads(pickled_job)
    job = replace(job, folder=output if job.folder else None)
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
