"""What a hardware team needs from an export, checked by a decoder that knows only its files."""

import dataclasses
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import DATA
from implementer import Implementer, lines, memory

FIXED = "4,5,4,1"
VALUES = np.random.default_rng(0).integers(0, 2, 16)
CRC6 = pg.construct("5g", 32, 16, crc="CRC6")
TWO_BLOCKS = {"blocks": 2, "payload": 19, "length": 57}
CODES = {
    "PBCH": pg.nr_code("pbch", 12, 60),
    "downlink": pg.nr_code("downlink", 12, 60, rnti=0xBEEF),
    "two blocks": pg.PolarCode.of(
        pg.Scenario(32, 16, "CRC6", length=28, ebn0_db=0, segmentation=TWO_BLOCKS),
        pg.construct("5g", 32, 16, length=28).info_set,
    ),
    "systematic": dataclasses.replace(CRC6, systematic=True, frozen_values=VALUES),
    "PAC with frozen values": pg.construct(
        "5g", 32, 16, precoder="pac:1011011", frozen_values=VALUES, bit_reversed=True
    ),
    "mapped": pg.PolarCode(16, [7, 11, 12, 13, 14, 15], "2:0x3", mapping=np.tri(6)[::-1]),
}


def margins_in(folder):
    return [*map(int, (folder / "margins.txt").read_text().split())]


def export(code, folder, **receiver):
    receiver = pg.Receiver(**{"list_size": 8, "fixed_point": FIXED} | receiver)
    return pa.export(code, folder, receiver=receiver, frames=40, debug_frames=[0, 3])


@pytest.mark.parametrize("name", CODES)
def test_the_kit_gives_every_bit_and_every_margin(name, tmp_path):
    export(CODES[name], tmp_path, min_confidence=0.9)
    built, payloads = Implementer(tmp_path), lines(tmp_path, "payloads")
    assert [*map(built.mother_word, payloads)] == lines(tmp_path, "mother_words")
    assert [*map(built.encode, payloads)] == lines(tmp_path, "codewords")
    inputs = lines(tmp_path, "decoder_inputs")
    assert [*map(built.inputs, lines(tmp_path, "llrs", float))] == inputs
    found = [(*built.decode(each), built.margin) for each in inputs]
    verdicts = lines(tmp_path, "verdicts", float)
    assert [each[0] for each in found] == lines(tmp_path, "decoded")
    assert [each[1:] for each in found] == [
        *zip((row[0] for row in verdicts), margins_in(tmp_path), strict=True)
    ]
    assert {row[0] for row in verdicts} == {0, 1}
    assert all(accepted == (confidence >= 0.9) for accepted, _, confidence in verdicts)
    assert built.format_version == 3


@pytest.mark.parametrize("name", CODES)
def test_debug_vectors_are_those_of_a_plain_decoder(name, tmp_path):
    export(CODES[name], tmp_path)
    built, stages, leaves = Implementer(tmp_path), [], []
    for frame in (0, 3):
        inputs = lines(tmp_path, "decoder_inputs")[frame]
        built.decode(inputs)
        for (block, size), history in built.leaves.items():
            before = [(0, [], [], 0)]
            for leaf, paths in enumerate(history):
                nodes = [built.nodes(inputs[block * built.n :][: built.n], p[2]) for p in before]
                for stage in reversed(range(built.n.bit_length())):
                    for place, (_, v, _, _) in enumerate(before if leaf % 2**stage == 0 else ()):
                        sign = -1 if stage == 0 and built.parity(leaf, v) else 1
                        llrs = [sign * llr for llr in nodes[place][-1 - stage]]
                        stages.append([frame, block, size, leaf, stage, place, *llrs])
                for place, (metric, _, u, parent) in enumerate(paths):
                    leaves.append([frame, block, size, leaf, place, parent, u[-1], metric])
                before = paths
    for file, expected in {"debug_stages": stages, "debug_leaves": leaves}.items():
        assert [[*map(int, row)] for row in lines(tmp_path, file, str)[1:]] == expected


def test_debug_vectors_can_be_added_to_a_kit(cli):
    command = f"export 5g --n 32 --k 16 --fixed-point {FIXED} --frames 5 --out kit"
    assert cli(command).status == 0
    assert cli(f"{command} --debug-frames 4,2").status == 0
    assert {row[0] for row in lines(Path("kit"), "debug_leaves", str)} == {"frame", "2", "4"}
    assert "from 0 to 4" in cli(f"{command} --debug-frames 5").err


def test_memories_hold_the_test_vectors(tmp_path):
    described = export(CODES["two blocks"], tmp_path, min_confidence=0.9)
    for name in ("payloads", "mother_words", "codewords", "decoded"):
        assert memory(tmp_path, name) == lines(tmp_path, name)
    inputs, verdicts = (
        np.ravel(lines(tmp_path, "decoder_inputs")),
        lines(tmp_path, "verdicts", float),
    )
    assert memory(tmp_path, "decoder_inputs") == inputs.tolist() and inputs.min() == -7
    assert memory(tmp_path, "accepted") == [row[:1] for row in verdicts]
    assert memory(tmp_path, "margins") == margins_in(tmp_path)
    assert memory(tmp_path, "confidence_table") == described["confidence_table"]
    assert [sum(mask) for mask in memory(tmp_path, "info_mask")] == [15, 16]


def test_a_guide_has_only_the_sections_that_apply(tmp_path):
    pa.export(CODES["systematic"], tmp_path, frames=1)
    guide = (tmp_path / "README.md").read_text("utf-8")
    titles = [line[3:] for line in guide.splitlines() if line.startswith("## ")]
    assert titles[-3:] == ["Test vectors", "Frozen values", "Systematic encoding"]
    assert json.loads((tmp_path / "specification.json").read_text())["systematic"] is True


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_header_has_the_mapping_and_the_table(tmp_path):
    export(CODES["mapped"], tmp_path, min_confidence=0.9)
    source = """#include <stdio.h>\n#include "code.h"
    int main(void) {
        printf("%d %d %d", POLAR_MAPPING_ROWS_COUNT, polar_confidence_table[0], POLAR_LEAST_MARGIN);
    }"""
    subprocess.run(
        ["cc", "-xc", "-", "-o", "show"], input=source, text=True, cwd=tmp_path, check=True
    )
    assert subprocess.check_output(tmp_path / "show", text=True) == "21 710 2250"


@pytest.mark.parametrize("fixed_point", ["8,10,12,3", "16,16,20,11"])
def test_the_integer_confidence_is_near_the_exact_one(fixed_point):
    code = pg.construct("5g", 32, 16)
    llr = pg.transmit(code, np.zeros((500, 32)), ebn0_db=1, seed=0)
    llr = (llr * 8).round().clip(-60, 60) / 8
    exact = pg.ListDecoder(code, 8).decode_with_confidence(llr)[1]
    rounded = pg.ListDecoder(code, receiver={"fixed_point": fixed_point}).decode_with_confidence(
        llr
    )[1]
    assert np.quantile(abs(rounded - exact), 0.95) < 0.015 and exact.std() > 0.1


def test_a_kit_of_version_3_is_still_what_export_writes(tmp_path):
    stored = DATA / "format_6" / "kit"
    receiver = pg.Receiver(2, fixed_point=FIXED, min_confidence=0.9)
    code = DATA / "format_6" / "systematic.json"
    pa.export(code, tmp_path, receiver=receiver, frames=4, ebn0_db=1.0, debug_frames=[0])
    for file in stored.iterdir():
        assert (tmp_path / file.name).read_text() == file.read_text(), file.name
