"""Error rates of modulated codes, against chains that a user could write."""

import numpy as np
import pytest

import plain_modem
import polar_gym as pg
from polar_gym.decoding.packed import pack_code
from polar_gym.simulation.symbols import ScrambledFrames
from polar_gym.simulation.trials import verdicts_on_llrs

FRAMES = 6000
SIZE = {"payload": 48, "crc": "CRC6", "symbols": 24}
GAINS = np.linspace(0.4, 1.5, 24)


def assert_agree(errors, other_errors):
    assert min(errors, other_errors) > 200
    assert abs(errors - other_errors) < 3.5 * np.sqrt(errors + other_errors)


def simulated(code, list_size, esn0_db, **link):
    stop = {"min_errors": None, "max_frames": FRAMES}
    return pg.simulate(code, list_size, esn0_db=esn0_db, **stop, **link).errors


@pytest.mark.parametrize(("modulation", "esn0_db"), [("16qam", 6), ("64qam", 11), ("256qam", 14)])
def test_sc_agrees_with_a_plain_numpy_chain(modulation, esn0_db):
    code = pg.construct("beta", modulation=modulation, symbols=16, scheme="multilevel")
    plain = plain_modem.sc_frame_errors(code, esn0_db, FRAMES, np.random.default_rng(0))
    assert_agree(simulated(code, 1, esn0_db), plain)


def gains_of(channel, rng):
    draws = rng.normal(size=(FRAMES, 24, 2)) @ [1, 1j] / np.sqrt(2)
    if isinstance(channel, pg.BlockFading):
        return draws[:, :3].repeat(8, axis=1)
    return GAINS if isinstance(channel, pg.Profile) else draws if channel == "rayleigh" else 1


@pytest.mark.parametrize("channel", ["awgn", "rayleigh", pg.Profile(GAINS), pg.BlockFading(3)])
@pytest.mark.parametrize(
    "parts",
    [
        {"modulation": "16qam", "interleaver": "5g"},
        {"modulation": "64qam", "shaping": 24, "precoder": "pac:1011011", "interleaver": "5g"},
    ],
    ids=["bicm", "shaped"],
)
def test_simulations_agree_with_a_users_own_channel(channel, parts):
    code, rng = pg.construct("beta", **SIZE, **parts), np.random.default_rng(0)
    payloads, gains = rng.integers(0, 2, (FRAMES, 48)), gains_of(channel, rng)
    noise_variance = 10**-0.7
    noise = rng.normal(0, np.sqrt(noise_variance / 2), (FRAMES, 24, 2)) @ [1, 1j]
    received = gains * code.modulate(payloads) + noise
    decoded = pg.ListDecoder(code, 8).decode_symbols(received, noise_variance, gains)
    own_errors = (decoded != payloads).any(axis=1).sum()
    assert_agree(simulated(code, 8, 7, channel=channel), own_errors)

    scenario = pg.Scenario.of(code, list_size=8, esn0_db=7, channel=channel)
    llr = ScrambledFrames(scenario).llrs(scenario.noise, 1, np.arange(FRAMES))
    assert_agree(
        np.count_nonzero(verdicts_on_llrs(scenario, pack_code(code), llr, 0, np.arange(len(llr)))),
        own_errors,
    )


def test_qpsk_is_bpsk_at_the_same_ebn0():
    codes = [pg.construct("5g", 64, 32, modulation=each) for each in (None, "qpsk")]
    stop = {"min_errors": None, "max_frames": FRAMES}
    assert_agree(*(pg.simulate(code, 8, 1.5, **stop).errors for code in codes))


def test_a_seed_gives_one_count_on_any_number_of_workers():
    code = pg.construct("beta", **SIZE, modulation="16qam", shaping=10)
    counts = [pg.simulate(code, 8, esn0_db=8, ber=True, workers=each) for each in (1, 2)]
    assert counts[0] == counts[1]


def test_constellations_are_compared_at_equal_symbols():
    codes = {
        each: pg.nr_code("uplink", 48, symbols=24, modulation=each) for each in ("16qam", "256qam")
    }
    test = pg.compare(codes, esn0_db=8, min_errors=None, max_frames=FRAMES)
    assert test.result("256qam").errors == simulated(codes["256qam"], 8, 8)
    assert test.ratio("16qam", "256qam").is_better
    with pytest.raises(pg.InputError, match="Only some of the codes have a modulation"):
        pg.compare({"a": codes["16qam"], "b": pg.nr_code("uplink", 48, 96)}, esn0_db=8)
    with pytest.raises(pg.InputError, match="symbols, payload bits"):
        pg.compare(codes | {"b": pg.nr_code("uplink", 48, 96, modulation="qpsk")}, esn0_db=8)


def test_noise_alone_passes_the_crc_by_chance():
    code = pg.construct("beta", **SIZE, modulation="16qam", scheme="multilevel")
    assert pg.false_alarms(code, 1, esn0_db=5).fer == pytest.approx(2**-6, rel=0.15)


def test_the_normal_approximation_is_that_of_the_complex_gaussian_channel():
    # At an SNR of 15, a symbol has 4 bits of capacity, and a dispersion of 255/256 (log2 e)².
    esn0_db = 10 * np.log10(15)
    scenario = pg.Scenario(payload=248, symbols=64, modulation="64qam", esn0_db=esn0_db)
    assert pg.normal_approximation(scenario) == pytest.approx(0.1591, abs=2e-4)
    assert scenario.esn0_db == pytest.approx(esn0_db)


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ({"channel": "bsc", "probability": 0.1}, "carries only bits"),
        ({"channel": lambda bits, esn0_db, rng: bits, "esn0_db": 5}, "carries only bits"),
        ({"channel": pg.Profile(np.ones(96)), "esn0_db": 5}, "sends 24 symbols"),
        ({"decoder": "bp", "esn0_db": 5}, "use the decoder scl"),
    ],
)
def test_what_cannot_carry_or_decode_a_multilevel_code_is_refused(link, message):
    code = pg.construct("beta", **SIZE, modulation="16qam", scheme="multilevel")
    with pytest.raises(pg.InputError, match=message):
        pg.simulate(code, **link)


@pytest.mark.parametrize(("first", "esn0_db"), [(154, 2), (90, 9)], ids=["top level", "last bits"])
def test_scrambled_frames_serve_a_code_with_empty_levels(first, esn0_db):
    code = pg.PolarCode(192, range(first, 192), modulation="64qam", scheme="multilevel")
    scenario = pg.Scenario.of(code, list_size=8, esn0_db=esn0_db)
    llr = ScrambledFrames(scenario).llrs(scenario.noise, 1, np.arange(FRAMES))
    lost = np.count_nonzero(
        verdicts_on_llrs(scenario, pack_code(code), llr, 0, np.arange(len(llr)))
    )
    assert_agree(lost, simulated(code, 8, esn0_db))
