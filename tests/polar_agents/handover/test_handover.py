"""`export`, `encode` and `decode`."""

import csv
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import polar_agents as pa
import polar_gym as pg
from helpers import DATA
from implementer import Implementer, lines
from polar_gym.frames import reading

UPLINK = pg.nr_code("uplink", 21, 60)
NAMED = "5g-uplink --payload 21 --length 60"
PAYLOADS = np.random.default_rng(0).integers(0, 2, (7, 21))
LLR = pg.transmit(UPLINK, UPLINK.encode(PAYLOADS), ebn0_db=7.0, seed=0)
CODES = {
    "plain": pg.construct("5g", 32, 16),
    "uplink with parity checks": pg.nr_code("uplink", 16, 50),
    "downlink, repeated": pg.nr_code("downlink", 14, 70, 0x4601),
    "PAC, punctured": pg.construct(
        "5g", 64, 24, crc="CRC6", precoder="pac:1011011", length=52, rate_matching="puncture"
    ),
    "interleaved": pg.construct("5g", 32, 16, interleaver="random:3"),
    "a permutation, shortened": pg.construct(
        "5g", 32, 14, length=26, rate_matching="shorten", interleaver=np.roll(range(26), 7)
    ),
    "nested table, shortened": pg.PolarCode(
        16, [3, 5, 7, 11, 12], None, {6: [3, 5], 9: [6, 7], 10: [9]}, 13, "shorten"
    ),
}


def printed(bits):
    return "".join("".join(map(str, row)) + "\n" for row in np.asarray(bits).tolist())


@pytest.mark.parametrize("name", CODES)
def test_the_export_alone_gives_an_encoder_and_a_bit_exact_decoder(name, tmp_path):
    receiver = pg.Receiver(8, fixed_point="4,5,4,1")
    ebn0_db = 5 if "downlink" in name else 0
    described = pa.export(CODES[name], tmp_path, receiver=receiver, frames=25, ebn0_db=ebn0_db)
    assert 0 < described["vectors"]["failures"] < 25
    built, payloads = Implementer(tmp_path), lines(tmp_path, "payloads")
    assert [*map(built.mother_word, payloads)] == lines(tmp_path, "mother_words")
    assert [*map(built.encode, payloads)] == lines(tmp_path, "codewords")
    assert lines(tmp_path, "codewords") == CODES[name].encode(payloads).tolist()
    inputs = lines(tmp_path, "decoder_inputs")
    assert [*map(built.inputs, lines(tmp_path, "llrs", float))] == inputs
    decoded, passed = zip(*map(built.decode, inputs), strict=True)
    assert [*decoded] == lines(tmp_path, "decoded")
    verdicts = [[ok, own == sent] for ok, own, sent in zip(passed, decoded, payloads, strict=True)]
    assert verdicts == lines(tmp_path, "verdicts")


def test_the_commands_reproduce_an_exports_vectors(cli):
    receiver = "--fixed-point 5,6,8,1"
    run = cli(f"export {NAMED} {receiver} --out x")
    assert 0 < int(re.search(r"of which (\d+) fail", run.out)[1]) < 70
    for source, options, expected in [
        ("encode {} x/payloads.txt", "", "codewords"),
        ("encode {} x/payloads.txt", "--mother", "mother_words"),
        ("decode {} x/llrs.txt", receiver, "decoded"),
        ("decode {} x/decoder_inputs.txt", f"{receiver} --mother --scale 0.5", "decoded"),
    ]:
        assert cli(f"{source.format(NAMED)} {options}").out == Path(f"x/{expected}.txt").read_text()
    unscaled = cli(f"decode {NAMED} x/decoder_inputs.txt {receiver} --mother")
    assert unscaled.status == 2 and "give --scale 0.5" in unscaled.err


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_header_is_c(tmp_path):
    code = CODES["nested table, shortened"]
    pa.export(code, tmp_path, receiver={"fixed_point": "4,5,4,1"}, frames=1)
    source = """#include <stdio.h>\n#include "code.h"
    int main(void) {
        printf("%d %d %d", POLAR_LENGTH, POLAR_IS_SHORTENED, POLAR_INTERNAL_BITS);
        for (int i = 0; i < POLAR_PARITY_INPUTS_COUNT; i++)
            if (polar_parity_inputs[i] == 10) printf(" %d", polar_parity_sources[i]);
    }"""
    subprocess.run(
        ["cc", "-xc", "-", "-o", "show"], input=source, text=True, cwd=tmp_path, check=True
    )
    assert subprocess.check_output(tmp_path / "show", text=True) == "13 1 5 3 5 7"


