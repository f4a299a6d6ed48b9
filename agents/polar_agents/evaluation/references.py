"""FER curves from elsewhere, to draw beside our own: AFF3CT's output, or a CSV file."""

import itertools
import math
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from polar_agents.evaluation import headings
from polar_agents.evaluation.axes import AXES, Axis
from polar_agents.evaluation.headings import Rate
from polar_gym import InputError, checks
from polar_gym.checks import shown
from polar_gym.codes.formats import read_text
from polar_gym.text.cells import NUMBER, as_number, no_number
from polar_gym.text.named_columns import NamedColumns, Row, read_named_columns
from polar_gym.text.passed_lines import PassedLines

_MOST_CURVES = 24
_QPSK = "@qpsk"
_QPSK_AXIS = AXES["esn0_db"]._replace(heading="(qpsk)?(esn[0o]|snr)(db){0,2}")
_STEEPEST_RISE = 1.5  # from one level to the next; counting noise may explain that much


@dataclass(frozen=True)
class Reference:
    """Someone else's figures, which we have not measured."""

    name: str
    levels: list[float]
    fers: list[float]


def read_references(files: Any, axis: str, rates: Collection[float] = ()) -> list[Reference]:
    """On that axis. `rates` are those of the codes that they are drawn beside."""
    curves = []
    for file in checks.one_or_many("reference", () if files is None else files):
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"reference is {shown(file)}; use the path of a table.")
        path, own_axis, shift = os.fspath(file), AXES[axis], 0.0
        if path.lower().endswith(_QPSK) and not Path(path).exists():
            path, own_axis, shift = path[: -len(_QPSK)], _QPSK_AXIS, _from_qpsk(axis, rates)
        text = unicodedata.normalize("NFKC", read_text(path))
        try:
            table = _table(text, own_axis)
            found = _curves(Path(path).name, table, own_axis)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        table.passed.report(path)
        curves += [replace(each, levels=[x + shift for x in each.levels]) for each in found]
    if len(curves) > _MOST_CURVES:
        raise InputError(f"The references hold {len(curves)} curves; keep {_MOST_CURVES} at most.")
    return curves


def _from_qpsk(axis: str, rates: Collection[float]) -> float:
    """The dB to add to QPSK's Es/N0. Its symbol is two of BPSK's, with the energy of both."""
    if axis == "probability" or (axis == "ebn0_db" and len(rates) != 1):
        raise InputError(
            f"A reference with {_QPSK} needs levels in dB, and for Eb/N0 codes of one rate; use "
            "--esn0."
        )
    return -10 * math.log10(2 * (min(rates) if axis == "ebn0_db" else 1))


def _table(text: str, axis: Axis) -> NamedColumns:
    """Read the table under the line that names a level and a FER. Units join their names."""

    def is_header(names: list[str]) -> bool:
        has_level = any(headings.is_level(name, axis) for name in names)
        return has_level and any(map(headings.is_rate, names))

    table = read_named_columns(text, is_header)
    if table is None:
        raise InputError(
            f"No line names the columns {axis.title} and FER; add such a header. SNR does not say "
            f"which level it is; for QPSK's Es/N0, add {_QPSK} to the file's name in the option."
        )
    for column, unit in enumerate(table.units):
        name = table.names[column]
        if headings.is_rate(name) or headings.is_level(name, axis):
            table.names[column] = f"{name} {unit.strip('-:= ')}".strip()
    return table


