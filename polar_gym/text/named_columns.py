"""Reads a small table whose columns have names and may hold text, and accounts for every line."""

import re
from collections.abc import Callable
from typing import NamedTuple

from polar_gym.checks import InputError, shown
from polar_gym.text import passed_lines, titles
from polar_gym.text.cells import NUMBER, SPACE, SPREADSHEET_ERROR, TOKEN, split_cells
from polar_gym.text.passed_lines import PassedLines

_DELIMITERS = ("|", "\t", ";", ",", SPACE)
_COMMENT_LINE = re.compile(rf"\s*(?!{SPREADSHEET_ERROR})([#%]|//)")  # later, % may be a unit
_BETWEEN_NAMES = re.compile(r"\s+(?![\s(\[%])")  # a unit stays with its number or its name
_RULE = re.compile(r"[-=_+|:*,;\s]{3,}")

Row = tuple[int, list[str]]  # a line's number, and its cells


class NamedColumns(NamedTuple):
    names: list[str]
    units: list[str]  # from a line under the names; or empty
    rows: list[Row]  # a row may lack its last cells
    lines_above: list[str]
    passed: PassedLines


def read_named_columns(text: str, is_header: Callable[[list[str]], bool]) -> NamedColumns | None:
    """Read the rows under the first line that `is_header`, which may be a comment."""
    lines = text.splitlines()
    for number, line in enumerate(lines, 1):
        for delimiter in _DELIMITERS:
            names = _cells(number, line.lstrip("#% "), delimiter)
            if is_header(names):
                return _table_under(lines, number, names, delimiter)
    return None


def _table_under(lines: list[str], header: int, names: list[str], delimiter: str) -> NamedColumns:
    units = _units(header + 1, "".join(lines[header : header + 1]), delimiter, len(names))
    table = NamedColumns(names, units, [], lines[: header - 1], PassedLines())
    for number, line in enumerate(lines, 1):
        if number == header or (units and number == header + 1):
            continue
        cells = _cells(number, line, delimiter)
        if kind := _kind_without_data(line, cells, names, is_above=number < header):
            table.passed.add(kind, number)
        elif number < header:
            raise InputError(
                f"Line {number}, {shown(line)}, looks like data, but stands above the header; move "
                "it, or begin it with #."
            )
        elif len(cells) > len(names):
            raise InputError(f"Line {number} has {len(cells)} cells under {len(names)} headings.")
        else:
            table.rows.append((number, cells))
    return table


def _kind_without_data(line: str, cells: list[str], names: list[str], is_above: bool) -> str | None:
    """Return what the line is, or None if it is a row of data, whole or damaged."""
    if _COMMENT_LINE.match(line):
        return passed_lines.COMMENT
    if not TOKEN.search(line):
        return passed_lines.BLANK
    if cells == names:
        return passed_lines.HEADING
    if _RULE.fullmatch(line):
        return "ruled line"
    filled = [cell.replace(",", ".") for cell in cells if cell]
    if all(map(NUMBER.fullmatch, filled)) or titles.damaged_cell(filled, [len(names)], NUMBER):
        return None
    is_note = len(filled) != len(names) and not re.search("[0-9]", line)
    return passed_lines.TITLE if is_above or is_note else None


def _units(number: int, line: str, delimiter: str, columns: int) -> list[str]:
    """Return the cells of a line that gives each column's unit, or else nothing."""
    line = line.lstrip("# ")
    cells = line.split() if delimiter == SPACE else _cells(number, line, delimiter)
    filled = [cell for cell in cells if cell.strip("-")]
    if len(cells) != columns or re.search("[0-9]", line) or _RULE.fullmatch(line):
        return []
    return cells if filled and not titles.damaged_cell(filled, [], NUMBER) else []


def _cells(number: int, line: str, delimiter: str) -> list[str]:
    if delimiter == SPACE:
        return _BETWEEN_NAMES.split(line.strip())
    if delimiter == "|":
        line = re.sub(r"\|+", "|", line).strip("| ")
    return [cell.strip() for cell in split_cells(number, line, delimiter)]
