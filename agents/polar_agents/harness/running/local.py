"""Does runs on this machine: in this process, or side by side in child processes."""

import contextlib
import functools
import queue
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor

from polar_agents.harness.process import POLL_SECONDS, Process
from polar_agents.harness.running.jobs import Finished, Job, Record, record_from, run_job

Report = Callable[[str, float], None]  # takes what is running, and how many runs' worth is done


def run_here(jobs: list[Job], workers: int | None, report: Report) -> Finished:
    """Do the runs one after another in this process, each on `workers` threads."""
    for job in jobs:
        watch = functools.partial(report, str(job))
        watch(0)
        yield job, run_job(job, workers, watch)


def run_in_processes(jobs: list[Job], workers: int, report: Report) -> Finished:
    """Do up to `workers` runs at once in child processes. Fewer runs share the spare threads."""
    if not jobs:
        return
    count = min(workers, len(jobs))
    shared = _JobQueue(jobs, threads_per_run=workers // count)
    with ThreadPoolExecutor(count) as threads:
        try:
            servers = [threads.submit(shared.serve) for _ in range(count)]
            left = len(jobs)
            while left:
                for server in servers:
                    if server.done():
                        server.result()  # raises what stopped it
                fractions = shared.running.copy()
                if fractions:
                    report(str(next(iter(fractions))), sum(fractions.values()))
                with contextlib.suppress(queue.Empty):
                    yield shared.finished.get(timeout=POLL_SECONDS)
                    left -= 1
        finally:
            shared.stopped.set()


class _JobQueue:
    """Jobs that several threads take in turn. Each thread looks after one child process."""

    def __init__(self, jobs: list[Job], threads_per_run: int) -> None:
        self.running: dict[Job, float] = {}  # with the share of each that is done
        self.finished: queue.Queue[tuple[Job, Record]] = queue.Queue()
        self.stopped = threading.Event()
        self._threads_per_run = threads_per_run
        self._waiting: queue.Queue[Job] = queue.Queue()
        for job in jobs:
            self._waiting.put(job)

    def serve(self) -> None:
        """Do waiting jobs until there are none, or until `stopped` is set.

        Only built-in agents, which keep nothing between runs, share a process.
        """
        is_reusable = False
        with contextlib.ExitStack() as stack:
            while not self.stopped.is_set():
                try:
                    job = self._waiting.get_nowait()
                except queue.Empty:
                    return
                if not (is_reusable and job.entrant.is_built_in):
                    stack.close()
                    process = stack.enter_context(Process())
                watch = functools.partial(self._watch, job)
                record = record_from(process, run_job, job, self._threads_per_run, watch=watch)
                is_reusable = job.entrant.is_built_in and "error" not in record
                del self.running[job]
                self.finished.put((job, record))

    def _watch(self, job: Job, fraction: float) -> None:
        """Note a job's progress, and give it up if the benchmark has stopped."""
        self.running[job] = fraction
        if self.stopped.is_set():
            raise CancelledError
