"""Imports a user's agent that is named as module:attribute or path/to/file.py:attribute."""

import importlib
import importlib.util
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class AgentFile:
    """The place of an agent's source. Only the process that runs the agent imports it."""

    folder: Path  # goes first on the import path
    module: str
    attribute: str
    is_file: bool  # it was named by its path, so no other module of the same name will do

    @classmethod
    def parse(cls, spec: str) -> "AgentFile":
        """Return the place that "module:attribute" or "path/to/file.py:attribute" names."""
        place, _, attribute = spec.rpartition(":")
        file = Path(place)
        if file.suffix == ".py":
            return cls(file.parent.resolve(), file.stem, attribute, is_file=True)
        return cls(Path.cwd(), place, attribute, is_file=False)

    def load(self) -> Any:
        """Import the module, and return the attribute."""
        if sys.path[:1] != [str(self.folder)]:
            sys.path.insert(0, str(self.folder))
        found = self._import_file() if self.is_file else importlib.import_module(self.module)
        for part in self.attribute.split("."):
            found = getattr(found, part)
        return found

    def _import_file(self) -> Any:
        """Return the file as a module, under a second name if its own is taken, as "random" is."""
        path = str(self.folder / f"{self.module}.py")
        for name in (self.module, f"agent_{self.module}"):
            if name not in sys.modules:
                spec: Any = importlib.util.spec_from_file_location(name, path)
                sys.modules[name] = importlib.util.module_from_spec(spec)
                spec.loader.exec_module(sys.modules[name])
            if getattr(sys.modules[name], "__file__", None) == path:
                break
        return sys.modules[name]
