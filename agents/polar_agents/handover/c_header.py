"""Writes an export's specification as a header for C."""

import textwrap
from typing import Any

_NUMBERS_WIDTH = 92  # characters on a line of an array, without the indent
_C_TYPES = {"amplitudes": "int16_t", "flip_costs": "int16_t", "prior_costs": "float"}


def c_header(specification: dict[str, Any], guide: str) -> str:
    """Return a header with a macro for each number and an array for each list.

    Its first line refers the reader to the file called `guide`.
    """
    lines = [f"/* {guide} explains these values. */", "#pragma once", "#include <stdint.h>", ""]
    for name, value in _flat_values(specification).items():
        if isinstance(value, list):
            lines.append(f"#define POLAR_{name.upper()}_COUNT {len(value)}")
            lines.append(_array(name, value))
        elif isinstance(value, int | float):
            number = int(value) if isinstance(value, bool) else value
            lines.append(f"#define POLAR_{name.upper()} {number}")
    return "\n".join([*lines, ""])


def _flat_values(specification: dict[str, Any]) -> dict[str, Any]:
    """Return the specification with the receiver's values and the parities at the top level."""
    receiver = {key: value for key, value in specification["receiver"].items() if value is not None}
    word_lengths = receiver.pop("fixed_point", {})
    values = specification | receiver
    values |= {f"{name}_bits": bits for name, bits in word_lengths.items()}
    parities = specification["parities"]
    values["parity_inputs"] = [int(bit) for bit, sources in parities.items() for _ in sources]
    values["parity_sources"] = [source for sources in parities.values() for source in sources]
    return values


def _array(name: str, values: list[Any]) -> str:
    """Return the definition of an array. C has no empty arrays, so such a one holds a single 0."""
    numbers = textwrap.fill(", ".join(map(str, values or [0])), _NUMBERS_WIDTH)
    kind = _C_TYPES.get(name, "uint16_t")
    return f"static const {kind} polar_{name}[] = {{\n{textwrap.indent(numbers, '    ')}\n}};"
