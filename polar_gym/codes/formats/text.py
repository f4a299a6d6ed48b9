"""Finds a code's numbers in text as people and spreadsheets save it, and writes our own text."""

import logging
import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np

from polar_gym.checks import MAX_LENGTH, InputError, option, shown
from polar_gym.codes.formats import alist, leftovers, matrices, notation, orders, tables
from polar_gym.codes.formats.conventions import (
    GENERATOR,
    MATRICES,
    PARITY_CHECK,
    SEQUENCE,
    Content,
    Conventions,
)
from polar_gym.codes.formats.hexadecimal import format_hex, parse_hex
from polar_gym.codes.formats.spec import parse_spec
from polar_gym.codes.formats.tables import Line, is_number
from polar_gym.text import passed_lines
from polar_gym.text.cells import TOKEN
from polar_gym.text.encoding import pieces_of
from polar_gym.text.passed_lines import PassedLines
from polar_gym.text.table import Table
from polar_gym.text.titles import ARRAY_CALL, LABEL, is_setting

_OUR_HEADER = "# polar-gym code:"
_MOST_TOKENS = 6 * MAX_LENGTH  # a table of a few columns, with a row for each bit
_LINE_START = 1000  # characters that are enough to tell what a line is
_MOST_DIGITS = 9  # of a number in our header
_COMMENT = re.compile(r"(#|%|//|```).*|\.\.\.\s*$")
_STARTS_AS_DATA = re.compile(
    r"""[\s\[{"']*[0-9]+\b|\s*[\w .]{1,80}=\s*([\w.]*[\[{(]|$)|\s*(np\.)?array"""
)
_LONE_SETTING = re.compile(r"\s*\w+\s*[=:]\s*([1-9][0-9]{0,8}|(?i:crc|pac)\S*);?\s*")
# What replaces a lost number, such as NaN or #REF!. It must not pass for a title or a comment.
_DAMAGED_CELL = re.compile(
    r"-?(nan|inf|infinity)|#?n/?a|null|#[a-z/0]{3,6}[!?]|[<>~][0-9]+|(?!5g)[0-9]+[a-z*?]"
)
_ERROR_RATE = re.compile(r"\b(fer|bler)\b")
_SNR = re.compile(r"\b(e[bs]\W?n[0o]|snr)")
logger = logging.getLogger("polar_gym")


def parse(text: str, given: Conventions) -> Content:
    """Return the numbers in a text file, with the conventions that the file states."""
    lines = unicodedata.normalize("NFKC", text).splitlines()
    stated = _stated_in_our_header(lines)
    content = _parse_any_layout(lines, replace(given, **stated.stated()))
    content = content._replace(stated=content.stated.joined(stated))
    is_ours = stated == SEQUENCE or (stated.kind and stated.n)
    return content.as_ours() if is_ours else content


def has_our_header(text: str) -> bool:
    """Return whether the text has the comment that `format_plain` writes."""
    return _OUR_HEADER in text


def _parse_any_layout(lines: list[str], given: Conventions) -> Content:
    """Try each layout in turn: a subcode, a matrix, hex, an order with a header, and a table."""
    stripped = enumerate((_COMMENT.sub("", line) for line in lines), 1)
    uncommented = [(number, line) for number, line in stripped if line]
    filled = [(number, line) for number, line in uncommented if TOKEN.search(line)]
    start = next((i for i, (_, line) in enumerate(filled) if _is_past_titles(line)), 0)

    if given.kind not in MATRICES and filled and (subcode := parse_spec(filled[start:])):
        _refuse_damaged_cells(lines, most_cells=MAX_LENGTH)
        return _with_notes(subcode, lines, filled[start][0])
    if filled and (matrix := _parse_matrix(lines, filled, start, given)):
        return matrix
    _refuse_too_many_entries("\n".join(lines))
    if given.kind in (None, "hex") and (mask := _parse_hex_mask(lines, filled, given)):
        return mask
    _refuse_damaged_cells(lines)
    rows = [(number, TOKEN.findall(line)) for number, line in filled]
    if (order := orders.parse_aff3ct(rows)) is not None:
        return _with_notes(Content(order, orders.AFF3CT), lines, filled[start][0])
    if order_rows := orders.rows_under_header(rows[start:], given):
        content = Content(tables.numbers(order_rows), Conventions(kind="order"))
        return _with_notes(content, lines, order_rows[0][0])
    return _parse_table(lines, uncommented, given)


