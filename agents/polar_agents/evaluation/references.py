"""FER curves from elsewhere, to draw beside our own: AFF3CT's output, or a CSV file."""

import csv
import math
import os
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from polar_gym import InputError, checks
from polar_gym.checks import shown
from polar_gym.codes.formats import read_text

_HEADINGS = {
    "ebn0_db": re.compile(r"ebn[0o](db)?"),
    "esn0_db": re.compile(r"esn[0o](db)?"),
    "fer": re.compile(r"fer|bler|wer|(frame|block|word)errorrate"),
}
_LABELS = ("code", "name", "n", "k", "payload", "crc", "listsize", "l", "decoder", "channel")
_MOST_CURVES = 24
_COMMENT = re.compile(r"\s*(%|#(?![A-Z/0]{3,6}[!?]|N/A))")  # but not a spreadsheet's #DIV/0!


@dataclass(frozen=True)
class Reference:
    """Someone else's figures, which we have not measured."""

    name: str
    levels: list[float]
    fers: list[float]


def read_references(files: Any, axis: str) -> list[Reference]:
    curves = []
    for file in checks.one_or_many("reference", () if files is None else files):
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"reference is {shown(file)}; use the path of a table.")
        lines = read_text(file).splitlines()
        try:
            curves += _curves(Path(file).name, lines, axis)
        except (InputError, csv.Error) as error:
            raise InputError(f"{file}: {error}") from None
    if len(curves) > _MOST_CURVES:
        raise InputError(f"The references hold {len(curves)} curves; keep {_MOST_CURVES} at most.")
    return curves


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    line = re.sub(r"\|+", "|", line).strip("| ") if delimiter == "|" else line
    return [cell.strip() for row in csv.reader([line], delimiter=delimiter) for cell in row]


def _header(lines: list[str], axis: str) -> tuple[int, str, list[str]]:
    """The number of the line that names the columns, its delimiter, and the plain names."""
    for number, line in enumerate(lines, 1):
        for delimiter in "|\t;, ":
            text = line.lstrip("#% ").lower()
            if delimiter == " ":
                text = re.sub(r" [(\[]db[)\]]", "", text)
            names = [re.sub("[^a-z0-9]", "", cell) for cell in _cells(text, delimiter)]
            if all(any(map(_HEADINGS[kind].fullmatch, names)) for kind in (axis, "fer")):
                return number, delimiter, names
    level = "Eb/N0" if axis == "ebn0_db" else "Es/N0"
    raise InputError(
        f"No line names the columns {level} and FER; add such a header. SNR does not say which "
        "level it is."
    )


def _column(names: list[str], kind: str) -> int:
    found = [i for i, name in enumerate(names) if _HEADINGS[kind].fullmatch(name)]
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are named like {kind}; keep one.")
    return found[0]


def _curves(file: str, lines: list[str], axis: str) -> list[Reference]:
    start, delimiter, names = _header(lines, axis)
    level_at, fer_at = _column(names, axis), _column(names, "fer")
    labels = [i for i, name in enumerate(names) if name in _LABELS]
    groups: dict[tuple[str, ...], dict[float, float]] = defaultdict(dict)
    for number, line in enumerate(lines[start:], start + 1):
        if _COMMENT.match(line) or not re.search("[0-9]", line):
            continue
        cells = _cells(line, delimiter)
        if not max(level_at, fer_at, *labels) < len(cells) <= len(names):
            raise InputError(f"Line {number} has {len(cells)} cells under {len(names)} headings.")
        level, fer = _number(cells[level_at], number), _number(cells[fer_at] or "0", number)
        points = groups[tuple(cells[i] for i in labels)]
        if not 0 <= fer <= 1 or level in points:
            fault = f"a second FER at {level:g} dB" if level in points else f"the FER {fer:g}"
            raise InputError(f"Line {number} has {fault}; mend it.")
        points[level] = fer
    varying = [place for place in range(len(labels)) if len({key[place] for key in groups}) > 1]
    curves = []
    for key, points in groups.items():
        parts = [_label(names[labels[place]], key[place]) for place in varying]
        if levels := sorted(level for level in points if points[level]):  # 0 has no logarithm
            curves.append(Reference(", ".join([file, *parts]), levels, [points[x] for x in levels]))
    if not curves:
        raise InputError("It has no FER above 0 under its header; check the file.")
    return curves


def _label(heading: str, cell: str) -> str:
    return (
        f"{'L' if heading in ('l', 'listsize') else heading} = {cell}" if cell.isdigit() else cell
    )


def _number(cell: str, line: int) -> float:
    try:
        if math.isfinite(value := float(cell.replace(",", ".").replace("−", "-"))):
            return value
    except ValueError:
        pass
    raise InputError(f"Line {line} has {shown(cell)} in place of a number; mend it.")
