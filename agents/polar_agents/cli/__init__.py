"""The `polar-maze` command."""

import atexit
import contextlib
import errno
import functools
import gc
import importlib
import logging
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from typing import Annotated

import typer

from polar_agents.cli.display import say
from polar_agents.cli.groups import flattened
from polar_agents.cli.help import COMMANDS, CommandsByPurpose, GroupedHelp
from polar_agents.cli.interrupts import lasting_interrupts
from polar_gym import ClusterError, InputError, InputWarning, PluginError, __version__
from polar_gym.simd.deep_calls import call_with_room

_OBJECTS_PER_COLLECTION = 100_000  # new objects between two runs of the garbage collector
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DASK_LOGGERS = [f"distributed.{part}" for part in ("client", "core", "comm", "batched", "utils")]

atexit.register(gc.freeze)  # or Python takes most of a second to free the compiler's objects


def _show_version(asked: bool) -> None:
    if asked:
        print(f"polar-gym {__version__}")
        raise typer.Exit


def _common(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Construct polar codes by reinforcement learning or by search, and measure them.

    A polar code protects data against noise. To construct one is to choose which k of its n bits
    carry information; the others are frozen. A good choice has a low frame error rate (FER), which
    is the share of transmissions that the decoder gets wrong.

    Start with `polar-maze train`, which needs no options. It trains an agent on a small code, and
    draws the policy. Then rank agents with `bench`, or get the best code for a real link with
    `design`. `polar-maze COMMAND --help` explains a command, with examples.
    """


def make_app(names: Iterable[str] = COMMANDS) -> typer.Typer:
    """Return the program with these commands. Each is a function in the module of its name."""
    app = typer.Typer(
        cls=CommandsByPurpose,
        callback=_common,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name in names:
        identifier = name.replace("-", "_")
        command = getattr(importlib.import_module(f"{__name__}.{identifier}"), identifier)
        summary = command.__doc__.partition("\n")[0]  # whole, where the list would cut it short
        app.command(cls=GroupedHelp, short_help=summary)(flattened(command))
    return app


def _run(arguments: list[str]) -> None:
    """Run the command that the arguments name. The others are not loaded, which saves time."""
    is_one_command = bool(arguments) and arguments[0] in COMMANDS
    make_app(arguments[:1] if is_one_command else COMMANDS)(arguments, prog_name="polar-maze")


class _Notices(logging.Handler):
    """Prints what the library logs as plain lines."""

    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def main(arguments: list[str] | None = None) -> None:
    """Run a command line. Exit with 2 for bad input, 1 for other failures and 130 for Ctrl-C."""
    logger = logging.getLogger("polar_gym")
    notices = _Notices()
    logger.addHandler(notices)
    for name in _DASK_LOGGERS:  # they print tracebacks of errors that also reach us as exceptions
        logging.getLogger(name).disabled = True
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(action="always", category=InputWarning):
            say_once = functools.cache(say)
            warnings.showwarning = lambda message, *_, **__: say_once(f"Warning: {message}")
            try:
                with lasting_interrupts(), _rare_collections():
                    call_with_room(_run, sys.argv[1:] if arguments is None else arguments)
            finally:
                _flush_results()
    except PluginError as error:
        _fail(*str(error).splitlines(), status=2)  # the later lines show the user's own
    except InputError as error:
        _fail(str(error), status=2)
    except ClusterError as error:
        _fail(str(error), status=1)
    except OSError as error:
        remedy = "Check the path."
        if error.errno in _NO_ROOM:
            remedy = "Free some space and run the command again, or write elsewhere with --out."
        _fail(f"{error.filename or 'The output'}: {error.strerror or error}. {remedy}", status=1)
    except MemoryError:
        _fail("Out of memory; use a smaller n, list size or number of workers.", status=1)
    finally:
        logger.removeHandler(notices)


@contextlib.contextmanager
def _rare_collections() -> Iterator[None]:
    """Look for garbage less often, since the compiler and the plots make many lasting objects."""
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _flush_results() -> None:
    """Write out what was printed, while a failure can still be explained without a traceback."""
    try:
        sys.stdout.flush()
    except OSError as error:
        # Python would otherwise try again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise


def _fail(message: str, *further_lines: str, status: int) -> None:
    say(f"Error: {message}")
    for line in further_lines:
        say(line)
    sys.exit(status)
