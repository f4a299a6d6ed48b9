"""Each named input is held to a plain computation of what its line in the table says."""

import math

import numpy as np
import pytest
from scipy.special import log_ndtr, logsumexp

import polar_gym as pg
from polar_agents.policy.features import Features
from polar_agents.policy.features.crc_period import CrcPeriod
from polar_agents.policy.features.low_weight_words import LowWeightWords
from polar_agents.policy.features.table import GAIN_INPUTS, INPUTS, LOG_UNIT, in_table_order
from polar_agents.policy.learned import shipped_policy
from polar_agents.policy.paths import flipped
from polar_agents.policy.window import Window
from polar_gym.codes.constructions.estimates import bit_distances, entropies
from polar_gym.codes.constructions.fixed import row_weights
from polar_gym.codes.gf2 import transform

PAC = "pac:1011011"
LONG = pg.Scenario(256, 128, "CRC6", 16, ebn0_db=1.5)  # some of its bits lie outside the window
SHORT = pg.Scenario(32, 14, list_size=4, ebn0_db=1.0)  # its window has every bit


def last_start(scenario):
    """Return a path's inputs by name, its information bits in the window, and its frozen bits."""
    window = Window(scenario)
    paths = window.starts()[[0, -1]]  # two, so that a mix-up of their columns would show
    columns, path_numbers = Features(window).of(paths)
    inputs = dict(zip(INPUTS, columns[:, path_numbers == 1], strict=True))
    frozen = np.flatnonzero(~window.masks(paths)[1])
    return inputs, window.bits[paths[1]].tolist(), frozen.tolist()


def close_to(values):
    return pytest.approx(values, abs=2e-3)


def test_the_table_has_a_line_for_each_input_of_the_shipped_weights():
    assert len(INPUTS) == len(set(INPUTS.values())) == 73
    assert len(GAIN_INPUTS) == len(set(GAIN_INPUTS.values())) == 14
    assert shipped_policy().part(on_profile=False).weights["first"].shape[-1] == 73
    assert shipped_policy().part(on_profile=True).weights["first"].shape[-1] == 73 + 14


def test_the_table_orders_the_values_and_refuses_other_names():
    values = {name: np.array([row]) for row, name in reversed(list(enumerate(INPUTS)))}
    assert in_table_order(values).ravel().tolist() == list(range(73))
    with pytest.raises(ValueError, match="unlisted"):
        in_table_order(values | {"unlisted": np.zeros(1)})
    del values["rate"]
    with pytest.raises(ValueError, match="rate"):
        in_table_order(values)


def test_the_rows_are_those_that_stored_weights_were_trained_on():
    window = Window(pg.Scenario(length=200, k=100, crc="CRC6", precoder=PAC, ebn0_db=2.0))
    columns, _ = Features(window).of(window.starts()[:1])
    released = """
        -0.944 -2.126 -1.037 -1.600 -0.070 1.019 0.456 -0.053 -0.033 -0.124 -0.774 -0.801 -1.304
        0.821 1.098 0.602 0.139 0.000 0.546 0.760 0.176 0.340 0.146 0.451 0.935 0.320 0.785 1.551
        0.082 0.203 0.384 0.133 0.281 0.521 0.237 0.352 1.283 0.111 0.170 1.239 0.931 0.547 0.000
        -0.944 -2.056 0.790 1.289 0.665 0.997 0.216 1.023 0.849 0.094 0.508 0.484 0.531 0.531 0.500
        1.000 0.125 0.635 0.964 0.000 0.823 1.000 0.000 0.500 0.583 0.605 -0.457 1.000 0.000 0.905
    """
    assert columns.mean(axis=1) == close_to([float(value) for value in released.split()])


