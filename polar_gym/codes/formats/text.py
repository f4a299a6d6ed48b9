"""Numbers from text as people and spreadsheets save it, and AFF3CT's order files."""

import codecs
import re
import unicodedata

import numpy as np

from polar_gym.checks import MAX_LENGTH, InputError, shown
from polar_gym.codes.formats.conventions import Conventions

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_HEADER = "# polar-gym code:"
_MOST_TOKENS = 6 * MAX_LENGTH
_TOKEN = re.compile(r"""[^\s,;|\[\](){}"']+""")
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"[0-9]+,0+|[0-9],[0-9]+[eE][+-]?[0-9]+")
_COMMENT = re.compile(r"(#|%|//|```).*|\.\.\.\s*$")
_LABEL = re.compile(r"\s*[A-Za-z_][\w .\[\]]{0,80}[=:]")
_ARRAY_CALL = re.compile(r"\b(np\.|numpy\.)?(array|tensor|u?int\d+)(?=\()|dtype=[\w.]+")
# A spoilt cell must not pass for a title or a comment.
_SPOILT_CELL = re.compile(
    r"-?(nan|inf|infinity)|#?n/?a|null|#[a-z/0]{3,6}[!?]|[<>~][0-9]+|(?!5g)[0-9]+[a-z*?]"
)
_TRUTH = {"true": "1", "false": "0"}
_AFF3CT_CHANNELS = ("awgn", "bec", "bsc")

Row = tuple[int, list[str]]  # a line's number and its tokens


def decode(content: bytes) -> str:
    """Text in any common encoding. Only titles hold more than ASCII, so any code page will do."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    text = content.decode(encoding or "utf-8-sig", errors="replace").rstrip("\0\x1a")
    if "\0" in text or content.startswith(b"PK\x03\x04"):
        raise InputError("It is not text, .npy or .mat; save the numbers as CSV or plain text.")
    return text.replace("\ufeff", "").replace("\u200b", "")


def parse(text: str) -> tuple[np.ndarray, Conventions]:
    """The numbers, and what the file says of them."""
    separators = sum(map(text.count, ",;\r\n"))
    if max(separators, len(text.split(maxsplit=_MOST_TOKENS))) > _MOST_TOKENS:
        raise InputError(f"It has too many entries; a code has at most {MAX_LENGTH:,} bits.")
    lines = unicodedata.normalize("NFKC", text).splitlines()
    _refuse_spoilt_cells(lines)
    stated = _stated(lines)
    numbered = [(i, line) for i, full in enumerate(lines, 1) if (line := _COMMENT.sub("", full))]
    rows = [(i, tokens) for i, line in numbered if (tokens := _TOKEN.findall(line))]
    if (order := _aff3ct_order(rows)) is not None:
        return order, Conventions.checked(n=len(order), kind="order", first="best", base=0)
    rows = _data_rows(numbered)
    if not rows and stated.kind is None:
        raise InputError("It holds no numbers; list indices or a mask of 0s and 1s.")
    return _numbers(_without_row_numbers(rows)), stated


def _refuse_spoilt_cells(lines: list[str]) -> None:
    for number, line in enumerate(lines, 1):
        cells = [cell.strip('" ') for cell in re.split("[,;\t]", line.lower())]
        if len(cells) <= 2 and (cell := next(filter(_SPOILT_CELL.fullmatch, cells), None)):
            raise InputError(f"Line {number} has {shown(cell)} in place of a number; mend it.")


def _stated(lines: list[str]) -> Conventions:
    headers = [line.partition(_HEADER)[2] for line in lines if _HEADER in line]
    if len(headers) > 1 or sum(line.startswith("# name:") for line in lines) > 1:
        raise InputError("It holds several codes or variables; save one to a file.")
    pairs = re.findall(r"\b(\w{1,20})=([\w:-]{1,40})", "".join(headers))
    return Conventions.checked(**{k: int(v) if v.isdecimal() else v for k, v in pairs})


def _is_number(token: str) -> bool:
    return bool(_NUMBER.fullmatch(token)) or token.lower() in _TRUTH


def _aff3ct_order(rows: list[Row]) -> np.ndarray | None:
    """The indices, if the rows after any title go: N, a channel, its noise, N indices."""
    start = next((i for i, (_, tokens) in enumerate(rows) if _is_number(tokens[0])), 0)
    flat = [(line, [token]) for line, tokens in rows[start:] for token in tokens]
    if len(flat) < 3 or flat[1][1][0].lower() not in _AFF3CT_CHANNELS:
        return None
    if not _is_number(flat[0][1][0]):
        return None
    stated, order = _numbers(flat[:1])[0], _numbers(flat[3:])
    if stated != len(order):
        raise InputError(f"It announces {stated:g} indices but has {len(order)}; export it again.")
    return order


def _data_rows(lines: list[tuple[int, str]]) -> list[Row]:
    """The rows from the first that is data. Titles and headers come before it."""
    for start, (number, line) in enumerate(lines):
        label = _LABEL.match(line)
        rest = _ARRAY_CALL.sub("", line[label.end() :] if label else line)
        tokens = _TOKEN.findall(rest)
        numbers = sum(map(_is_number, tokens))
        is_setting = label and numbers <= 2 and not re.search(r"[\[{]", rest)  # such as N = 16
        is_pandas_header = re.fullmatch(r"[,;]0\s*", line) and start + 1 < len(lines)
        starts_as_data = not label and numbers and _is_number(tokens[0]) and line[0] != "("
        is_mostly_numbers = numbers > 2 * (len(tokens) - numbers)
        if (starts_as_data or is_mostly_numbers) and not (is_setting or is_pandas_header):
            data = [(number, rest), *((i, _ARRAY_CALL.sub("", s)) for i, s in lines[start + 1 :])]
            if label and not re.search(r"[\[{(]", rest) and any(s.strip() for _, s in data[1:]):
                raise InputError(
                    f"Line {number}, {shown(line)}, may be a title or data; start a title with #, "
                    "or remove the label."
                )
            return [(i, found) for i, s in _with_points(data) if (found := _TOKEN.findall(s))]
    return []


def _with_points(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Commas become decimal points only if every cell is a number like 7,0 or 1,5e+01."""
    cells = [cell for _, line in lines for cell in re.findall(r'[^\s;"]+', line)]
    if len(cells) > 1 and all(map(_DECIMAL_COMMA.fullmatch, cells)):
        return [(i, line.replace(",", ".")) for i, line in lines]
    for i, line in lines:
        if grouped := re.search(r"\b[0-9]{1,2}[,'. ]0[0-9][1-9]\b|\"[0-9]{1,2},[0-9]{3}\"", line):
            raise InputError(f"Line {i} has {grouped[0]}; save it without thousands separators.")
    return lines


