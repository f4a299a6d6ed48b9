"""The user's own Python files that an agent depends on: to notice edits, and to ship them."""

import ast
import contextlib
import site
import sys
import sysconfig
from pathlib import Path
from typing import Any, NamedTuple

import polar_gym
from polar_agents.output.runs import short_digest

_OURS = [Path(polar_gym.__file__).parent.resolve(), Path(__file__).parents[1].resolve()]
_LIBRARIES = [
    Path(folder).resolve()
    for folder in (
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
    )
]


class _Import(NamedTuple):
    """An imported file as it was when it was first seen."""

    spec: Any  # its module's, which a reload replaces
    digests: dict[str, str | None]  # by its full path; empty for an installed file


_first_seen: dict[str, _Import] = {}


def is_ours(file: Path) -> bool:
    """Return whether the file is a part of polar-gym."""
    return any(map(file.resolve().is_relative_to, _OURS))


def is_installed(file: Path) -> bool:
    """Return whether the file is a part of Python, of polar-gym or of an installed package."""
    return any(map(file.resolve().is_relative_to, _OURS + _LIBRARIES))


def digest(file: str | Path) -> str | None:
    """Return a short hash of a file's content, or None if it cannot be read."""
    try:
        return short_digest(Path(file).read_bytes())
    except OSError:
        return None


def loaded_sources() -> dict[str, str | None]:
    """Return a digest for each imported file that is not installed, as it was when first seen."""
    sources: dict[str, str | None] = {}
    for module in list(sys.modules.values()):
        attributes = getattr(module, "__dict__", {})
        file = attributes.get("__file__")
        spec = attributes.get("__spec__")
        if not isinstance(file, str):
            continue
        if file not in _first_seen or _first_seen[file].spec is not spec:  # new, or reloaded
            path = Path(file).resolve()
            is_local = path.is_file() and not is_installed(path)
            _first_seen[file] = _Import(spec, {str(path): digest(path)} if is_local else {})
        sources |= _first_seen[file].digests
    return sources


def local_imports(folder: Path, module: str) -> dict[str, bytes]:
    """Return the source of `module` and of all that it imports from `folder`, by relative path."""
    found: dict[str, bytes] = {}
    wanted = [module.split(".")]
    while wanted:
        parts = wanted.pop()
        if len(parts) > 1:
            wanted.append(parts[:-1])  # its package is imported with it
        for file in (Path(*parts[:-1], f"{parts[-1]}.py"), Path(*parts, "__init__.py")):
            if file.as_posix() in found or not (folder / file).is_file():
                continue
            source = (folder / file).read_bytes()
            found[file.as_posix()] = source
            with contextlib.suppress(SyntaxError, ValueError):  # importing it will say so
                wanted += _imported_names(source, list(file.parent.parts))
    return found


def _imported_names(source: bytes, package: list[str]) -> list[list[str]]:
    """Return each name that a file in `package` imports, in full and split at its dots."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            if node.module:
                base += node.module.split(".")
            names += [[*base, alias.name] for alias in node.names]
    return names
