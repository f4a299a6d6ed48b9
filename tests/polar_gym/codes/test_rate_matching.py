"""Codes of any length, from the patterns to the files."""

import json
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import polar_gym as pg
import reference
from helpers import DATA, agree, checked_words, in_the_maze, on_random_payloads
from polar_gym.codes.rate_matching import PATTERNS, patterns_for

PAC = "pac:1011011"
SHORTENED = pg.construct("5g", 32, 14, crc="CRC4", precoder=PAC, length=24)


def shape_for(pattern, precoder=None, **settings):
    length = 150 if "repeat" in pattern else 44
    parts = {"precoder": precoder, "length": length, "rate_matching": pattern}
    return pg.Scenario(64, 20, "CRC4", **parts, **settings)


def random_code(seed, n, most_bits=None):
    """Any set that the pattern allows, however bad."""
    rng = np.random.default_rng(seed)
    length = int(rng.integers(1, n) if rng.random() < 0.7 else rng.integers(n + 1, 3 * n))
    parts = {"length": length, "rate_matching": str(rng.choice(patterns_for(n, length)))}
    usable = np.flatnonzero(pg.Scenario(n, 1, ebn0_db=0, **parts).usable).tolist()
    info_set = rng.permutation(usable)[: rng.integers(1, min(len(usable), most_bits or n) + 1)]
    table = {b: np.flatnonzero(rng.random(b) < 0.5).tolist() for b in {*usable} - {*info_set}}
    crc = "CRC4" if len(info_set) > 4 and rng.random() < 0.5 else None
    return pg.PolarCode(n, info_set, crc, [None, PAC, table][seed % 3], **parts)


@pytest.mark.parametrize(
    ("pattern", "length", "sent"),
    [
        ("shorten", 5, [0, 1, 2, 3, 4]),
        ("puncture", 5, [3, 4, 5, 6, 7]),
        ("shorten-reversed", 5, [0, 1, 2, 4, 6]),
        ("puncture-reversed", 5, [1, 3, 5, 6, 7]),
        ("repeat", 10, [0, 1, 2, 3, 4, 5, 6, 7, 0, 1]),
    ],
)
def test_the_simple_patterns(pattern, length, sent):
    code = pg.construct("beta", 8, 2, length=length, rate_matching=pattern)
    assert code.rate_matching.sent.tolist() == sent
    assert (code.encode([1, 1]) == pg.PolarCode(8, code.info_set).encode([1, 1])[sent]).all()
    assert (code.length, code.rate) == (length, 2 / length)


@pytest.mark.parametrize(
    ("n", "k", "length", "pattern"),
    [
        (64, 21, 48, "5g-puncture"),
        (64, 22, 48, "5g-shorten"),
        (64, 9, 70, "5g-repeat"),
        (16, 8, 12, "shorten"),
        (64, 9, 64, "None"),
    ],
)
def test_the_default_follows_5gs_rule(n, k, length, pattern):
    assert str(pg.construct("5g", n, k, length=length).rate_matching) == pattern


@settings(max_examples=150)
@given(st.sampled_from([2, 8, 32, 64]), st.integers(0, 2**32))
def test_matches_the_plain_decoder(n, seed):
    code, rng = random_code(seed, n), np.random.default_rng(seed)
    payloads = rng.integers(0, 2, (3, code.payload_bits))
    sent, signs = code.rate_matching.sent, 1.0 - 2 * code.encode(payloads)
    unsent, decoder = sorted({*range(n)} - {*sent}), pg.ListDecoder(code, 8)
    assert (decoder.decode(signs) == payloads).all()
    llr = np.round(rng.normal(signs[0], 0.9) * 2**14)
    mother = np.bincount(sent, llr, n)
    if "shorten" in code.rate_matching.pattern:
        assert not code.mother_words(payloads.astype(np.uint8))[:, unsent].any()
        mother[unsent] = 2**40
    crc = code.crc and (4, 0x3)
    expected = reference.decode(mother, code.info_set, 8, crc, code.precoder, unsent)
    assume(not expected.tied)
    assert decoder.decode(llr).tolist() == expected.output[: code.payload_bits]


@pytest.mark.parametrize("precoder", [None, PAC])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_simulate_and_the_maze_agree_with_random_payloads(pattern, precoder):
    """The set has the last usable input and the first, where a false gain would show."""
    shape = shape_for(pattern, precoder, ebn0_db=2.5)
    parts = {"length": shape.length, "rate_matching": pattern}
    order = pg.reliability_order("gaussian", 64, 20, ebn0_db=2.5, **parts)[-shape.length :]
    code = shape.code([order[0], *order[-19:]])
    wrong = on_random_payloads(code, 20_000, ebn0_db=2.5)
    assert agree(pg.simulate(code, 8, 2.5, min_errors=4000), wrong)
    assert agree(in_the_maze(code, 30, ebn0_db=2.5), wrong)


@pytest.mark.parametrize("pattern", ["repeat", "5g-puncture", "shorten"])
def test_fading_bit_errors_and_estimates_hold_too(pattern):
    matching = shape_for(pattern, ebn0_db=0).rate_matching
    code = pg.construct("gaussian", 64, 20, 2, "CRC4", rate_matching=matching)
    fading = {"ebn0_db": 3.0, "channel": "rayleigh"}
    counted = pg.simulate(code, **fading, min_errors=5000, ber=True)
    assert agree(counted, on_random_payloads(code, 60_000, **fading))
    assert counted.bit_errors > counted.errors > counted.undetected_errors > 0
    assert agree(pg.simulate(code, 8, 4.5, min_errors=200), pg.estimate(code, 8, 4.5, effort=0.1))


