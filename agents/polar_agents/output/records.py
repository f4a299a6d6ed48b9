"""Reads and writes records: the JSON files of a run's folder, which state their format version."""

import json
from pathlib import Path
from typing import Any

from polar_gym import InputError
from polar_gym.files import check_version, read_bytes, write_json

FORMAT_VERSION = 1
WAY_OUT = "Choose another folder, or start again in this one with --overwrite (overwrite=True)."
_MOST_MEGABYTES = 1000


def write_record(path: Path, record: dict[str, Any]) -> None:
    """Write the record as JSON, headed by the format version."""
    write_json(path, {"format_version": FORMAT_VERSION} | record)


def read_record(path: Path, *keys: str) -> dict[str, Any]:
    """Return a file's record, or raise `InputError` if it is damaged or lacks one of the `keys`."""
    content = read_bytes(path, _MOST_MEGABYTES, "checkpoint")
    try:
        record = json.loads(content)
    except (ValueError, RecursionError):
        raise InputError(f"{path} is damaged: it is not JSON. {WAY_OUT}") from None
    check_version(record, FORMAT_VERSION, path)
    for key in keys:
        if key not in record:
            raise InputError(f"{path} is damaged: it has no {key}. {WAY_OUT}")
    return record
