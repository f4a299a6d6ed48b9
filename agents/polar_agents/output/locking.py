"""Keeps two runs from using one folder at once, where the file system can do that."""

import logging
import secrets
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout

from polar_gym import InputError

_LOCK = ".lock"
logger = logging.getLogger("polar_gym")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock, which the system frees if the process dies."""
    if not _has_locks(folder):
        logger.warning(
            f"The file system of {folder} has no locks, so take care that only one run uses this "
            "folder at a time."
        )
        yield
        return
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"A run is using {folder} now; wait, or choose another folder.") from None
    try:
        yield
    finally:
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Return whether the folder's file system has locks, by trying one that no other run can hold.

    Without system locks, filelock raises an error, reports a timeout, or falls back on a marker
    file, depending on its version. A killed run would leave that marker behind.
    """
    path = folder / f"{_LOCK}-{secrets.token_hex(8)}"
    path.touch()  # a folder that cannot be written fails here, with its own error
    try:
        with warnings.catch_warnings(action="ignore"), FileLock(path, timeout=0) as probe:
            return not isinstance(probe, SoftFileLock)
    except (NotImplementedError, OSError):
        return False
    finally:
        path.unlink(missing_ok=True)