def _stated_in_our_header(lines: list[str]) -> Conventions:
    """Return the conventions in the comment that `format_plain` writes, if the file has it."""
    headers = [line.partition(_OUR_HEADER)[2] for line in lines if _OUR_HEADER in line]
    octave_variables = sum(line.startswith("# name:") for line in lines)
    if len(headers) > 1 or octave_variables > 1:
        raise InputError("It holds several codes or variables; save one to a file.")
    options: dict[str, Any] = {}
    for name, value in re.findall(r"\b(\w{1,20})=([\w:-]+(?:,[01]\b)*)", "".join(headers)):
        options[name] = int(value) if value.isdecimal() and len(value) <= _MOST_DIGITS else value
    return Conventions.checked(**options)


def _is_past_titles(line: str) -> bool:
    """Return whether a line starts as data, or is a row of numbers with a damaged first cell."""
    tokens = TOKEN.findall(line[:_LINE_START])
    is_mostly_numbers = sum(map(is_number, tokens)) > max(2, len(tokens) / 2)
    return is_mostly_numbers or bool(_STARTS_AS_DATA.match(line))


def _parse_matrix(
    lines: list[str], filled: list[Line], start: int, given: Conventions
) -> Content | None:
    """Return an alist's matrix, or the rows that an option or a label such as "G =" calls one.

    `filled` has the lines that are not blank or comments, and its titles end at `start`.
    """
    is_alist = alist.is_alist(filled[start:])
    labels = (LABEL.match(line) for _, line in filled[: start + 1] if not is_setting(line))
    name = next((label[1].strip() for label in labels if label), "")
    kind = given.kind or matrices.kind_of_name(name, given)
    if not is_alist and kind not in MATRICES:
        return None
    table = Table(pieces_of("\n".join(lines)))
    notes = _values_in_notes(lines, table.first.lines[0])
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


def _parse_hex_mask(lines: list[str], filled: list[Line], given: Conventions) -> Content | None:
    """Return a mask in hex, which may follow settings such as N = 32 and a label, or else None."""
    start = 0
    while start < len(filled) - 1 and _LONE_SETTING.fullmatch(filled[start][1]):
        start += 1
    text = " ".join(line for _, line in filled[start:])
    if label := LABEL.match(text):
        text = text[label.end() :]
    parsed = parse_hex(TOKEN.findall(text), given)
    if parsed is None:
        return None
    bits, word_bits = parsed
    content = Content(bits, Conventions(kind="hex"), word_bits=word_bits)
    return _with_notes(content, lines, filled[start][0])


def _parse_table(lines: list[str], uncommented: list[Line], given: Conventions) -> Content:
    """Return the code's numbers from a plain list, or from a table with a header."""
    header, data = _header_and_data(notation.with_ranges_expanded(uncommented))
    if not data and not any(map(has_our_header, lines)):  # ours may list no frozen bit
        raise InputError("It holds no numbers; list indices, a mask or a matrix.")
    first_data_line = data[0][0] if data else 1
    _refuse_error_rates(lines[: first_data_line - 1], data)
    column = tables.read(header, notation.with_decimal_points(data, given), given)
    content = Content(
        column.values,
        Conventions(),
        column.name,
        is_picked=True,
        word_bits=column.word_bits,
        leftovers=dict(column.others),
    )
    return _with_notes(content, lines, first_data_line)


def _header_and_data(lines: list[Line]) -> tuple[str, list[Line]]:
    """Return the data's label or else the last title above it, and the lines of the data."""
    last = next((text for _, text in reversed(lines) if TOKEN.search(text)), "")
    for start, (number, line) in enumerate(lines):
        if not _opens_data(line, len(lines) - start - 1, last):
            continue
        label, values = _label_and_values(line)
        later = [(i, ARRAY_CALL.sub("", text)) for i, text in lines[start + 1 :]]
        if label and not re.search(r"[\[{(]", values) and any(text.strip() for _, text in later):
            raise InputError(
                f"Line {number}, {shown(line)}, may be a title or data; start a title with #, "
                "or remove the label."
            )
        titles = [text for _, text in lines[:start] if re.search(r"\w", text)]
        last_title = titles[-1] if titles else ""
        return label or last_title, [(number, values), *later]
    return "", []