def text_of(form, between, rows=LLR):
    return "\n".join(between.join(map(form, row)) for row in rows.tolist())


SAVED = {
    "a.txt": lambda path: np.savetxt(path, LLR, header="LLRs of 7 frames"),
    "stream.dat": lambda path: np.savetxt(path, LLR.ravel()),
    "pandas.csv": lambda path: np.savetxt(path, [range(60), *LLR], delimiter=","),
    "german.csv": lambda path: path.write_text(
        "Messung;\n" + text_of(str, ";").replace(".", ","), "utf-16"
    ),
    "matlab.txt": lambda path: path.write_text(
        f"llr = [{text_of(str, ', ')}];".replace("\n", ";\n")
    ),
    "printed.txt": lambda path: path.write_text(np.array2string(LLR)),
    "listed.json": lambda path: path.write_text(str(LLR.tolist())),
    "a.npy": lambda path: np.save(path, LLR.astype(float)),
    "a.mat": lambda path: scipy.io.savemat(path, {"llr": LLR, "snr": 7}),
    "b.mat --variable llr --in-columns": lambda path: scipy.io.savemat(
        path, {"llr": LLR.T, "u": PAYLOADS}
    ),
    "a.f32": LLR.tofile,
    "logits.bin --source-format float32 --scale -1": (-LLR).tofile,
    "a.i8": (4 * LLR).clip(-127, 127).astype(np.int8).tofile,
    "a.i16": (100 * LLR).astype("<i2").tofile,
    "words.i16 --signed-bits 12": ((20 * LLR).astype("<i2") & 0xFFF).tofile,
    "fortran.npy": lambda path: np.save(path, np.asfortranarray(LLR)),
    "columns.npy --in-columns": lambda path: np.save(path, LLR.T.copy()),
    "columns.txt --in-columns": lambda path: np.savetxt(path, LLR.T),
    "series.csv": lambda path: path.write_text(
        ",0\n" + "".join(f"{i},{llr}\n" for i, llr in enumerate(LLR.flat))
    ),
    "mother.npy --mother": lambda path: np.save(path, UPLINK.mother_llrs(LLR)),
}
PASSED = {
    "a.txt": ["a comment (line 1)"],
    "pandas.csv": ["a heading (line 1)"],
    "german.csv": ["a title (line 1)"],
    "series.csv": ["a heading (line 1); the first column, which counts the rows"],
}


@pytest.mark.parametrize("arguments", SAVED)
def test_llrs_are_read_as_people_keep_them(arguments, cli):
    SAVED[arguments](Path(arguments.split()[0]))
    run = cli(f"decode {NAMED} {arguments}")
    notices = run.err.splitlines()
    assert run.out == printed(PAYLOADS)
    assert notices.pop() == "Decoded 7 frames with CA-SCL-8. All were accepted."
    assert notices == [f"Passed over in {arguments}: {each}." for each in PASSED.get(arguments, [])]


@pytest.mark.parametrize(
    "target", ["a.txt", "a.csv", "a.npy", "a.mat", "a.i8", "a.f32", "a.hex --bit-order low"]
)
def test_what_decode_writes_encode_reads(target, cli):
    np.save("llr.npy", LLR)
    assert cli(f"decode {NAMED} llr.npy {target}").status == 0
    assert cli(f"encode {NAMED} {target}").out == printed(UPLINK.encode(PAYLOADS))
    assert "exists" in cli(f"decode {NAMED} llr.npy {target}").err


