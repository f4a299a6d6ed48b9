"""Codes among named values: the variables of a .mat file, or another tool's JSON."""

import contextlib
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

_INFO, _FROZEN = re.compile("info|unfrozen|non_?frozen"), re.compile("frozen")
_CODE_LIKE = re.compile("info|frozen|mask|order|sequence|reliab|score|rank|profile")
_TABLE, _PRECODER = "dynamic_frozen", "precoder"
logger = logging.getLogger("polar_gym")


def pick(
    record: dict[str, Any], candidates: list[str], given: Conventions, variable: str | None
) -> Content:
    """The array called `variable`, or the only candidate. Its name may say what it holds."""
    if named := [name for name in record if KIND_OF_NAME.get(name, "") == given.kind]:
        candidates = named
    is_array = isinstance(record.get(variable or ""), np.ndarray)
    if not is_array and (variable is not None or len(candidates) != 1):
        raise InputError(
            f"It holds the arrays {shown(candidates)}; name the code's with {option('variable')}."
        )
    name = variable or candidates[0]
    numbers, others = np.asarray(record[name]), {k: v for k, v in record.items() if k != name}
    if given.row or given.column:  # tables of its size are the other codes to choose from
        others = {k: v for k, v in others.items() if getattr(v, "size", 0) != numbers.size}
    stated = Conventions()
    if numbers.dtype.kind in "iuf" and (numbers.size == 1 or (numbers > 1).any()):
        stated = Conventions(lists=_side(name))
    elif given.kind is None:
        stated = Conventions(kind=kind_of_name(name, given))
    return Content(numbers, stated, name, is_variable=True, leftovers=others)


def _side(name: str) -> str | None:
    return (
        "info" if _INFO.match(name.lower()) else "frozen" if _FROZEN.match(name.lower()) else None
    )


def with_settings(content: Content, given: Conventions, keys: dict[str, str]) -> Content:
    """Move the leftovers that `keys` names, by the option that each stands for, to the stated."""
    others, found = dict(content.leftovers), dict[str, Any]()
    is_matrix = (content.stated.kind or given.kind) in MATRICES  # whose N is its length
    for key, name in keys.items():
        if key not in others or name in found or (is_matrix and name in ("n", "k")):
            continue
        if name not in ("crc", _PRECODER) or _is_name(name, others[key]):
            found[name] = others.pop(key)
    stated = content.stated.joined(Conventions.checked(**found))
    return content._replace(stated=stated, leftovers=others)


def _is_name(part: str, value: Any) -> bool:
    if not isinstance(value, str) or not value or checks.is_none(value):
        return False
    with contextlib.suppress(InputError):
        return part != "crc" or bool(crc_name(value))
    return False


def usual_keys(record: dict[str, Any]) -> dict[str, str]:
    """Those that mean the same in any tool's file."""
    own = ["crc", _PRECODER, "base", "bit_reversed", "bit_order"]
    own += ["length", "rate_matching"] * ("rate_matching" in record)
    return {"N": "n", "CRC": "crc"} | {name: name for name in own}


def from_json(record: dict[str, Any], given: Conventions, variable: str | None) -> Content:
    if record.get(_TABLE) and record.get(_PRECODER):
        raise InputError(f'It has both "{_TABLE}" and "{_PRECODER}"; keep one.')
    is_complete = _TABLE in record or _PRECODER in record or {"n", "info_set", "crc"} <= {*record}
    if isinstance(taps := record.get(_PRECODER), list) and {*map(str, taps)} in ({"0", "1"}, {"1"}):
        record = record | {_PRECODER: f"pac:{taps}"}
    tables = [key for key in (_TABLE, _PRECODER) if not isinstance(record.get(key, ""), str)]
    parities = next(filter(None, map(record.get, tables)), None)
    values = {key: as_value(value) for key, value in record.items() if key not in tables}
    arrays = [key for key, value in values.items() if isinstance(value, np.ndarray)]
    candidates = [key for key in arrays if _CODE_LIKE.search(key.lower())] or arrays
    whole, sides = Conventions(), {_side(key): key for key in candidates}
    if len(candidates) == 2 and {*sides} == {"info", "frozen"}:
        both = np.sort(np.concatenate([values[key].ravel() for key in candidates]))
        if len(both) > 2 and both[0] in (0, 1) and (np.diff(both) == 1).all():  # they agree
            whole, candidates = Conventions.checked(n=len(both), base=int(both[0])), [sides["info"]]
    has_crc = any("crc" in key.lower() and record[key] for key in record)
    keys = usual_keys(record) | {"n": "n"}  # where both stand, n is the logarithm of N
    if not has_crc and given.crc in (None, "none"):  # tools differ on whether K includes it
        keys |= {"K": "k", "k": "k"}
    content = with_settings(pick(values, candidates, given, variable), given, keys)
    stated = whole.joined(content.stated)
    is_open = given.base is None and stated.base is None and stated.n not in content.numbers
    is_own = content.name == "info_set" and "n" in record
    if is_own and is_open and 0 not in content.numbers:
        logger.warning("The file has polar-gym's own keys, so its indices count from 0.")
        stated = replace(stated, base=0)
    is_complete = is_complete and not (has_crc and stated.crc is None)
    return content._replace(stated=stated, parities=parities, is_complete=is_complete)


def as_value(value: Any) -> Any:
    """A list of numbers as an array, and a whole float as an int."""
    if isinstance(value, list):
        with contextlib.suppress(ValueError):  # ragged
            return array if (array := np.array(value)).dtype.kind in "biuf" else value
    return int(value) if isinstance(value, float) and value.is_integer() else value
