"""Output folders: each belongs to one run, and holds the checkpoint that lets it resume."""

import hashlib
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from polar_agents.output.locking import locked
from polar_agents.output.manifest import MANIFEST, Growth, Manifest
from polar_agents.output.records import FORMAT_VERSION, WAY_OUT, read_record, write_record
from polar_gym import InputError, PolarCode, checks
from polar_gym.files import PARTIAL_SUFFIX, PathLike, write_text

CHECKPOINT = "checkpoint.json"
CODE_FILE = "code.json"
DESIGN_REPORT = "design.json"  # beside the code, once a design has finished
DIGEST_LENGTH = 12  # hexadecimal digits of a hash that files store
_SAVE_SECONDS = 1.0  # the shortest time between two checkpoints
_WORK_PER_SAVE = 20  # a run works this many times as long as a checkpoint took before the next
_NO_GROWTH: Growth = {}


def fingerprint(value: Any) -> str:
    """Return the SHA-256 of plain data in hex, which does not depend on the order of keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def short_digest(content: bytes) -> str:
    """Return the first `DIGEST_LENGTH` digits of the content's SHA-256."""
    return hashlib.sha256(content).hexdigest()[:DIGEST_LENGTH]


@dataclass
class AutoFolder:
    """Stands for a folder that is named after the run's settings. `path` is set once it opens."""

    parent: Path = Path("runs")
    path: Path | None = None


Out = PathLike | AutoFolder | None


class Run:
    """Keeps a run's `state` in a checkpoint and writes its results, if it has a `folder`.

    `source` is the folder in which the state was found, which may be a neighbouring run's.
    """

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.source = folder
        self.state: dict[str, Any] = {}
        self._next_save = time.monotonic() + _SAVE_SECONDS

    def is_due(self) -> bool:
        """Return whether to save now: each second, or less often where saving is slow."""
        return self.folder is not None and time.monotonic() >= self._next_save

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Time a block that saves something, and set by that when the next save is due."""
        started = time.monotonic()
        yield
        ended = time.monotonic()
        self._next_save = ended + max(_SAVE_SECONDS, _WORK_PER_SAVE * (ended - started))

    def save(self) -> None:
        """Write the state to the checkpoint, with a checksum."""
        if self.folder is None:
            return
        with self.saving():
            record = {"format_version": FORMAT_VERSION, "sha256": fingerprint(self.state)}
            write_text(self.folder / CHECKPOINT, json.dumps(record | {"state": self.state}))

    def save_if_due(self) -> None:
        """Write the checkpoint if enough time has passed since the last one."""
        if self.is_due():
            self.save()

    def write_code(self, code: PolarCode, made_by: dict[str, Any]) -> None:
        """Write the run's code, with a note of how it was made."""
        if self.folder:
            code.save(self.folder / CODE_FILE, made_by)

    def write_report(self, name: str, report: dict[str, Any]) -> None:
        """Write a report as JSON, into the file of that name."""
        if self.folder:
            write_record(self.folder / name, report)


@contextmanager
def open_run(
    out: Out,
    command: str,
    settings: dict[str, Any],
    outputs: list[str],
    overwrite: bool = False,
    may_grow: Growth = _NO_GROWTH,
) -> Iterator[Run]:
    """Claim `out` for the run with these `settings`, and load its checkpoint if it has one.

    `outputs` names the files that the run may write. `overwrite` removes those, and those of the
    folder's earlier run, but never any other file. A run whose settings differ only as `may_grow`
    allows takes over the folder, or, in a new `AutoFolder`, the checkpoint of one beside it.
    """
    if out is None:
        if overwrite:
            checks.warn("overwrite has no effect without out.")
        yield Run(None)
        return
    folder = _folder_of(out, command, settings)
    if isinstance(out, AutoFolder):
        out.path = folder
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give a folder for the output.")
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        manifest = Manifest.of(command, settings, outputs)
        if overwrite:
            _clear(folder, outputs)
        _claim(folder, manifest, may_grow)
        run = Run(folder)
        if (folder / CHECKPOINT).exists():
            run.state = _read_checkpoint(folder / CHECKPOINT)
        elif may_grow and isinstance(out, AutoFolder) and not overwrite:
            run.source, run.state = _neighbours_state(folder, manifest, may_grow)
        yield run


