"""Splits a table's text into rows. Within brackets, a row need not be a line."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from polar_gym.checks import InputError
from polar_gym.text import passed_lines
from polar_gym.text.cells import COMMENT, TOKEN
from polar_gym.text.encoding import LONGEST_LINE
from polar_gym.text.passed_lines import PassedLines
from polar_gym.text.titles import ARRAY_CALL

_OPENING, _CLOSING = set("[{("), set("]})")
_MARK = re.compile(r"([\[\]{}();])")
_INNERMOST_GROUP = re.compile(r"[\[{(][^\[\]{}()]*[\]})]")
_NESTED_START = re.compile(r"[\[{]\s*[\[{]")
_CONTINUATION = re.compile(r"(?<=[\w.,;\[])\s*\.\.\.\s*$")  # MATLAB's
_SPECIAL = (*"[]{}()#%/`=", "...")  # a piece without these has a row on each line


class RowTexts(NamedTuple):
    """Some rows of a table."""

    lines: Sequence[int]  # the line in which each begins
    texts: Sequence[str]
    is_unfinished: bool = False  # the last is very long, and goes on as the next ones' first


class RowSplitter:
    """Takes the pieces of a table's text in turn, and removes their comments and brackets."""

    def __init__(self, start: str, first_line: int, passed: PassedLines) -> None:
        """`start` is a long sample of the text, which shows how it marks its rows."""
        start = COMMENT.sub("", start)
        groups = _INNERMOST_GROUP.finditer(start)
        has_two_groups = next(groups, None) is not None and next(groups, None) is not None
        self._has_rows_in_brackets = has_two_groups or bool(_NESTED_START.search(start))
        self._has_rows_in_one_line = _is_matlab_without_brackets(start)
        self._line, self._passed = first_line, passed
        self._open_brackets: list[int] = []  # the line of each
        self._last_mark = ""
        self._parts: list[str] = []  # of the row that has begun
        self._row_line, self._is_row_begun = first_line, False
        self._lines: list[int] = []
        self._texts: list[str] = []

    def split(self, piece: str) -> RowTexts:
        """Return the rows that end in this piece, and the start of one that is very long."""
        *whole, cut = piece.split("\n")
        is_within_row = self._is_row_begun or self._open_brackets or self._has_rows_in_one_line
        if not (cut or is_within_row or any(mark in piece for mark in _SPECIAL)):
            first, self._line = self._line, self._line + len(whole)
            return RowTexts(range(first, self._line), whole)
        self._lines, self._texts = [], []
        for text in whole:
            self._take_line(text)
            self._line += 1
        self._take_marked(cut)
        is_unfinished = sum(map(len, self._parts)) > LONGEST_LINE // 2
        if is_unfinished:
            self._hand_over_parts()
        return RowTexts(self._lines, self._texts, is_unfinished)

    def finish(self) -> None:
        """Refuse a text that has ended too soon."""
        if self._open_brackets:
            raise InputError(
                f"The bracket in line {self._open_brackets[-1]} is never closed, so the file may "
                "have been cut short; export it again."
            )
        if self._is_row_begun:
            raise InputError(f"The row in line {self._row_line} never ends; export it again.")

    def _take_line(self, text: str) -> None:
        if comment := COMMENT.search(text):
            self._passed.add(passed_lines.COMMENT, self._line)
            text = text[: comment.start()]
        elif not TOKEN.search(text) and not _OPENING.union(_CLOSING).intersection(text):
            self._passed.add(passed_lines.BLANK, self._line)
        goes_on = False
        if text.rstrip().endswith("...") and not self._has_rows_in_brackets:
            text, goes_on = _CONTINUATION.sub("", text), True
        self._take_marked(f"{text} ")
        if self._has_rows_in_brackets:
            goes_on = bool(self._open_brackets)
        if not goes_on:
            self._end_row()

    def _take_marked(self, text: str) -> None:
        """Take a line or a part of one, which has no comment."""
        if "(" in text or "=" in text:
            text = ARRAY_CALL.sub("", text)
        ends_rows = self._open_brackets or self._has_rows_in_one_line or _OPENING & set(text)
        for part in _MARK.split(text) if ends_rows or _CLOSING & set(text) else [text]:
            if part in _OPENING or part in _CLOSING or (part == ";" and ends_rows):
                self._take_mark(part)
            elif self._is_row_begun or TOKEN.search(part):
                if not self._is_row_begun:
                    self._row_line, self._is_row_begun = self._line, True
                self._parts.append(part)
                self._last_mark = ""

    def _take_mark(self, mark: str) -> None:
        follows_opening = self._last_mark in _OPENING and mark not in _OPENING
        if follows_opening or self._last_mark == mark == ";":
            raise InputError(f"Line {self._line} has an empty row; fill it in, or remove it.")
        self._end_row()
        self._last_mark = mark
        if mark in _OPENING:
            self._open_brackets.append(self._line)
        elif mark in _CLOSING:
            if not self._open_brackets:
                raise InputError(f"Line {self._line} has a {mark} that nothing opens; correct it.")
            self._open_brackets.pop()

    def _end_row(self) -> None:
        if self._is_row_begun:
            self._hand_over_parts()
        self._is_row_begun = False

    def _hand_over_parts(self) -> None:
        self._lines.append(self._row_line)
        self._texts.append("".join(self._parts))
        self._parts = []


def _is_matlab_without_brackets(text: str) -> bool:
    """Return whether the text is one line of rows, as in "1 0 1; 0 1 1"."""
    rows = text.strip().rstrip(";").split(";")
    has_several_cells = (len(row.split()) > 1 or row.count(",") > 1 for row in rows)
    return "\n" not in text.strip() and len(rows) > 1 and all(has_several_cells)
