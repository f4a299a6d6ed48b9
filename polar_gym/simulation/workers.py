"""Runs tasks on local threads or on a Dask cluster, behind one interface.

Tasks are pure functions of small arguments such as seeds and frame numbers, and their results
are used in order. So the number of workers, and a task that runs twice, change no result.
"""

import asyncio
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from polar_gym import checks
from polar_gym.checks import InputError, shown

Result = TypeVar("Result")

MAX_WORKERS = 1024
_CONNECT_SECONDS = 4
_FIRST_WORKER_SECONDS = 15


class ClusterError(ConnectionError):
    """The Dask cluster cannot be reached, has no workers, or was lost during the run."""


@dataclass(frozen=True)
class Pool:
    submit: Callable[..., Any]
    size: Callable[[], int]
    remote: bool = False
    is_closed: Callable[[], bool] = bool  # for a long task to ask, so that Ctrl-C ends it soon

    def map(self, function: Callable[..., Result], tasks: Iterable[tuple]) -> Iterator[Result]:
        """Results in the order of `tasks`, which may be endless: only a few run ahead."""
        running: deque[Any] = deque()
        ahead = 2 * self.size() - 1
        try:
            for task in tasks:
                running.append(self.submit(function, *task))
                while len(running) >= ahead:
                    yield result_of(running.popleft())
            while running:
                yield result_of(running.popleft())
        finally:
            for future in running:
                future.cancel()


def result_of(future: Any) -> Any:
    try:
        return future.result()
    except CancelledError as error:
        raise _lost(error) from None


def _lost(reason: Any) -> ClusterError:
    first_line = str(reason).partition("\n")[0]
    return ClusterError(
        f"The cluster was lost ({first_line}). Check that its "
        "scheduler is up, and run the same command again."
    )


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def open_pool(workers: int | None = None, client: Any = None) -> Iterator[Pool]:
    """`workers` threads (all cores for None), or the Dask `client` or scheduler address."""
    size = (
        available_cores() if workers is None else checks.integer("workers", workers, 1, MAX_WORKERS)
    )
    if workers is not None and client is not None:
        checks.warn(f"{checks.option('workers')} has no effect on a cluster, which has its own.")
    if isinstance(client, str):
        with _connect(client) as connected:
            yield _cluster_pool(connected)
    elif client is not None:
        yield _cluster_pool(client)
    elif size == 1:
        yield Pool(_run_now, lambda: 1)
    else:
        threads = ThreadPoolExecutor(size, thread_name_prefix="polar-gym")
        closed = threading.Event()
        try:
            yield Pool(threads.submit, lambda: size, is_closed=closed.is_set)
        finally:
            closed.set()
            threads.shutdown(wait=False, cancel_futures=True)


def _run_now(function: Callable[..., Result], *args: Any) -> Future[Result]:
    future: Future[Result] = Future()
    future.set_result(function(*args))
    return future


def _cluster_pool(client: Any) -> Pool:
    if not hasattr(client, "nthreads"):
        raise InputError(f"client is {shown(client)}; use a Dask Client or a scheduler's address.")

    def submit(function: Callable[..., Any], *args: Any) -> Any:
        if client.status != "running":
            raise _lost(f"the client is {client.status}")
        return client.submit(function, *args, pure=False)

    def size() -> int:
        try:
            return max(2, sum(client.nthreads().values()))
        except (OSError, RuntimeError) as error:
            raise _lost(error) from None

    return Pool(submit, size, remote=True)


async def _greet(address: str) -> None:
    """A `Client` would wait for ever on a server that accepts but never answers."""
    from distributed.comm import connect
    from distributed.security import Security

    security = Security().get_connection_args("client")
    async with asyncio.timeout(_CONNECT_SECONDS):
        connection = await connect(address, **security)
    await connection.close()


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. In the polar-gym checkout, run: pip install '.[cluster]'"
        ) from None
    if not address.strip():
        raise InputError("The scheduler's address is empty; use one like tcp://127.0.0.1:8786.")
    try:
        with ThreadPoolExecutor(1) as thread:  # the caller may have an event loop of its own
            thread.submit(asyncio.run, _greet(address)).result()
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # another kind of server can cause nearly any
        raise ClusterError(
            f"No Dask scheduler answers at {address} ({str(error) or 'timed out'}). Start one with "
            "`dask scheduler` and give its address, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise ClusterError(
                f"The scheduler at {address} has no workers. Start one: dask worker {address}"
            ) from None
        yield client
