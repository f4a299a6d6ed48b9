"""Runs the searches of a sweep side by side, on one pool of workers.

A search waits for each of its measurements, and most are short. So several searches run at once,
each in a thread that only hands out tasks. The caller's thread alone saves and reports.
"""

import copy
import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import replace

from polar_agents.output.runs import Run, fingerprint
from polar_agents.sweeping.planning import PointPlan
from polar_agents.sweeping.probing import Saved
from polar_agents.sweeping.required import RequiredLevel, required_level
from polar_agents.sweeping.target import Target
from polar_gym.simulation.workers import Pool

_SEARCHES_PER_WORKER = 2  # so that a worker has a task while a search fits its curve
_MOST_SEARCHES = 256
_USUAL_MEASUREMENTS = 4  # with so many begun, a search is shown as half done

Report = Callable[[PointPlan, float], None]  # gets a point at work, and the fraction of the sweep


def run_searches(
    plans: Sequence[PointPlan], target: Target, pool: Pool, run: Run, report: Report
) -> list[RequiredLevel]:
    """Return the outcome of each plan's search. None of the plans may be a gap."""
    workers = pool.size()
    threads = 1 if workers == 1 else min(_SEARCHES_PER_WORKER * workers, _MOST_SEARCHES)
    names = [fingerprint([plan.pairing.name, plan.place])[:16] for plan in plans]
    # A search's number, with its measurements so far; or with its future, once it has ended
    news: queue.SimpleQueue[tuple[int, Saved | Future[RequiredLevel]]] = queue.SimpleQueue()
    outcomes: dict[int, RequiredLevel] = {}
    fractions: dict[int, float] = {}
    is_over = threading.Event()

    def share_of_workers() -> int:
        return max(1, workers // max(1, len(plans) - len(outcomes)))

    def search(number: int, saved: Saved) -> RequiredLevel:
        def after_batch() -> None:
            if is_over.is_set():
                raise CancelledError
            news.put((number, copy.deepcopy(saved)))

        plan = plans[number]
        assert plan.source and plan.scenario
        own_pool = replace(pool, size=share_of_workers)
        if not pool.remote:
            own_pool = replace(own_pool, is_closed=is_over.is_set)
        return required_level(plan.source, plan.scenario, target, own_pool, saved, after_batch)

    def start(number: int) -> None:
        future = executor.submit(search, number, copy.deepcopy(run.state.get(names[number], {})))
        future.add_done_callback(lambda ended: news.put((number, ended)))

    executor = ThreadPoolExecutor(threads, thread_name_prefix="polar-sweep")
    try:
        for number in range(len(plans)):
            start(number)
        while len(outcomes) < len(plans):
            number, item = news.get()
            if isinstance(item, Future):
                outcomes[number] = item.result()
                fractions.pop(number, None)
            else:
                run.state[names[number]] = item
                run.save_if_due()
                fractions[number] = len(item) / (len(item) + _USUAL_MEASUREMENTS)
            report(plans[number], (len(outcomes) + sum(fractions.values())) / len(plans))
    finally:
        is_over.set()
        executor.shutdown(wait=False, cancel_futures=True)
        run.save()
    return [outcomes[number] for number in range(len(plans))]
