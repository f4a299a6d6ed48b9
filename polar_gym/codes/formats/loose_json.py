"""Parses JSON as people write it by hand, with comments and trailing commas."""

import json
import re
from typing import Any

_STRING_OR_COMMENT = re.compile(
    r'("(?:[^"\\\n]|\\.)*+"?)|(?://|#|```)[^\r\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL
)
_STRING_OR_LAST_COMMA = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|,(?=\s*+[]}])')


def plain_json(text: str) -> str:
    """Return the text without comments and trailing commas. Lines keep their numbers."""
    for pattern in (_STRING_OR_COMMENT, _STRING_OR_LAST_COMMA):
        text = pattern.sub(_string_or_line_breaks, text)
    return text


def _string_or_line_breaks(match: re.Match[str]) -> str:
    """Return a matched string as it is, and only the line breaks of any other match."""
    return match[1] or "\n" * match[0].count("\n")


def parse_json(text: str) -> Any:
    """Return the value that the text holds. A key with two different values raises `ValueError`."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record: dict[str, Any] = {}
        for key, value in pairs:
            if key in record and record[key] != value:
                raise ValueError(f"it has the key {key!r} twice")
            record[key] = value
        return record

    return json.loads(plain_json(text), object_pairs_hook=without_repeats)
