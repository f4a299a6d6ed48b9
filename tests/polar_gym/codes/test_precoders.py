"""Precoded codes, from the encoder to the files."""

import json

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import polar_gym as pg
import reference
from helpers import DATA, agree, channel_llrs, checked_words, in_the_maze, on_random_payloads

PAC = "pac:1011011"
RM_PAC = pg.construct("reed-muller", 128, 64, precoder=PAC)
TABLE = pg.PolarCode(16, [7, 10, 11, 13, 14, 15], None, {9: [7], 12: [9, 10, 11]})


def random_precoder(rng, n):
    """A table here has parities for any bits, as a maze's may."""
    if rng.random() < 0.5:
        return "pac:1" + "".join(map(str, rng.integers(0, 2, rng.choice([3, 8, 40, 70])))) + "1"
    density, bits = rng.choice([0.05, 0.5]), np.flatnonzero(rng.random(n) < 0.6).tolist()
    return {bit: np.flatnonzero(rng.random(bit) < density).tolist() for bit in bits}


def random_code(seed, n, most_bits=None):
    rng = np.random.default_rng(seed)
    k = int(rng.integers(1, min(n, most_bits or n) + 1))
    info_set = pg.construct("beta", n, k).info_set if seed % 2 else rng.permutation(n)[:k].tolist()
    crc = "CRC4" if k > 4 and rng.random() < 0.5 else None
    return pg.Scenario(n, k, crc, ebn0_db=0, precoder=random_precoder(rng, n)).code(info_set)


@pytest.mark.parametrize("path", sorted((DATA / "pac").glob("*.npz")), ids=lambda path: path.stem)
def test_reproduces_another_pac_decoders_frames(path):
    frames = np.load(path)
    precoder = f"pac:{frames['taps']}"
    code = pg.PolarCode(frames["llr"].shape[1], frames["info_set"], precoder=precoder)
    assert (code.encode(frames["sent"]) == frames["codeword"]).all()
    decoder = pg.ListDecoder(code, int(frames["list_size"]))
    assert (decoder.decode(frames["llr"]) == frames["decoded"]).all()


@pytest.mark.parametrize("list_size", [1, 3, 8])
@settings(max_examples=40)
@given(st.sampled_from([2, 8, 32, 64, 128]), st.integers(0, 2**32))
def test_matches_the_plain_decoder(list_size, n, seed):
    code, rng = random_code(seed, n), np.random.default_rng(seed)
    payloads = rng.integers(0, 2, (3, code.payload_bits))
    signs = 1.0 - 2 * code.encode(payloads)
    llr = np.round(rng.normal(signs, rng.uniform(0.3, 1.2)) * 2**14)
    crc, decoder = code.crc and (4, 0x3), pg.ListDecoder(code, list_size)
    assert (decoder.decode(signs) == payloads).all()
    expected = reference.decode(llr[-1], code.info_set, list_size, crc, code.precoder)
    assume(not expected.tied)
    listed, metrics, _ = (part[-1].tolist() for part in decoder.decode_list(llr))
    assert listed[0] == expected.output[: code.payload_bits]
    assert sorted(path for path in zip(metrics, listed, strict=True) if path[0] < np.inf) == sorted(
        (metric, bits[: code.payload_bits]) for metric, bits in expected.paths
    )


@settings(max_examples=40)
@given(st.sampled_from([8, 64, 128]), st.integers(0, 2**32))
def test_the_maze_rewards_as_the_plain_decoder_fails(n, seed):
    shape, rng = random_code(seed, n), np.random.default_rng(seed)
    maze = {"n": n, "k": shape.k, "crc": shape.crc, "precoder": random_precoder(rng, n)}
    env = gym.make(pg.ENV_ID, **maze, list_size=8, decoder="scl", ebn0_db=1.0)
    moves = iter(shape.info_mask.astype(int))
    code = pg.code_from_policy(env, lambda cell: next(moves))
    llr = channel_llrs(n, seed, 0, env.unwrapped.config.scenario.sigma)
    expected = reference.decode(llr, code.info_set, 8, code.crc and (4, 0x3), code.precoder)
    (reward,), (steps,) = env.unwrapped.play(code.info_mask, seed)
    assert reward == -any(expected.output)
    assert steps == (n if expected.zero_dropped_at is None else expected.zero_dropped_at + 1)


@pytest.mark.parametrize("crc", [None, "CRC4"])
def test_simulate_and_many_frames_agree_with_random_payloads(crc):
    code = pg.construct("5g", 64, 32, crc=crc, precoder=PAC)
    wrong = on_random_payloads(code, 60_000, ebn0_db=2.0)
    assert agree(pg.simulate(code, 8, 2.0, min_errors=10_000), wrong)
    assert agree(in_the_maze(code, 100, ebn0_db=2.0), wrong)


def test_agrees_with_aff3cts_pac_curve_and_estimates_it():
    """aff3ct/error_rate_references has 101 errors in 5,109 frames at 2.5 dB."""
    assert agree(pg.simulate(RM_PAC, 8, 2.5), pg.FerResult(101, 5109))
    assert agree(
        pg.simulate(RM_PAC, 8, 4.0, min_errors=200), pg.estimate(RM_PAC, 8, 4.0, effort=0.1)
    )


