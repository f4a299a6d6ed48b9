"""`export`, `encode` and `decode` for codes with a modulation."""

import itertools
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import polar_agents as pa
import polar_gym as pg
from helpers import DATA, MODULATED
from implementer import QamImplementer, lines
from polar_agents.handover import demapping

FIXED = pg.Receiver(8, fixed_point="5,6,6,1")
PUNCTURED = {"modulation": "16qam", "symbols": 14, "rate_matching": "puncture", "interleaver": "5g"}
KITS = {
    "BICM": (MODULATED["uplink"], {"receiver": FIXED, "esn0_db": 4.5}),
    "levels in fading": (
        MODULATED["multilevel"],
        {"receiver": FIXED, "channel": "rayleigh", "esn0_db": 9},
    ),
    "shaped, exact and in floats": (
        MODULATED["shaped"],
        {"receiver": {"demapper": "exact"}, "esn0_db": 7.3},
    ),
    "shaped, precoded and punctured": (
        pg.construct("beta", payload=20, crc="CRC6", precoder="pac:133", shaping=7, **PUNCTURED),
        {"receiver": FIXED, "esn0_db": 2.7},
    ),
}
SHAPED, FILE = MODULATED["shaped"], DATA / "format_5" / "shaped.json"
PAYLOADS = np.random.default_rng(0).integers(0, 2, (5, SHAPED.payload_bits))
PRINTED = "".join("".join(map(str, row)) + "\n" for row in PAYLOADS.tolist())
NOISE = "--noise-variance 0.01"


@pytest.fixture(scope="module")
def received():
    return pg.transmit_symbols(SHAPED, SHAPED.modulate(PAYLOADS), esn0_db=20, seed=0).received


def assert_vectors_follow_from_the_kit(kit):
    built, payloads = QamImplementer(kit), lines(kit, "payloads")
    chosen = lines(kit, "shaping_bits") if built.shaping_inputs else [[]] * len(payloads)
    assert [payload + built.crc(payload) for payload in payloads] == lines(kit, "messages")
    assert [*map(built.precoded, payloads)] == lines(kit, "inputs")
    words = [*map(built.level_words, payloads, chosen)]
    assert [[*itertools.chain(*levels)] for levels in words] == lines(kit, "mother_words")
    labels = [*map(built.labels, words)]
    assert labels == lines(kit, "labels")
    sent = np.take(lines(kit, "mother_words"), built.sent_positions, axis=1)
    sent = (sent ^ built.sent_bits(built.scrambler)).tolist()
    assert [*map(built.sent_bits, labels)] == sent == lines(kit, "codewords")
    amplitudes = np.take(built.amplitudes, labels)
    assert amplitudes.tolist() == lines(kit, "amplitudes")
    assert np.allclose(built.scale * amplitudes, lines(kit, "symbols", float))
    if built.shaping_inputs:
        own = [built.labels(built.level_words(each, built.shaping_bits(each))) for each in payloads]
        energy = np.sum(np.take(built.amplitudes, own) ** 2)
        assert energy == pytest.approx(np.sum(amplitudes**2), rel=0.01)

    ones = [[1] * built.symbols] * len(payloads)
    gains = lines(kit, "gains", float) if (kit / "gains.txt").exists() else ones
    llrs, inputs = lines(kit, "llrs", float), lines(kit, "decoder_inputs", float)
    assert np.allclose([*map(built.demap, lines(kit, "received", float), gains)], llrs, atol=1e-3)
    assert [*map(built.inputs, llrs)] == inputs
    decoded, passed = zip(*map(built.decode, inputs), strict=True)
    assert [*decoded] == lines(kit, "decoded")
    verdicts = [[ok, own == sent] for ok, own, sent in zip(passed, decoded, payloads, strict=True)]
    assert verdicts == lines(kit, "verdicts")


@pytest.mark.parametrize("name", KITS)
def test_the_export_alone_gives_every_stage(name, tmp_path):
    code, settings = KITS[name]
    described = pa.export(code, tmp_path, frames=12, **settings)
    assert described["format_version"] == 2 and 0 < described["vectors"]["failures"] < 12
    assert_vectors_follow_from_the_kit(tmp_path)
    guide = (tmp_path / "README.md").read_text()
    assert "1. Start a register" in guide and "6. **Output.**" in guide and "{" not in guide
    assert all(f"`{file.name}`" in guide for file in tmp_path.glob("*.txt"))


