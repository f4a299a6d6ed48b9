"""The commands on 5G's other codes, and with a code's conventions."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg

PLAIN = pg.construct("5g", 32, 16)
NAMED = "5g --n 32 --k 16"
TWO_BLOCKS = "--payload 361 --length 1089"


def printed(bits):
    return "".join("".join(map(str, row)) + "\n" for row in np.asarray(bits).tolist())


def test_decode_reports_the_rnti_and_what_the_search_costs(cli):
    rng, code = np.random.default_rng(0), pg.nr_code("downlink", 40, 216, 0x4601)
    payloads = rng.integers(0, 2, (6, 40))
    np.save("capture.npy", pg.transmit(code, code.encode(payloads), ebn0_db=7.0, seed=0))
    command = "decode 5g-downlink --payload 40 --length 216 capture.npy"
    assert "--find-rnti" in cli(command).err
    run = cli(f"{command} --find-rnti --report report.csv")
    assert run.out == printed(payloads)
    assert (
        "0x4601 in 6 frames" in run.err and "1 in 32 frames" in run.err and "2,097,152" in run.err
    )
    assert "\\n" not in run.err  # a notice is one line, and would spell out a line break
    with Path("report.csv").open() as file:
        assert {row["rnti"] for row in csv.DictReader(file)} == {"17921"}
    assert "All were accepted" in cli(f"{command} --rnti 0x4601").err
    assert "Only 5G's downlink" in cli(f"{command.replace('downlink', 'pbch')} --find-rnti").err


def test_frozen_values_come_for_the_code_or_for_each_frame(cli):
    rng = np.random.default_rng(0)
    payloads, values = rng.integers(0, 2, (2, 5, 16))
    Path("payloads.txt").write_text(printed(payloads))
    Path("values.txt").write_text(printed(values))
    for option, given in {"values.txt": values, printed(values[:1]).strip(): values[0]}.items():
        words = PLAIN.encode(payloads, given)
        np.save("llr.npy", 1.0 - 2.0 * words)
        assert cli(f"encode {NAMED} payloads.txt --frozen-values {option}").out == printed(words)
        assert cli(f"decode {NAMED} llr.npy --frozen-values {option}").out == printed(payloads)
    Path("fewer.txt").write_text(printed(values[:3]))
    assert "has 3 rows" in cli(f"encode {NAMED} payloads.txt --frozen-values fewer.txt").err
    assert "one set of values" in cli(f"export {NAMED} --frozen-values values.txt").err


def test_conventions_are_saved_shown_and_changed(cli):
    options = f"--systematic --frozen-values {'01' * 8} --interleaver bit-reversed"
    run = cli(f"baseline {NAMED} {options} --out run")
    assert "Systematic" in run.out and "Frozen bits that are 1: 1 3 5" in run.out
    expected = {"frozen_values": "01" * 8, "bit_reversed": True}
    assert pg.load_code("run/code.json") == pg.construct("5g", 32, 16, systematic=True, **expected)
    assert cli("convert run/code.json plain.json --no-systematic").status == 0
    assert pg.load_code("plain.json") == pg.construct("5g", 32, 16, **expected)


@pytest.mark.usefixtures("blank_figures")
def test_evaluate_keeps_a_systematic_code_apart_from_the_plain_one(cli):
    codes = {"plain": PLAIN, "systematic": pg.construct("5g", 32, 16, systematic=True)}
    plain, systematic = pa.evaluate(codes, 2.0, ber=True, out="run").rows()
    assert plain["fer"] == systematic["fer"] and systematic["ber"] < 0.7 * plain["ber"]
    run = cli(f"evaluate gaussian 5g {NAMED[3:]} --systematic --ber --ebn0 2 --json")
    assert json.loads(run.out)["curves"][1]["points"][0]["ber"] == systematic["ber"]


def test_two_blocks_are_evaluated_beside_a_code_of_their_size(cli):
    assert "Blocks: 2" in cli(f"baseline 5g-uplink {TWO_BLOCKS} --out up").out
    run = cli("evaluate up beta --ebn0 0.5 --min-errors 30 --ber --out curves")
    assert "(1089,361+2×11)" in run.out and "(1089,361+11)" in run.out
    Path("payloads.txt").write_text("01" * 180 + "1")
    word = pg.nr_code("uplink", 361, 1089).encode([[0, 1] * 180 + [1]])
    assert cli("encode up payloads.txt").out == printed(word)


def test_a_sweep_has_no_gap_at_two_blocks():
    found = pa.sweep("5g-uplink", payload=[359, 360], length=1088, target_fer=0.1, tolerance_db=0.1)
    one, two = (row["ebn0_db"] for row in found.rows())
    assert 0 < two - one < 0.7


@pytest.mark.parametrize(
    "size",
    [{"length": 1088, "ebn0_db": 1.0}, {"symbols": 544, "modulation": "qpsk", "target_fer": 0.1}],
)
def test_design_has_the_two_blocks_as_its_baseline(size):
    result = pa.design(payload=360, **size, crc="CRC11", precoder="none", frames=5000)
    assert len(result.test.codes["5g-uplink"].blocks) == 2 and result.result("5g-uplink").errors


def test_design_says_that_it_drops_a_starts_convention():
    with pytest.warns(UserWarning, match="systematic encoding will not be part"):
        start = pg.construct("5g", 32, 16, systematic=True)
        assert not pa.design(n=32, k=16, ebn0_db=2.0, start=start, frames=20_000).code.systematic
