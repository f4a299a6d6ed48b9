"""Tables for terminals, Markdown and CSV, in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from rich.cells import cell_len

from polar_gym import Comparison
from polar_gym.files import PathLike, write_text

_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: Any) -> str:
    """`text` on one line, with control characters spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def _as_cell(value: Any) -> str:
    """Escape each bar, and the backslashes before it, which would otherwise undo that."""
    return re.sub(r"(\\*)\|", r"\1\1\\|", printable(value))


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Aligned text that is also a Markdown table."""
    cells = [[_as_cell(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    padded = [
        [cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        for row in cells
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in padded)


def comparison_table(comparison: Comparison, subject: str) -> str:
    """Each code's FER, and that of `subject` over it."""
    rows = [
        [
            name,
            comparison.result(name).estimate,
            f"{comparison.result(name).errors:,}",
            "" if name == subject else comparison.ratio(subject, name),
        ]
        for name in comparison.codes
    ]
    header = ["code", "FER [95% interval]", "errors", f"{subject} / this code"]
    return f"{table(header, rows)}\nAll on the same {comparison.frames:,} fresh frames."


def write_csv(path: PathLike, rows: Sequence[dict[str, Any]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows({key: _inert(value) for key, value in row.items()} for row in rows)
    write_text(path, text.getvalue())


def _inert(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
