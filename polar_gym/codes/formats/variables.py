"""Codes among named values: the variables of a .mat file, or another tool's JSON."""

import logging
import re
from dataclasses import replace
from typing import Any

import numpy as np

from polar_gym.checks import InputError, option, shown, warn
from polar_gym.codes.code import PolarCode
from polar_gym.codes.formats.conventions import Content, Conventions

_INFO, _FROZEN = re.compile("info|unfrozen|non_?frozen"), re.compile("frozen")
_CODE_LIKE = re.compile("info|frozen|mask|order|sequence|reliab|score|rank|profile")
_BEYOND_FROZEN_SETS = re.compile("dynamic|precod|parity|punctur|shorten|^pac|^conv|^taps")
_TABLE, _PRECODER = "dynamic_frozen", "precoder"
logger = logging.getLogger("polar_gym")


def pick(
    arrays: dict[str, np.ndarray], candidates: list[str], stated: Conventions, variable: str | None
) -> Content:
    """The array called `variable`, or the only candidate. Its name may say what it lists."""
    if variable not in arrays and (variable is not None or len(candidates) != 1):
        raise InputError(
            f"It holds the vectors {shown(candidates)}; name the code's with {option('variable')}."
        )
    name = variable or candidates[0]
    numbers = arrays[name]
    if numbers.dtype.kind in "iuf" and (numbers > 1).any() and (side := _side(name)):
        stated = replace(stated, lists=side)
    return Content(numbers, stated, name, is_variable=True)


def _side(name: str) -> str | None:
    return (
        "info" if _INFO.match(name.lower()) else "frozen" if _FROZEN.match(name.lower()) else None
    )


def refuse_richer_codes(record: dict[str, Any]) -> None:
    for key, value in record.items():
        if key not in (_TABLE, _PRECODER) and _BEYOND_FROZEN_SETS.search(key.lower()) and value:
            raise InputError(
                f"It has {shown(key)}, which polar-gym cannot read. Give a precoder as {_PRECODER} "
                f"or {_TABLE}, or remove that key to read the set alone, which is another code."
            )


def warn_of_other_length(record: dict[str, Any], code: PolarCode, path: Any) -> None:
    for key in ("E", "length"):
        if type(length := whole_if_exact(record.get(key))) is int and length != code.length:
            warn(
                f"{path} has {key} = {length}, but is read as sending {code.length} bits. Give "
                f"{option('length')} and {option('rate_matching')} to match its rate."
            )


def from_json(record: dict[str, Any], given: Conventions, variable: str | None) -> Content:
    if record.get(_TABLE) and record.get(_PRECODER):
        raise InputError(f'It has both "{_TABLE}" and "{_PRECODER}"; keep one.')
    precoder = record.get(_TABLE) or record.get(_PRECODER) or None
    record = {key: value for key, value in record.items() if key not in (_TABLE, _PRECODER)}
    arrays = {key: array for key, value in record.items() if (array := _array(value)) is not None}
    candidates = [key for key in arrays if _CODE_LIKE.search(key.lower())] or list(arrays)
    stated = _settings(record, given)
    sides = {_side(key): key for key in candidates}
    if len(candidates) == 2 and {*sides} == {"info", "frozen"}:
        both = np.sort(np.concatenate([arrays[key].ravel() for key in candidates]))
        if len(both) > 2 and both[0] in (0, 1) and (np.diff(both) == 1).all():  # they agree
            whole = Conventions.checked(n=len(both), base=int(both[0]))
            candidates, stated = [sides["info"]], whole.joined(stated)
    if isinstance(precoder, str):
        stated, precoder = stated.joined(Conventions.checked(precoder=precoder)), None
    content = pick(arrays, candidates, stated, variable)._replace(parities=precoder)
    is_open = given.base is None and stated.base is None and stated.n not in content.numbers
    if content.name == "info_set" and "n" in record and is_open and 0 not in content.numbers:
        logger.warning("The file has polar-gym's own keys, so its indices count from 0.")
        return content._replace(stated=replace(content.stated, base=0))
    return content


def _array(value: Any) -> np.ndarray | None:
    try:
        array = np.array(value) if isinstance(value, list) else None
    except ValueError:  # ragged
        return None
    return array if array is not None and array.dtype.kind in "biuf" else None


def _settings(record: dict[str, Any], given: Conventions) -> Conventions:
    """Where both stand, N is the length and n its logarithm."""
    crc = record.get("crc", record.get("CRC"))
    crc = crc if isinstance(crc, str) and crc.lower() not in ("", "none") else None
    hints = [key for key, value in record.items() if "crc" in key.lower() and value]
    hints = [key for key in hints if str(record[key]).lower() != "none"]
    if hints and not (crc or given.crc):
        raise InputError(f"It has {shown(hints[0])}, which names no CRC; give {option('crc')}.")
    k = None if crc or given.crc else record.get("K", record.get("k"))  # tools differ on the CRC
    keys = ["base", "bit_reversed"] + ["length", "rate_matching"] * ("rate_matching" in record)
    own = {key: whole_if_exact(record[key]) for key in keys if key in record}
    return Conventions.checked(
        n=whole_if_exact(record.get("N", record.get("n"))), k=whole_if_exact(k), crc=crc, **own
    )


def whole_if_exact(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
