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
from implementer import Implementer, lines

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
    "mother.npy --mother": lambda path: np.save(path, UPLINK.mother_llrs(LLR)),
}


@pytest.mark.parametrize("arguments", SAVED)
def test_llrs_are_read_as_people_keep_them(arguments, cli):
    SAVED[arguments](Path(arguments.split()[0]))
    run = cli(f"decode {NAMED} {arguments}")
    assert (run.out, run.err) == (
        printed(PAYLOADS),
        "Decoded 7 frames with CA-SCL-8. All were accepted.\n",
    )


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
    assert "1 rejected, counting from 0: 2." in run.err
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