def holds_run(out: Out, command: str, settings: dict[str, Any]) -> bool:
    """Return whether `out` already belongs to the run with exactly these `settings`."""
    if not out:
        return False
    try:
        stored = Manifest.read(_folder_of(out, command, settings))
    except (InputError, OSError):
        return False
    return Manifest.of(command, settings).conflict_with(stored, _NO_GROWTH) is None


def stored_settings(out: Out, command: str) -> Iterator[dict[str, Any]]:
    """Yield the settings of the run in `out`, or of each run that an `AutoFolder` might name."""
    folders = out.parent.glob(f"{command}-*") if isinstance(out, AutoFolder) else [out]
    for folder in filter(None, folders):
        with suppress(InputError, OSError):
            yield Manifest.read(Path(folder)).settings


def _folder_of(out: PathLike | AutoFolder, command: str, settings: dict[str, Any]) -> Path:
    """Return the path that `out` stands for in a run with these settings."""
    if isinstance(out, AutoFolder):
        return out.parent / f"{command}-{fingerprint(settings)[:8]}"
    return Path(out)


def _claim(folder: Path, manifest: Manifest, may_grow: Growth) -> None:
    """Write the manifest, unless the folder has another run or files that this would replace."""
    claimed: tuple[str, ...] = ()
    has_run = (folder / MANIFEST).exists()
    if has_run:
        stored = Manifest.read(folder)
        if conflict := manifest.conflict_with(stored, may_grow):
            raise InputError(f"{folder} holds another run's results: {conflict}. {WAY_OUT}")
        claimed = tuple(name for name in stored.outputs if name != CHECKPOINT)
    for name in (CHECKPOINT, *manifest.outputs):
        is_ours = name in claimed or (has_run and name == CHECKPOINT)
        if not is_ours and (folder / name).exists():
            raise InputError(f"{folder} already holds a {name} from elsewhere. {WAY_OUT}")
    for unfinished in folder.glob(f".*{PARTIAL_SUFFIX}"):  # left by a run that was killed
        unfinished.unlink()
    replace(manifest, outputs=claimed + manifest.outputs).write(folder)


def _clear(folder: Path, outputs: list[str]) -> None:
    """Remove the `outputs` from the folder, and all the files of its earlier run."""
    try:
        earlier = Manifest.read(folder).outputs
    except (InputError, OSError):
        earlier = ()
    for name in (CHECKPOINT, *earlier, *outputs, MANIFEST):
        is_inside = Path(name).name == name  # a damaged manifest may name any path
        if is_inside and (folder / name).is_file():
            (folder / name).unlink()


def _read_checkpoint(path: Path) -> dict[str, Any]:
    """Return the state in a checkpoint, or raise `InputError` if it is damaged."""
    record = read_record(path, "sha256", "state")
    if record["sha256"] != fingerprint(record["state"]):
        raise InputError(f"{path} is damaged: its checksum does not match. {WAY_OUT}")
    return record["state"]


def _neighbours_state(
    folder: Path, manifest: Manifest, may_grow: Growth
) -> tuple[Path, dict[str, Any]]:
    """Return the folder and the state of the latest neighbouring run that this one extends.

    If there is none, return this run's own folder and an empty state.
    """
    checkpoints = folder.parent.glob(f"{manifest.command}-*/{CHECKPOINT}")
    with suppress(OSError):
        for file in sorted(checkpoints, key=lambda file: -file.stat().st_mtime):
            with suppress(InputError, OSError):
                if manifest.conflict_with(Manifest.read(file.parent), may_grow) is None:
                    return file.parent, _read_checkpoint(file)
    return folder, {}
