"""Tables for terminals, Markdown and CSV. A user's text in them is never taken for markup."""

import csv
import io
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from rich.cells import cell_len

from polar_gym import Comparison
from polar_gym.files import PathLike, write_text

_LINE_WIDTH = 100
_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: Any) -> str:
    """Return the text on one line, with control characters spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def paragraph(text: str, indent: str = "") -> str:
    """Return prose in lines that fit a terminal. All but the first begin with `indent`."""
    return textwrap.fill(
        text, _LINE_WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def legend(meanings: dict[str, str]) -> str:
    """Return a list that explains a table's columns, given their meanings by their headings."""
    return "\n".join(paragraph(f"- {name}: {text}", "  ") for name, text in meanings.items())


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return the rows as aligned text that is also a Markdown table."""
    cells = [[_markdown_cell(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(_padded, row, widths))} |" for row in cells)


def _markdown_cell(value: Any) -> str:
    """Return the value with each bar escaped, and any backslashes that would undo that."""
    return re.sub(r"(\\*)\|", r"\1\1\\|", printable(value))


def _padded(cell: str, width: int) -> str:
    """Return the cell padded to `width` columns of a terminal, where a character may take two."""
    return cell + " " * (width - cell_len(cell))


def comparison_table(comparison: Comparison, subject: str) -> str:
    """Return a table of each code's FER, and of the ratio of the code `subject`'s FER to it."""
    rows = []
    for name in comparison.codes:
        result = comparison.result(name)
        ratio = "" if name == subject else comparison.ratio(subject, name)
        rows.append([name, result.estimate, f"{result.errors:,}", ratio])
    header = ["code", "FER [95% interval]", "errors", f"{subject} FER / this FER"]
    return table(header, rows)


def write_csv(path: PathLike, rows: Sequence[dict[str, Any]]) -> None:
    """Write the rows as CSV, with a column for each key that any of them has."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    writer.writerows({key: _csv_cell(value) for key, value in row.items()} for row in rows)
    write_text(path, text.getvalue())


def _csv_cell(value: Any) -> Any:
    """Return the value, with an apostrophe before text that a spreadsheet takes for a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
