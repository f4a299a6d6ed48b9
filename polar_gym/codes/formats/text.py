"""Numbers from text as people and spreadsheets save it, and AFF3CT's order files."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from polar_gym.checks import MAX_LENGTH, InputError, option, shown
from polar_gym.codes.formats import tables
from polar_gym.codes.formats.conventions import Content, Conventions
from polar_gym.codes.formats.tables import TOKEN, Line, Row, is_number

_HEADER = "# polar-gym code:"
_MOST_TOKENS = 6 * MAX_LENGTH
_DECIMAL_COMMA = re.compile(r"[0-9]+,0+|[0-9],[0-9]+[eE][+-]?[0-9]+")
_COMMENT = re.compile(r"(#|%|//|```).*|\.\.\.\s*$")
_LABEL = re.compile(r"\s*[A-Za-z_][\w .\[\]]{0,80}[=:]")
_ARRAY_CALL = re.compile(r"\b(np\.|numpy\.)?(array|tensor|u?int\d+)(?=\()|dtype=[\w.]+")
# A spoilt cell must not pass for a title or a comment.
_SPOILT_CELL = re.compile(
    r"-?(nan|inf|infinity)|#?n/?a|null|#[a-z/0]{3,6}[!?]|[<>~][0-9]+|(?!5g)[0-9]+[a-z*?]"
)
_AFF3CT_CHANNELS = ("awgn", "bec", "bsc")
_ANY_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+(,[0-9]+)?([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(
    r"""(?<![\w.])[1-9][0-9]?[,'. ]0[0-9][1-9](?![\w.])|"[0-9]{1,2},[0-9]{3}["]"""
)
_RANGE = re.compile(r"(?<![\w.:])([0-9]{1,9}) ?: ?(?:(-?[0-9]{1,9}) ?: ?)?([0-9]{1,9})(?![\w.:])")
_ASSIGNED_RANGE = re.compile(r"\s*\w+ ?= ?[-0-9: ]+;\s*")
_ERROR_RATE, _LEVEL = re.compile(r"\b(fer|bler)\b"), re.compile(r"\b(e[bs]\W?n[0o]|snr)")


def parse(text: str, given: Conventions) -> Content:
    separators = sum(map(text.count, ",;\r\n"))
    if max(separators, len(text.split(maxsplit=_MOST_TOKENS))) > _MOST_TOKENS:
        raise InputError(f"It has too many entries; a code has at most {MAX_LENGTH:,} bits.")
    lines = unicodedata.normalize("NFKC", text).splitlines()
    stated = _stated(lines)
    numbered = [(i, line) for i, full in enumerate(lines, 1) if (line := _COMMENT.sub("", full))]
    may_be_hex = stated.kind in (None, "hex")
    if may_be_hex and (mask := _hex_mask(numbered, given.joined(stated))) is not None:
        return Content(mask, replace(stated, kind="hex"))
    _refuse_spoilt_cells(lines)
    rows = [(i, tokens) for i, line in numbered if (tokens := TOKEN.findall(line))]
    if (order := _aff3ct_order(rows)) is not None:
        return Content(order, Conventions(kind="order", first="best", base=0))
    header, data = _header_and_data(_with_ranges(numbered))
    if not data and stated.kind is None:
        raise InputError("It holds no numbers; list indices or a mask of 0s and 1s.")
    _refuse_error_rates(lines[: data[0][0] - 1] if data else [], data)
    values, name = tables.read(header, _with_points(data, given), given)
    return Content(values, stated, name, is_picked=True)


def _hex_mask(lines: list[Line], given: Conventions) -> np.ndarray | None:
    """The bits of a rate profile in hex, the first one highest."""
    content = " ".join(_LABEL.sub("", line, 1) if _LABEL.match(line) else line for _, line in lines)
    words = [word.lower() for word in TOKEN.findall(content)]
    digits = "".join(word.removeprefix("0x") for word in words).replace("_", "")
    n, is_hex = 4 * len(digits), bool(re.fullmatch("[0-9a-f]+", digits))
    if given.kind == "hex" and not is_hex:
        stray = next((word for word in words if not re.fullmatch("(0x)?[0-9a-f_]+", word)), "")
        raise InputError(f"It has {shown(stray)}, which is not hex; start a title with #.")
    if given.kind is None and is_hex and n & (n - 1) == 0 and given.n in (None, n):
        is_even = len({len(word) for word in words}) == 1 and (n >= 16 or "x" in words[0])
        if is_even and not all(map(is_number, words)):
            given = replace(given, kind="hex")
        elif len(words) == 1 and given.n and n >= 16:
            raise InputError(f"{shown(words[0])} may be hex or a number; give {option('kind')}.")
    if given.kind != "hex":
        return None
    if n > MAX_LENGTH:
        raise InputError(f"It has {n:,} bits; a code has at most {MAX_LENGTH:,}.")
    return np.array([int(bit) for bit in f"{int(digits, 16):0{n}b}"])


def _with_ranges(lines: list[Line]) -> list[Line]:
    """Spell out MATLAB's first:last and first:step:last, in brackets or as a whole statement."""
    room, depth, spelled = MAX_LENGTH, 0, []

    def spell(match: re.Match[str]) -> str:
        nonlocal room
        first, step, last = (int(part or 1) for part in match.groups())
        values = range(first, last + (1 if step > 0 else -1), step) if step else range(0)
        room -= len(values)
        if not values or room < 0:
            raise InputError(f"The range {match[0]} is empty or too long for a code; mend it.")
        return " ".join(map(str, values))

    for number, line in lines:
        if arithmetic := re.search(r"\] ?[-+*/] ?[0-9]+", line):
            raise InputError(f"Line {number} has {shown(arithmetic[0])}; save the result itself.")
        is_matlab = depth > 0 or "[" in line or _ASSIGNED_RANGE.fullmatch(line)
        spelled.append((number, _RANGE.sub(spell, line) if is_matlab else line))
        depth += line.count("[") - line.count("]")
    return spelled


