import json
import logging
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import polar_gym as pg
from polar_gym.codes.constructions.fixed import consistent
from polar_gym.codes.constructions.priors import priors_barred
from polar_gym.codes.constructions.sequence import NAMED_SEQUENCES, _shipped, extended
from polar_gym.codes.formats import holds_sequence

NR = pg.reliability_order("5g", 1024)
SHUFFLED = np.random.default_rng(0).permutation(64)
PUNCTURED = {"length": 160, "k": 70}  # where 5G freezes more than the inputs that are not sent


@pytest.mark.parametrize(
    "size",
    [
        {"n": 128, "k": 64},
        PUNCTURED,
        {"length": 200, "payload": 120, "crc": "CRC11", "precoder": "pac:133"},
        {"length": 300, "k": 40, "rate_matching": "5g-repeat"},
        {"symbols": 64, "k": 128, "modulation": "16qam", "scheme": "multilevel"},
    ],
)
def test_5gs_order_as_a_sequence_gives_5gs_sets(size):
    for sequence in (NR, NR.tolist(), pg.ReliabilitySequence(NR)):
        assert pg.construct(sequence, **size) == pg.construct("5g", **size)


def test_a_shorter_code_takes_the_last_entries_below_its_n():
    kept = [bit for bit in SHUFFLED if bit < 16]
    assert pg.reliability_order(SHUFFLED, 16).tolist() == kept
    assert pg.ReliabilitySequence(SHUFFLED).up_to(16).order.tolist() == kept
    assert set(pg.construct(SHUFFLED, 16, 5).info_set) == set(kept[-5:])
    shortened = pg.construct(SHUFFLED, length=12, k=5, rate_matching="shorten")
    assert set(shortened.info_set) == set([bit for bit in kept if bit < 12][-5:])


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ([0, 1, 2], "3 entries"),
        ([1, 2, 3, 4], "from 0 to 3"),
        ([0, 1, 1, 3], "lacks 2"),
        ([0.0, 1.0], "use an integer"),
        (np.zeros((2, 2), int), "use an integer"),
        (list(range(8)), "the sequence ends at 8"),
        ("no-such-file", "or a reliability sequence"),
        (7, "or a reliability sequence"),
    ],
)
def test_what_is_no_sequence_for_the_size_is_refused(order, message):
    with pytest.raises(pg.InputError, match=message):
        pg.construct(order, n=16, k=8)


@pytest.mark.parametrize("suffix", [".json", ".pc", ".mat", ".txt", ".csv"])
def test_a_sequence_comes_back_from_its_file(tmp_path, suffix):
    path = tmp_path / f"order{suffix}"
    order = pg.reliability_order("beta", 512)
    pg.save_sequence(order, path)
    assert pg.load_sequence(path) == pg.ReliabilitySequence(order)
    assert pg.construct(path, **PUNCTURED) == pg.construct(order, **PUNCTURED)
    assert holds_sequence(path) == (suffix != ".pc")  # which has no place for our mark
    if holds_sequence(path):
        size = PUNCTURED | {"crc": "CRC6"}
        assert pg.load_code(path, **size) == pg.construct(order, **size)


def test_other_tools_forms_have_their_conventions(tmp_path):
    order = [0, 1, 2, 4, 3, 5, 6, 7]
    pg.save_sequence(order, tmp_path / "q.pc")
    pg.save_sequence(order, tmp_path / "q.mat")
    assert (tmp_path / "q.pc").read_text() == "8\nawgn\n*\n7 6 5 3 4 2 1 0\n"
    assert loadmat(tmp_path / "q.mat")["order"].ravel().tolist() == [1, 2, 3, 5, 4, 6, 7, 8]


