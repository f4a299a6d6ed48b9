"""A child process to run agents in, so that their imports and their crashes stay there.

Parent and child send each other pickles, on the child's standard input and output.
"""

import contextlib
import faulthandler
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

Watch = Callable[[float], None]  # takes the share of some work that is done

POLL_SECONDS = 0.1
_LEAST_PROGRESS = 0.01  # a smaller change is not worth a message
_STDIN = 0
_STDOUT = 1
_STDERR = 2
_START = "import sys; sys.path[:] = sys.argv[1:]; from {} import serve; serve()"


class Died(Exception):
    """The process ended without an answer. The message says how."""


class Process:
    """A child that calls functions. Leaving its `with` block kills it and all that it started."""

    def __init__(self) -> None:
        # Without -B, an edit within a second of the last import could be missed.
        command = [sys.executable, "-B", "-c", _START.format(__name__), *map(str, sys.path)]
        pipe = subprocess.PIPE
        child: Any = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
        self._child = child
        self._messages = _listen(child.stdout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()

    def close(self) -> None:
        """Kill the child and whatever it has started. A second call does nothing."""
        if not self._child.stdin.closed:
            _kill_group(self._child.pid)
            self._child.wait()
            with contextlib.suppress(OSError):
                self._child.stdin.close()

    def start(self, function: Callable[..., Any], *args: Any) -> None:
        """Have the child run `function(*args, progress)`, and do not wait."""
        with contextlib.suppress(OSError):  # `call` reports a dead child
            _send(self._child.stdin, cloudpickle.dumps((function, args)))

    def call(self, function: Callable[..., Any], *args: Any, watch: Watch) -> Any:
        """`start` a function, and return its result.

        `watch` gets its latest progress several times a second, and may raise to stop waiting.
        An error in the function comes back as an `InputError`, and the child's end as `Died`.
        """
        self.start(function, *args)
        fraction = 0.0
        while True:
            watch(fraction)
            try:
                kind, value = self._messages.get(timeout=POLL_SECONDS)
            except queue.Empty:
                if self._child.poll() is not None:
                    tell_compiling(False)
                    raise Died(_describe_exit(self._child.returncode)) from None
                continue
            if kind == "result":
                return value
            if kind == "refusal":
                raise InputError(value)
            if kind == "compiling":
                tell_compiling(value)
            else:
                fraction = value


def _describe_exit(status: int) -> str:
    """Return how a process ended. A negative `status` stands for a signal."""
    if status >= 0:
        return f"Its process exited with the status {status}."
    return f"Its process was ended by signal {-status} ({signal.strsignal(-status)})."


def _kill_group(leader: int) -> None:
    """Kill a process with its group, or the process alone on a system without groups."""
    with contextlib.suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(leader, signal.SIGKILL)
        else:
            os.kill(leader, signal.SIGTERM)


def _send(stream: IO[bytes], message: Any) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def _listen(stream: IO[bytes], at_end: Callable[[], None] | None = None) -> queue.Queue[Any]:
    """Return a queue that a thread fills with the stream's messages. It calls `at_end` last."""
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
    """Answer the parent's calls, as the child's main loop. It dies once the parent has gone."""
    requests = _listen(os.fdopen(os.dup(_STDIN), "rb"), lambda: _kill_group(os.getpid()))
    answers = os.fdopen(os.dup(_STDOUT), "wb")
    # The pipes are for messages only, so an agent reads nothing and prints to stderr.
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
    os.dup2(_STDERR, _STDOUT)
    sys.stdout = sys.stderr
    faulthandler.enable()  # so that a segmentation fault shows the line that led to it
    reported = 0.0
    sending = threading.Lock()

    def answer(kind: str, value: Any) -> None:
        with sending:  # any thread may compile
            _send(answers, (kind, value))

    def progress(fraction: float) -> None:
        nonlocal reported
        if abs(fraction - reported) >= _LEAST_PROGRESS:
            reported = fraction
            answer("progress", fraction)

    tell_only(functools.partial(answer, "compiling"))
    while True:
        request = requests.get()
        try:
            function, args = pickle.loads(request)
            answer("result", function(*args, progress))
        except InputError as error:
            answer("refusal", str(error))
        except Exception as error:  # such as a class that cannot be imported here
            answer("refusal", f"{type(error).__name__}: {error}")
