"""The record of a code file: its versions, and the keys that each one needs."""

from typing import Any

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.codes import links
from polar_gym.files import PathLike, check_version

# A code is stored in the first version that can hold it. Each has the keys that it adds.
_KEYS_BY_VERSION = {
    1: ("n", "info_set", "crc"),
    2: ("precoder",),
    3: ("length", "rate_matching"),
    4: ("interleaver",),
    5: ("modulation", "scheme", "shaping"),
    6: ("segmentation", "systematic", "mapping", "frozen_values"),
}
FORMAT_VERSION = max(_KEYS_BY_VERSION)
_FIRST_WITH_PBCH = 6


def _keys_up_to(version: int) -> list[str]:
    return [key for each in range(1, version + 1) for key in _KEYS_BY_VERSION[each]]


_ARGUMENTS = (*_keys_up_to(FORMAT_VERSION), "link", "rnti")
RECORD_KEYS = ("format_version", *_ARGUMENTS, "dynamic_frozen", "made_by")


def record_of(entries: dict[str, Any]) -> dict[str, Any]:
    """Return a code's entries as a record, in the first version that can hold them."""
    version = max(each for each, keys in _KEYS_BY_VERSION.items() if entries.keys() & keys)
    if entries.get("link") == links.PBCH:
        version = max(version, _FIRST_WITH_PBCH)
    return {"format_version": version} | dict.fromkeys(_keys_up_to(version)) | entries


def arguments_in(record: Any, source: PathLike) -> dict[str, Any]:
    """Return the arguments of `PolarCode` that a record holds, if it has all that it should."""
    check_version(record, FORMAT_VERSION, source)
    if table := record.get("dynamic_frozen"):  # as tables are published
        if record.get("precoder"):
            raise InputError(f'{source} has both "dynamic_frozen" and "precoder"; keep one.')
        record = record | {"precoder": table}
    if unknown := [key for key in record if key not in RECORD_KEYS]:
        checks.warn(
            f"{source} has the keys {shown(unknown)}, which are not known and were ignored."
        )
    needed = _keys_up_to(record["format_version"])
    needed += ["rnti"] * (record.get("link") == links.DOWNLINK)
    for key in (each for each in needed if each not in record):
        raise InputError(
            f'{source} has no "{key}"; a code of its version needs {", ".join(needed)}. Use '
            "null for a part that it lacks."
        )
    return {key: record[key] for key in _ARGUMENTS if key in record}
