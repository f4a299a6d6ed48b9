"""Tells the titles above a table from its first row, and from a row that is damaged."""

import re
from collections.abc import Collection, Sequence

from polar_gym.text.cells import NUMBER, SPREADSHEET_ERROR, TOKEN, as_number

LABEL = re.compile(r"\s*([A-Za-z_][\w .\[\]]{0,80})[=:]")  # as in "G = " before a matrix
ARRAY_CALL = re.compile(r"\b(np\.|numpy\.)?(array|tensor|logical|u?int[0-9]+)(?=\()|dtype=[\w.]+")
BRACKET = re.compile(r"[\[{(]")
_MISSING_VALUE = re.compile(
    rf"[-+]?nan|n/?a|null|none|missing|\?+|-|(?-i:{SPREADSHEET_ERROR})", re.IGNORECASE
)
_STARTS_AS_NUMBER = re.compile(r"[-+<>~]*\.?[0-9]")
_NAME_WITH_DIGITS = re.compile(r"[0-9]+([-/:][0-9]+){2}.*|[0-9]+:[0-9]+|[3-6]G(PP)?|[A-Za-z][01]")
_WORD = re.compile(r"[^\W\d_]{2}")
_STRING_OF_BITS = re.compile(r"[01]{2,}.?[01]{2,}|.?[01]{3,}.?")
_LONGEST_NUMBER = 40  # in characters, unless it is a string of bits
_FEWEST_NUMBERED_COLUMNS = 4


def damaged_cell(
    cells: Sequence[str], widths: Collection[int], valid: re.Pattern[str]
) -> str | None:
    """Return the cell that spoils a line which looks like data, or None if it is a title.

    `widths` are those of the table's own rows, and `valid` matches a cell of theirs.
    """
    strays = [cell for cell in cells if not valid.fullmatch(cell)]
    if not strays:
        return None
    texts = [cell for cell in strays if not _is_spoilt_number(cell)]
    numbers = len(cells) - len(texts)
    if len(cells) == 1:
        looks_like_data = bool(numbers) or _is_one_character_off(cells[0], valid)
    elif numbers == 0:
        looks_like_data = False
    elif 2 * numbers > len(cells) or not any(char.isalpha() for char in "".join(texts)):
        looks_like_data = True
    else:
        is_prose = 2 * numbers < len(cells) and len({*filter(_WORD.search, texts)}) > 1
        looks_like_data = len(cells) in widths and not is_prose
    return strays[0] if looks_like_data else None


def _is_spoilt_number(cell: str) -> bool:
    """Return whether the cell stands for a missing value, or begins as a number does."""
    if _NAME_WITH_DIGITS.fullmatch(cell):
        return False
    return bool(_MISSING_VALUE.fullmatch(cell) or _STARTS_AS_NUMBER.match(cell))


def _is_one_character_off(cell: str, valid: re.Pattern[str]) -> bool:
    if _NAME_WITH_DIGITS.fullmatch(cell):
        return False
    places = range(min(len(cell), _LONGEST_NUMBER))
    return any(valid.fullmatch(cell[:place] + cell[place + 1 :]) for place in places)


def is_setting(line: str) -> bool:
    """Return whether the line only states values, as "N = 16" and "N = 16, K = 8" do."""
    if not (label := LABEL.match(line)):
        return False
    rest = line[label.end() :]
    if BRACKET.match(ARRAY_CALL.sub("", rest).lstrip()):
        return False
    tokens = TOKEN.findall(rest)
    return "=" in rest or (len(tokens) == 1 and not _STRING_OF_BITS.fullmatch(tokens[0]))


def counts_up(cells: Sequence[str]) -> bool:
    """Return whether the cells count 0, 1, 2, … or 1, 2, 3, …"""
    if not cells or not all(map(NUMBER.fullmatch, cells)):
        return False
    first = as_number(cells[0])
    return first in (0, 1) and all(as_number(c) == first + i for i, c in enumerate(cells))


def numbers_the_columns(line: str) -> bool:
    """Return whether the line is a heading such as pandas writes: 0,1,2 or ,0 beside an index."""
    tokens = TOKEN.findall(line)
    has_index = line.startswith((",", ";", '"",'))
    return (has_index or len(tokens) >= _FEWEST_NUMBERED_COLUMNS) and counts_up(tokens)
