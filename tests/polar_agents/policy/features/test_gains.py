"""The inputs for a profile are held to the energies of words that are listed one by one."""

import numpy as np
import pytest
from scipy.special import log_ndtr, logsumexp

import polar_gym as pg
from polar_agents.policy.energies import code_bit_energies, log_word_gains
from polar_agents.policy.features import Features
from polar_agents.policy.features.low_weight_words import LowWeightWords
from polar_agents.policy.features.table import INPUTS, LOG_UNIT, input_names
from polar_agents.policy.features.weak_words import weakest_shifts, weakest_words
from polar_agents.policy.window import Window
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.gf2 import transform
from polar_gym.envs.family import multipath_profile

PAC = "pac:1011011"
SHORT = pg.Scenario(16, 8, channel=multipath_profile(16, taps=3, key=1), esn0_db=0)
ENERGIES = SHORT.channel.amplitudes**2


def all_inputs(bits):
    return (np.arange(1, 2**bits)[:, None] >> np.arange(bits) & 1).astype(np.uint8)


@pytest.fixture(scope="module")
def words():
    """For each bit of SHORT, all the words that begin at it and have the weight of its row."""
    inputs = all_inputs(16)
    every = transform(inputs.copy())
    firsts, weights = inputs.argmax(axis=1), every.sum(axis=1)
    return [every[(firsts == bit) & (weights == row_weights(16)[bit])] for bit in range(16)]


def shifts(bit):
    ones = [place for place in range(16) if place & bit == place]
    return np.unique([np.isin(range(16), np.bitwise_xor(ones, by)) for by in range(16)], axis=0)


def test_a_code_bit_has_the_energy_of_its_copies_behind_the_interleaver():
    profile = multipath_profile(20, taps=4, key=2)
    link = {"channel": profile, "esn0_db": 3.0, "interleaver": "random:1"}
    scenario = pg.Scenario(16, 16, length=20, rate_matching="repeat", **link)
    code, payloads = scenario.code(range(16)), np.eye(16, dtype=np.uint8)
    sent = code.encode(payloads) @ profile.amplitudes**2 * 10**0.3
    assert code.mother_words(payloads) @ code_bit_energies(scenario) == pytest.approx(sent)


def test_a_bits_gain_gives_the_union_bound_of_its_words(words):
    even = -np.log(np.exp(-ENERGIES).mean())
    bounds = [np.exp(-(each @ ENERGIES)).mean() for each in words]
    effective_weights = row_weights(16) * 2 ** log_word_gains(SHORT)
    assert np.exp(-even * effective_weights) == pytest.approx(bounds)


def test_the_weakest_words_and_shifts_are_those_of_a_full_list(words):
    for weakest, listed in ((weakest_words, words), (weakest_shifts, map(shifts, range(16)))):
        found, owners = weakest(SHORT, np.arange(16), 5)
        for bit, every in enumerate(listed):
            own = found[owners == bit]
            assert own @ ENERGIES == pytest.approx(np.sort(every @ ENERGIES)[:5])
            assert all((word == every).all(axis=1).any() for word in own)


def test_the_shifts_inputs_are_their_union_bound_and_their_weakest():
    window = Window(SHORT, follows_gains=True)
    path = window.starts()[:1]
    inputs = dict(zip(input_names(True), Features(window).of(path)[0], strict=True))
    distances = [np.sqrt(2 * shifts(bit) @ ENERGIES) for bit in window.bits[path[0]]]
    bounds = [logsumexp(log_ndtr(-each)) for each in distances]
    assert LOG_UNIT * inputs["log_shift_error"] == pytest.approx(bounds, abs=0.01)
    assert 4 * inputs["shift_distance"] == pytest.approx([each.min() for each in distances])


def test_counted_words_add_up_to_the_union_bound_of_the_real_ones():
    scenario = pg.Scenario(32, 14, precoder=PAC, channel=multipath_profile(32, 4, 3), esn0_db=0)
    window = Window(scenario, follows_gains=True)
    counter, path = LowWeightWords(window), window.starts()[:1]
    real = window.code(path[0]).mother_words(all_inputs(14))
    firsts = transform(real.copy()).argmax(axis=1)
    chances = np.exp(log_ndtr(-np.sqrt(2 * real @ scenario.channel.amplitudes**2)))
    counts = counter.counts(path)[0]
    assert counts.any()
    for bit, count in zip(window.bits[counter.places], counts, strict=True):
        is_own = (firsts == bit) & (real.sum(axis=1) == row_weights(32)[bit])
        energy = -scenario.noise.log_bhattacharyya * 2 ** window.log_effective_weights[bit]
        typical = np.exp(log_ndtr(-np.sqrt(2 * energy)))
        assert count * typical == pytest.approx(chances[is_own].sum(), rel=0.01)


def test_equal_gains_leave_the_other_inputs_as_they_are_on_awgn():
    size = {"n": 32, "k": 14, "ebn0_db": 2}
    on_awgn = Window(pg.Scenario(**size))
    on_profile = Window(pg.Scenario(**size, channel=pg.Profile(np.ones(32))), follows_gains=True)
    paths = on_awgn.starts()
    flat, with_gains = (Features(window).of(paths)[0] for window in (on_awgn, on_profile))
    from_weak_words = ("log_words", "log_word_error")
    for row, name in enumerate(INPUTS):
        if not name.startswith(from_weak_words):
            assert with_gains[row] == pytest.approx(flat[row], abs=0.01), name
