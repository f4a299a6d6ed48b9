"""The user's own Python files that an agent depends on: to notice edits, and to ship them."""

import ast
import contextlib
import hashlib
import os
import site
import sys
import sysconfig
from pathlib import Path
from typing import Any

import polar_gym

_INSTALLED = tuple(
    f"{Path(folder).resolve()}{os.sep}"
    for folder in (
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
        *polar_gym.__path__,
        str(Path(__file__).parents[1]),
    )
)
_first_seen: dict[str, tuple[Any, dict[str, str | None]]] = {}  # by file: its module's spec, digest


def digest(file: str | Path) -> str | None:
    try:
        return hashlib.sha256(Path(file).read_bytes()).hexdigest()[:12]
    except OSError:
        return None


def loaded_sources() -> dict[str, str | None]:
    """A digest for each imported file that is not installed, as it was when first seen."""
    sources: dict[str, str | None] = {}
    for module in list(sys.modules.values()):
        state = getattr(module, "__dict__", {})
        file, spec = state.get("__file__"), state.get("__spec__")
        if isinstance(file, str):
            if file not in _first_seen or _first_seen[file][0] is not spec:  # new, or reloaded
                path = Path(file).resolve()
                is_local = path.is_file() and not str(path).startswith(_INSTALLED)
                _first_seen[file] = spec, {str(path): digest(path)} if is_local else {}
            sources |= _first_seen[file][1]
    return sources


def local_imports(folder: Path, module: str) -> dict[str, bytes]:
    """`module` and all that its import statements reach within `folder`, by relative path."""
    found: dict[str, bytes] = {}
    wanted = [module.split(".")]
    while wanted:
        parts = wanted.pop()
        wanted += [parts[:-1]] if parts[1:] else []
        for file in (Path(*parts[:-1], f"{parts[-1]}.py"), Path(*parts, "__init__.py")):
            if file.as_posix() not in found and (folder / file).is_file():
                source = found[file.as_posix()] = (folder / file).read_bytes()
                with contextlib.suppress(SyntaxError, ValueError):  # importing it will say so
                    wanted += _imported_names(source, list(file.parent.parts))
    return found


def _imported_names(source: bytes, package: list[str]) -> list[list[str]]:
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            base = base + (node.module.split(".") if node.module else [])
            names += [[*base, alias.name] for alias in node.names]
    return names
