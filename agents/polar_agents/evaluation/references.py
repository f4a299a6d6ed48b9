"""Reads FER curves from elsewhere, to draw beside our own: AFF3CT's output, or a CSV file."""

import itertools
import math
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from polar_agents.evaluation import headings
from polar_agents.evaluation.axes import AXES, Axis
from polar_agents.evaluation.headings import Rate
from polar_gym import InputError, PolarCode, checks
from polar_gym.checks import shown
from polar_gym.codes.formats import read_text
from polar_gym.text.cells import NUMBER, as_number, no_number
from polar_gym.text.named_columns import NamedColumns, Row, read_named_columns
from polar_gym.text.passed_lines import PassedLines

_MOST_CURVES = 24
_QPSK = "@qpsk"  # after a file's name, this says that its levels are QPSK's Es/N0
_QPSK_AXIS = AXES["esn0_db"]._replace(heading="(qpsk)?(esn[0o]|snr)(db){0,2}")
_STEEPEST_RISE = 1.5  # from one level to the next; counting noise may explain that much
_NO_LABEL = {"", "counted", "estimated"}  # such cells differ between the points of one curve
_PERCENT_IN_TITLE = re.compile(r"per ?cent|\bin %|[(\[]%[)\]]", re.IGNORECASE)


@dataclass(frozen=True)
class Reference:
    """Someone else's curve, which we have not measured. Its levels rise."""

    name: str
    levels: list[float]
    fers: list[float]


def read_references(files: Any, axis: str, codes: Sequence[PolarCode] = ()) -> list[Reference]:
    """Return the curves in one or several files, with their levels on that axis.

    They are to be drawn beside those of the `codes`.
    """
    curves = []
    for file in checks.one_or_many("reference", () if files is None else files):
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"reference is {shown(file)}; use the path of a table.")
        path = os.fspath(file)
        if path.lower().endswith(_QPSK) and not Path(path).exists():
            shift_db = _qpsk_shift_db(axis, codes)
            curves += _read_file(path[: -len(_QPSK)], _QPSK_AXIS, shift_db)
        else:
            curves += _read_file(path, AXES[axis], shift=0.0)
    if len(curves) > _MOST_CURVES:
        raise InputError(f"The references hold {len(curves)} curves; keep {_MOST_CURVES} at most.")
    return curves


def _read_file(path: str, axis: Axis, shift: float) -> list[Reference]:
    """Return the curves of a file whose levels are on that axis, with `shift` added to each."""
    text = unicodedata.normalize("NFKC", read_text(path))
    try:
        table = _find_table(text, axis)
        curves = _curves_in(table, Path(path).name, axis)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    table.passed.report(path)
    return [replace(curve, levels=[level + shift for level in curve.levels]) for curve in curves]


def _qpsk_shift_db(axis: str, codes: Sequence[PolarCode]) -> float:
    """Return the dB that turn QPSK's Es/N0 into a level on that axis.

    A symbol of QPSK is two of BPSK's, with the energy of both. Beside a modulation, Es/N0 is
    already that of a complex symbol.
    """
    if axis == "esn0_db" and any(code.modulation for code in codes):
        return 0.0
    is_per_payload_bit = axis == "ebn0_db"
    rates = {code.rate for code in codes}
    has_its_rate = len(rates) == 1 and all(code.modulation in (None, "qpsk") for code in codes)
    if not AXES[axis].is_snr or (is_per_payload_bit and not has_its_rate):
        raise InputError(
            f"A reference with {_QPSK} has QPSK's Es/N0. That converts to Eb/N0 only if all the "
            "codes have one rate and are on BPSK or QPSK, and never to a probability; use --esn0."
        )
    rate = min(rates) if is_per_payload_bit else 1
    return -10 * math.log10(2 * rate)


def _find_table(text: str, axis: Axis) -> NamedColumns:
    """Return the table under the line that names a level and a FER, with units in those names."""

    def is_header(names: list[str]) -> bool:
        has_level = any(headings.is_level(name, axis) for name in names)
        return has_level and any(map(headings.is_rate, names))

    table = read_named_columns(text, is_header)
    if table is None:
        raise InputError(
            f"No line names the columns {axis.title} and FER; add such a header. The heading SNR "
            f"could mean Eb/N0 or Es/N0; if it is QPSK's Es/N0, give the file as FILE{_QPSK}."
        )
    for column, unit in enumerate(table.units):
        name = table.names[column]
        if headings.is_rate(name) or headings.is_level(name, axis):
            table.names[column] = f"{name} {unit.strip('-:= ')}".strip()
    return table