def _refuse_error_rates(titles: list[str], data: list[Line]) -> None:
    is_headed = any(_ERROR_RATE.search(t.lower()) and _LEVEL.search(t.lower()) for t in titles)
    if is_headed and any(re.search(r"\.[0-9]*[1-9]|e-0*[1-9]", line) for _, line in data):
        raise InputError(
            "It is a table of error rates, not a code; evaluate draws it with "
            f"{option('reference')}."
        )


def _refuse_spoilt_cells(lines: list[str]) -> None:
    for number, line in enumerate(lines, 1):
        cells = [cell.strip('" ') for cell in re.split("[,;\t]", line.lower())]
        if len(cells) <= 2 and (cell := next(filter(_SPOILT_CELL.fullmatch, cells), None)):
            raise InputError(f"Line {number} has {shown(cell)} in place of a number; mend it.")


def _stated(lines: list[str]) -> Conventions:
    headers = [line.partition(_HEADER)[2] for line in lines if _HEADER in line]
    if len(headers) > 1 or sum(line.startswith("# name:") for line in lines) > 1:
        raise InputError("It holds several codes or variables; save one to a file.")
    pairs = re.findall(r"\b(\w{1,20})=([\w:-]{1,300})", "".join(headers))
    return Conventions.checked(**{k: int(v) if v.isdecimal() else v for k, v in pairs})


def _aff3ct_order(rows: list[Row]) -> np.ndarray | None:
    """The indices, if the rows after any title go: N, a channel, its noise, N indices."""
    start = next((i for i, (_, tokens) in enumerate(rows) if is_number(tokens[0])), 0)
    flat = [(line, [token]) for line, tokens in rows[start:] for token in tokens]
    if len(flat) < 3 or flat[1][1][0].lower() not in _AFF3CT_CHANNELS:
        return None
    if not is_number(flat[0][1][0]):
        return None
    stated, order = tables.numbers(flat[:1])[0], tables.numbers(flat[3:])
    if stated != len(order):
        raise InputError(f"It announces {stated:g} indices but has {len(order)}; export it again.")
    return order


def _header_and_data(lines: list[Line]) -> tuple[str, list[Line]]:
    """The lines from the first that is data, and the label or the last title before them."""
    last = next((text for _, text in reversed(lines) if TOKEN.search(text)), "")
    for start, (number, line) in enumerate(lines):
        label = _LABEL.match(line)
        rest = _ARRAY_CALL.sub("", line[label.end() :] if label else line)
        tokens = TOKEN.findall(rest)
        numbers = sum(map(is_number, tokens))
        is_setting = label and numbers <= 2 and not re.search(r"[\[{]", rest)  # such as N = 16
        is_pandas_header = re.fullmatch(r"[,;]0\s*", line) and start + 1 < len(lines)
        starts_as_data = not label and numbers and is_number(tokens[0]) and line[0] != "("
        if not label and start + 2 < len(lines):
            starts_as_data = starts_as_data or tables.has_leading_note(line, last)
        is_mostly_numbers = numbers > 2 * (len(tokens) - numbers)
        if (starts_as_data or is_mostly_numbers) and not (is_setting or is_pandas_header):
            data = [(number, rest), *((i, _ARRAY_CALL.sub("", s)) for i, s in lines[start + 1 :])]
            if label and not re.search(r"[\[{(]", rest) and any(s.strip() for _, s in data[1:]):
                raise InputError(
                    f"Line {number}, {shown(line)}, may be a title or data; start a title with #, "
                    "or remove the label."
                )
            titles = [text for _, text in lines[:start] if re.search(r"\w", text)]
            return label[0] if label else "".join(titles[-1:]), data
    return "", []


def _with_points(lines: list[Line], given: Conventions) -> list[Line]:
    """Commas become decimal points only if every cell is a number like 7,0 or 1,5e+01.

    Among scores 0,95 is one too, unless what stands before the commas counts the rows.
    """
    cells = [cell for _, line in lines for cell in re.findall(r'[^\s;"]+', line)]
    is_decimal = all(map(_DECIMAL_COMMA.fullmatch, cells))
    if given.kind == "scores" and all(map(_ANY_DECIMAL_COMMA.fullmatch, cells)):
        wholes = np.array([float(cell.partition(",")[0]) for cell in cells])
        is_decimal = not tables.counts_rows(np.sort(wholes))
    if len(cells) > 1 and is_decimal:
        return [(i, line.replace(",", ".")) for i, line in lines]
    has_fractions = any(re.search(r"\b0\.[0-9]*[1-9]", line) for _, line in lines)
    for i, line in lines:
        if not has_fractions and (grouped := _GROUPED.search(line)):
            raise InputError(f"Line {i} has {grouped[0]}; save it without thousands separators.")
    return lines


def format_plain(numbers: np.ndarray, rules: Conventions) -> bytes:
    """One number a line, or a line of hex, under a comment that states the conventions."""
    lines = map(str, numbers)
    if rules.kind == "hex":
        lines = map(str.upper, [np.packbits(numbers).tobytes().hex()[: len(numbers) // 4]])
    stated = (f"{k}={int(v) if isinstance(v, bool) else v}" for k, v in rules.stated().items())
    return "\n".join([" ".join([_HEADER, *stated]), *lines, ""]).encode()


def format_aff3ct(numbers: np.ndarray, rules: Conventions) -> bytes:
    return f"{rules.n}\nawgn\n*\n{' '.join(map(str, numbers))}\n".encode()
