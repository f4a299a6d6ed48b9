"""Writes an export's specification as a header for C."""

from typing import Any

from polar_gym.codes.formats.c_source import c_array

_C_TYPES = {"amplitudes": "int16_t", "flip_costs": "int16_t", "prior_costs": "float"}
# Lists of lists become two arrays, which hold the pairs of a row's number and one of its entries.
_PAIRS = {
    "parities": ("parity_inputs", "parity_sources"),
    "mapping": ("mapping_rows", "mapping_columns"),
}


def c_header(specification: dict[str, Any], guide: str) -> str:
    """Return a header with a macro for each number and an array for each list.

    Its first line refers the reader to the file called `guide`.
    """
    lines = [f"/* {guide} explains these values. */", "#pragma once", "#include <stdint.h>", ""]
    for name, value in _flat_values(specification).items():
        if isinstance(value, list):
            lines.append(f"#define POLAR_{name.upper()}_COUNT {len(value)}")
            lines.append(c_array(_C_TYPES.get(name, "uint16_t"), f"polar_{name}", value))
        elif isinstance(value, int | float):
            number = int(value) if isinstance(value, bool) else value
            lines.append(f"#define POLAR_{name.upper()} {number}")
    return "\n".join([*lines, ""])


def _flat_values(specification: dict[str, Any]) -> dict[str, Any]:
    """Return the specification with the receiver's values and its tables at the top level."""
    receiver = {key: value for key, value in specification["receiver"].items() if value is not None}
    word_lengths = receiver.pop("fixed_point", {})
    values = specification | receiver
    values |= {f"{name}_bits": bits for name, bits in word_lengths.items()}
    for name, (of_rows, of_entries) in _PAIRS.items():
        if (table := values.pop(name, None)) is not None:
            rows = table if isinstance(table, dict) else dict(enumerate(table))
            values[of_rows] = [int(row) for row, entries in rows.items() for _ in entries]
            values[of_entries] = [entry for entries in rows.values() for entry in entries]
    return values