def _curves_in(table: NamedColumns, file: str, axis: Axis) -> list[Reference]:
    """Return a curve for each column of FERs, and each group of rows with the same labels."""
    names = table.names
    level_columns = [i for i, name in enumerate(names) if headings.is_level(name, axis)]
    rates = [headings.rate_of(i, name) for i, name in enumerate(names) if headings.is_rate(name)]
    if len(level_columns) != 1 or len({rate.label for rate in rates}) < len(rates):
        raise InputError(
            f"The table needs exactly one column of {axis.title}, and a different heading for each "
            "column of FERs; correct its header."
        )
    (level_column,) = level_columns
    _fill_short_rows(table, last_needed=max(level_column, rates[0].column))
    label_columns, unused = _label_columns(table, level_column)

    groups: dict[str, list[Row]] = defaultdict(list)
    for row in table.rows:
        _, cells = row
        labels = [_label(names[i], cells[i]) for i in label_columns if cells[i]]
        groups[", ".join([file, *labels])].append(row)
    curves = []
    for group, rows in groups.items():
        for rate in rates:
            name = f"{group}, {rate.label}" if rate.label else group
            curve = _curve(name, rows, level_column, rate, table.passed)
            if curve.levels:
                curves.append(curve)
    if not curves:
        raise InputError("It has no FER above 0 under its header; check the file.")

    if unused:
        checks.warn(f"{file} has the columns {shown(unused)}, which are ignored.")
    _warn_of_possible_units(file, rates, table.lines_above)
    for curve in curves:
        _warn_if_rising(curve, axis)
    return curves


def _fill_short_rows(table: NamedColumns, last_needed: int) -> None:
    """Give each row a cell for every heading, or refuse one that ends before a needed column."""
    width = len(table.names)
    for line, cells in table.rows:
        if len(cells) <= last_needed:
            raise InputError(f"Line {line} has {len(cells)} cells under {width} headings.")
        cells.extend([""] * (width - len(cells)))


def _label_columns(table: NamedColumns, level_column: int) -> tuple[list[int], list[str]]:
    """Return the columns that tell curves apart, and the headings of those with no known use."""
    labels = []
    unused = []
    for column, name in enumerate(table.names):
        counts = Counter(cells[column] for _, cells in table.rows)
        if column == level_column or headings.is_measured(name) or set(counts) <= _NO_LABEL:
            continue
        is_known = headings.plain(name) in headings.LABELS
        if len(counts) > 1 and (is_known or min(counts.values()) > 1):
            labels.append(column)
        elif not is_known:
            unused.append(name)
    return labels, unused


def _label(heading: str, cell: str) -> str:
    """Return a cell as a part of a curve's name. A number gets its heading, as in "L = 8"."""
    name = "L" if headings.plain(heading) in ("l", "listsize") else heading
    return f"{name} = {cell}" if re.fullmatch("[-0-9.,]*", cell) else cell


def _curve(
    name: str, rows: list[Row], level_column: int, rate: Rate, passed: PassedLines
) -> Reference:
    """Return the curve in one column of these rows. Rows without a FER are added to `passed`."""
    points: dict[float, float] = {}
    for line, cells in rows:
        level = _number(cells[level_column], line)
        fer = _fraction(cells[rate.column] or "0", rate.scale, line)
        if level in points:
            raise InputError(f"Line {line} has a second FER at {level:g}; keep only one.")
        if not 0 <= fer <= 1:
            raise InputError(f"Line {line} has the FER {fer:g}, which is not from 0 to 1.")
        points[level] = fer
        if not fer:
            passed.add("zero or empty FER", line)
    levels = sorted(level for level in points if points[level])  # 0 has no logarithm
    return Reference(name, levels, [points[level] for level in levels])


def _fraction(cell: str, column_scale: float, line: int) -> float:
    """Return a cell's rate as a fraction. A unit in the cell replaces that of its column."""
    scale, text = headings.scale_in(cell)
    if scale == 1:
        scale = column_scale
    number = _number(text, line)
    if scale == 1:
        return number
    return float(f"{number * scale:.15g}")  # rounded, so that 0.9% is exactly 0.009


def _number(cell: str, line: int) -> float:
    """Return a cell's finite number, which may have a decimal comma, or raise `InputError`."""
    written = cell.strip().replace(",", ".").replace("−", "-")
    is_number = NUMBER.fullmatch(written) and not written.isalpha()  # true and false are for bits
    if not is_number or not math.isfinite(as_number(written)):
        raise no_number(line, cell)
    return as_number(written)


def _warn_of_possible_units(file: str, rates: list[Rate], titles: list[str]) -> None:
    """Warn of words in the headings or the titles that may give the FERs a unit."""
    words = [set(re.findall(r"[^\W\d]+", rate.label)) for rate in rates]
    shared = set.intersection(*words)
    if shared and not all("=" in rate.label for rate in rates):
        checks.warn(
            f"{file} has {shown(' '.join(sorted(shared)))} in its FER headings; that is read as a "
            "name, not as a unit."
        )
    title = next(filter(_PERCENT_IN_TITLE.search, titles), None)
    if title and all(rate.scale == 1 for rate in rates):
        checks.warn(f"{file} says {shown(title)}; if the FER is in percent, put % in its heading.")


def _warn_if_rising(curve: Reference, axis: Axis) -> None:
    """Warn of a FER that rises as the noise falls, as it does where two curves are mixed up."""
    steps = itertools.pairwise(axis.noisiest_first(curve.fers))
    if any(after > _STEEPEST_RISE * before for before, after in steps):
        checks.warn(
            f"The FER of {curve.name} rises as the noise falls. If it is several curves, add a "
            "column that names them."
        )