@given(st.sampled_from([2, 8, 16, 128]), st.integers(0, 2**32))
def test_matrices_tables_and_weights_describe_the_same_words(n, seed):
    code = random_code(seed, n, most_bits=10)
    (payloads, words), checks = checked_words(code), code.parity_check_matrix().astype(int)
    last_inputs = {np.flatnonzero(reference.transform(row[::-1])[::-1])[-1] for row in checks}
    assert len(last_inputs) == n - code.payload_bits  # so the rows are independent
    if not code.crc:
        same = pg.PolarCode(n, code.info_set, precoder=code.dynamic_frozen()).encode(payloads)
        assert sorted(same.tolist()) == sorted(words.tolist())


def test_published_counts():
    """From github.com/andreaszunker/PTPC."""
    assert pg.low_weights(RM_PAC).counts == {16: 3120}
    backwards = pg.PolarCode(128, RM_PAC.info_set, precoder="pac:1101101")
    assert pg.low_weights(backwards).counts == {16: 10_264}


@pytest.mark.parametrize(
    ("precoder", "message"),
    [
        ("pac:0110111", "no c_0"),
        ("pac:139", "taps start with c_0"),
        (1011011, "taps start with c_0"),
        ({2: [3]}, "looks ahead to bit 3"),
        ({2: [2]}, "looks ahead"),
        ({2: [1, 1]}, "each bit once"),
        ({2: [1], "2": [0]}, "a bit twice"),
        ({3: [1]}, "Bit 3 is in info_set"),
        ({4: [1]}, "from 0 to 3"),
        ({2: "1"}, "use an integer"),
    ],
)
def test_bad_precoders_are_refused(precoder, message):
    with pytest.raises(pg.InputError, match=message):
        pg.PolarCode(4, [1, 3], precoder=precoder)


def test_equal_precoders_have_one_spelling():
    assert {pg.PolarCode(4, [3], None, each) for each in ("none", "PAC:100", {}, {2: []})} == {
        pg.PolarCode(4, [3])
    }
    assert pg.PolarCode(4, [3], None, {"2": (1, 0)}).precoder == {2: [0, 1]}


@pytest.mark.parametrize(
    ("code", "name", "options"),
    [
        (RM_PAC, "code.json", {}),
        (RM_PAC, "code.txt", {"kind": "hex"}),
        (RM_PAC, "code.mat", {}),
        (TABLE, "code.json", {}),
        (TABLE, "code.json", {"format": "table"}),
        (pg.PolarCode(4, [2, 3]), "code.txt", {"kind": "hex", "one_means": "frozen"}),
    ],
)
def test_files_keep_the_precoder(code, name, options, tmp_path):
    pg.save_code(code, tmp_path / name, **options)
    assert pg.load_code(tmp_path / name) == code


@pytest.mark.parametrize(
    ("code", "name"), [(RM_PAC, "a.npy"), (RM_PAC, "a.pc"), (TABLE, "a.txt"), (TABLE, "a.mat")]
)
def test_a_format_without_room_for_it_refuses(code, name, tmp_path):
    with pytest.raises(pg.InputError, match="no place for the precoder"):
        pg.save_code(code, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_only_precoded_codes_have_the_new_version():
    assert pg.construct("5g", 16, 8).to_dict()["format_version"] == 1
    for name, code in {"pac": RM_PAC, "table": TABLE}.items():
        assert pg.load_code(DATA / "format_2" / f"{name}.json") == code
        assert code.to_dict()["format_version"] == 2


def test_other_tools_profiles_and_tables(tmp_path):
    (tmp_path / "profile.txt").write_text("0x000101170117177F")
    read = pg.load_code(tmp_path / "profile.txt", one_means="info", precoder=PAC)
    assert (read.n, read.precoder, read.info_set[:2]) == (64, PAC, (15, 23))
    from_one = {str(bit + 1): [i + 1.0 for i in each] for bit, each in TABLE.precoder.items()}
    record = {
        "N": 16,
        "base": 1.0,
        "info_set": [i + 1 for i in TABLE.info_set],
        "dynamic_frozen": from_one,
    }
    (tmp_path / "table.json").write_text(json.dumps(record))
    assert pg.load_code(tmp_path / "table.json") == TABLE
    with pytest.warns(pg.InputWarning, match="payload after the precoder"):
        pg.save_code(RM_PAC, tmp_path / "pac.json", format="table")
    assert pg.low_weights(pg.load_code(tmp_path / "pac.json")).counts == {16: 3120}


def test_commands_take_a_precoder(cli, tmp_path):
    size = f"--n 32 --payload 16 --precoder {PAC} --list-size 8 --ebn0 0"
    for line in ("baseline 5g", "train --episodes 1e3", "design --frames 1e5 --crc none"):
        assert PAC in cli(f"{line} {size} --out out --overwrite").out
        assert pg.load_code(tmp_path / "out" / "code.json").precoder == PAC
    report = json.loads(cli("evaluate out/code.json 5g gaussian --ebn0 2 --json").out)
    assert [curve["code"].get("precoder") for curve in report["curves"]] == [PAC, None, None]
    runs = json.loads(cli(f"bench {size} --frames 500 --seeds 1 --workers 1 --json").out)["runs"]
    assert {run["code"]["precoder"] for run in runs} == {PAC}
    assert "1 dynamic frozen bit\n" in cli("inspect 5g --n 8 --k 4 --precoder {4:[3]}").out
    cli("convert out/code.json G.csv --to-kind generator")
    cli("convert out/code.json H.npy --to-kind parity-check")
    generator = np.loadtxt(tmp_path / "G.csv", int, delimiter=",")
    assert generator.shape == (16, 32)
    assert not (generator @ np.load(tmp_path / "H.npy").T % 2).any()
