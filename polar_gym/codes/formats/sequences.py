"""`save_sequence`: write a reliability sequence as our JSON, or in another tool's form."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.codes.constructions import as_sequence
from polar_gym.codes.formats import binary, c_source, orders, text
from polar_gym.codes.formats.conventions import SEQUENCE, Conventions
from polar_gym.codes.formats.writing import format_of
from polar_gym.files import PathLike, atomic_file, write_json


class _Form(NamedTuple):
    """A format other than our JSON."""

    suffixes: tuple[str, ...]
    write: Callable[[np.ndarray, Conventions], bytes]
    conventions: Conventions


_FORMS = {
    "c": _Form((".h",), c_source.format_c_table, SEQUENCE),
    "aff3ct": _Form((".pc",), orders.format_aff3ct, orders.AFF3CT),
    "matlab": _Form((".mat",), binary.format_mat, replace(SEQUENCE, base=1)),
    "text": _Form((".txt", ".csv"), text.format_plain, SEQUENCE),
}
_JSON = "json"
SEQUENCE_FORMATS = (_JSON, *_FORMS)
_SUFFIXES = {".json": _JSON} | {end: name for name in _FORMS for end in _FORMS[name].suffixes}


def save_sequence(
    sequence: Any,
    path: PathLike,
    *,
    format: str | None = None,
    made_by: dict[str, Any] | None = None,
) -> None:
    """Write a reliability sequence to a file.

    A .json, .h or .txt file lists the least reliable input first, and counts from 0. MATLAB's .mat
    counts from 1. AFF3CT's .pc starts with the most reliable input and serves only its own n, so
    use `ReliabilitySequence.up_to` for a shorter code.

    Args:
        sequence: A `ReliabilitySequence`, or a list of the inputs with the least reliable first.
        path: The file.
        format: "json", "c", "aff3ct", "matlab" or "text". By default the suffix decides.
        made_by: A dict to store in a JSON file, to record how the sequence was made.

    >>> pg.save_sequence(pg.reliability_order("5g", 8), "order.pc")
    >>> pg.load_sequence("order.pc").order.tolist()
    [0, 1, 2, 4, 3, 5, 6, 7]
    """
    checked = as_sequence(sequence)
    if checked is None:
        raise InputError(f"sequence is {shown(sequence)}; use a ReliabilitySequence, or an order.")
    format = format or format_of(path, _SUFFIXES, "sequence")
    format = checks.choice("The format of a sequence", format, SEQUENCE_FORMATS)
    if format == _JSON:
        write_json(path, checked.to_dict() | {"made_by": made_by or {}})
        return
    _, write, rules = _FORMS[format]
    order = checked.order[::-1] if rules.first == "best" else checked.order
    with atomic_file(path) as file:
        file.write(write(order + (rules.base or 0), rules))
