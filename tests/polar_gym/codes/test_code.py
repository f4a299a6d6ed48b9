import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polar_gym as pg
import reference
from polar_gym.codes.crc import NAMED, Crc


@given(st.integers(1, 7), st.randoms(use_true_random=False))
def test_encoder_is_the_kronecker_power(depth, random):
    n = 2**depth
    code = pg.PolarCode(n, random.sample(range(n), random.randint(1, n)))
    payload = [random.randint(0, 1) for _ in range(code.k)]
    generator = np.ones((1, 1), int)
    for _ in range(depth):
        generator = np.kron([[1, 0], [1, 1]], generator)
    assert (code.encode(payload) == payload @ generator[list(code.info_set)] % 2).all()


@pytest.mark.parametrize("name", [*NAMED, "32:0x04C11DB7", "1:0x1"])
def test_crc_divides_the_message(name):
    crc, payload = Crc.parse(name), np.random.default_rng(0).integers(0, 2, 50)
    message = [*payload, *crc.remainder(payload)]
    assert reference.crc_remainder(message, crc.bits, crc.polynomial) == 0


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("crc-8", 0xF4),
        ("CRC32", 0x765E7680 ^ 0xFFFFFFFF),
        ("CRC16", 0x31C3),
        ("CRC24A", 0xCDE703),
        ("CRC24B", 0x23EF52),
    ],
)
def test_crc_of_123456789_is_the_catalogued_value(name, check):
    bits = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
    assert int("".join(map(str, Crc.parse(name).remainder(bits))), 2) == check


def test_code_is_an_immutable_value(tmp_path):
    code = pg.PolarCode(np.int64(16), np.arange(15, 7, -1), "4:0x3")
    assert {code} == {pg.PolarCode(16, range(8, 16), "CRC4")}
    with pytest.raises(AttributeError):
        code.n = 32
    code.save(tmp_path / "code.json")
    assert pg.load_code(tmp_path / "code.json") == code
    keys = {*json.loads((tmp_path / "code.json").read_text())}
    assert keys == {"format_version", "n", "info_set", "crc", "made_by"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((12, [1]), "n is 12; use a power of two, such as 8 or 16"),
        ((2**17, [1]), "n is 131072"),
        ((8.0, [1]), "n is 8.0"),
        ((8, []), "empty"),
        ((8, [3, 3]), "duplicate index 3"),
        ((8, [8]), "is 8; use an integer from 0 to 7"),
        ((8, [True, False]), "is True"),
        ((8, [4, 5, 6, 7], "CRC4"), "no payload"),
        ((8, [7], 11), "does not name a polynomial"),
        ((8, [7], "4:0x13"), "leading term"),
        ((8, [7], "33:0x1"), "is 33"),
    ],
)
def test_bad_codes_are_refused(arguments, message):
    with pytest.raises(pg.InputError, match=message):
        pg.PolarCode(*arguments)


@pytest.mark.parametrize(
    "payloads", [[[0, 1, 1]], [[0, 2]], [[0, 0.5]], [["0", "1"]], [[0], [0, 1]]]
)
def test_bad_payloads_are_refused(payloads):
    with pytest.raises(pg.InputError, match="payloads"):
        pg.PolarCode(4, [2, 3]).encode(payloads)
