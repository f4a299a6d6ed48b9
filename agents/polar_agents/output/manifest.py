"""A folder's manifest says which run the folder belongs to, and which files that run may write."""

import json
from collections.abc import Callable, Iterable, Mapping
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
            conflict = f"its {name} was {shown(old)}, not {shown(new)}"
            return f"{conflict}, and can only be extended" if name in may_grow else conflict
        return None
