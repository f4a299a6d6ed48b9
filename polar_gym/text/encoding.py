"""Turns a file's bytes into text, whole or piece by piece."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator

from polar_gym.checks import InputError

PIECE_SIZE = 2**18  # of the bytes that are read at a time
LONGEST_LINE = 2**22  # in characters. It holds any frame; a longer line comes in several pieces.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_ZIP_MARK = b"PK\x03\x04"  # spreadsheets' own files begin with it
_PADDING = "\0\x1a"  # that some programs put at the end of a file
_NOT_TEXT = "It is not text, .npy or .mat; save the numbers as CSV or plain text."
# Where a cell begins. A comma comes last, since it may be a decimal one.
_CELL_STARTS = [re.compile(each) for each in (r"[\s;|](?=[^\s,;|])", r',(?=")', r",(?=[^\s,])")]
_LONGEST_CELL = 1000


def _encoding_of(start: bytes) -> str:
    """Return UTF-8, -16 or -32, or else the Windows code page of western Europe."""
    if start.startswith(_ZIP_MARK):
        raise InputError(_NOT_TEXT)
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    if b"\0" in start[:2]:
        return "utf-16-le" if start[0] else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _cleaned(text: str) -> str:
    if "\0" in text:
        raise InputError(_NOT_TEXT)
    return text.replace("\ufeff", "").replace("\u200b", "")


def decode(content: bytes) -> str:
    """Return the text of a whole file, in any common encoding."""
    return _cleaned(content.decode(_encoding_of(content), errors="replace").rstrip(_PADDING))


def pieces(blocks: Iterable[bytes]) -> Iterator[str]:
    """Yield the text of a file's `blocks` in pieces of whole lines, each with its newline.

    Only a line that is longer than `LONGEST_LINE` is cut, and then between two cells.
    """
    decoder, rest = None, ""
    for block in blocks:
        if decoder is None:
            characters = codecs.getincrementaldecoder(_encoding_of(block))(errors="replace")
            decoder = io.IncrementalNewlineDecoder(characters, translate=True)
        rest += decoder.decode(block)
        if end := rest.rfind("\n") + 1 or _cut_of_long_line(rest):
            yield _cleaned(rest[:end])
            rest = rest[end:]
    if decoder:
        rest += decoder.decode(b"", final=True)
    if rest := rest.rstrip(_PADDING):
        yield _cleaned(rest.removesuffix("\n")) + "\n"


def _cut_of_long_line(line: str) -> int:
    """Return where to cut an unfinished line, or 0 if it is short enough to wait for its end."""
    if len(line) <= LONGEST_LINE:
        return 0
    for pattern in _CELL_STARTS:
        if found := pattern.search(line, len(line) - _LONGEST_CELL):
            return found.end()
    return len(line) - 1  # bits need nothing between them


def pieces_of(text: str) -> Iterator[str]:
    """Yield a text that is already in memory as `pieces` would."""
    starts = range(0, len(text), PIECE_SIZE)
    return pieces(text[start : start + PIECE_SIZE].encode() for start in starts)
