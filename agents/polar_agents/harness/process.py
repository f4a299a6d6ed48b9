"""A child process to run agents in, so that their imports and their crashes stay there.

Parent and child send each other pickles, on the child's standard input and output.
"""

import contextlib
import functools
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import IO, Any, Self

import cloudpickle

from polar_gym import InputError
from polar_gym.simd.notices import tell_compiling, tell_only

_POLL_SECONDS = 0.1
_START = "import sys; sys.path[:] = sys.argv[1:]; from {} import serve; serve()"


class Died(Exception):
    """The process ended without an answer. The message says how."""


class Process:
    """Leaving its `with` block kills it, and whatever it has started."""

    def __init__(self) -> None:
        # Without -B, an edit within a second of the last import could be missed.
        command = [sys.executable, "-B", "-c", _START.format(__name__), *map(str, sys.path)]
        pipe = subprocess.PIPE
        child: Any = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
        self._child, self._messages = child, _listen(child.stdout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()

    def close(self) -> None:
        if not self._child.stdin.closed:
            _kill_group(self._child.pid)
            self._child.wait()
            with contextlib.suppress(OSError):
                self._child.stdin.close()

    def start(self, function: Callable[..., Any], *args: Any) -> None:
        """Have the child run `function(*args, progress)`, and do not wait."""
        with contextlib.suppress(OSError):  # `call` reports a dead child
            _send(self._child.stdin, cloudpickle.dumps((function, args)))

    def call(self, function: Callable[..., Any], *args: Any, watch: Callable[[float], None]) -> Any:
        """`start` a function, and return its result.

        `watch` gets its latest progress several times a second, and may raise to stop waiting.
        """
        self.start(function, *args)
        fraction = 0.0
        while True:
            watch(fraction)
            try:
                kind, value = self._messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                if self._child.poll() is not None:
                    tell_compiling(False)
                    raise Died(_ending(self._child.returncode)) from None
                continue
            if kind == "result":
                return value
            if kind == "refusal":
                raise InputError(value)
            if kind == "compiling":
                tell_compiling(value)
            else:
                fraction = value


def _ending(status: int) -> str:
    if status >= 0:
        return f"Its process exited with the status {status}."
    return f"Its process was ended by signal {-status} ({signal.strsignal(-status)})."


def _kill_group(leader: int) -> None:
    with contextlib.suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(leader, signal.SIGKILL)
        else:
            os.kill(leader, signal.SIGTERM)


def _send(stream: IO[bytes], message: Any) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def _listen(stream: IO[bytes], at_end: Callable[[], None] | None = None) -> queue.Queue[Any]:
    messages: queue.Queue[Any] = queue.Queue()

    def read() -> None:
        with stream, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                messages.put(pickle.load(stream))
        if at_end:
            at_end()

    threading.Thread(target=read, daemon=True).start()
    return messages


def serve() -> None:
    """The child's main loop. It kills itself once the parent has gone."""
    requests = _listen(os.fdopen(os.dup(0), "rb"), lambda: _kill_group(os.getpid()))
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever an agent prints is no result
    sys.stdout = sys.stderr
    reported, sending = 0.0, threading.Lock()

    def answer(kind: str, value: Any) -> None:
        with sending:  # any thread may compile
            _send(answers, (kind, value))

    def progress(fraction: float) -> None:
        nonlocal reported
        if abs(fraction - reported) >= 0.01:
            reported = fraction
            answer("progress", fraction)

    tell_only(functools.partial(answer, "compiling"))
    while True:
        request = requests.get()
        try:
            function, args = pickle.loads(request)
            answer("result", function(*args, progress))
        except Exception as error:  # such as a class that cannot be imported here
            named = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            answer("refusal", f"{named}{error}")
