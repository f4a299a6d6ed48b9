"""Reads a table of numbers from text, block by block, and accounts for every line.

A line is data, or is passed over and noted in `Table.passed`, or has the file refused with its
number. Titles may stand only above the first row, and a line that looks like damaged data is
never one.
"""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from polar_gym.checks import InputError, shown
from polar_gym.text import passed_lines, titles
from polar_gym.text.cells import COMMENT, NUMBER, TOKEN, Dialect, as_number, no_number
from polar_gym.text.encoding import LONGEST_LINE
from polar_gym.text.passed_lines import PassedLines
from polar_gym.text.rows import RowSplitter, RowTexts

_FEWEST_COUNTED_ROWS = 3  # bits may count 0, 1 by chance, but not on to 2
_SAMPLE_ROWS = 3


class Rows(NamedTuple):
    """Some rows of a table, as cells."""

    lines: Sequence[int]  # the line in which each begins
    cells: list[list[str]]
    is_unfinished: bool = False  # the last is very long, and goes on as the next ones' first

    def flat(self) -> list[str]:
        return list(itertools.chain.from_iterable(self.cells))

    def numbered_cells(self) -> Iterator[tuple[int, str]]:
        """Yield each cell with its line's number."""
        for line, row in zip(self.lines, self.cells, strict=True):
            for cell in row:
                yield line, cell


