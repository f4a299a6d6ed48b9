"""The table reader reads every dialect alike, and loses no row in silence."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import polar_gym as pg
from polar_gym.text import encoding, rows, table
from polar_gym.text.grid import Grid, as_bits, as_numbers


def joined(between, end="\n", before="", after="", cell="{}", point="."):
    def write(cells):
        lines = (between.join(cell.format(c.replace(".", point)) for c in row) for row in cells)
        return before + end.join(lines) + after

    return write


DIALECTS = {
    "spaces": joined(" "),
    "tabs, Windows": joined("\t", "\r\n", after="\r\n"),
    "old Mac": joined(",", "\r"),
    "CSV": joined(","),
    "CSV with spaces and last commas": joined(", ", ",\n"),
    "quoted CSV": joined(",", cell='"{}"'),
    "semicolons": joined(";"),
    "German": joined(";", point=","),
    "German with tabs": joined("\t", point=","),
    "German, quoted": joined(",", cell='"{}"', point=","),
    "Markdown": joined(" | ", " |\n| ", "| ", " |"),
    "Fortran": joined("  ", cell="{}D+00"),
    "MATLAB": joined(", ", ";\n", "llr = [", "];"),
    "MATLAB in one line": joined(" ", "; ", "llr = [", "]"),
    "MATLAB without semicolons": joined(" ", "\n", "llr = [\n", "\n];"),
    "a bracket on each line": joined(" ", "]\n[", "[", "]"),
    "JSON": joined(", ", "], [", "[[", "]]"),
    "JSON, indented": joined(",\n  ", "\n ],\n [\n  ", "[\n [\n  ", "\n ]\n]"),
    "NumPy": joined(", ", "],\n       [", "array([[", "]], dtype=float32)"),
    "C": joined(", ", "},\n{", "float llr[4][8] = {{", "}};"),
    "tuples": joined(", ", "), (", "[(", ")]"),
}
TITLES = ["", "# capture 12\n", "LLRs of the second run\n\n", "N = 16, K = 8\n", "2026-03-01\n"]
DAMAGE = [
    "",
    "n/a",
    "NaN",
    "#DIV/0!",
    "abc",
    "x",
    "?",
    "-",
    "1.2.3",
    "2.5x",
    "#",
    "%1",
    "[",
    '"',
    ";",
]


@st.composite
def tables(draw, fewest_rows=1):
    height, width = draw(st.integers(fewest_rows, 5)), draw(st.integers(1, 6))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return [[f"{value:.2f}" for value in row] for row in 3 * rng.standard_normal((height, width))]


def read(text, convert=as_numbers, codec="utf-8", is_pair_decimal=True):
    content = text.encode(codec)
    blocks = (content[first : first + 64] for first in range(0, len(content), 64))
    found = table.Table(encoding.pieces(blocks), is_pair_decimal=is_pair_decimal)
    grid = Grid(found, convert)
    return np.concatenate([*grid]).reshape(grid.shape), found.passed.phrases()


@pytest.mark.parametrize("dialect", DIALECTS)
@given(tables(), st.sampled_from(TITLES), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_a_table_in_any_dialect_reads_back_the_same(dialect, cells, title, codec):
    values, passed = read(title + DIALECTS[dialect](cells), codec=codec)
    assert values.tolist() == np.array(cells, float).tolist()
    assert bool(passed) == bool(title)


@pytest.mark.parametrize("dialect", [name for name in DIALECTS if name != "old Mac"])
@settings(max_examples=150)
@given(tables(fewest_rows=2), st.sampled_from(DAMAGE), st.data())
def test_no_damaged_cell_changes_the_rows_in_silence(dialect, cells, damage, data):
    expected = np.array(cells, float)
    row = data.draw(st.integers(0, len(cells) - 1))
    cells[row][data.draw(st.integers(0, len(cells[0]) - 1))] = damage
    try:
        values, passed = read(DIALECTS[dialect](cells) + "\n")
    except pg.InputError as error:
        assert "ine " in str(error)  # it names a line
        return
    # Only a row of one cell can turn into a title, a comment or a blank line.
    assert expected.shape[1] == 1 or damage in ("#", "%1")
    assert values.shape[1] == expected.shape[1]
    assert passed or is_lost_without_trace(dialect, row, len(cells), damage)


def is_lost_without_trace(dialect, row, height, damage):
    """Without its last value, a column in MATLAB's brackets is still a perfect one."""
    is_at_an_end = row == height - 1 or (row == 0 and "without" in dialect)
    return dialect.startswith("MATLAB") and is_at_an_end and damage in ("", '"', ";")


@pytest.mark.parametrize(
    "first",
    ["-2.1,3.2,n/a,n/a", "n/a,n/a,n/a,n/a", "x,y,z,2.5", "1.5,2.5 V", "1.0e+03 *", "#N/A,1,2,3"],
)
def test_a_line_like_damaged_data_is_never_a_title(first):
    with pytest.raises(pg.InputError, match="Line 2 has"):
        read(f"A title\n{first}\n1,-2,3,4\n5,6,-7,8\n")


@pytest.mark.parametrize("first", ["-2.1x", "O.5", "nan", "<0.1", "x0110"])
def test_nor_is_a_damaged_value_above_a_column(first):
    with pytest.raises(pg.InputError, match="Line 1 has"):
        read(f"{first}\n1.5\n-2.5\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n3 4\nend of file", "Line 3 has 'end'"),
        ("a = [1 2; 3 4];\nsnr = 3;", "Line 2 has 'snr'"),
        ("[[1, 2],\n [3, 4],", "line 1 is never closed"),
        ("[[1 2 ... 5 6]\n [3 4 ... 7 8]]", r"Line 1 has '\.\.\.'"),
        ("1,5;2,5\n1.000,5;3,5", "Line 2 has a point"),
        ("1,2,3\n4,,6", "Line 2 has an empty cell"),
        ("1 2\n3 1_0", "Line 2 has '1_0'"),
        ("Only words", "no numbers"),
    ],
)
def test_what_is_neither_data_nor_a_note_is_refused(text, message):
    with pytest.raises(pg.InputError, match=message):
        read(text)


def test_the_account_names_each_line():
    values, passed = read("Seventh run of 9\nllr[0],llr[1]\n1.5,-2 # fine\n\n% 3,4\n5,6\n,\n")
    assert values.tolist() == [[1.5, -2], [5, 6]]
    assert sorted(passed) == [
        "2 blank lines (lines 4, 7)",
        "2 comments (lines 3, 5)",
        "a heading (line 2)",
        "a title (line 1)",
    ]


def test_a_pair_is_one_number_or_two_as_the_caller_says():
    assert read("1,5\n-2,5\n3")[0].tolist() == [[1.5], [-2.5], [3]]
    assert read("1,0\n0,1", as_bits, is_pair_decimal=False)[0].tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize("dialect", ["spaces", "CSV", "German", "German, quoted", "JSON"])
def test_very_long_rows_come_in_parts(dialect, monkeypatch):
    for module in (encoding, rows, table):
        monkeypatch.setattr(module, "LONGEST_LINE", 3000)
    cells = [[f"{x:.2f}" for x in row] for row in np.random.default_rng(0).normal(size=(3, 4000))]
    assert read(DIALECTS[dialect](cells))[0].tolist() == np.array(cells, float).tolist()
