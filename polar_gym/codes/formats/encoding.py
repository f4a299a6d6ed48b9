"""Text and JSON as people save them."""

import codecs
import json
import re
from typing import Any

from polar_gym.checks import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_STRING_OR_COMMENT = re.compile(
    r'("(?:[^"\\\n]|\\.)*+"?)|(?://|#|```)[^\r\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL
)
_STRING_OR_LAST_COMMA = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|,(?=\s*+[]}])')


def decode(content: bytes) -> str:
    """Text in UTF-8, -16 or -32, or else in the Windows code page of western Europe."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode(encoding or "cp1252", errors="replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text or content.startswith(b"PK\x03\x04"):
        raise InputError("It is not text, .npy or .mat; save the numbers as CSV or plain text.")
    return text.replace("\ufeff", "").replace("\u200b", "")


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
