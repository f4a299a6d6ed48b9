"""JSON as people save it."""

import json
import re
from typing import Any

_STRING_OR_COMMENT = re.compile(
    r'("(?:[^"\\\n]|\\.)*+"?)|(?://|#|```)[^\r\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL
)
_STRING_OR_LAST_COMMA = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|,(?=\s*+[]}])')


def plain_json(text: str) -> str:
    """JSON without the comments and the trailing commas that people add."""
    for pattern in (_STRING_OR_COMMENT, _STRING_OR_LAST_COMMA):
        text = pattern.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)
    return text


def parse_json(text: str) -> Any:
    """A key that comes twice is refused, since one of its values would be lost."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record: dict[str, Any] = {}
        for key, value in pairs:
            if key in record and record[key] != value:
                raise ValueError(f"it has the key {key!r} twice")
            record[key] = value
        return record

    return json.loads(plain_json(text), object_pairs_hook=without_repeats)