def test_a_kit_of_version_2_still_decodes_and_keeps_its_values(cli):
    kit = DATA / "format_5" / "kit"
    stored = json.loads((kit / "specification.json").read_text())
    noise = f"--iq --noise-variance {stored['vectors']['noise_variance']}"
    for source, options in [("received.txt", noise), ("llrs.txt", "")]:
        run = cli(f"decode {options}", FILE, kit / source)
        assert run.out == (kit / "decoded.txt").read_text()
    for options, expected in [
        ("--iq", "symbols"),
        ("--bits", "codewords"),
        ("--mother", "mother_words"),
    ]:
        run = cli(f"encode {options}", FILE, kit / "payloads.txt")
        assert run.out == (kit / f"{expected}.txt").read_text()
    now = json.loads(cli("export --frames 40 --json --out kit", FILE).out)
    assert 0 < now["vectors"]["failures"] < 12
    del stored["vectors"]
    assert stored.pop("prior_costs") == pytest.approx(now["prior_costs"])
    assert {key: now[key] for key in stored} == stored


def test_a_kit_without_a_modulation_says_nothing_of_one(tmp_path):
    described = pa.export(pg.construct("5g", 32, 16), tmp_path, frames=1, ebn0_db=1)
    released = json.loads((DATA / "format_1_ec6e50f/export/specification.json").read_text())
    assert described["receiver"].keys() == released["receiver"].keys()
    assert "format_version" not in described and "levels" not in described


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_header_is_c(tmp_path):
    described = pa.export(SHAPED, tmp_path, frames=1, esn0_db=10)
    source = """#include <stdio.h>\n#include "code.h"
    int main(void) {
        printf("%d %d %d %f %f", POLAR_LEVELS, polar_amplitudes[0], polar_flip_costs[0],
               polar_prior_costs[0], POLAR_SCALE);
    }"""
    compiler = ["cc", "-xc", "-", "-o", "show"]
    subprocess.run(compiler, input=source, text=True, cwd=tmp_path, check=True)
    shown = [*map(float, subprocess.check_output(tmp_path / "show", text=True).split())]
    expected = [3, -7, -48, described["prior_costs"][0], described["scale"]]
    assert shown == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "target", ["a.cfile", "a.sigmf-data", "a.npy", "a.mat", "a.csv", "a.txt --iq", "a.f32 --iq"]
)
def test_what_encode_writes_decode_reads(target, cli):
    np.save("payloads.npy", PAYLOADS)
    shutil.copy(FILE, "code.json")
    assert "16 symbols of shaped" in cli(f"encode code.json payloads.npy {target}").err
    run = cli(f"decode code.json {target} --esn0 20")
    assert run.out == PRINTED and "N0 = 0.01" in run.err


def test_complex64_is_raw_little_endian_pairs_also_for_bpsk(cli):
    Path("payload.txt").write_text("1 0")
    pg.PolarCode(4, [1, 3]).save("code.json")
    cli("encode code.json payload.txt bpsk.fc32")
    assert np.fromfile("bpsk.fc32", "<f4").tolist() == [-1, 0, -1, 0, 1, 0, 1, 0]
    assert cli("decode code.json bpsk.fc32 --esn0 3").out == "10\n"
    cli("encode code.json payload.txt qpsk --modulation qpsk --target-format complex64")
    assert np.fromfile("qpsk", "<f4") * 2**0.5 == pytest.approx([-1, -1, 1, 1])


def pairs(samples):
    return samples.view(np.float32).reshape(-1, 2)


