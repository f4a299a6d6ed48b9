"""The cells of a row: what keeps them apart, and which of them are numbers."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from polar_gym.checks import InputError, shown

SPACE = " "  # as a delimiter, it stands for any run of white space
TOKEN = re.compile(r"""[^\s,;|\[\](){}"']+""")  # what lies between separators of any kind
NUMBER = re.compile(
    r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)([ed][-+]?[0-9]+)?|inf(inity)?)|true|false", re.IGNORECASE
)
SPREADSHEET_ERROR = r"#(?:N/A|[A-Z/0]{3,6}[!?])"  # such as #DIV/0!, which is no comment
_COMMENT_MARK = rf"(?!{SPREADSHEET_ERROR})[#%]"
COMMENT = re.compile(rf"((?<![\w.]){_COMMENT_MARK}|[#%](?= [A-Za-z])|//|```).*")

_TRUTH = {"true": 1.0, "false": 0.0}
_WITH_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+([ed][-+]?[0-9]+)?", re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_QUOTES = str.maketrans("\"'", "  ")
_SEPARATORS = str.maketrans(",;|\"'", "     ")
_EDGES = " \t,;|"  # which may end a row
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 2000


def as_number(cell: str) -> float:
    """Return the value of a cell that matches `NUMBER`. Fortran writes its exponents with D."""
    cell = cell.lower()
    return _TRUTH[cell] if cell in _TRUTH else float(cell.replace("d", "e"))


def no_number(line: int, cell: str, remedy: str = "correct it") -> InputError:
    return InputError(f"Line {line} has {shown(cell)} in place of a number; {remedy}.")


def split_cells(line: int, text: str, delimiter: str, strict: bool = False) -> list[str]:
    """Return the cells of one row of CSV. If `strict`, a misplaced quote has it refused."""
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=strict))
    except csv.Error as error:
        raise InputError(f"Line {line} cannot be split into cells ({error}); correct it.") from None


@dataclass(frozen=True)
class Dialect:
    """How a table of numbers writes its rows."""

    delimiter: str
    has_decimal_commas: bool

    @classmethod
    def of(cls, rows: Sequence[str], is_pair_decimal: bool) -> "Dialect":
        """Return the dialect that most of the first `rows` have.

        Rows such as 1,5 may hold one number or two. `is_pair_decimal` settles that.
        """
        sample = [row[:_SAMPLE_CHARACTERS].strip(_EDGES) for row in rows[:_SAMPLE_ROWS]]
        sample = [row for row in sample if row]
        unquoted = [_QUOTED.sub("", row) for row in sample]
        for delimiter in ";|":
            if _most([delimiter in row for row in unquoted]):
                return cls._with_delimiter(delimiter, sample)
        if not any("," in row for row in unquoted):
            return cls._with_delimiter(SPACE, sample)
        spaced = cls._with_delimiter(SPACE, unquoted)
        has_several = _most([len(row.split()) > 1 for row in unquoted])
        if spaced.has_decimal_commas and (has_several or is_pair_decimal):
            return spaced
        return cls._with_delimiter(",", sample)

    @classmethod
    def _with_delimiter(cls, delimiter: str, rows: list[str]) -> "Dialect":
        """Commas that remain inside the cells are decimal if most stand in a number like 1,5."""
        if delimiter != SPACE:
            rows = [SPACE.join(split_cells(0, row, delimiter)) for row in rows]
        cells = SPACE.join(rows).translate(_QUOTES).split()
        marked = [cell for cell in cells if "," in cell or "." in cell]
        return cls(delimiter, _most([bool(_WITH_DECIMAL_COMMA.fullmatch(c)) for c in marked]))

    def cells(self, lines: Sequence[int], rows: Sequence[str]) -> list[list[str]]:
        """Return each row's cells, with decimal points. `lines` has the rows' line numbers."""
        if self.delimiter != SPACE:
            rows = [self._spaced(line, row) for line, row in zip(lines, rows, strict=True)]
        text = "\n".join(rows)
        if self.has_decimal_commas:
            if "." in text:
                line = lines[text.count("\n", 0, text.index("."))]
                raise InputError(
                    f"Line {line} has a point, though other numbers have a decimal comma; write "
                    "them all alike, without thousands separators."
                )
            text = text.replace(",", ".")
        return [*map(str.split, text.translate(_SEPARATORS).split("\n"))] if rows else []

    def _spaced(self, line: int, row: str) -> str:
        """Return the row with spaces between its cells, none of which may be empty."""
        trimmed = row.rstrip(_EDGES).lstrip(" \t|")
        cells = split_cells(line, trimmed, self.delimiter, strict=True)
        if "" in cells:
            raise InputError(f"Line {line} has an empty cell; fill it in.")
        return SPACE.join(cells)


def _most(facts: list[bool]) -> bool:
    return 2 * sum(facts) > len(facts)