def test_the_c_table_compiles_and_holds_the_order(tmp_path):
    pg.save_sequence(SHUFFLED, tmp_path / "table.h")
    header = (tmp_path / "table.h").read_text()
    assert list(map(int, re.findall(r"\d+", header.partition("{")[2]))) == SHUFFLED.tolist()
    if compiler := shutil.which("cc"):
        source = tmp_path / "main.c"
        source.write_text(
            '#include "table.h"\n'
            "int main(void) { return polar_sequence[POLAR_SEQUENCE_LENGTH - 1]; }\n"
        )
        subprocess.run([compiler, "-Wall", "-Werror", source, "-o", tmp_path / "main"], check=True)
        assert subprocess.run([tmp_path / "main"], check=False).returncode == SHUFFLED[-1]


def test_another_tools_order_is_taken_as_listed_and_says_where_5g_would_differ(tmp_path, caplog):
    order = pg.reliability_order("beta", 256, beta=1.05)
    pg.save_sequence(order, tmp_path / "q.pc")
    with caplog.at_level(logging.WARNING, "polar_gym"):
        code = pg.load_code(tmp_path / "q.pc", **PUNCTURED)
    assert code == pg.construct("beta", **PUNCTURED, beta=1.05) != pg.construct(order, **PUNCTURED)
    assert "5G would freeze" in caplog.text


def test_conventions_that_a_file_lacks_are_asked_for(tmp_path):
    path = tmp_path / "q.txt"
    path.write_text(" ".join(map(str, NR[::-1] + 1)))
    with pytest.raises(pg.InputError, match="--first"):
        pg.load_sequence(path)
    assert pg.load_sequence(path, first="best").order.tolist() == NR.tolist()
    with pytest.warns(pg.SuspiciousCodeWarning):
        pg.load_sequence(path, first="worst")


@pytest.mark.parametrize("name", ["code.json", "code.txt"])
def test_one_codes_file_is_no_sequence(tmp_path, name):
    options = {"kind": "order"} if name.endswith("txt") else {}
    pg.save_code(pg.construct("5g", 16, 8), tmp_path / name, **options)
    assert not holds_sequence(tmp_path / name)
    with pytest.raises(pg.InputError, match="one code"):
        pg.load_sequence(tmp_path / name)


def test_asking_whether_another_tools_file_is_a_sequence_logs_nothing(tmp_path, caplog):
    (tmp_path / "mask.csv").write_text("bit,note,info\n0,a,0\n1,b,0\n2,c,1\n3,d,1\n")
    assert not holds_sequence(tmp_path / "mask.csv")
    assert not caplog.records


def test_version_1_opens_and_a_newer_one_is_refused(tmp_path):
    stored = Path(__file__).parents[3] / "data" / "sequence_1.json"
    assert pg.load_sequence(stored).order.tolist() == [0, 1, 2, 4, 3, 5, 6, 7]
    (tmp_path / "q.json").write_text(
        json.dumps(json.loads(stored.read_text()) | {"format_version": 2})
    )
    with pytest.raises(pg.InputError, match="newer format"):
        pg.load_sequence(tmp_path / "q.json")


def test_an_extension_keeps_the_known_order_and_the_partial_one():
    assert (longer := extended(SHUFFLED, 256))[longer < 64].tolist() == SHUFFLED.tolist()
    places = np.argsort(extended(pg.reliability_order("reed-muller", 256), 4096))
    assert sorted(places) == list(range(4096))
    assert np.array_equal(consistent(places), places)


def test_the_packages_sequence_is_nested_and_a_prior():
    n = NAMED_SEQUENCES["learned-sequence"]
    assert _shipped().n == n
    longer = pg.reliability_order("learned-sequence", 2 * n)
    assert longer[longer < n].tolist() == _shipped().order.tolist()
    with priors_barred(True), pytest.raises(pg.InputError, match="prior knowledge"):
        pg.construct("learned-sequence", 64, 32)


def test_the_packages_sequence_beats_5gs_with_a_crc_and_pac():
    size = {"n": 1024, "k": 768, "crc": "CRC11", "precoder": "pac:133"}
    codes = {name: pg.construct(name, **size) for name in ("learned-sequence", "5g")}
    assert pg.compare(codes, ebn0_db=2.6, min_errors=200).ratio(*codes).is_better
