"""Numbers from text as people and spreadsheets save it, and AFF3CT's order files."""

import itertools
import logging
import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np

from polar_gym.checks import MAX_LENGTH, InputError, option, shown
from polar_gym.codes.formats import alist, leftovers, matrices, tables
from polar_gym.codes.formats.conventions import (
    GENERATOR,
    MATRICES,
    PARITY_CHECK,
    Content,
    Conventions,
)
from polar_gym.codes.formats.hexadecimal import format_hex, parse_hex
from polar_gym.codes.formats.spec import parse_spec
from polar_gym.codes.formats.tables import Line, Row, is_number
from polar_gym.text import passed_lines
from polar_gym.text.cells import TOKEN
from polar_gym.text.encoding import pieces_of
from polar_gym.text.passed_lines import PassedLines
from polar_gym.text.table import Table
from polar_gym.text.titles import ARRAY_CALL, LABEL, is_setting

_HEADER = "# polar-gym code:"
_MOST_TOKENS = 6 * MAX_LENGTH
_DECIMAL_COMMA = re.compile(r"[0-9]+,0+|[0-9],[0-9]+[eE][+-]?[0-9]+")
_COMMENT = re.compile(r"(#|%|//|```).*|\.\.\.\s*$")
_STARTS_AS_DATA = re.compile(
    r"""[\s\[{"']*[0-9]+\b|\s*[\w .]{1,80}=\s*([\w.]*[\[{(]|$)|\s*(np\.)?array"""
)
_LONE_SETTING = re.compile(r"\s*\w+\s*[=:]\s*([1-9][0-9]{0,8}|(?i:crc|pac)\S*);?\s*")
# A spoilt cell must not pass for a title or a comment.
_SPOILT_CELL = re.compile(
    r"-?(nan|inf|infinity)|#?n/?a|null|#[a-z/0]{3,6}[!?]|[<>~][0-9]+|(?!5g)[0-9]+[a-z*?]"
)
_MOST_HEADER_LINES = 3  # of one number each, above an order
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
    start = next((i for i, (_, line) in enumerate(filled) if _is_no_title(line)), 0)
    if given.kind not in MATRICES and filled and (spec := parse_spec(filled[start:])):
        _refuse_spoilt_cells(lines, most_cells=MAX_LENGTH)
        return _with_notes(spec, lines, filled[start][0])
    if filled and (matrix := _matrix(lines, filled, start, given)):
        return matrix
    _refuse_too_many_entries("\n".join(lines))
    if given.kind in (None, "hex") and (found := _hex_mask(lines, filled, given)):
        return found
    _refuse_spoilt_cells(lines)
    rows = [(i, TOKEN.findall(line)) for i, line in filled]
    if (order := _aff3ct_order(rows)) is not None:
        stated = Conventions(kind="order", first="best", base=0)
        return _with_notes(Content(order, stated), lines, filled[start][0])
    if order_rows := _order_under_numbers(rows[start:], given):
        content = Content(tables.numbers(order_rows), Conventions(kind="order"))
        return _with_notes(content, lines, order_rows[0][0])
    header, data = _header_and_data(_with_ranges(numbered))
    if not data and not any(_HEADER in line for line in lines):  # ours may list no frozen bit
        raise InputError("It holds no numbers; list indices, a mask or a matrix.")
    first = data[0][0] if data else 1
    _refuse_error_rates(lines[: first - 1], data)
    values, name, word_bits, columns = tables.read(header, _with_points(data, given), given)
    content = Content(
        values, Conventions(), name, is_picked=True, word_bits=word_bits, leftovers=dict(columns)
    )
    return _with_notes(content, lines, first)


def _refuse_too_many_entries(text: str) -> None:
    separators = sum(map(text.count, ",;\n"))
    if max(separators, len(text.split(maxsplit=_MOST_TOKENS))) > _MOST_TOKENS:
        raise InputError(
            f"It has too many entries for a code of {MAX_LENGTH:,} bits. {matrices.AS_A_MATRIX}"
        )


def _is_no_title(line: str) -> bool:
    """A first row with a spoilt cell must not pass for one."""
    tokens = TOKEN.findall(line[:1000])
    is_mostly_numbers = sum(map(is_number, tokens)) > max(2, len(tokens) / 2)
    return is_mostly_numbers or bool(_STARTS_AS_DATA.match(line))