SAVED = {
    "savetxt.txt": np.savetxt,
    "columns.txt --in-columns": lambda path, y: np.savetxt(path, y.T),
    "printed.txt": lambda path, y: path.write_text(np.array2string(y.round(3))),
    "listed.txt": lambda path, y: path.write_text(str(y.tolist())),
    "matlab.txt": lambda path, y: path.write_text(
        "\n".join(
            f"{each.real:.4f} {'+-'[int(each.imag < 0)]} {abs(each.imag):.4f}i" for each in y.flat
        )
    ),
    "headed.csv": lambda path, y: np.savetxt(path, pairs(y), "%f", ",", header="I,Q", comments=""),
    "pairs.csv --iq": lambda path, y: np.savetxt(path, pairs(y), delimiter=","),
    "pairs.npy --iq": lambda path, y: np.save(path, np.asfortranarray(pairs(y))),
    "usrp.i16 --iq --scale 0.001": lambda path, y: (1000 * pairs(y)).astype("<i2").tofile(path),
    "double.npy": lambda path, y: np.save(path, y.astype(complex).ravel()),
    "a.mat --in-columns": lambda path, y: scipy.io.savemat(path, {"rx": y.T, "snr": 20}),
}


@pytest.mark.parametrize("arguments", SAVED)
def test_samples_are_read_as_people_keep_them(arguments, received, cli):
    SAVED[arguments](Path(arguments.split()[0]), received)
    shutil.copy(FILE, "code.json")
    run = cli(f"decode code.json {arguments} {NOISE}")
    assert run.out == PRINTED and "Warning" not in run.err


def test_gains_undo_a_rotation_and_a_doubt_is_told_once(received, cli, monkeypatch):
    monkeypatch.setattr(demapping, "_SAMPLES_AT_ONCE", 2 * SHAPED.symbols)
    shutil.copy(FILE, "code.json")
    gains = 3 * np.exp(1j * np.random.default_rng(0).uniform(0, 6, received.shape))
    for option, own in {"--gains": gains[0], "--sample-gains": gains}.items():
        np.save("gains.npy", own)
        np.save("y.npy", own * received)
        run = cli(f"decode code.json y.npy --noise-variance 0.09 {option} gains.npy")
        assert run.out == PRINTED and "Warning" not in run.err
    run = cli(f"decode code.json y.npy {NOISE}")
    assert run.err.count("miss the nearest points") == 1 and run.out != PRINTED


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("decode y.cfile", "--noise-variance or --esn0"),
        ("decode y.txt", "--noise-variance or --esn0"),
        ("decode pairs.npy", "If the file holds samples"),
        ("decode pairs.npy --iq", "--iq is for samples"),
        ("decode pairs.npy --esn0 9", "I and Q in turn, add --iq"),
        ("decode real.cfile --esn0 9", "no imaginary part"),
        ("decode cut.cfile --esn0 9", "After 4 whole frames, 13 are left over"),
        ("decode nan.cfile --esn0 9", "at frame 0, symbol 0"),
        ("decode y.sigmf-data --esn0 9", "--source-format int16, --iq and --scale"),
        ("decode y.cfile --esn0 9 --noise-variance 1", "give only one"),
        ("decode y.cfile --noise-variance 0", "--noise-variance is 0"),
        ("decode y.cfile --esn0 9 --gains y.cfile", "80 gains, but a frame has 16"),
        ("decode y.cfile --esn0 9 --sample-gains one.cfile", "gains for 1 frames"),
        ("decode y.cfile --esn0 9 --mother", "--mother is for LLRs"),
        ("decode y.cfile --esn0 9 --decoder bp", "cannot follow"),
        ("decode y.cfile out.cfile --esn0 9", "for complex samples"),
        ("encode payloads.npy out.hex", "add --bits"),
        ("encode y.cfile", "give a file of bits"),
    ],
)
def test_mistakes_are_explained(line, message, received, cli):
    files = {"y": received, "real": received.real + 0j, "cut": received.ravel()[:-3]}
    for name, samples in (files | {"nan": received * np.nan, "one": received[0]}).items():
        samples.astype(np.complex64).tofile(f"{name}.cfile")
    np.savetxt("y.txt", received)
    np.save("pairs.npy", pairs(received))
    np.save("payloads.npy", PAYLOADS)
    Path("y.sigmf-meta").write_text('{"global": {"core:datatype": "ci16_le"}}')
    command, *rest = line.split()
    run = cli(command, FILE, *rest)
    assert (run.status, run.out) == (2, "") and message in run.err
