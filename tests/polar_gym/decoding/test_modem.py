"""The mapper, the demapper, the shaper and the multistage decoder, against a plain chain."""

import itertools

import numpy as np
import pytest

import plain_modem
import polar_gym as pg
from plain_modem import Multilevel
from polar_gym.codes.interleavers import sending_order
from polar_gym.decoding.modem import modem_of

PAC = "pac:1011011"
CRC6 = (6, 0x21)


def payloads_for(code, frames, seed=0):
    return np.random.default_rng(seed).integers(0, 2, (frames, code.payload_bits))


def through_fading(symbols, noise_variance, seed=1):
    rng = np.random.default_rng(seed)
    gains, noise = rng.normal(size=(2, *symbols.shape, 2)) @ [1, 1j] / np.sqrt(2)
    gains = 0.8 + 0.3 * gains
    return gains * symbols + np.sqrt(noise_variance) * noise, gains


def plain_chain(code):
    matching = code.level_matching
    sent = matching.sent if matching else np.arange(code.level_size)
    modem = modem_of(code)
    sent = sent[sending_order(code.interleaver, len(sent))]
    return Multilevel(code, sent, CRC6 if code.crc else None, modem.scale, modem.nu)


@pytest.mark.parametrize("modulation", plain_modem.DIGITS)
def test_the_mapper_is_that_of_ts_38_211(modulation):
    code = pg.nr_code("uplink", payload=100, symbols=64, modulation=modulation)
    payloads = payloads_for(code, 100)
    symbols = code.modulate(payloads)
    assert symbols == pytest.approx(plain_modem.gray_symbols(code.encode(payloads), modulation))
    assert len(np.unique(symbols)) == 4 ** plain_modem.DIGITS[modulation]
    assert (code.encode(payloads) == pg.nr_code("uplink", 100, code.length).encode(payloads)).all()


@pytest.mark.parametrize("modulation", plain_modem.DIGITS)
@pytest.mark.parametrize("demapper", ["max-log", "exact"])
@pytest.mark.parametrize("noise_variance", [1e-3, 0.1, 3])
def test_bit_llrs_are_those_over_all_complex_points(modulation, demapper, noise_variance):
    code = pg.nr_code("uplink", payload=20, symbols=21, modulation=modulation)
    received, gains = through_fading(code.modulate(payloads_for(code, 5)), noise_variance)
    decoder = pg.ListDecoder(code, receiver={"demapper": demapper})
    plain = plain_modem.gray_llrs(received, noise_variance, gains, modulation, demapper == "exact")
    ours = decoder.demap(received, noise_variance, gains)
    assert ours == pytest.approx(plain, rel=1e-4, abs=1e-5 / noise_variance)


@pytest.mark.parametrize(
    ("parts", "list_size", "demapper"),
    [
        ({"modulation": "16qam", "symbols": 16}, 8, "exact"),
        ({"modulation": "16qam", "symbols": 32, "precoder": PAC, "shaping": 12}, 7, "max-log"),
        ({"modulation": "64qam", "symbols": 16, "precoder": PAC, "shaping": 9}, 8, "exact"),
        ({"modulation": "64qam", "symbols": 25, "interleaver": "random:1"}, 5, "max-log"),
        ({"modulation": "64qam", "symbols": 13, "rate_matching": "5g-puncture"}, 8, "max-log"),
        ({"modulation": "256qam", "symbols": 11, "shaping": 8, "precoder": PAC}, 8, "max-log"),
        ({"modulation": "256qam", "symbols": 16}, 1, "exact"),
    ],
)
def test_the_last_list_is_that_of_a_plain_multistage_decoder(parts, list_size, demapper):
    bits = 2 * plain_modem.DIGITS[parts["modulation"]]
    payload = parts["symbols"] * bits // 2
    code = pg.construct("beta", payload=payload, crc="CRC6", scheme="multilevel", **parts)
    noise_variance = 2 ** (-bits / 2)
    received, gains = through_fading(code.modulate(payloads_for(code, 3)), noise_variance)
    decoder = pg.ListDecoder(code, list_size, receiver={"demapper": demapper})
    ours = decoder.decode_list(decoder.demap(received, noise_variance, gains))
    for frame, order in enumerate(ours.metrics.argsort(axis=1)):
        plain = plain_chain(code).decode_list(
            received[frame], noise_variance, gains[frame], list_size, demapper == "exact"
        )
        assert ours.metrics[frame, order] == pytest.approx([path[0] for path in plain], abs=2e-3)
        assert ours.payloads[frame, order].tolist() == [path[1][:payload] for path in plain]


def test_a_table_of_parities_reaches_across_the_levels():
    plain = pg.construct("beta", k=50, modulation="64qam", symbols=16, scheme="multilevel")
    first, table = plain.info_set[0], {}
    for bit in (each for each in plain.frozen_set if each > max(32, plain.info_set[1])):
        table[bit] = [first, max(each for each in plain.info_set[1:] if each < bit)]
    code = pg.PolarCode.of(plain, plain.info_set, precoder=table)
    payloads = payloads_for(code, 20)
    symbols = code.modulate(payloads)
    assert symbols[0] == pytest.approx(plain_chain(code).symbols(payloads[0]))
    assert (symbols != plain.modulate(payloads)).any()
    assert (pg.ListDecoder(code, 8).decode_symbols(symbols, 0.01) == payloads).all()
    assert not (code.generator_matrix() @ code.parity_check_matrix().T % 2).any()


