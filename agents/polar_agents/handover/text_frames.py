"""Rows of numbers in text, as programs, spreadsheets and people write them."""

import re

import numpy as np

from polar_gym import InputError, checks
from polar_gym.checks import shown

Line = tuple[int, str]  # its number, and its text

_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+[!?])|%|//).*")  # a spreadsheet's #DIV/0! is none
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|[-+]?(inf(inity)?|nan)", re.I)
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+(,[0-9]+)?(e[-+]?[0-9]+)?|[-+]?inf", re.I)


def _lines(text: str) -> list[Line]:
    """Those that hold anything. Within brackets, a row ends at "]" or ";" and not with its line."""
    lines = [_COMMENT.sub("", line) for line in text.replace("−", "-").splitlines()]
    if "[" in (whole := "\n".join(lines)):
        before, _, inside = whole.partition("[")
        is_matlab = "[" not in inside and ";" in inside.partition("]")[0]
        rows = re.split(r"[];\n]" if is_matlab else r"]", inside.rpartition("]")[0])
        if is_matlab or "[" in inside or "]\n" in inside.strip():
            lines = [""] * before.count("\n") + [row.replace("[", " ") for row in rows]
        else:
            lines = [""] * before.count("\n") + inside.rpartition("]")[0].splitlines()
    return [(number, line) for number, line in enumerate(lines, 1) if re.search(r"\w", line)]


def _cells(lines: list[Line]) -> list[tuple[int, list[str]]]:
    """Commas are decimal only in a file whose cells something else keeps apart."""
    rows = [(number, re.findall(r"[^\s;|\"']+", line)) for number, line in lines]
    last = rows[-1][1] if rows else []
    if len(last) > 1 and all(map(_DECIMAL_COMMA.fullmatch, last)):
        return [(number, [cell.replace(",", ".") for cell in cells]) for number, cells in rows]
    return [(number, re.findall(r"[^\s;|\"',]+", line)) for number, line in lines]


def parse_numbers(text: str, are_bits: bool) -> np.ndarray:
    """Titles and headings above the numbers are passed over. Bits need nothing between them."""
    rows: list[np.ndarray] = []
    for number, cells in _cells(_lines(text)):
        strays = [cell for cell in cells if not _NUMBER.fullmatch(cell)]
        if not rows and 2 * len(strays) >= len(cells) and not re.match("0x|#", cells[0], re.I):
            _check_headings(cells)
            continue
        if strays:
            raise InputError(
                f"Line {number} has {shown(strays[0])} in place of a number; mend it, or for "
                "hexadecimal give --source-format hex."
            )
        if are_bits and re.fullmatch("[01]+", "".join(cells)):
            cells = [*"".join(cells)]
        if rows and len(cells) != len(rows[0]):
            raise InputError(
                f"Line {number} has {len(cells)} numbers, and those before have {len(rows[0])}; "
                "put one frame on each line."
            )
        rows.append(np.array(cells, float))
    has_headings = len(rows) > 1 and len(rows[0]) > 3 and _counts_up(rows[0])
    return np.array(rows[has_headings:])


def _check_headings(cells: list[str]) -> None:
    numbers = [int(found[1]) for cell in cells if (found := re.fullmatch(r"\D+(\d{1,9})\D?", cell))]
    if len(numbers) == len(cells) and numbers != sorted(numbers):
        checks.warn(
            f"The headings {shown(cells)} do not count up, but the columns are read from left to "
            "right; put a frame's first value first."
        )


def _counts_up(values: np.ndarray) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def parse_hex(text: str, width: int) -> np.ndarray:
    """Each line is a number of `width` bits, which come out highest first."""
    rows = []
    for number, line in _lines(text):
        digits = re.sub(r"(?i)0x|[\s_,;]", "", line)
        if (
            not re.fullmatch("[0-9a-fA-F]+", digits)
            or len(digits) > 2 * -(-width // 8)
            or int(digits, 16) >> width
        ):
            raise InputError(
                f"Line {number} has {shown(line.strip())}; use a {width}-bit hex number."
            )
        rows.append(np.frombuffer(f"{int(digits, 16):0{width}b}".encode(), np.uint8) - ord("0"))
    return np.array(rows)


def format_numbers(frames: np.ndarray, separator: str) -> str:
    """Nine digits give back the very same float32."""
    form = "{:.9g}" if frames.dtype.kind == "f" else "{}"
    return "".join(separator.join(map(form.format, row)) + "\n" for row in frames.tolist())


def format_hex(bits: np.ndarray) -> str:
    digits = -(-bits.shape[1] // 4)
    return "".join(f"{int(row, 2):0{digits}x}\n" for row in format_numbers(bits, "").split())