def _matrix(lines: list[str], filled: list[Line], start: int, given: Conventions) -> Content | None:
    """Read an alist, or the rows of what an option or a label such as "G =" calls a matrix."""
    is_alist = alist.is_alist(filled[start:])
    labels = (LABEL.match(line) for _, line in filled[: start + 1] if not is_setting(line))
    name = next((label[1].strip() for label in labels if label), "")
    kind = given.kind or matrices.kind_of_name(name, given)
    if not is_alist and kind not in MATRICES:
        return None
    table = Table(pieces_of("\n".join(lines)))
    notes = _notes(lines, table.first.lines[0])
    if not is_alist:
        matrix = matrices.parse_rows(table)
    else:
        matrix, is_generator = alist.parse_alist(table)
        if kind not in MATRICES:
            kind, other = (GENERATOR, PARITY_CHECK) if is_generator else (PARITY_CHECK, GENERATOR)
            logger.warning(
                f"The alist is read as a {kind} matrix; {option('kind')} may say {other}."
            )
    return Content(matrix, Conventions(kind=kind), leftovers=notes, passed=table.passed)


def _notes(lines: list[str], first: int) -> dict[str, Any]:
    """What the comments say, and the titles above the line `first`."""
    comments = (found[0] for line in lines[first - 1 :] if (found := _COMMENT.search(line)))
    return leftovers.in_notes(n for n in [*lines[: first - 1], *comments] if _HEADER not in n)


def _with_notes(content: Content, lines: list[str], first: int) -> Content:
    """Add an account of the comments, and of the titles above the line `first`."""
    passed = PassedLines()
    for number, line in enumerate(lines, 1):
        text = _COMMENT.sub("", line)
        if number < first and TOKEN.search(text):
            passed.add(passed_lines.TITLE, number)
        elif line[len(text) :].strip(". "):
            passed.add(passed_lines.COMMENT, number)
    return content._replace(leftovers=_notes(lines, first) | dict(content.leftovers), passed=passed)


def _hex_mask(lines: list[str], filled: list[Line], given: Conventions) -> Content | None:
    """Settings such as N = 32 may stand above it, and its first line may have a label."""
    data = [*itertools.dropwhile(lambda line: _LONE_SETTING.fullmatch(line[1]), filled[:-1])]
    data += filled[-1:]
    text = " ".join(line for _, line in data)
    label = LABEL.match(text)
    if (found := parse_hex(TOKEN.findall(text[label.end() if label else 0 :]), given)) is None:
        return None
    content = Content(found[0], Conventions(kind="hex"), word_bits=found[1])
    return _with_notes(content, lines, data[0][0])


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


def _refuse_spoilt_cells(lines: list[str], most_cells: int = 2) -> None:
    for number, line in enumerate(lines, 1):
        cells = [cell.strip('" ') for cell in re.split("[,;\t]", line[:1000].lower())]
        spoilt = filter(_SPOILT_CELL.fullmatch, cells[:2])
        if len(cells) <= most_cells and (cell := next(spoilt, None)):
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


def _order_under_numbers(rows: list[Row], given: Conventions) -> list[Row] | None:
    """Return the rows of an order of N bits that stands under N and other lines of one number."""
    if given.kind not in (None, "order") or given.lists:
        return None
    for count in range(1, min(_MOST_HEADER_LINES + 1, len(rows))):
        if len(rows[count - 1][1]) > 1:
            return None
        order = [token for _, tokens in rows[count:] for token in tokens]
        is_apart = given.first or given.kind or len(rows[count][1]) > 1
        if is_apart and rows[0][1] == [str(len(order))] and all(map(is_number, order)):
            is_permutation = tables.counts_rows(np.sort(tables.numbers(rows[count:])))
            return rows[count:] if is_permutation else None
    return None


def _header_and_data(lines: list[Line]) -> tuple[str, list[Line]]:
    """The lines from the first that is data, and the label or the last title before them."""
    last = next((text for _, text in reversed(lines) if TOKEN.search(text)), "")
    for start, (number, line) in enumerate(lines):
        label = LABEL.match(line)
        rest = ARRAY_CALL.sub("", line[label.end() :] if label else line)
        tokens = TOKEN.findall(rest)
        numbers = sum(map(is_number, tokens))
        states_value = label and numbers <= 2 and not re.search(r"[\[{]|\b[01]{8,}\b", rest)
        is_pandas_header = re.fullmatch(r"[,;]0\s*", line) and start + 1 < len(lines)
        starts_as_data = not label and numbers and is_number(tokens[0]) and line[0] != "("
        if not label and start + 2 < len(lines):
            starts_as_data = starts_as_data or tables.has_leading_note(line, last)
        is_mostly_numbers = numbers > 2 * (len(tokens) - numbers)
        if (starts_as_data or is_mostly_numbers) and not (states_value or is_pandas_header):
            data = [(number, rest), *((i, ARRAY_CALL.sub("", s)) for i, s in lines[start + 1 :])]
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