def _without_row_numbers(rows: list[Row]) -> list[Row]:
    """A table of two columns, of which one counts the rows, stands for the other."""
    if len(rows) > 2 and all(len(tokens) == 2 for _, tokens in rows):
        for column in (0, 1):
            counter = _numbers([(line, [tokens[column]]) for line, tokens in rows])
            if counter[0] in (0, 1) and (np.diff(counter) == 1).all():
                return [(line, [tokens[1 - column]]) for line, tokens in rows]
    return rows


def _numbers(rows: list[Row]) -> np.ndarray:
    for line, tokens in rows:
        if (word := next((token for token in tokens if not _is_number(token)), None)) is not None:
            raise InputError(f"Line {line} has {shown(word)}; use numbers, or start a note with #.")
    tokens = [_TRUTH.get(token.lower(), token) for _, row in rows for token in row]
    if all(re.fullmatch("[01]{8,}", token) for token in tokens):  # a mask without separators
        tokens = list("".join(tokens))
    return np.array([float(token) for token in tokens])


def format_plain(numbers: np.ndarray, rules: Conventions) -> bytes:
    """One number a line, under a comment that states the conventions."""
    stated = (f"{k}={int(v) if isinstance(v, bool) else v}" for k, v in rules.stated().items())
    return "\n".join([" ".join([_HEADER, *stated]), *map(str, numbers), ""]).encode()


def format_aff3ct(numbers: np.ndarray, rules: Conventions) -> bytes:
    return f"{rules.n}\nawgn\n*\n{' '.join(map(str, numbers))}\n".encode()
