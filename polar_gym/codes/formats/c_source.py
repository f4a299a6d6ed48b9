"""Writes arrays and reliability sequences as C."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from polar_gym.codes.formats.conventions import Conventions

_NUMBERS_WIDTH = 92  # characters on a line of an array, without the indent
_SEQUENCE_COMMENT = """\
/* A polar reliability sequence. The {first} input is first, and inputs count from {base}.
 * For a mother code of length N, keep the entries that are its inputs. Pass over the inputs that
 * rate matching freezes, by 3GPP TS 38.212 clause 5.4.1.1, and take the best K of the rest. */"""


def c_array(kind: str, name: str, values: Sequence[Any]) -> str:
    """Return the definition of an array. C has no empty arrays, so such a one holds a single 0."""
    numbers = textwrap.fill(", ".join(map(str, values or [0])), _NUMBERS_WIDTH)
    return f"static const {kind} {name}[] = {{\n{textwrap.indent(numbers, '    ')}\n}};"


def format_c_table(numbers: np.ndarray, rules: Conventions) -> bytes:
    """Return a header with the sequence as one array."""
    kind = "uint16_t" if numbers.max() <= np.iinfo(np.uint16).max else "uint32_t"
    lines = [
        _SEQUENCE_COMMENT.format(first=rules.first, base=rules.base),
        "#pragma once",
        "#include <stdint.h>",
        "",
        f"#define POLAR_SEQUENCE_LENGTH {len(numbers)}",
        c_array(kind, "polar_sequence", numbers.tolist()),
        "",
    ]
    return "\n".join(lines).encode()
