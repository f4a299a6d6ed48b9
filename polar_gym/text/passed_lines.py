"""The account of a file's lines that are not data."""

import logging
from collections import Counter, defaultdict
from typing import Any

TITLE, HEADING, COMMENT, BLANK = "title", "heading", "comment", "blank line"
_MOST_LISTED = 5
logger = logging.getLogger("polar_gym")


class PassedLines:
    """Counts what a reader passes over, so that the user can be told."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first_lines: dict[str, list[int]] = defaultdict(list)
        self._others: list[str] = []

    def add(self, kind: str, line: int) -> None:
        """Note that the numbered `line` is, or ends with, something of that kind."""
        self._counts[kind] += 1
        if len(self._first_lines[kind]) < _MOST_LISTED:
            self._first_lines[kind].append(line)

    def add_other(self, phrase: str) -> None:
        """Note something that is not a line, such as a column."""
        self._others.append(phrase)

    def phrases(self) -> list[str]:
        """Return one phrase for each kind, such as "2 comments (lines 1, 4)"."""
        phrases = []
        for kind, count in self._counts.items():
            lines = ", ".join(map(str, self._first_lines[kind]))
            if count == 1:
                phrases.append(f"a {kind} (line {lines})")
            elif count <= _MOST_LISTED:
                phrases.append(f"{count} {kind}s (lines {lines})")
            else:
                phrases.append(f"{count:,} {kind}s (lines {lines}, …)")
        return phrases + self._others

    def report(self, source: Any) -> None:
        if phrases := self.phrases():
            logger.warning(f"Passed over in {source}: {'; '.join(phrases)}.")