def test_bit_orders(cli):
    pg.PolarCode(16, range(6, 16)).save("code.json")
    Path("high.hex").write_text("0x201\n")
    Path("low.hex").write_text("201")
    Path("high.bin").write_bytes(bytes([0x80, 0x40]))
    Path("low.bin").write_bytes(bytes([0x01, 0x02]))
    Path("bits.txt").write_text("10000 00001")
    expected = cli("encode code.json bits.txt").out
    for order in ("high", "low"):
        assert cli(f"encode code.json {order}.hex --bit-order {order}").out == expected
        packed = f"--source-format packed --bit-order {order}"
        assert cli(f"encode code.json {order}.bin {packed}").out == expected
        cli(f"encode code.json bits.txt {order} --target-format packed --bit-order {order}")
        cli(f"encode code.json bits.txt out-{order}.hex --bit-order {order}")
    assert expected == "0101010111111111\n"
    assert [Path(name).read_bytes() for name in ("high", "low")] == [b"\x55\xff", b"\xaa\xff"]
    assert [Path(f"out-{x}.hex").read_text() for x in ("high", "low")] == ["55ff\n", "ffaa\n"]


def test_rejected_frames_are_named_and_reported(cli):
    llr = LLR.copy()
    llr[2] = np.random.default_rng(1).normal(size=60)
    np.save("llr.npy", llr)
    run = cli(f"decode {NAMED} llr.npy out.txt --report verdicts.csv")
    assert "Rejected 1 of them. Their numbers, counting from 0: 2." in run.err
    rows = [*csv.DictReader(Path("verdicts.csv").read_text().splitlines())]
    assert [row["accepted"] for row in rows] == [*"1101111"]
    assert [round(float(row["confidence"]), 3) for row in rows] == [1, 1, 0, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("decode {} turned.npy", "column, add --in-columns"),
        ("decode {} mother.npy", "7 × 64 numbers, but a frame has 60. For the mother code's 64"),
        ("decode {} raw.bin", "give --source-format"),
        ("decode {} raw.bin out.bin --source-format float32", "give --target-format"),
        ("decode {} raw.bin out.hex --source-format float32", "give --bit-order"),
        ("decode {} raw.bin raw.bin --overwrite", "its own name"),
        ("decode {} ragged.txt", "Line 2 has 2 numbers"),
        ("decode {} words.txt", "Line 2 has 'x'"),
        ("decode {} two.mat", "a, b; choose one with --variable"),
        ("decode {} complex.npy", "no real numbers"),
        ("decode {} nan.npy", "NaN at frame 0, bit 0"),
        ("decode {} nan.npy --decoder genie", "needs the sent word"),
        ("encode {} twos.npy", "holds 2; use only the bits"),
        ("export gaussian --n 16", "needs an Eb/N0"),
    ],
)
def test_mistakes_are_explained(line, message, cli):
    np.save("turned.npy", LLR.T)
    np.save("mother.npy", UPLINK.mother_llrs(LLR))
    np.save("complex.npy", LLR * 1j)
    np.save("nan.npy", LLR * np.nan)
    np.save("twos.npy", 2 * PAYLOADS)
    scipy.io.savemat("two.mat", {"a": LLR, "b": LLR})
    LLR.tofile("raw.bin")
    Path("ragged.txt").write_text("1 2 3\n1 2\n")
    Path("words.txt").write_text("1 2 3\n1 x 3\n")
    run = cli(line.format(NAMED))
    assert run.status == 2 and message in run.err


def test_a_spreadsheets_error_is_no_comment_and_falling_headings_are_named(cli):
    pg.PolarCode(2, [1]).save("code.json")
    Path("error.csv").write_text("# LLRs\n#DIV/0!,1.5\n-2.5,1\n")
    assert "Line 2 has '#DIV/0!'" in cli("decode code.json error.csv").err
    Path("falling.csv").write_text("y1,y0\n-2.5,1\n")
    assert "do not count up" in cli("decode code.json falling.csv").err


