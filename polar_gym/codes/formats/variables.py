"""Finds a code among named values: the variables of a .mat file, or another tool's JSON."""

import logging
import re
from dataclasses import replace
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option, shown
from polar_gym.codes.crc import crc_name
from polar_gym.codes.formats.conventions import MATRICES, Content, Conventions
from polar_gym.codes.formats.matrices import KIND_OF_NAME, kind_of_name
from polar_gym.codes.formats.tables import counts_rows
from polar_gym.codes.modulation import SCHEMES

_INFO = re.compile("info|unfrozen|non_?frozen")
_CODE_LIKE = re.compile("info|frozen|mask|order|sequence|reliab|score|rank|profile")
_TABLE = "dynamic_frozen"
_PRECODER = "precoder"
_INTERLEAVER = "interleaver"
_MODULATION_KEYS = ("modulation", "scheme", "shaping")
logger = logging.getLogger("polar_gym")


def pick(
    record: dict[str, Any], candidates: list[str], given: Conventions, variable: str | None
) -> Content:
    """Return the array called `variable`, or else the only candidate, and what its name implies."""
    if named := [name for name in record if KIND_OF_NAME.get(name, "") == given.kind]:
        candidates = named
    is_array = isinstance(record.get(variable or ""), np.ndarray)
    if not is_array and (variable is not None or len(candidates) != 1):
        raise InputError(
            f"It holds the arrays {shown(candidates)}; name the code's with {option('variable')}."
        )
    name = variable or candidates[0]
    numbers = np.asarray(record[name])
    others = {key: value for key, value in record.items() if key != name}
    if given.row or given.column:  # tables of its size are the other codes to choose from
        others = {k: v for k, v in others.items() if getattr(v, "size", 0) != numbers.size}
    stated = Conventions()
    are_indices = numbers.dtype.kind in "iuf" and (numbers.size == 1 or (numbers > 1).any())
    if are_indices:
        stated = Conventions(lists=_side(name))
    elif given.kind is None:
        stated = Conventions(kind=kind_of_name(name, given))
    return Content(numbers, stated, name, is_variable=True, leftovers=others)


def _side(name: str) -> str | None:
    """Return "info" or "frozen" if an array's name says which bits it lists."""
    if _INFO.match(name.lower()):
        return "info"
    return "frozen" if name.lower().startswith("frozen") else None


def with_settings(content: Content, given: Conventions, keys: dict[str, str]) -> Content:
    """Return the content with some of its leftover values taken as stated conventions.

    `keys` maps a name in the file to the option that it stands for. An earlier key wins.
    """
    others = dict(content.leftovers)
    found: dict[str, Any] = {}
    is_matrix = (content.stated.kind or given.kind) in MATRICES  # whose N is its length
    for key, name in keys.items():
        if key not in others or name in found or (is_matrix and name in ("n", "k")):
            continue
        if name not in ("crc", _PRECODER) or _names_a_part(name, others[key]):
            found[name] = others.pop(key)
    stated = content.stated.joined(Conventions.checked(**found))
    return content._replace(stated=stated, leftovers=others)


def _names_a_part(part: str, value: Any) -> bool:
    """Return whether `value` is a known CRC's name for the part "crc", or else any name."""
    if not isinstance(value, str) or not value or checks.is_none(value):
        return False
    if part != "crc":
        return True
    try:
        return bool(crc_name(value))
    except InputError:
        return False


def usual_keys(record: dict[str, Any]) -> dict[str, str]:
    """Return the keys that mean the same in any tool's file, each with the option it stands for."""
    names = ["crc", _PRECODER, "base", "bit_reversed", "bit_order"]
    if "rate_matching" in record:
        names += ["length", "rate_matching"]
    return {"N": "n", "CRC": "crc"} | {name: name for name in names}


def from_json(record: dict[str, Any], given: Conventions, variable: str | None) -> Content:
    """Return the code's array in another tool's JSON, with what the other keys state."""
    parities, values = _parities_and_values(record)
    # Only our table is sure to mean the order of sending by this key. 5G has three interleavers.
    parts = {}
    if _TABLE in record and _INTERLEAVER in record:
        parts[_INTERLEAVER] = values.pop(_INTERLEAVER)
    # A modulation alone does not say how bits label its points.
    if "modulation" in record and record.get("scheme") in SCHEMES:
        parts |= {key: values.pop(key) for key in _MODULATION_KEYS if key in values}
    arrays = [key for key, value in values.items() if isinstance(value, np.ndarray)]
    candidates = [key for key in arrays if _CODE_LIKE.search(key.lower())] or arrays
    implied = Conventions()
    if partition := _as_partition({key: values[key] for key in candidates}):
        info_key, implied = partition
        candidates = [info_key]
    has_crc = any("crc" in key.lower() and record[key] for key in record)
    keys = usual_keys(record) | {"n": "n"}  # N comes first, since beside it n is its logarithm
    if not has_crc and given.crc in (None, "none"):  # tools differ on whether K includes it
        keys |= {"K": "k", "k": "k"}
    content = with_settings(pick(values, candidates, given, variable), given, keys)
    stated = implied.joined(content.stated).joined(Conventions.checked(**parts))
    is_base_open = given.base is None and stated.base is None and stated.n not in content.numbers
    has_our_keys = content.name == "info_set" and "n" in record
    if has_our_keys and is_base_open and 0 not in content.numbers:
        logger.warning("The file has polar-gym's own keys, so its indices count from 0.")
        stated = replace(stated, base=0)
    lists_parts = _TABLE in record or _PRECODER in record or {"n", "info_set", "crc"} <= {*record}
    has_unknown_crc = has_crc and stated.crc is None
    is_complete = lists_parts and not has_unknown_crc
    return content._replace(stated=stated, parities=parities, is_complete=is_complete)


def _parities_and_values(record: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Return the record's table of dynamic frozen bits, if any, and its other values by key."""
    if record.get(_TABLE) and record.get(_PRECODER):
        raise InputError(f'It has both "{_TABLE}" and "{_PRECODER}"; keep one.')
    taps = record.get(_PRECODER)
    if isinstance(taps, list) and {*map(str, taps)} in ({"0", "1"}, {"1"}):
        record = record | {_PRECODER: f"pac:{taps}"}
    tables = [key for key in (_TABLE, _PRECODER) if not isinstance(record.get(key, ""), str)]
    parities = next((record[key] for key in tables if record[key]), None)
    return parities, {key: as_value(value) for key, value in record.items() if key not in tables}


def _as_partition(arrays: dict[str, np.ndarray]) -> tuple[str, Conventions] | None:
    """Return the information set's key, with n and the base, if two arrays split all the bits.

    One must be named as the information set, and the other as the frozen set.
    """
    sides = {_side(key): key for key in arrays}
    if len(arrays) != 2 or set(sides) != {"info", "frozen"}:
        return None
    bits = np.sort(np.concatenate([array.ravel() for array in arrays.values()]))
    if not counts_rows(bits):
        return None
    return sides["info"], Conventions.checked(n=len(bits), base=int(bits[0]))


def as_value(value: Any) -> Any:
    """Return a list of numbers as an array, a whole float as an int, and all else unchanged."""
    if isinstance(value, list):
        try:
            array = np.array(value)
        except ValueError:  # its rows differ in length
            return value
        return array if array.dtype.kind in "biuf" else value
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value