@given(st.sampled_from([2, 8, 16, 64]), st.integers(0, 2**32))
def test_matrices_and_weights_are_those_of_the_sent_words(n, seed):
    code = random_code(seed, n, most_bits=9)
    checked_words(code)
    checks = code.parity_check_matrix().astype(int)
    assert (checks.sum(axis=0) == 1).sum() >= len(checks) == code.length - code.payload_bits


@pytest.mark.parametrize("method", ["gaussian", "bhattacharyya", "tal-vardy", "monte-carlo"])
@pytest.mark.parametrize(
    ("pattern", "length", "k"), [("puncture", 70, 40), ("shorten", 70, 40), ("repeat", 170, 56)]
)
def test_constructions_account_for_the_bits_that_are_sent(method, pattern, length, k):
    options = {"tal-vardy": {"fidelity": 16}, "monte-carlo": {"frames": 30_000}}.get(method, {})
    code = pg.construct(method, 128, k, 3.0, length=length, rate_matching=pattern, **options)
    shape = pg.Scenario.of(code, ebn0_db=3.0)
    blind = pg.reliability_order("gaussian", 128, k, ebn0_db=3.0)
    codes = {"own": code, "blind": shape.code(blind[shape.usable[blind]][-k:])}
    test = pg.compare(codes, list_size=1, ebn0_db=3.0, min_errors=3000)
    assert test.ratio("own", "blind").is_better


def test_shortening_half_leaves_the_shorter_code():
    for method in ("gaussian", "bhattacharyya", "rm-polar", "reed-muller"):
        long = pg.construct(method, 128, 22, 1.0, length=64, rate_matching="shorten")
        assert long.info_set == pg.construct(method, 64, 22, 1.0).info_set


@pytest.mark.parametrize("pattern", ["5g-shorten", "puncture-reversed"])
@pytest.mark.parametrize("action", [0, 1])
def test_the_maze_walls_off_the_inputs_that_stay_zero(pattern, action):
    shape = shape_for(pattern, ebn0_db=60)
    env, usable = gym.make(pg.ENV_ID, **shape.to_dict()), np.flatnonzero(shape.usable).tolist()
    expected = usable[:20] if action else usable[-20:]
    assert pg.code_from_policy(env, lambda cell: action) == shape.code(expected)
    envs = gym.make_vec(pg.ENV_ID, 2, **shape.to_dict())
    (_, info), (_, infos) = env.reset(seed=0), envs.reset(seed=0)
    for bit in range(64):
        assert info["action_mask"][1] <= shape.usable[bit]
        assert (infos["action_mask"] == info["action_mask"]).all()
        (*_, info), (*_, infos) = env.step(action), envs.step([action] * 2)
    assert info["info_set"].tolist() == expected
    check_env(env.unwrapped, skip_render_check=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"info_set": [7], "length": 6, "rate_matching": "shorten"}, "Bit 7 is in info_set"),
        ({"info_set": [1], "length": 6, "rate_matching": "puncture"}, "must stay 0"),
        ({"precoder": {7: [3]}, "length": 6, "rate_matching": "shorten"}, "Bit 7 has a parity"),
        ({"length": 6, "rate_matching": "repeat"}, "use one of shorten, puncture"),
        ({"length": 6, "rate_matching": "5g"}, "cannot make 6 bits of n = 8"),
        ({"info_set": [1, 2, 3], "length": 2}, "only 2 bits are sent"),
        ({"rate_matching": "shorten"}, "needs --length"),
        ({"length": 6, "rate_matching": "qup"}, "use one of 5g, "),
        ({"length": 6.5}, "use an integer"),
        ({"length": 6, "link": "uplink"}, "nr_code"),
    ],
)
def test_bad_rate_matching_is_refused(arguments, message):
    with pytest.raises(pg.InputError, match=message):
        pg.PolarCode(**{"n": 8, "info_set": [3]} | arguments)


def test_a_plain_scenario_keeps_no_length_of_its_own():
    assert replace(pg.Scenario(16, 8, ebn0_db=0), n=32).length == 32


def test_the_limit_counts_the_sent_bits():
    matched = pg.Scenario(256, 64, ebn0_db=2, length=128)
    assert pg.normal_approximation(matched) == pg.normal_approximation(
        pg.Scenario(128, 64, ebn0_db=2)
    )


@pytest.mark.parametrize("name", ["code.json", "code.txt", "code.mat"])
def test_files_keep_the_rate_matching(name, tmp_path):
    pg.save_code(SHORTENED, tmp_path / name)
    assert pg.load_code(tmp_path / name) == SHORTENED


def test_other_formats_keep_it_or_say_so(tmp_path):
    code = replace(SHORTENED, precoder=None, crc=None)
    pg.save_code(code, tmp_path / "table.json", format="table")
    assert pg.load_code(tmp_path / "table.json") == code
    for name in ("a.npy", "a.pc"):
        with pytest.raises(pg.InputError, match="no place for the rate matching"):
            pg.save_code(code, tmp_path / name)
    (tmp_path / "theirs.json").write_text(json.dumps({"N": 32, "E": 24, "info": code.info_set}))
    assert pg.load_code(tmp_path / "theirs.json", base=0, length=24) == code
    with pytest.warns(pg.InputWarning) as caught:
        pg.load_code(tmp_path / "theirs.json", base=0)
    assert any("E = 24" in str(each.message) for each in caught)


def test_codes_of_format_3_open():
    codes = {"shortened": SHORTENED, "downlink": pg.nr_code("downlink", 40, 216, 0x4601)}
    for name, code in codes.items():
        assert pg.load_code(DATA / "format_3" / f"{name}.json") == code
        assert code.to_dict()["format_version"] == 3