def _curves(file: str, table: NamedColumns, axis: Axis) -> list[Reference]:
    names, rows = table.names, table.rows
    levels = [i for i, name in enumerate(names) if headings.is_level(name, axis)]
    rates = [headings.rate_of(i, name) for i, name in enumerate(names) if headings.is_rate(name)]
    if len(levels) != 1 or len({rate.label for rate in rates}) < len(rates):
        raise InputError(
            "It needs one column of levels, and a distinct heading for each FER; mend it."
        )
    for number, cells in rows:
        if len(cells) <= max(*levels, rates[0].column):
            raise InputError(f"Line {number} has {len(cells)} cells under {len(names)} headings.")
        cells += [""] * (len(names) - len(cells))
    labels, unused = _labels(names, rows, levels[0])
    groups: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        parts = (_label(names[i], row[1][i]) for i in labels if row[1][i])
        groups[", ".join([file, *parts])].append(row)
    curves = [
        _curve(f"{name}, {rate.label}" if rate.label else name, its, levels[0], rate, table.passed)
        for name, its in groups.items()
        for rate in rates
    ]
    if not (curves := [curve for curve in curves if curve.levels]):
        raise InputError("It has no FER above 0 under its header; check the file.")
    _warn_of_doubts(file, unused, rates, table.lines_above, curves, axis)
    return curves


def _labels(names: list[str], rows: list[Row], level_at: int) -> tuple[list[int], list[str]]:
    """The columns that tell curves apart, and the headings of those that have no known use."""
    labels, unused = [], []
    for i, name in enumerate(names):
        counts = Counter(cells[i] for _, cells in rows)
        if i == level_at or headings.is_measured(name) or {*counts} <= {"", "counted", "estimated"}:
            continue
        is_known = headings.plain(name) in headings.LABELS
        if len(counts) > 1 and (is_known or min(counts.values()) > 1):
            labels.append(i)
        elif not is_known:
            unused.append(name)
    return labels, unused


def _label(heading: str, cell: str) -> str:
    name = "L" if headings.plain(heading) in ("l", "listsize") else heading
    return f"{name} = {cell}" if re.fullmatch("[-0-9.,]*", cell) else cell


def _curve(name: str, rows: list[Row], level_at: int, rate: Rate, passed: PassedLines) -> Reference:
    points: dict[float, float] = {}
    for number, cells in rows:
        scale, text = headings.scale_in(cells[rate.column] or "0")
        scale = rate.scale if scale == 1 else scale
        level, fer = _number(cells[level_at], number), _number(text, number)
        fer = fer if scale == 1 else float(f"{fer * scale:.15g}")  # 0.9% is 0.009, to the digit
        if not 0 <= fer <= 1 or level in points:
            fault = f"a second FER at {level:g}" if level in points else f"the FER {fer:g}"
            raise InputError(f"Line {number} has {fault}; mend it.")
        points[level] = fer
        if not fer:
            passed.add("zero or empty FER", number)
    levels = sorted(level for level in points if points[level])  # 0 has no logarithm
    return Reference(name, levels, [points[level] for level in levels])


def _warn_of_doubts(
    file: str,
    unused: list[str],
    rates: list[Rate],
    titles: list[str],
    curves: list[Reference],
    axis: Axis,
) -> None:
    if unused:
        checks.warn(f"{file} has the columns {shown(unused)}, which its curves are drawn without.")
    shared = set.intersection(*({*re.findall(r"[^\W\d]+", rate.label)} for rate in rates))
    if shared and not all("=" in rate.label for rate in rates):
        checks.warn(
            f"{file} has {shown(' '.join(sorted(shared)))} in its FER headings; that is read as a "
            "name, not as a unit."
        )
    unit = next((t for t in titles if re.search(r"(?i)per ?cent|\bin %|[(\[]%[)\]]", t)), None)
    if unit and all(rate.scale == 1 for rate in rates):
        checks.warn(f"{file} says {shown(unit)}; if the FER is in percent, put % in its heading.")
    for curve in curves:
        if any(b > _STEEPEST_RISE * a for a, b in itertools.pairwise(curve.fers[:: axis.sign])):
            checks.warn(
                f"The FER of {curve.name} rises as the noise falls. If it is several curves, add a "
                "column that names them."
            )


def _number(cell: str, line: int) -> float:
    written = cell.strip().replace(",", ".").replace("−", "-")
    is_number = NUMBER.fullmatch(written) and not written.isalpha()  # true and false are for bits
    if not is_number or not math.isfinite(as_number(written)):
        raise no_number(line, cell)
    return as_number(written)
