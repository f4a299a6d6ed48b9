"""The folder of one run, and the scalars that its agent logs there."""

import math
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from polar_agents.output.runs import short_digest
from polar_agents.output.tables import write_csv
from polar_gym import InputError
from polar_gym.checks import shown

LOGS = "logs"  # the folder, within a benchmark's, that holds those of its runs
SCALARS = "scalars.csv"
_LONGEST_NAME = 60  # characters of an agent's or a task's name in a path
_SUFFIX_LENGTH = 6  # digits of a hash, which tell apart names that had to change


def run_folder(out: Path, agent: str, task: str, seed: int) -> Path:
    """Return the folder of a run, within that of its benchmark."""
    return out.resolve() / LOGS / _folder_name(agent) / _folder_name(task) / f"seed-{seed}"


def _folder_name(name: str) -> str:
    """Return a name that suits any file system. One that had to change ends in a digest."""
    safe = re.sub(r"[^A-Za-z0-9_=-]+", "_", name)[:_LONGEST_NAME]
    if safe and safe == name.lower():  # some file systems do not tell capitals apart
        return name
    digest = short_digest(name.encode(errors="replace"))
    return f"{safe}-{digest[:_SUFFIX_LENGTH]}"


class Logbook:
    """Writes a run's scalars for TensorBoard as they come, and as CSV when the run ends."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._rows: list[dict[str, Any]] = []
        self._writer: Any = None

    @property
    def folder(self) -> Path:
        """The run's folder, which is made only once it is asked for."""
        self._folder.mkdir(parents=True, exist_ok=True)
        return self._folder

    def add(self, name: Any, value: Any, frames: int, steps: int) -> None:
        """Log a scalar at the point where the run has used so many frames and steps."""
        if not isinstance(name, str) or not name:
            raise InputError(
                f'A scalar\'s name is {shown(name)}; use text, as in log("loss", 0.5).'
            )
        number = _as_number(name, value)
        self._rows.append({"name": name, "frames": frames, "steps": steps, "value": number})
        if self._writer is None:
            from tensorboardX import SummaryWriter  # it is slow to import

            self._writer = SummaryWriter(str(self.folder), flush_secs=10)
        if math.isfinite(number):  # TensorBoard can draw no others
            self._writer.add_scalar(name, number, frames)

    def close(self) -> None:
        """Write all that is still in memory."""
        if self._writer:
            self._writer.close()
            write_csv(self.folder / SCALARS, self._rows)


def _as_number(name: str, value: Any) -> float:
    """Return a number, or an array or a tensor of one, as a float."""
    try:
        number = value.item() if hasattr(value, "item") else value
        if not isinstance(number, str | bytes):
            return float(number)
    except (TypeError, ValueError, RuntimeError):
        pass
    raise InputError(f"The scalar {name} is {shown(value)}; log a single number.")


@contextmanager
def open_logbook(folder: Path | None) -> Iterator[Logbook]:
    """Yield the logbook of a run in this folder, or in a temporary one if it is None.

    The folder starts empty, so that nothing of an earlier attempt reaches the agent.
    """
    with tempfile.TemporaryDirectory() as temporary:
        if folder:
            empty(folder)
        logbook = Logbook(folder or Path(temporary))
        try:
            yield logbook
        finally:
            logbook.close()


def empty(folder: Path) -> None:
    """Remove what an earlier attempt at a run has left in its folder."""
    if folder.is_dir():
        shutil.rmtree(folder)
