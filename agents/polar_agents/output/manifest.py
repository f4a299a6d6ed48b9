"""A folder's manifest says which run the folder belongs to, and which files that run may write."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from polar_agents.output.records import WAY_OUT, read_record, write_record
from polar_gym import InputError
from polar_gym.checks import shown

MANIFEST = "run.json"

# For each setting that may change, a function of its values (before, now). It returns whether the
# new value extends the earlier run, as a larger budget does.
Growth = Mapping[str, Callable[[Any, Any], bool]]


@dataclass(frozen=True)
class Manifest:
    """A run's command, the settings that decide its results, and the names of its files."""

    command: str
    settings: dict[str, Any]
    outputs: tuple[str, ...] = ()

    @classmethod
    def of(cls, command: str, settings: dict[str, Any], outputs: Iterable[str] = ()) -> "Manifest":
        """Return a new run's manifest, with its settings as JSON would give them back."""
        return cls(command, json.loads(json.dumps(settings)), tuple(outputs))

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """Return the manifest that the folder holds."""
        record = read_record(folder / MANIFEST, "command", "settings", "outputs")
        if not (isinstance(record["settings"], dict) and isinstance(record["outputs"], list)):
            raise InputError(f"{folder / MANIFEST} is damaged. {WAY_OUT}")
        return cls(record["command"], record["settings"], tuple(map(str, record["outputs"])))

    def write(self, folder: Path) -> None:
        """Write the manifest into the folder, with each output named once."""
        write_record(folder / MANIFEST, vars(self) | {"outputs": sorted(set(self.outputs))})

    def conflict_with(self, earlier: "Manifest", may_grow: Growth) -> str | None:
        """Return why this run cannot continue the `earlier` one, or None if it can."""
        before = {"command": earlier.command} | earlier.settings
        now = {"command": self.command} | self.settings
        for name in now | before:
            old = before.get(name)
            new = now.get(name)
            with suppress(TypeError):  # a damaged setting may not be comparable
                if old == new or (name in may_grow and may_grow[name](old, new)):
                    continue
            if changed := _changed_user_code(old, new):
                return f"{shown(changed)} has changed since that run began"
            conflict = f"its {name} was {shown(old)}, not {shown(new)}"
            return f"{conflict}, and can only be extended" if name in may_grow else conflict
        return None


def _changed_user_code(old: Any, new: Any) -> str | None:
    """Return the name of a user's function or class that both settings have, with other digests."""
    now = list(_user_code_in(new))
    names = [record["name"] for record in now]
    for record in _user_code_in(old):
        if record["name"] in names and record not in now:
            return str(record["name"])
    return None


def _user_code_in(setting: Any) -> Iterator[dict[str, Any]]:
    """Yield the records of users' functions and classes, wherever they are in a setting."""
    if isinstance(setting, dict) and {"name", "definition"} <= setting.keys():
        yield setting
    elif isinstance(setting, dict | list):
        for part in setting.values() if isinstance(setting, dict) else setting:
            yield from _user_code_in(part)
