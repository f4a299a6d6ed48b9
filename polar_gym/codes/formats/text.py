"""Numbers from text as people and spreadsheets save it, and AFF3CT's order files."""

import logging
import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np

from polar_gym.checks import MAX_LENGTH, InputError, option, shown
from polar_gym.codes.formats import matrices, tables
from polar_gym.codes.formats.conventions import MATRICES, PARITY_CHECK, Content, Conventions
from polar_gym.codes.formats.hexadecimal import format_hex, parse_hex
from polar_gym.codes.formats.spec import parse_spec
from polar_gym.codes.formats.tables import TOKEN, Line, Row, is_number
from polar_gym.codes.formats.variables import as_value

_HEADER = "# polar-gym code:"
_MOST_TOKENS = 6 * MAX_LENGTH
_DECIMAL_COMMA = re.compile(r"[0-9]+,0+|[0-9],[0-9]+[eE][+-]?[0-9]+")
_COMMENT = re.compile(r"(#|%|//|```).*|\.\.\.\s*$")
_LABEL = re.compile(r"\s*[A-Za-z_][\w .\[\]]{0,80}[=:]")
_STARTS_AS_DATA = re.compile(
    r"""[\s\[{"']*[0-9]+\b|\s*[\w .]{1,80}=\s*([\w.]*[\[{(]|$)|\s*(np\.)?array"""
)
_LONE_SETTING = re.compile(r"\s*\w+\s*[=:]\s*[0-9]{1,5};?\s*")
_SETTING = re.compile(
    r"([A-Za-z_][\w/]{0,40}(?: len\w*| size| bits| poly\w*)?) ?(?:= *|: *(?=[0-9]|\[))"
    r"(\[[^\]]*\]|[\w.:+-]*\w)"
)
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
logger = logging.getLogger("polar_gym")


def parse(text: str, given: Conventions) -> Content:
    lines = unicodedata.normalize("NFKC", text).splitlines()
    stated = _stated(lines)
    numbered = [(i, line) for i, full in enumerate(lines, 1) if (line := _COMMENT.sub("", full))]
    content = _parse(lines, numbered, replace(given, **stated.stated()))
    content = content._replace(stated=content.stated.joined(stated))
    return content.as_ours() if stated.kind and stated.n else content


def _parse(lines: list[str], numbered: list[Line], given: Conventions) -> Content:
    """`lines` are whole, and those that are `numbered` have lost their comments."""
    filled = [(i, line) for i, line in numbered if TOKEN.search(line)]
    start = next((i for i, (_, line) in enumerate(filled) if _STARTS_AS_DATA.match(line)), 0)
    if found := _whole_code(filled, start, given):
        return found._replace(leftovers=settings_in(lines, filled[start][0]))
    entries = sum(line.count(",") + line.count(";") + len(line.split()) for _, line in filled)
    if max(entries / 2, len(lines)) > _MOST_TOKENS:
        raise InputError(
            f"It has too many entries for a code of {MAX_LENGTH:,} bits. {matrices.AS_A_MATRIX}"
        )
    if given.kind in (None, "hex") and (found := _hex_mask(lines, filled, given)):
        return found
    _refuse_spoilt_cells(lines)
    rows = [(i, TOKEN.findall(line)) for i, line in filled]
    if (order := _aff3ct_order(rows)) is not None:
        stated = Conventions(kind="order", first="best", base=0)
        return Content(order, stated, leftovers=settings_in(lines, filled[start][0]))
    header, data = _header_and_data(_with_ranges(numbered))
    if not data and given.kind is None:
        raise InputError("It holds no numbers; list indices or a mask of 0s and 1s.")
    first = data[0][0] if data else 1
    _refuse_error_rates(lines[: first - 1], data)
    values, name, word_bits = tables.read(header, _with_points(data, given), given)
    others = settings_in(lines, first)
    return Content(values, Conventions(), name, False, True, word_bits=word_bits, leftovers=others)


def _whole_code(filled: list[Line], start: int, given: Conventions) -> Content | None:
    """A subcode's specification or a matrix, whose numbers begin in the line at `start`."""
    if not filled or (given.kind not in MATRICES and (spec := parse_spec(filled[start:]))):
        return spec if filled else None
    if (sparse := matrices.parse_alist(filled[start:])) is not None:
        if given.kind is None:
            logger.warning(
                f"The alist is read as a parity-check matrix; {option('kind')} may say generator."
            )
        return Content(
            sparse, Conventions(kind=given.kind if given.kind in MATRICES else PARITY_CHECK)
        )
    number, line = filled[start]
    label = _LABEL.match(line)
    named = matrices.KIND_OF_NAME.get(label[0][:-1].strip() if label else "")
    kind = given.kind or (None if given.row or given.column else named)
    if kind not in MATRICES:
        return None
    rows = [(number, line[label.end() :] if label else line), *filled[start + 1 :]]
    grid = matrices.parse_rows([(i, _ARRAY_CALL.sub("", text)) for i, text in rows])
    return Content(grid, Conventions(kind=kind))


def settings_in(lines: list[str], first: int) -> dict[str, Any]:
    """Each "name = value" in a comment, or in a title above the line `first`."""
    notes = lines[: first - 1] + [
        c[0] for line in lines[first - 1 :] if (c := _COMMENT.search(line))
    ]
    pairs = (
        pair for note in notes if _HEADER not in note for pair in _SETTING.findall(note[:1000])
    )
    return {
        name: as_value(float(value))
        if re.fullmatch(r"-?[0-9.]{1,9}", value) and is_number(value)
        else value
        for name, value in pairs
    }


def _hex_mask(lines: list[str], filled: list[Line], given: Conventions) -> Content | None:
    """Labelled lines above the last one of them are settings, such as N = 32."""
    labelled = [i for i, (_, line) in enumerate(filled) if _LABEL.match(line)]
    start = labelled[-1] if labelled else 0
    is_setting = labelled and filled[start + 1 :] and _LONE_SETTING.fullmatch(filled[start][1])
    data = filled[start + bool(is_setting) :]
    texts = (_LABEL.sub("", line, 1) if _LABEL.match(line) else line for _, line in data)
    if (found := parse_hex(TOKEN.findall(" ".join(texts)), given)) is None:
        return None
    others = settings_in(lines, data[0][0])
    return Content(found[0], Conventions(kind="hex"), word_bits=found[1], leftovers=others)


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
    pairs = re.findall(r"\b(\w{1,20})=([\w:-]+(?:,[01]\b)*)", "".join(headers))
    return Conventions.checked(
        **{k: int(v) if v.isdecimal() and len(v) < 10 else v for k, v in pairs}
    )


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
    lines = [format_hex(numbers)] if rules.kind == "hex" else map(str, numbers)
    stated = (f"{k}={int(v) if isinstance(v, bool) else v}" for k, v in rules.stated().items())
    return "\n".join([" ".join([_HEADER, *stated]), *lines, ""]).encode()


def format_aff3ct(numbers: np.ndarray, rules: Conventions) -> bytes:
    return f"{rules.n}\nawgn\n*\n{' '.join(map(str, numbers))}\n".encode()
