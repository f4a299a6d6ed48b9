"""Bounded reads, atomic writes, and the version check that every stored format shares."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from polar_gym.checks import InputError, shown

PathLike = str | os.PathLike[str]
PARTIAL_SUFFIX = ".partial"
_BLOCK_BYTES = 2**20


def read_bytes(path: PathLike, megabytes: int, what: str) -> bytes:
    """The content of a file, which may be a pipe or an endless device. `what` it should hold."""
    with Path(path).open("rb") as file:
        _check_size(os.fstat(file.fileno()).st_size, path, megabytes, what)
        return b"".join(limited_blocks(file, path, megabytes, what))


def limited_blocks(file: IO[bytes], path: PathLike, megabytes: int, what: str) -> Iterator[bytes]:
    """Yield the rest of an open file, and refuse it once it has given so many `megabytes`."""
    size = 0
    while block := file.read(_BLOCK_BYTES):
        size += len(block)
        _check_size(size, path, megabytes, what)
        yield block


def _check_size(size: int, path: PathLike, megabytes: int, what: str) -> None:
    if size > megabytes * 10**6:
        raise InputError(
            f"{path} is over {megabytes} MB, too large for any {what}; check that it is the right "
            "file."
        )


@contextmanager
def atomic_file(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that replaces `path` once it is whole and on disk, or not at all."""
    target = Path(path).resolve()  # a symbolic link stays a link
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is not a regular file; give the name of a file to write.")
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:  # it names no file, or the hidden one
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: PathLike, text: str) -> None:
    with atomic_file(path) as file:
        file.write(text.encode())


def json_text(value: Any, indent: str = "") -> str:
    """Indented JSON in which a list of plain values stays on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{json.dumps(str(key))}: {json_text(item, inner)}" for key, item in value.items()]
    elif isinstance(value, list | tuple) and any(isinstance(item, dict) for item in value):
        lines = [json_text(item, inner) for item in value]
    else:
        return json.dumps(value, allow_nan=False)
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    return f"{opening}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{closing}"


def write_json(path: PathLike, value: Any) -> None:
    write_text(path, json_text(value) + "\n")


def check_version(record: Any, newest: int, source: PathLike) -> None:
    """Refuse a record whose `format_version` this release cannot read."""
    version = record.get("format_version") if isinstance(record, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(
            f"{source} is damaged or not from polar-gym: its format_version is {shown(version)}, "
            f"where this release writes {newest}."
        )
    if version > newest:
        raise InputError(
            f"{source} is in a newer format (version {version}; this release reads up to "
            f"{newest}). Upgrade polar-gym to open it."
        )
