"""Rewrites MATLAB's ranges and decimal commas as plain numbers."""

import re

import numpy as np

from polar_gym.checks import MAX_LENGTH, InputError, shown
from polar_gym.codes.formats.conventions import Conventions
from polar_gym.codes.formats.tables import Line, counts_rows

_RANGE = re.compile(r"(?<![\w.:])([0-9]{1,9}) ?: ?(?:(-?[0-9]{1,9}) ?: ?)?([0-9]{1,9})(?![\w.:])")
_ASSIGNED_RANGE = re.compile(r"\s*\w+ ?= ?[-0-9: ]+;\s*")
_ARITHMETIC = re.compile(r"\] ?[-+*/] ?[0-9]+")  # such as [1 2 3] - 1
_SURE_DECIMAL_COMMA = re.compile(r"[0-9]+,0+|[0-9],[0-9]+[eE][+-]?[0-9]+")
_POSSIBLE_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+(,[0-9]+)?([eE][+-]?[0-9]+)?")
_THOUSANDS_SEPARATOR = re.compile(
    r"""(?<![\w.])[1-9][0-9]?[,'. ]0[0-9][1-9](?![\w.])|"[0-9]{1,2},[0-9]{3}["]"""
)


def with_ranges_expanded(lines: list[Line]) -> list[Line]:
    """Return the lines with MATLAB's first:last and first:step:last spelled out.

    A range counts only inside brackets, or as the whole of an assignment.
    """
    room = MAX_LENGTH  # numbers that further ranges may still add

    def expand(match: re.Match[str]) -> str:
        nonlocal room
        first, step, last = (int(part or 1) for part in match.groups())
        stop = last + 1 if step > 0 else last - 1
        values = range(first, stop, step) if step else range(0)
        room -= len(values)
        if not values or room < 0:
            raise InputError(f"The range {match[0]} is empty or too long for a code; correct it.")
        return " ".join(map(str, values))

    open_brackets = 0
    expanded = []
    for number, line in lines:
        if arithmetic := _ARITHMETIC.search(line):
            raise InputError(f"Line {number} has {shown(arithmetic[0])}; save the result itself.")
        is_matlab = open_brackets > 0 or "[" in line or _ASSIGNED_RANGE.fullmatch(line)
        expanded.append((number, _RANGE.sub(expand, line) if is_matlab else line))
        open_brackets += line.count("[") - line.count("]")
    return expanded


def with_decimal_points(lines: list[Line], given: Conventions) -> list[Line]:
    """Return the lines with points for any decimal commas. Thousands separators are refused."""
    if _has_decimal_commas(lines, given):
        return [(number, line.replace(",", ".")) for number, line in lines]
    has_fractions = any(re.search(r"\b0\.[0-9]*[1-9]", line) for _, line in lines)
    if not has_fractions:  # among fractions, 1.024 is one too
        for number, line in lines:
            if grouped := _THOUSANDS_SEPARATOR.search(line):
                raise InputError(
                    f"Line {number} has {grouped[0]}; save it without thousands separators."
                )
    return lines


def _has_decimal_commas(lines: list[Line], given: Conventions) -> bool:
    """Return whether every cell is a number like 7,0 or 1,5e+01.

    Among scores 0,95 is one too, unless what stands before the commas counts the rows.
    """
    cells = [cell for _, line in lines for cell in re.findall(r'[^\s;"]+', line)]
    if len(cells) < 2:
        return False
    if given.kind == "scores" and all(map(_POSSIBLE_DECIMAL_COMMA.fullmatch, cells)):
        whole_parts = np.array([float(cell.partition(",")[0]) for cell in cells])
        return not counts_rows(np.sort(whole_parts))
    return all(map(_SURE_DECIMAL_COMMA.fullmatch, cells))
