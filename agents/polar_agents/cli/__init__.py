"""The `polar-maze` command."""

import logging
import sys
import warnings
from typing import Annotated

import typer

from polar_agents.cli import baseline, bench, convert, design, evaluate, inspect, train
from polar_agents.cli.display import say
from polar_gym import ClusterError, InputError, InputWarning, __version__

_DASK_LOGGERS = [f"distributed.{part}" for part in ("client", "core", "comm", "batched", "utils")]

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    train.train,
    design.design,
    baseline.baseline,
    evaluate.evaluate,
    inspect.inspect,
    convert.convert,
    bench.bench,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"polar-gym {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Learn, design and measure polar codes for list decoders."""


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def main(arguments: list[str] | None = None) -> None:
    """Exits with 2 for bad input, 1 for other failures and 130 for Ctrl-C."""
    logger, notices = logging.getLogger("polar_gym"), _Notices()
    logger.addHandler(notices)
    for name in _DASK_LOGGERS:  # they print tracebacks of errors that also reach us as exceptions
        logging.getLogger(name).disabled = True
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(action="always", category=InputWarning):
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            app(arguments, prog_name="polar-maze")
    except InputError as error:
        _fail(str(error), 2)
    except ClusterError as error:
        _fail(str(error), 1)
    except OSError as error:
        _fail(f"{error.filename or 'A file'}: {error.strerror or error}. Check the path.", 1)
    except MemoryError:
        _fail("Out of memory; use a smaller n, list size or number of workers.", 1)
    finally:
        logger.removeHandler(notices)


def _fail(message: str, status: int) -> None:
    say(f"Error: {message}")
    sys.exit(status)