class Table:
    """A table whose head has been read. `first` holds its first rows, and `blocks` gives all.

    Args:
        pieces: The text, as `encoding.pieces` gives it.
        valid: Matches a cell of data.
        is_pair_decimal: Whether a row such as 1,5 is one number rather than two.
    """

    def __init__(
        self, pieces: Iterable[str], valid: re.Pattern[str] = NUMBER, is_pair_decimal: bool = False
    ) -> None:
        self.passed = PassedLines()
        self.headings: list[str] = []  # the cells of the last line of text above the data
        self._valid = valid
        self._next_count: float | None = None  # of a column that counts the rows
        pieces = (piece.replace("−", "-") for piece in pieces)
        start = _start_of(pieces)
        head, body = self._split_off_head(start)
        self._splitter = RowSplitter("".join(body), len(head) + 1, self.passed)
        rows = map(self._splitter.split, itertools.chain(body, pieces))
        self._later_rows = (each for each in rows if each.texts)
        first = next(self._later_rows, RowTexts([], []))
        self._dialect = Dialect.of(first.texts, is_pair_decimal)
        self.first = self._as_cells(first)
        self._account_for(head)
        if not self.first.cells:
            self._splitter.finish()
            others = " and ".join(self.passed.phrases())
            content = f"no numbers, only {others}" if others else "no numbers"
            raise InputError(f"It holds {content}; check the file.")

    def blocks(self) -> Iterator[Rows]:
        """Yield all the rows, without any column that counts them."""
        for rows in itertools.chain([self.first], map(self._as_cells, self._later_rows)):
            if rows.cells:
                yield self._without_counts(rows)
        self._splitter.finish()

    def first_data(self) -> Rows:
        """Return `first` without any column that counts the rows."""
        if self._next_count is None:
            return self.first
        return self.first._replace(cells=[row[1:] for row in self.first.cells])

    def take_first_row(self) -> list[str]:
        """Remove the first row from the data, and return its cells."""
        lines, cells, is_unfinished = self.first
        self.first = Rows(lines[1:], cells[1:], is_unfinished)
        return cells[0]

    def has_counter(self, fewest_rows: int = _FEWEST_COUNTED_ROWS) -> bool:
        """Return whether the first column counts the rows, beside other columns."""
        cells = self.first.cells
        is_enough = len(cells) >= fewest_rows and len(cells[0]) > 1
        return is_enough and titles.counts_up([row[0] for row in cells])

    def skip_counter(self) -> None:
        """Leave out the first column, which must go on counting to the end."""
        self._next_count = as_number(self.first.cells[0][0])
        self.passed.add_other("the first column, which counts the rows")

    def _without_counts(self, rows: Rows) -> Rows:
        if self._next_count is None:
            return rows
        for line, (count, *_) in zip(rows.lines, rows.cells, strict=True):
            if not NUMBER.fullmatch(count) or as_number(count) != self._next_count:
                raise InputError(
                    f"Line {line} begins with {shown(count)}, where the first column should count "
                    f"on to {self._next_count:.0f}; check for missing rows."
                )
            self._next_count += 1
        return rows._replace(cells=[row[1:] for row in rows.cells])

    def _as_cells(self, rows: RowTexts) -> Rows:
        lines, cells = rows.lines, self._dialect.cells(rows.lines, rows.texts)
        if not all(cells):
            for line, row in zip(lines, cells, strict=True):
                if not row:
                    self.passed.add(passed_lines.BLANK, line)
            lines, cells = [*itertools.compress(lines, cells)], [*filter(None, cells)]
        return Rows(lines, cells, rows.is_unfinished)

    def _split_off_head(self, start: list[str]) -> tuple[list[str], list[str]]:
        """Return the lines above the first row, and the pieces from that row on."""
        head: list[str] = []
        for number, piece in enumerate(start):
            lines = piece.removesuffix("\n").split("\n")
            for place, line in enumerate(lines):
                has_more = number + 1 < len(start) or any(map(TOKEN.search, lines[place + 1 :]))
                if (column := self._start_of_data(line, has_more)) is not None:
                    skipped = sum(map(len, lines[:place])) + place + column
                    return head, [piece[skipped:], *start[number + 1 :]]
                head.append(line)
        return head, []

    def _start_of_data(self, line: str, has_more: bool) -> int | None:
        """Return the column at which data begins, after any label; or None if the line has none."""
        line = COMMENT.sub("", line)
        label = titles.LABEL.match(line)
        column = label.end() if label else 0
        rest = titles.ARRAY_CALL.sub("", line[column:]).rstrip().removesuffix("...")
        if not (tokens := TOKEN.findall(rest)):
            return column if titles.BRACKET.search(rest) else None
        is_heading = self._valid is NUMBER and titles.numbers_the_columns(line)
        if has_more and (is_heading or titles.is_setting(line)):
            return None
        return column if all(map(self._valid.fullmatch, tokens)) else None

    def _account_for(self, head: list[str]) -> None:
        """Note each line above the data, or refuse it if it looks like a damaged row."""
        widths = {len(row) for row in self.first.cells[:_SAMPLE_ROWS]}
        for number, line in enumerate(head, 1):
            text = COMMENT.sub("", line)
            if not TOKEN.search(text):
                is_blank = text == line
                self.passed.add(passed_lines.BLANK if is_blank else passed_lines.COMMENT, number)
                continue
            label = titles.LABEL.match(text)
            cells = self._loose_cells(text[label.end() :] if label else text)
            stray = titles.damaged_cell(cells, widths, self._valid)
            if stray is not None and not titles.is_setting(text):
                raise no_number(number, stray, "correct it, or begin a title with #")
            is_heading = len(cells) > 1 and bool({len(cells), len(cells) + 1} & widths)
            is_heading = is_heading or titles.numbers_the_columns(text)
            if is_heading:
                self.headings = cells
            self.passed.add(passed_lines.HEADING if is_heading else passed_lines.TITLE, number)

    def _loose_cells(self, text: str) -> list[str]:
        """Split a line that may be anything. An index in brackets stays with its name."""
        text = re.sub(r"(?<=\w)[\[(]([0-9]+)[\])]", r"_\1", titles.ARRAY_CALL.sub("", text))
        if self._dialect.has_decimal_commas:
            text = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text)
        return TOKEN.findall(text)


def _start_of(pieces: Iterator[str]) -> list[str]:
    """Take enough pieces to hold the head and the first rows."""
    start, size = [], 0
    for piece in pieces:
        start.append(piece)
        size += len(piece)
        if size >= LONGEST_LINE:
            break
    return start
