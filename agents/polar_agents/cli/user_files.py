"""Loads a channel or a decoder that the command line names as FILE.py:NAME.

Only an option that the user types leads here. No stored file can name code that is then run.
"""

import contextlib
import importlib
import re
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
from typer import Context

from polar_agents.output.runs import short_digest
from polar_gym import InputError, PluginError
from polar_gym.channel.models import Channel

_FILE_AND_NAME = re.compile(r"(?P<file>.+\.py)(:(?P<name>[^:]*))?", re.IGNORECASE)
_LOADED = "polar_agents.user_files"  # the key under which a command's context keeps its modules


def names_user_code(text: str) -> bool:
    """Return whether an option's value has the form FILE.py:NAME, or is such a file alone."""
    return bool(_FILE_AND_NAME.fullmatch(text))


def user_object(context: Context, flag: str, text: str) -> Any:
    """Return what FILE.py:NAME names. The file runs once, however many options name it."""
    parts = _FILE_AND_NAME.fullmatch(text)
    assert parts
    file = Path(parts["file"]).expanduser()
    name = parts["name"]
    if not file.is_file():
        raise InputError(f"{flag} is {text}, but there is no file {file}; check the path.")
    if not name:
        raise InputError(f"{flag} is {text}; say what to take from it, as in {file}:NAME.")
    modules = context.meta.setdefault(_LOADED, {})
    path = file.resolve()
    if path not in modules:
        modules[path] = context.with_resource(_loaded(path, f"{flag} {text}"))
    if name not in vars(modules[path]):
        raise InputError(
            f"{flag} is {text}, but {file} defines no {name}; {_choice_of_names(modules[path])}."
        )
    return vars(modules[path])[name]


def _choice_of_names(module: ModuleType) -> str:
    """Return a remedy that lists the functions, classes and channels that a module has made."""
    names = [
        name
        for name, value in vars(module).items()
        if isinstance(value, Channel) or getattr(value, "__module__", None) == module.__name__
    ]
    if not names:
        return "define it outside any `if __name__ == ...` block"
    return f"use one of {', '.join(names)}"


@contextlib.contextmanager
def _loaded(path: Path, option: str) -> Iterator[ModuleType]:
    """Run the file as a module, which with those beside it is pickled by value within the block.

    Other processes then need not import any of them.
    """
    # Its own name may be a library's, and is not __main__, so that a script's main block rests.
    digest = short_digest(bytes(path))[:8]
    module = ModuleType(f"polar_user_file_{digest}")
    module.__file__ = str(path)
    folder = str(path.parent)
    earlier = set(sys.modules)
    with contextlib.ExitStack() as undo:
        sys.modules[module.__name__] = module  # dataclasses look their module up there
        undo.callback(_forget_modules, module, earlier)
        sys.path.insert(0, folder)
        undo.callback(sys.path.remove, folder)
        importlib.invalidate_caches()
        _run(module, path, option)
        # From now on, a neighbour such as signal.py must not hide a library that we import late.
        sys.path.append(sys.path.pop(sys.path.index(folder)))
        for each in _own_modules(module, earlier):
            cloudpickle.register_pickle_by_value(each)
            undo.callback(cloudpickle.unregister_pickle_by_value, each)
        yield module


def _run(module: ModuleType, path: Path, option: str) -> None:
    """Run the file's statements, and turn any failure into an error that shows the user's line."""
    source = path.read_bytes()
    try:
        with contextlib.redirect_stdout(sys.stderr):  # stdout is for results, which may be JSON
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        place = _line(error.filename or str(path), error.lineno or 1, error.text)
        raise PluginError(f"{option} has a syntax error: {error.msg}{place}") from None
    except SystemExit as error:
        raise PluginError(
            f"{option} exits while it is loaded; move the script's own work under "
            f'`if __name__ == "__main__":`.{_last_own_line(error, path)}'
        ) from None
    except Exception as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise PluginError(
            f"{option} failed while it was loaded: {kind}{error}{_last_own_line(error, path)}"
        ) from None


def _last_own_line(error: BaseException, path: Path) -> str:
    """Return the last line that ran before the `error` in the file or in one beside it."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).parent == path.parent]
    return _line(own[-1].filename, own[-1].lineno or 1, own[-1].line) if own else ""


def _line(file: str, number: int, text: str | None) -> str:
    return f'\n  File "{file}", line {number}\n    {(text or "").strip()}'


def _own_modules(module: ModuleType, earlier: set[str]) -> list[ModuleType]:
    """Return the module, and the Python modules and packages beside it that are not `earlier`."""
    folder = Path(str(module.__file__)).parent
    own = [module]
    for name in sorted(sys.modules.keys() - earlier):
        attributes = getattr(sys.modules[name], "__dict__", {})
        is_file = attributes.get("__file__") == str(folder / f"{name}.py")
        is_package = str(folder / name) in attributes.get("__path__", ())
        if is_file or is_package:
            own.append(sys.modules[name])
    return own


def _forget_modules(module: ModuleType, earlier: set[str]) -> None:
    """Remove the user's modules, so that another command in this process reads them anew."""
    packages = {each.__name__ for each in _own_modules(module, earlier)}
    for name in [each for each in sys.modules if each.partition(".")[0] in packages]:
        del sys.modules[name]
