"""Carries out a benchmark's runs: in this process, in child processes, or on a cluster."""

import contextlib
import functools
import tempfile
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from pickle import PicklingError
from typing import Any

import cloudpickle

from polar_agents.harness.entrants import AgentFile, Entrant
from polar_agents.harness.process import Died, Process
from polar_agents.harness.scoring import run_agent
from polar_agents.harness.sources import loaded_sources, local_imports
from polar_agents.harness.tasks import Task
from polar_gym import InputError
from polar_gym.simulation.workers import Pool, result_of

Record = dict[str, Any]  # that of `run_agent`, with the digests of the "sources" that it ran
Watch = Callable[[float], None]


@dataclass(frozen=True)
class Job:
    task: Task
    entrant: Entrant
    seed: int

    def __str__(self) -> str:
        return f"{self.entrant.name} on {self.task.name}, seed {self.seed}"


def check_loads(entrant: Entrant) -> None:
    """Try an agent's import in a child, so that a mistake is found before any run."""
    with Process() as process:
        try:
            process.call(_load, entrant, watch=lambda _: None)
        except Died as death:
            raise InputError(f"Cannot load the agent {entrant.name}. {death}") from None
        except (TypeError, PicklingError) as error:
            raise InputError(
                f"The agent {entrant.name} cannot be sent to another process ({error}); name it "
                "as module:attribute."
            ) from None


def _load(entrant: Entrant, progress: Watch) -> None:
    entrant.load()


def _run(job: Job, workers: int | None, progress: Watch) -> Record:
    make = job.entrant.load()
    loaded_sources()  # before the user can edit them
    record = run_agent(job.task, make, job.seed, workers, progress)
    return record | {"sources": {} if job.entrant.is_built_in else loaded_sources()}


def _record(process: Process, *call: Any, watch: Watch) -> Record:
    try:
        return process.call(*call, watch=watch)
    except (Died, InputError) as error:
        return {"error": str(error)}


def run_locally(
    jobs: list[Job],
    workers: int | None,
    is_apart: Callable[[Entrant], bool],
    report: Callable[[str, float], None],
) -> Generator[tuple[Job, Record], None, None]:
    """An agent that `is_apart` has a process of its own, which is replaced after a crash."""
    for entrant, its_jobs in groupby(jobs, lambda job: job.entrant):
        with contextlib.ExitStack() as stack:
            process = None
            for job in its_jobs:
                watch = functools.partial(report, str(job))
                watch(0)
                if not is_apart(entrant):
                    yield job, _run(job, workers, watch)
                    continue
                process = process or stack.enter_context(Process())
                record = _record(process, _run, job, workers, watch=watch)
                if "error" in record:
                    process.close()
                    process = None
                yield job, record


def run_on_cluster(jobs: list[Job], pool: Pool) -> Generator[tuple[Job, Record], None, None]:
    from distributed import KilledWorker, as_completed

    files = functools.cache(lambda agent: local_imports(agent.folder, agent.module))
    futures = {}
    try:
        for job in jobs:
            source = job.entrant.source
            shipped = files(source) if isinstance(source, AgentFile) else {}
            futures[pool.submit(_run_on_worker, cloudpickle.dumps(job), shipped)] = job
        for future in as_completed(futures, loop=next(iter(futures)).client.loop) if jobs else ():
            try:
                yield futures[future], result_of(future)
            except KilledWorker:
                yield futures[future], {"error": "Every worker that ran it died."}
    finally:
        for future in futures:
            future.cancel()


def _run_on_worker(pickled: bytes, files: dict[str, bytes]) -> Record:
    """The run gets a child process, which ends when nobody waits for its result any more."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def watch(_: float) -> None:
        if task.state == "cancelled":
            raise CancelledError

    with tempfile.TemporaryDirectory() as name, Process() as process:
        folder = Path(name).resolve()
        for relative, content in files.items():
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            (folder / relative).write_bytes(content)
        return _record(process, _run_shipped, pickled, folder, watch=watch)


def _run_shipped(pickled: bytes, folder: Path, progress: Watch) -> Record:
    """The files in `folder` stand for those beside the agent's own, on the caller's machine."""
    job = cloudpickle.loads(pickled)
    if not isinstance(home := job.entrant.source, AgentFile):
        return _run(job, 1, progress)
    entrant = replace(job.entrant, source=replace(home, folder=folder))
    record = _run(replace(job, entrant=entrant), 1, progress)
    sources = record["sources"].items()
    record["sources"] = {f.replace(str(folder), str(home.folder), 1): d for f, d in sources}
    if "error" in record:
        record["error"] = record["error"].replace(str(folder), str(home.folder))
    return record