def _label_and_values(line: str) -> tuple[str, str]:
    """Split a line into its label, such as "frozen =", and the rest without any `np.array`."""
    match = LABEL.match(line)
    label = match[0] if match else ""
    return label, ARRAY_CALL.sub("", line[len(label) :])


def _opens_data(line: str, lines_below: int, last: str) -> bool:
    """Return whether the data can begin with this line. `last` is the file's last filled line."""
    label, values = _label_and_values(line)
    tokens = TOKEN.findall(values)
    numbers = sum(map(is_number, tokens))
    states_a_setting = label and numbers <= 2 and not re.search(r"[\[{]|\b[01]{8,}\b", values)
    is_pandas_header = re.fullmatch(r"[,;]0\s*", line) and lines_below
    if states_a_setting or is_pandas_header:
        return False
    if numbers > 2 * (len(tokens) - numbers):
        return True
    if label:
        return False
    if numbers and is_number(tokens[0]) and line[0] != "(":  # a title may start as "(16,8) code"
        return True
    return lines_below >= 2 and tables.has_leading_note(line, last)


def _values_in_notes(lines: list[str], first_data_line: int) -> dict[str, Any]:
    """Return the settings that the comments and the titles above the data mention."""
    titles = lines[: first_data_line - 1]
    matches = (_COMMENT.search(line) for line in lines[first_data_line - 1 :])
    comments = [match[0] for match in matches if match]
    return leftovers.in_notes(note for note in titles + comments if _OUR_HEADER not in note)


def _with_notes(content: Content, lines: list[str], first_data_line: int) -> Content:
    """Return the content with an account of the comments, and of the titles above the data."""
    passed = PassedLines()
    for number, line in enumerate(lines, 1):
        text = _COMMENT.sub("", line)
        if number < first_data_line and TOKEN.search(text):
            passed.add(passed_lines.TITLE, number)
        elif line[len(text) :].strip(". "):
            passed.add(passed_lines.COMMENT, number)
    values = _values_in_notes(lines, first_data_line) | dict(content.leftovers)
    return content._replace(leftovers=values, passed=passed)


def _refuse_too_many_entries(text: str) -> None:
    separators = sum(map(text.count, ",;\n"))
    if max(separators, len(text.split(maxsplit=_MOST_TOKENS))) > _MOST_TOKENS:
        raise InputError(
            f"It has too many entries for a code of {MAX_LENGTH:,} bits. {matrices.AS_A_MATRIX}"
        )


def _refuse_error_rates(titles: list[str], data: list[Line]) -> None:
    """Refuse a table of fractions under a title that names an error rate and an SNR."""
    is_headed = any(_ERROR_RATE.search(t.lower()) and _SNR.search(t.lower()) for t in titles)
    if is_headed and any(re.search(r"\.[0-9]*[1-9]|e-0*[1-9]", line) for _, line in data):
        raise InputError(
            "It is a table of error rates, not a code; evaluate draws it with "
            f"{option('reference')}."
        )


def _refuse_damaged_cells(lines: list[str], most_cells: int = 2) -> None:
    """Refuse a line of at most `most_cells` cells if one of its first two is a lost number."""
    for number, line in enumerate(lines, 1):
        cells = [cell.strip('" ') for cell in re.split("[,;\t]", line[:_LINE_START].lower())]
        damaged = [cell for cell in cells[:2] if _DAMAGED_CELL.fullmatch(cell)]
        if damaged and len(cells) <= most_cells:
            raise InputError(
                f"Line {number} has {shown(damaged[0])} in place of a number; correct it."
            )


def format_plain(numbers: np.ndarray, rules: Conventions) -> bytes:
    """Return a number on each line, or a line of hex, under a comment with the conventions."""
    lines = [format_hex(numbers)] if rules.kind == "hex" else map(str, numbers)
    stated = (f"{k}={int(v) if isinstance(v, bool) else v}" for k, v in rules.stated().items())
    return "\n".join([" ".join([_OUR_HEADER, *stated]), *lines, ""]).encode()
