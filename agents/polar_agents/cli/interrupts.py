"""Makes sure that Ctrl-C stops a command."""

import _thread
import contextlib
import sys
import threading
from collections.abc import Iterator
from typing import Any

_RETRY_SECONDS = 0.05


@contextlib.contextmanager
def lasting_interrupts() -> Iterator[None]:
    """Raise a KeyboardInterrupt again if Python has dropped it.

    That happens when it arrives in a destructor or a callback from C, and the compiler runs many.
    """
    usual_hook = sys.unraisablehook
    retries: list[threading.Timer] = []

    def hook(unraisable: Any) -> None:
        if not issubclass(unraisable.exc_type, KeyboardInterrupt):
            usual_hook(unraisable)
            return
        retries.append(threading.Timer(_RETRY_SECONDS, _thread.interrupt_main))
        retries[-1].start()

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = usual_hook
        for retry in retries:
            retry.cancel()
