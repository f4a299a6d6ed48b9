"""Where a job runs, and where its results go. None of that changes a result."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from polar_agents.output.runs import Growth, Out, Run, open_run
from polar_gym.simulation.workers import Pool, open_pool

Progress = Callable[[str, float], None]  # takes a phase's name, and the fraction that is done


@dataclass(frozen=True)
class Execution:
    """The arguments `workers`, `client`, `out` and `overwrite`, which every long job takes."""

    workers: int | None = None
    client: Any = None
    out: Out = None
    overwrite: bool = False

    @contextmanager
    def open(
        self,
        command: str,
        settings: dict[str, Any],
        outputs: list[str],
        may_grow: Growth | None = None,
    ) -> Iterator[tuple[Pool, Run]]:
        """Start the workers and claim the folder, as `open_run` describes.

        The workers come first, so that a cluster that does not answer leaves no folder behind.
        """
        with (
            open_pool(self.workers, self.client) as pool,
            open_run(self.out, command, settings, outputs, self.overwrite, may_grow or {}) as run,
        ):
            yield pool, run
