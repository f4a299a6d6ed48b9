import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import polar_gym as pg
from polar_gym.codes.weights import light_words
from polar_gym.codes.weights.ensemble import mean_spectrum
from polar_gym.codes.weights.information_sets import find_words
from polar_gym.codes.weights.packing import unpack


@st.composite
def short_codes(draw):
    n = draw(st.sampled_from([2, 4, 8, 16, 32, 128]))
    info_set = draw(st.sets(st.integers(0, n - 1), min_size=1, max_size=13))
    crcs = [None, *(f"{b}:{p}" for b, p in [(1, 1), (2, 2), (3, 3), (6, 33)] if b < len(info_set))]
    return pg.PolarCode(n, info_set, draw(st.sampled_from(crcs)))


def all_words(code):
    return code.encode(list(itertools.product([0, 1], repeat=code.payload_bits)))[1:]


@given(short_codes())
@settings(max_examples=150)
def test_matches_brute_force(code):
    spectrum = Counter(all_words(code).sum(axis=1).tolist())
    lightest, whole = pg.low_weights(code), pg.low_weights(code, code.n)
    assert lightest.counts == {min(spectrum): spectrum[min(spectrum)]}
    assert (whole.counts, whole.is_exact, lightest.is_exact) == (spectrum, True, True)
    assert lightest.distance == lightest.least_distance == min(spectrum)


@given(short_codes())
@settings(max_examples=30)
def test_both_searches_return_the_lightest_words(code):
    words = all_words(code)
    lightest = sorted(words[words.sum(axis=1) == words.sum(axis=1).min()].tolist())
    for found in (light_words(code, 1)[1], find_words(code, code.n, 0, 3e6)):
        assert sorted(unpack(found, code.n).tolist()) == lightest


# OEIS A110845; then github.com/andreaszunker/PTPC; the last by information-set decoding.
@pytest.mark.parametrize(
    ("method", "n", "k", "crc", "counts"),
    [
        ("reed-muller", 128, 64, None, {16: 94_488}),
        ("5g", 64, 32, None, {8: 664}),
        ("5g", 128, 64, None, {8: 304}),
        ("5g", 128, 75, "CRC11", {12: 6}),
    ],
)
def test_published_counts(method, n, k, crc, counts):
    code = pg.construct(method, n, k, crc=crc)
    for weights in (pg.low_weights(code), light_words(code, 1)[0]):
        assert (weights.counts, weights.is_exact) == (counts, True)


def test_the_formula_counts_more_words_than_could_be_listed():
    words = 2**5 * np.prod([(2 ** (10 - i) - 1) / (2 ** (5 - i) - 1) for i in range(5)])
    assert pg.low_weights(pg.construct("reed-muller", 1024, 638)).counts == {32: round(words)}


def test_an_unfinished_search_gives_lower_counts_and_says_so():
    code = pg.construct("5g", 128, 80, crc="CRC16")
    exact, hurried = pg.low_weights(code), pg.low_weights(code, effort=1e-4)
    assert (exact.is_exact, hurried.is_exact) == (True, False)
    assert hurried.least_distance <= exact.distance <= hurried.distance
    assert hurried.counts.get(exact.distance, 0) <= exact.counts[exact.distance]
    assert "at least" in str(hurried)


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_the_floor_of_a_repetition_code_is_its_fer(channel):
    code = pg.PolarCode(4, [3])
    floor = pg.low_weights(code).floor(pg.Scenario.of(code, channel=channel, ebn0_db=3))
    low, high = pg.simulate(code, 2, 3, channel=channel, min_errors=20_000).interval
    assert low < floor < high


@pytest.mark.parametrize("bad", [{"max_weight": 9}, {"max_weight": 0}, {"effort": 0}])
def test_bad_requests_are_refused(bad):
    with pytest.raises(pg.InputError, match=next(iter(bad))):
        pg.low_weights(pg.PolarCode(8, [7]), **bad)


def test_the_mean_spectrum_is_that_over_all_tables():
    info, frozen = [1, 3, 6], [2, 4, 5, 7]
    links = [(bit, source) for bit in frozen for source in info if source < bit]
    total, payloads = np.zeros(9), np.array(list(itertools.product((0, 1), repeat=3)))[1:]
    for chosen in itertools.product((0, 1), repeat=len(links)):
        used = list(itertools.compress(links, chosen))
        code = pg.PolarCode(8, info, precoder={b: [s for a, s in used if a == b] for b in frozen})
        total += np.bincount(code.encode(payloads).sum(axis=1, dtype=int), minlength=9)
    assert mean_spectrum(code.info_mask, 8) == pytest.approx(total / 2 ** len(links))


@pytest.mark.parametrize(
    ("length", "pattern"), [(6, "shorten"), (6, "puncture-reversed"), (11, "repeat")]
)
def test_the_mean_spectrum_counts_the_bits_that_are_sent(length, pattern):
    size = {"length": length, "rate_matching": pattern}
    usable = np.flatnonzero(pg.Scenario(8, 2, ebn0_db=0, **size).usable).tolist()
    info, frozen = usable[1:4:2], [usable[2], *usable[4:]]
    links = [(bit, source) for bit in frozen for source in info if source < bit]
    total = np.zeros(12)
    for chosen in itertools.product((0, 1), repeat=len(links)):
        used = list(itertools.compress(links, chosen))
        table = {b: [s for a, s in used if a == b] for b in frozen}
        code = pg.PolarCode(8, info, precoder=table, **size)
        total += np.bincount(
            code.encode([[0, 1], [1, 0], [1, 1]]).sum(axis=1, dtype=int), minlength=12
        )
    mean = mean_spectrum(code.info_mask, 11, code.rate_matching)
    assert mean == pytest.approx(total / 2 ** len(links))