@pytest.mark.parametrize(
    "parts",
    [
        {"modulation": "16qam", "symbols": 16},
        {"modulation": "64qam", "symbols": 13, "precoder": PAC, "interleaver": "random:2"},
        {"modulation": "256qam", "symbols": 16, "precoder": PAC},
    ],
)
def test_a_short_shaper_finds_the_word_of_least_energy(parts):
    code = pg.construct("beta", payload=30, crc="CRC6", shaping=3, **parts)
    chain = plain_chain(code)
    for payload in payloads_for(code, 4):
        words = [chain.symbols(payload, bits) for bits in itertools.product([0, 1], repeat=3)]
        sent = code.modulate(payload)
        assert any(np.allclose(sent, word, atol=1e-6) for word in words)
        assert np.linalg.norm(sent) == pytest.approx(min(map(np.linalg.norm, words)))


def test_shaping_does_not_depend_on_the_frames_beside():
    code = pg.construct("beta", payload=100, modulation="64qam", symbols=32, shaping=28)
    payloads = payloads_for(code, 40)
    assert (code.encode(payloads) == [code.encode(each) for each in payloads]).all()


@pytest.mark.parametrize(
    "code",
    [
        pg.construct("beta", payload=256, modulation="64qam", symbols=64, shaping=48),
        pg.construct("beta", payload=90, modulation="16qam", symbols=45, shaping=20),
        pg.construct("beta", payload=90, modulation="256qam", symbols=20, scheme="multilevel"),
        pg.PolarCode(96, range(80, 96), modulation="64qam", scheme="multilevel"),
        pg.PolarCode(96, range(80, 90), modulation="64qam", shaping=range(90, 96)),
    ],
    ids=["shaped", "shortened", "unshaped", "empty levels", "shaped over empty levels"],
)
def test_the_energy_that_is_really_sent_is_1(code):
    energies = abs(code.modulate(payloads_for(code, 4000, seed=5))) ** 2
    assert energies.mean() == pytest.approx(1, abs=0.008)
    assert energies.max() <= modem_of(code).peak_to_average * (1 + 1e-6)


def test_the_noise_follows_the_energy_of_a_code_that_ties_a_symbols_bits():
    code = pg.PolarCode(64, [63], modulation="256qam")  # all its bits are equal
    energy = np.mean(abs(code.modulate([[0], [1]])) ** 2)
    heard = pg.transmit_symbols(code, code.modulate([0]), esn0_db=10, seed=0)
    assert energy > 1.4
    assert heard.noise_variance == pytest.approx(energy / 10)


def test_a_code_without_a_modulation_is_bpsk():
    code = pg.construct("5g", 32, 16)
    payloads = payloads_for(code, 3)
    symbols = code.modulate(payloads)
    assert (symbols == 1 - 2.0 * code.encode(payloads)).all()
    assert pg.ListDecoder(code).demap(1j * symbols, 0.5, gains=1j) == pytest.approx(8 * symbols)


@pytest.mark.parametrize("parts", [{}, {"shaping": 8}, {"scheme": "multilevel"}])
def test_one_frame_and_none_keep_their_shapes(parts):
    code = pg.construct("beta", payload=40, modulation="64qam", symbols=14, **parts)
    decoder = pg.ListDecoder(code, mother=True)
    for payloads in (payloads_for(code, 1)[0], payloads_for(code, 0)):
        symbols = code.modulate(payloads)
        assert symbols.shape == (*payloads.shape[:-1], 14)
        assert np.array_equal(decoder.decode_symbols(symbols, 1e-4), payloads)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"received": np.ones((2, 15), complex)}, r"shape \(2, 15\)"),
        ({"received": np.ones((2, 16))}, "received is real"),
        ({"received": np.full(16, np.nan + 0j)}, "received holds .*nan"),
        ({"noise_variance": 0}, "noise_variance is 0"),
        ({"noise_variance": None}, "noise_variance is None"),
        ({"noise_variance": 1e-40}, "overflow"),
        ({"gains": np.ones(2)}, r"each frame has the shape \(2, 1\)"),
    ],
)
def test_bad_samples_are_refused(change, message):
    code = pg.construct("beta", k=32, modulation="16qam", symbols=16, scheme="multilevel")
    arguments = {"received": code.modulate(payloads_for(code, 2)), "noise_variance": 0.1}
    with pytest.raises(pg.InputError, match=message):
        pg.ListDecoder(code).decode_symbols(**arguments | change)


def test_wrong_kinds_of_input_are_noticed():
    code = pg.construct("beta", k=32, modulation="16qam", symbols=16, scheme="multilevel")
    decoder, symbols = pg.ListDecoder(code), code.modulate(payloads_for(code, 4))
    with pytest.raises(pg.InputError, match="no LLR for each bit"):
        decoder.decode(np.ones((4, code.length)))
    with pytest.raises(pg.InputError, match="decode_symbols"):
        decoder.decode(symbols)
    with pytest.warns(pg.InputWarning, match="mean energy of 1"):
        decoder.decode_symbols(symbols * np.sqrt(10), 0.05)