@pytest.mark.parametrize(
    ("name", "notice"),
    [
        ("llr_quoted_commas.csv", ""),
        ("llr_mixed_brackets.txt", ""),
        ("llr_fortran.txt", ""),
        ("llr_row_names.csv", "the first column, which counts the rows"),
    ],
)
def test_three_frames_stay_three(name, notice, cli):
    pg.PolarCode(8, [3, 5, 6, 7]).save("code.json")
    run = cli("decode code.json", DATA / "inputs" / name)
    assert run.out == "1011\n0110\n1100\n" and notice in run.err


def test_a_damaged_file_gives_no_payload_at_all(cli):
    pg.PolarCode(8, [3, 5, 6, 7]).save("code.json")
    run = cli("decode code.json", DATA / "inputs" / "llr_spoilt_first_line.csv")
    assert (run.status, run.out) == (2, "") and "Line 1 has 'n/a'" in run.err


def test_binary_words_are_refused_until_their_size_is_given(cli):
    line, file = "decode 5g --n 32 --k 16 --crc CRC6 --scale 0.5", "llr_twos_complement.txt"
    refused = cli(line, DATA / "inputs" / file)
    assert refused.status == 2 and "binary words" in refused.err
    assert cli(f"{line} --signed-bits 6", DATA / "inputs" / file).out == "1011001110\n"
    assert "have 6 digits" in cli(f"{line} --signed-bits 8", DATA / "inputs" / file).err


STEPS = np.rint(LLR).clip(-31, 31).astype(int)


@pytest.mark.parametrize(
    ("name", "form", "base"),
    [
        ("a.txt", "{:06b}", "binary"),
        ("a.txt", "{:b}", "binary"),
        ("a.txt", "0b{:06b}", "binary"),
        ("a.mem", "{:02x}", "hexadecimal"),
        ("a.txt", "0x{:X}", "hexadecimal"),
        ("a.hex", "{:02X}", "hexadecimal"),
        ("a.csv", "{}", "decimal"),
    ],
)
@pytest.mark.parametrize("between", [" ", "\n"])
def test_words_in_twos_complement(name, form, base, between, cli):
    Path(name).write_text(text_of(form.format, between, STEPS % 64))
    run = cli(f"decode {NAMED} {name} --signed-bits 6")
    assert run.out == printed(PAYLOADS) and f"read as {base}" in run.err
    unsigned = cli(f"decode {NAMED} {name}")
    assert "--signed-bits" in unsigned.err
    assert unsigned.status == 2 or "no negative value" in unsigned.err


@pytest.mark.parametrize(
    ("llr", "warning"),
    [(np.abs(LLR), "no negative value"), (0 * LLR + 4, "no negative value"), (0 * LLR, "silence")],
)
def test_a_passing_crc_does_not_hide_implausible_llrs(llr, warning, cli):
    np.save("llr.npy", llr)
    run = cli(f"decode {NAMED} llr.npy")
    assert "All were accepted" in run.err and warning in run.err


def test_blocks_leave_no_trace(cli, monkeypatch):
    llr = LLR.copy()
    llr[5] = np.random.default_rng(1).normal(size=60)
    np.save("llr.npy", llr)
    whole = cli(f"decode {NAMED} llr.npy whole.npy --report whole.csv")
    monkeypatch.setattr(reading, "_NUMBERS_AT_ONCE", 120)
    assert cli(f"decode {NAMED} llr.npy parts.npy --report parts.csv").err == whole.err
    assert "Rejected 1 of them. Their numbers, counting from 0: 5." in whole.err
    for suffix in ("npy", "csv"):
        assert Path(f"parts.{suffix}").read_bytes() == Path(f"whole.{suffix}").read_bytes()
