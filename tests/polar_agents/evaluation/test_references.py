"""Other people's curves, with their units and their further columns."""

import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import DATA
from polar_agents.evaluation.references import read_references


def curves(path):
    return {
        c.name: dict(zip(c.levels, c.fers, strict=True)) for c in read_references(path, "ebn0_db")
    }


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "a").write_text(text)
        return curves(tmp_path / "a")

    return from_text


def test_percent_long_and_wide_tables():
    assert [
        curves(DATA / "inputs" / f"ref_{name}.csv") for name in ("percent", "list", "wide")
    ] == [
        {"ref_percent.csv": {3: 0.009, 3.5: 0.002, 4: 0.0003}},
        {
            "ref_list.csv, list = 8": {1: 0.2, 2: 0.03},
            "ref_list.csv, list = 32": {1.5: 0.05, 2.5: 0.001},
        },
        {"ref_wide.csv, L=8": {1: 0.2, 2: 0.03}, "ref_wide.csv, L=32": {1: 0.1, 2: 0.01}},
    ]


@pytest.mark.parametrize(
    "text",
    [
        "EbN0,FER\n1,0.9%\n2,0.2 %",
        "EbN0,bler_percent\n1,0.9\n2,0.2",
        "EbN0;FER in %\n1;0,9\n2;0,2",
        "Eb/N0,FER\ndB,%\n1,0.9\n2,0.2",
        "Eb/N0 [dB]  FER [%]\n1  0.9\n2  0.2",
        "EbN0,FER (ppm)\n1,9000\n2,2000",
        "EbN0,frames,errors,BER,FER,fer_high\n1,5,1,1e-3,9e-3,1\n2,5,1,1e-4,2e-3,1",
    ],
)
def test_units_are_used(read, text):
    assert read(text) == {"a": {1: 0.009, 2: 0.002}}


@pytest.mark.parametrize("heading", ["FER (x1e-3)", "log10(FER)", "FER ×10^-2", "FER per 1000"])
def test_a_scale_that_may_go_either_way_is_refused(read, heading):
    with pytest.raises(pg.InputError, match="may name a scale"):
        read(f"EbN0,{heading}\n1,0.9\n2,0.2")


def test_a_column_of_any_name_splits_curves(read):
    assert read("EbN0,iters,FER\n1,5,0.2\n1.5,9,0.05\n2,5,0.03\n2.5,9,0.001").keys() == {
        "a, iters = 5",
        "a, iters = 9",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("EbN0,FER,mod\n1,0.2,QAM\n2,0.1,QAM", "'mod'"),
        ("EbN0,FER,gain\n1,0.2,3\n2,0.1,4", "'gain'"),
        ("EbN0,FER (Prozent)\n1,0.2\n2,0.1", "'Prozent'"),
        ("# rates in percent\nEbN0,FER\n1,0.2\n2,0.1", "put % in its heading"),
        ("EbN0,FER\n1,0.2\n2,0.1\n1.5,0.01\n2.5,0.001", "several curves"),
    ],
)
def test_what_is_not_understood_is_named(read, text, message):
    with pytest.warns(pg.InputWarning, match=message):
        read(text)


def test_all_our_own_columns_are_understood(tmp_path):
    options = {"rare": True, "effort": 0.1, "ber": True, "union_bound": True, "out": tmp_path}
    pa.evaluate("5g", [1, 2, 12, 13], n=16, k=8, crc="CRC4", **options)
    assert [*curves(tmp_path / "results.csv")["results.csv"]] == [1, 2, 12, 13]


def test_aff3cts_whole_header(read):
    text = """# Signal Noise Ratio || Bit Error Rate (BER) and Frame Error Rate (FER) ||
# ------|------||-----|----|----|------|------||---------|------
# Es/N0 | Eb/N0 || FRA | BE | FE | BER | FER || SIM_THR | ET/RT
#  (dB) |  (dB) ||     |    |    |     |     ||  (Mb/s) | (hhmmss)
  -2.01 |  1.00 || 500 | 99 | 100 | 1e-2 | 2.00e-01 || 3.1 | 00h00'00
  -1.01 |  2.00 || 2500 | 90 | 100 | 1e-3 | 4.00e-02 || 3.4 | 00h00'01"""
    assert read(text) == {"a": {1: 0.2, 2: 0.04}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("EbN0,FER\n1,0.2\nn/a,n/a\n3,0.01", "Line 3 has 'n/a'"),
        ("EbN0,FER\nn/a,n/a\n2,0.1\n3,0.01", "Line 2 has 'n/a'"),
        ("EbN0,FER\n1,0.2\n#N/A,#N/A", "Line 3 has '#N/A'"),
        ("EbN0,FER\n1,0.2\ntwo,low", "Line 3 has 'two'"),
        ("0,0.5\nEbN0,FER\n1,0.2", "Line 1, '0,0.5', looks like data"),
    ],
)
def test_a_damaged_row_is_refused(read, text, message):
    with pytest.raises(pg.InputError, match=message):
        read(text)


def test_lines_that_give_no_point_are_named(read, caplog):
    assert read("Run 2\nEbN0,FER\n1,0.2\n# 1.5,0.1\n2,0\nThe end") == {"a": {1: 0.2}}
    for phrase in ("2 titles (lines 1, 6)", "a comment (line 4)", "a zero or empty FER (line 5)"):
        assert phrase in caplog.text
