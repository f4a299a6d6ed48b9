"""Keeps each run in the output folder as it ends, and finds the runs that need no repeating."""

import json
import logging
from collections import defaultdict
from typing import Any

from polar_agents.harness.entrants import Entrant
from polar_agents.harness.running.jobs import Job, Record
from polar_agents.harness.sources import digest
from polar_agents.output.runs import Growth, Run

logger = logging.getLogger("polar_gym")


def _only_adds(before: list[Any], now: list[Any]) -> bool:
    return all(each in now for each in before)


MAY_GROW: Growth = dict.fromkeys(("agents", "tasks", "seeds"), _only_adds)


def keep_record(job: Job, record: Record, run: Run) -> None:
    """Save a run's record in the checkpoint. A failed run is left out, to be tried again."""
    if "error" not in record:
        run.state[job.key] = record
        run.save()


def reusable_records(jobs: list[Job], run: Run) -> dict[str, Record]:
    """Return the checkpoint's records that are still valid, by their jobs' keys.

    The user is told which runs are reused, and why the others are done again.
    """
    stored = {(task, agent, seed) for task, agent, _, seed in map(json.loads, run.state)}
    records = {}
    seeds_by_notice: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    for job in jobs:
        if (job.task.name, job.entrant.name, job.seed) not in stored:
            continue
        if change := _change_since(run.state.get(job.key), job.entrant):
            verdict = f"running again, since {change}"
        else:
            verdict = f"reused from {run.source}"
            records[job.key] = run.state[job.key]
        seeds_by_notice[job.entrant.name, job.task.name, verdict].append(job.seed)
    for (agent, task, verdict), seeds in seeds_by_notice.items():
        noun = "seeds" if len(seeds) > 1 else "seed"
        logger.warning(f"{agent} on {task}, {noun} {', '.join(map(str, seeds))}: {verdict}.")
    return records


def _change_since(record: Record | None, entrant: Entrant) -> str | None:
    """Return what has changed since a record was stored, or None if it is still valid.

    `record` is None if the stored run is of another version of the agent.
    """
    if record is None or not (entrant.is_built_in or "sources" in record):
        return "the agent or polar-gym has changed"
    for file, stored_digest in record.get("sources", {}).items():
        if digest(file) != stored_digest:
            return f"{file} has changed"
    return None
