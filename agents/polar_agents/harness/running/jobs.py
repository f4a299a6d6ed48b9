"""One run: an agent learns within its budget, and its codes are scored."""

import contextlib
import json
import sys
import threading
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from polar_agents.harness.crashes import describe_crash
from polar_agents.harness.entrants import Entrant
from polar_agents.harness.learning import learn
from polar_agents.harness.logbook import open_logbook
from polar_agents.harness.process import Died, Process, Watch
from polar_agents.harness.scoring import Scorer
from polar_agents.harness.sources import loaded_sources
from polar_agents.harness.tasks import AnyTask
from polar_gym import InputError
from polar_gym.simulation.workers import open_pool
from polar_gym.user_code import PluginError

# A run's results or its "error", and the digests of the user's "sources" that it ran.
Record = dict[str, Any]
Finished = Generator[tuple["Job", Record], None, None]  # yields each run as it ends

_one_at_a_time = threading.Lock()  # agents seed global generators, and the meter is global too


@dataclass(frozen=True)
class Job:
    """A run that is still to be done, with all that another process needs for it."""

    task: AnyTask
    entrant: Entrant
    seed: int
    scorer: Scorer = field(compare=False)
    folder: Path | None = field(default=None, compare=False)  # for the agent's own files

    def __str__(self) -> str:
        return f"{self.entrant.name} on {self.task.name}, seed {self.seed}"

    @property
    def key(self) -> str:
        """The name under which a checkpoint keeps this run's record."""
        return json.dumps([self.task.name, self.entrant.name, self.entrant.version, self.seed])

    def row(self, record: Record) -> dict[str, Any]:
        """Return this run's row for the leaderboard's table of runs."""
        row = {"task": self.task.name, "agent": self.entrant.name, "seed": self.seed}
        if self.entrant.settings:
            row["settings"] = self.entrant.settings
        return row | {name: value for name, value in record.items() if name != "sources"}


def run_job(job: Job, workers: int | None, progress: Watch) -> Record:
    """Do a run in this process, on `workers` threads, and return its record."""
    record = _learn_and_score(job, workers, progress)
    record["sources"] = {} if job.entrant.is_built_in else loaded_sources()
    return record


def record_from(process: Process, run: Callable[..., Record], *args: Any, watch: Watch) -> Record:
    """Return the record that `run` gives in a child process, or the error that ended it there."""
    try:
        return process.call(run, *args, watch=watch)
    except (Died, InputError) as error:
        return {"error": str(error)}


def _learn_and_score(job: Job, workers: int | None, progress: Watch) -> Record:
    """Return what the agent used and how its codes did, or why it crashed or was refused."""

    def load() -> Callable[[], Any]:
        make_agent = job.entrant.load_for(job.task)
        loaded_sources()  # takes their digests now, before the user can edit them
        return make_agent

    with _one_at_a_time:
        try:
            with (
                contextlib.redirect_stdout(sys.stderr),  # stdout is for results
                open_logbook(job.folder) as logbook,
            ):
                halvings = job.scorer.halvings
                used, codes = learn(job.task, load, job.seed, workers, halvings, progress, logbook)
        except PluginError as error:  # the task's own code failed, and the agent broke no rule
            return {"error": str(error)}
        except InputError as error:
            return {"error": describe_crash(error), "refused": True}
        except (Exception, SystemExit) as error:
            return {"error": describe_crash(error)}
        with open_pool(workers) as pool:
            try:
                return used | job.scorer.score(codes, pool)
            except PluginError as error:
                return {"error": f"Its code could not be scored. {error}"}