def test_the_inputs_of_the_bit_alone():
    inputs, bits, _ = last_start(LONG)
    distances = bit_distances(LONG.n, LONG.noise)[bits]
    log_weights = np.array([bit.bit_count() for bit in bits])
    word_distances = np.sqrt(2**log_weights) / LONG.sigma
    assert inputs["position"] * LONG.n == close_to(bits)
    assert inputs["index_digit_2"].tolist() == [bit // 4 % 2 for bit in bits]
    assert inputs["row_weight"] == close_to(log_weights / 4)
    assert inputs["extra_row_weight"] == close_to((log_weights - log_weights.min()).clip(0, 3) / 2)
    assert inputs["distance"] == close_to(distances.clip(0, 8) / 4)
    assert inputs["word_distance"] == close_to(word_distances.clip(0, 12) / 4)
    assert inputs["log_sc_error"] == close_to(log_ndtr(-distances).clip(-40) / LOG_UNIT)
    assert inputs["log_pairwise_error"] == close_to(log_ndtr(-word_distances).clip(-40) / LOG_UNIT)
    assert inputs["log_sc_error_total"] == close_to(logsumexp(log_ndtr(-distances)) / LOG_UNIT)
    assert np.exp(LOG_UNIT * inputs["log_word_error_share"]).sum() == close_to(1)
    assert inputs["information_later"] == close_to(np.sqrt(np.arange(len(bits))[::-1] / 32))


def test_the_sums_over_neighbours():
    inputs, bits, frozen = last_start(LONG)
    entropy = entropies(bit_distances(LONG.n, LONG.noise))
    for column, bit in enumerate(bits):
        later = [other for other in frozen if other > bit]
        earlier = [other for other in frozen if other < bit]
        halving = [other for other in later if (other & ~bit).bit_count() == 1]
        over_frozen = {
            "frozen_later": len(later),
            "frozen_halving": len(halving),
            "frozen_two_new_ones": sum((other & ~bit).bit_count() == 2 for other in later),
            "frozen_heavy": sum(other.bit_count() >= bit.bit_count() for other in later),
            "capacity_later": sum(1 - entropy[later]),
            "capacity_halving_8": reaching(bit, halving, 1 - entropy, 8),
            "capacity_later_2": 4 * reaching(bit, later, 1 - entropy, 2),
            "capacity_earlier_32": 4 * reaching(bit, earlier, 1 - entropy, 32),
        }
        sums = {name: total / 8 for name, total in over_frozen.items()}
        sums["entropy_later_8"] = reaching(bit, bits[column + 1 :], entropy, 8)
        sums["entropy_earlier_2"] = reaching(bit, bits[:column], entropy, 2)
        assert {name: inputs[name][column] ** 2 for name in sums} == close_to(sums)


def reaching(bit, others, values, reach):
    return sum(values[other] * math.exp(-abs(other - bit) / reach) for other in others)


def test_the_load_is_a_queue_that_frozen_bits_drain():
    inputs, bits, frozen = last_start(SHORT)
    bhattacharyya = np.exp(-(bit_distances(SHORT.n, SHORT.noise) ** 2) / 2)
    steps = np.log2(1 + bhattacharyya)
    steps[frozen] -= 1
    loads = [0.0]
    for step in steps:
        loads.append(max(0.0, loads[-1] + step))
    rises = [steps[bit + 1 :].cumsum().max(initial=0) for bit in bits]
    assert inputs["load_noisy"] ** 2 == close_to([loads[bit] for bit in bits])
    assert inputs["load_rise_noisy"] ** 2 == close_to(rises)
    assert max(loads) > 0.5


def test_the_words_are_the_codewords_of_the_lowest_weight():
    inputs, bits, _ = last_start(SHORT)
    weights = pg.low_weights(SHORT.code(bits))
    is_lowest = inputs["extra_row_weight"] == 0
    assert inputs["is_counted"][is_lowest].all()
    words = np.exp(LOG_UNIT * inputs["log_words"][is_lowest])
    assert words.round().sum() == weights.counts[weights.distance]


def test_the_inputs_of_the_scenario():
    scenario = pg.Scenario(
        length=100,
        k=40,
        crc="CRC6",
        list_size=16,
        precoder=PAC,
        rate_matching="puncture",
        channel="rayleigh",
        ebn0_db=3,
    )
    inputs, _, _ = last_start(scenario)
    expected = {
        "list_size": 4 / 3,
        "inverse_list_size": 1 / 16,
        "crc_long": math.tanh(6 / 8),
        "crc_short": math.tanh(6 / 3),
        "has_genie": 0,
        "pac_length": math.tanh(7 / 6),
        "is_pac": 1,
        "has_fading": 1,
        "rate": 0.4,
        "mother_length": math.tanh(1 / 3),
        "sent_share": math.tanh(2 * math.log(100 / 128)),
        "is_shortened": 0,
        "is_punctured": 1,
        "list_protection": math.tanh(6 / 5),
    }
    for name, value in expected.items():
        assert inputs[name] == close_to(value), name


@pytest.mark.parametrize(
    "size",
    [
        {"n": 32, "k": 14},
        {"n": 32, "k": 14, "precoder": PAC},
        {"n": 32, "k": 18, "crc": "2:0x3"},
        {"length": 27, "k": 15, "crc": "3:0x3", "precoder": "pac:1101"},
    ],
    ids=str,
)
def test_the_counted_words_are_those_that_listing_every_word_finds(size):
    scenario = pg.Scenario(**size, ebn0_db=2)
    window = Window(scenario)
    counter = LowWeightWords(window)
    paths = window.starts()
    payloads = np.arange(1, 2**scenario.payload_bits)[:, None] >> np.arange(scenario.payload_bits)
    found = 0
    for mask, counts in zip(window.masks(paths), counter.counts(paths), strict=True):
        code = scenario.code(np.flatnonzero(mask).tolist())
        words = code.mother_words((payloads & 1).astype(np.uint8))
        weights, firsts = words.sum(axis=1), transform(words.copy()).argmax(axis=1)
        rows = row_weights(code.n)
        for bit, count in zip(window.bits[counter.places], counts, strict=True):
            if code.precoder or rows[bit] == rows[mask].min():
                assert count == ((firsts == bit) & (weights == rows[bit])).sum()
                found += count
    assert found > 0


def test_a_gap_of_one_crc_period_is_noticed():
    scenario = pg.Scenario(1024, 350, "CRC6", list_size=16, ebn0_db=1.2)
    window = Window(scenario)
    bits, path = window.bits.tolist(), window.starts()[0]
    path[[bits.index(928), bits.index(960)]] = True  # then 992 is 64 places after 928
    paths = flipped(path, [[], [bits.index(960)]])
    assert CrcPeriod(window).escapes(paths)[:, bits.index(928)].tolist() == [False, True]
