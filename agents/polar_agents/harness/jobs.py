"""Carries out a benchmark's runs: in this process, in child processes, or on a cluster."""

import contextlib
import functools
import queue
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from pickle import PicklingError
from typing import Any

import cloudpickle

from polar_agents.harness.entrants import AgentFile, Entrant
from polar_agents.harness.process import Died, Process
from polar_agents.harness.scoring import run_agent
from polar_agents.harness.sources import loaded_sources, local_imports
from polar_agents.harness.suites import Target
from polar_agents.harness.tasks import AnyTask
from polar_gym import InputError
from polar_gym.simulation.workers import Pool, result_of

Record = dict[str, Any]  # that of `run_agent`, with the digests of the "sources" that it ran
Watch = Callable[[float], None]
Report = Callable[[str, float], None]  # what is running, and how many runs' worth of it is done
Finished = Generator[tuple["Job", Record], None, None]
_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Job:
    task: AnyTask
    entrant: Entrant
    seed: int
    targets: tuple[Target, ...] = field(compare=False)  # if the task is a suite's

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
    def load() -> Callable[[], Any]:
        make = job.entrant.load()
        loaded_sources()  # before the user can edit them
        return make

    record = run_agent(job.task, job.targets, load, job.seed, workers, progress)
    return record | {"sources": {} if job.entrant.is_built_in else loaded_sources()}


def _record(process: Process, *call: Any, watch: Watch) -> Record:
    try:
        return process.call(*call, watch=watch)
    except (Died, InputError) as error:
        return {"error": str(error)}


def run_here(jobs: list[Job], workers: int | None, report: Report) -> Finished:
    for job in jobs:
        watch = functools.partial(report, str(job))
        watch(0)
        yield job, _run(job, workers, watch)


def run_in_processes(jobs: list[Job], workers: int, report: Report) -> Finished:
    """Up to `workers` runs at once. Fewer runs than that share the spare threads."""
    count = min(workers, len(jobs))
    waiting, finished = deque(jobs), queue.Queue[tuple[Job, Record]]()
    running: dict[Job, float] = {}
    stopped = threading.Event()

    def watch(job: Job, fraction: float) -> None:
        running[job] = fraction
        if stopped.is_set():
            raise CancelledError

    def serve() -> None:
        """Only built-in agents, which keep nothing between runs, share a process."""
        with contextlib.ExitStack() as stack, contextlib.suppress(IndexError):
            is_reusable = False
            while not stopped.is_set():
                job = waiting.popleft()
                if not (is_reusable and job.entrant.is_built_in):
                    stack.close()
                    process = stack.enter_context(Process())
                watch_job = functools.partial(watch, job)
                record = _record(process, _run, job, workers // count, watch=watch_job)
                is_reusable = job.entrant.is_built_in and "error" not in record
                del running[job]
                finished.put((job, record))

    with ThreadPoolExecutor(max(1, count)) as threads:
        try:
            servers, left = [threads.submit(serve) for _ in range(count)], len(jobs)
            while left:
                for server in filter(Future.done, servers):
                    server.result()  # raises what stopped it
                if parts := running.copy():
                    report(str(next(iter(parts))), sum(parts.values()))
                with contextlib.suppress(queue.Empty):
                    yield finished.get(timeout=_POLL_SECONDS)
                    left -= 1
        finally:
            stopped.set()


def run_on_cluster(jobs: list[Job], pool: Pool) -> Finished:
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
