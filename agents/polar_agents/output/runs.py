"""Output folders: each belongs to one run, and holds the checkpoint that lets it resume."""

import hashlib
import json
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from polar_agents.output.locking import locked
from polar_gym import InputError, PolarCode, checks
from polar_gym.checks import shown
from polar_gym.files import (
    PARTIAL_SUFFIX,
    PathLike,
    check_version,
    read_bytes,
    write_json,
    write_text,
)

FORMAT_VERSION = 1
MANIFEST, CHECKPOINT, CODE_FILE = "run.json", "checkpoint.json", "code.json"
DESIGN_REPORT = "design.json"  # beside the code, once a design has finished
_SAVE_SECONDS = 1.0
_MOST_MEGABYTES = 1000
_WAY_OUT = "Choose another folder, or start again in this one with --overwrite (overwrite=True)."


def fingerprint(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@dataclass
class AutoFolder:
    """Stands for a folder that is named after the run's settings. `path` is set once it opens."""

    parent: Path = Path("runs")
    path: Path | None = None


Out = PathLike | AutoFolder | None
Growth = Mapping[str, Callable[[Any, Any], bool]]  # by setting: whether (before, now) extends a run
_FIXED: Growth = {}


class Run:
    """A run's folder, or nowhere if `folder` is None. `state` is what a checkpoint stores."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = self.source = folder  # `source` is where the state was found
        self.state: dict[str, Any] = {}
        self._next_save = time.monotonic() + _SAVE_SECONDS

    def is_due(self) -> bool:
        """Whether to save now: each second, or less often where saving is slow."""
        return self.folder is not None and time.monotonic() >= self._next_save

    @contextmanager
    def saving(self) -> Iterator[None]:
        started = time.monotonic()
        yield
        self._next_save = time.monotonic() + max(_SAVE_SECONDS, 20 * (time.monotonic() - started))

    def save(self) -> None:
        if self.folder is None:
            return
        with self.saving():
            record = {"format_version": FORMAT_VERSION, "sha256": fingerprint(self.state)}
            write_text(self.folder / CHECKPOINT, json.dumps(record | {"state": self.state}))

    def write_code(self, code: PolarCode, made_by: dict[str, Any]) -> None:
        if self.folder:
            code.save(self.folder / CODE_FILE, made_by)

    def write_report(self, name: str, report: dict[str, Any]) -> None:
        if self.folder:
            write_json(self.folder / name, {"format_version": FORMAT_VERSION} | report)

    def save_if_due(self) -> None:
        if self.is_due():
            self.save()


@contextmanager
def open_run(
    out: Out,
    command: str,
    settings: dict[str, Any],
    outputs: list[str],
    overwrite: bool = False,
    may_grow: Growth = _FIXED,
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
    if isinstance(out, AutoFolder):
        out.path = _folder_of(out, command, settings)
    folder = _folder_of(out, command, settings)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give a folder for the output.")
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        manifest = {"command": command, "settings": json.loads(json.dumps(settings))}
        if overwrite:
            _clear(folder, outputs)
        known = _check_owner(folder, manifest, outputs, may_grow)
        for leftover in folder.glob(f".*{PARTIAL_SUFFIX}"):
            leftover.unlink()
        manifest |= {"outputs": sorted({*known, *outputs})}
        write_json(folder / MANIFEST, {"format_version": FORMAT_VERSION} | manifest)
        run = Run(folder)
        if (folder / CHECKPOINT).exists():
            run.state = _read_checkpoint(folder / CHECKPOINT)
        elif may_grow and isinstance(out, AutoFolder) and not overwrite:
            run.source, run.state = _state_beside(folder, manifest, may_grow)
        yield run


def holds_run(out: Out, command: str, settings: dict[str, Any]) -> bool:
    """Whether `out` has the run with just these `settings`."""
    manifest = {"command": command, "settings": json.loads(json.dumps(settings))}
    with suppress(InputError, OSError):
        stored = out and _read_manifest(_folder_of(out, command, settings))
        return bool(stored and not _difference(stored, manifest, _FIXED))
    return False


def stored_settings(out: Out, command: str) -> Iterator[dict[str, Any]]:
    """Those of each run that `out` could turn out to name."""
    folders = out.parent.glob(f"{command}-*") if isinstance(out, AutoFolder) else [out]
    for folder in filter(None, folders):
        with suppress(InputError, OSError):
            yield _read_manifest(Path(folder))["settings"]


def _folder_of(out: PathLike | AutoFolder, command: str, settings: dict[str, Any]) -> Path:
    if isinstance(out, AutoFolder):
        return out.parent / f"{command}-{fingerprint(settings)[:8]}"
    return Path(out)


def _read(path: Path, *keys: str) -> dict[str, Any]:
    content = read_bytes(path, _MOST_MEGABYTES, "checkpoint")
    try:
        record = json.loads(content)
    except (ValueError, RecursionError):
        raise InputError(f"{path} is damaged: it is not JSON. {_WAY_OUT}") from None
    check_version(record, FORMAT_VERSION, path)
    if missing := [key for key in keys if key not in record]:
        raise InputError(f"{path} is damaged: it has no {missing[0]}. {_WAY_OUT}")
    return record


def _read_manifest(folder: Path) -> dict[str, Any]:
    record = _read(folder / MANIFEST, "command", "settings", "outputs")
    if not (isinstance(record["settings"], dict) and isinstance(record["outputs"], list)):
        raise InputError(f"{folder / MANIFEST} is damaged. {_WAY_OUT}")
    return record | {"outputs": [str(name) for name in record["outputs"]]}


def _read_checkpoint(path: Path) -> dict[str, Any]:
    record = _read(path, "sha256", "state")
    if record["sha256"] != fingerprint(record["state"]):
        raise InputError(f"{path} is damaged: its checksum does not match. {_WAY_OUT}")
    return record["state"]


def _difference(stored: dict[str, Any], manifest: dict[str, Any], may_grow: Growth) -> str | None:
    """What keeps the run of `manifest` from going on where the `stored` one ended."""
    before = {"command": stored["command"]} | stored["settings"]
    now = {"command": manifest["command"]} | manifest["settings"]
    for name in now | before:
        old, new = before.get(name), now.get(name)
        with suppress(TypeError):  # of a damaged setting
            if old == new or (name in may_grow and may_grow[name](old, new)):
                continue
        only_grows = ", and can only be extended" * (name in may_grow)
        return f"its {name} was {shown(old)}, not {shown(new)}{only_grows}"
    return None


def _state_beside(
    folder: Path, manifest: dict[str, Any], may_grow: Growth
) -> tuple[Path, dict[str, Any]]:
    """The folder and the state of the latest neighbouring run that this one extends."""
    checkpoints = folder.parent.glob(f"{manifest['command']}-*/{CHECKPOINT}")
    with suppress(OSError):
        for file in sorted(checkpoints, key=lambda file: -file.stat().st_mtime):
            with suppress(InputError, OSError):
                if not _difference(_read_manifest(file.parent), manifest, may_grow):
                    return file.parent, _read_checkpoint(file)
    return folder, {}


def _check_owner(
    folder: Path, manifest: dict[str, Any], outputs: list[str], may_grow: Growth
) -> list[str]:
    """The outputs that the folder's own run has claimed so far."""
    known: list[str] = []
    if (folder / MANIFEST).exists():
        stored = _read_manifest(folder)
        if difference := _difference(stored, manifest, may_grow):
            raise InputError(f"{folder} holds another run's results: {difference}. {_WAY_OUT}")
        known = [CHECKPOINT, *stored["outputs"]]
    for name in (CHECKPOINT, *outputs):
        if name not in known and (folder / name).exists():
            raise InputError(f"{folder} already holds a {name} from elsewhere. {_WAY_OUT}")
    return [name for name in known if name != CHECKPOINT]


def _clear(folder: Path, outputs: list[str]) -> None:
    try:
        earlier = _read_manifest(folder)["outputs"]
    except (InputError, OSError):
        earlier = []
    for name in (CHECKPOINT, *earlier, *outputs, MANIFEST):
        if Path(name).name == name and (folder / name).is_file():
            (folder / name).unlink()
