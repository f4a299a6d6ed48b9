"""An interleaver is a part of a code."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import polar_gym as pg

PLAIN = pg.construct("5g", 16, 8)
SIZES = [{"n": 32}, {"length": 24}, {"length": 44, "n": 64}, {"length": 75, "n": 32}]


@settings(max_examples=30)
@given(st.sampled_from(SIZES), st.data())
def test_a_permutation_reorders_the_sent_bits_and_the_decoder_undoes_it(size, data):
    plain = pg.construct("5g", **size, payload=9, crc="CRC4", precoder="pac:1011")
    order = data.draw(st.permutations(range(plain.length)))
    code = plain.with_interleaver(order)
    payloads = np.random.default_rng(0).integers(0, 2, (20, 9))
    assert np.array_equal(code.encode(payloads), plain.encode(payloads)[:, order])
    llr = pg.transmit(plain, plain.encode(payloads), ebn0_db=0, seed=0)
    decoded = pg.ListDecoder(code, 2).decode(llr[:, order])
    assert np.array_equal(decoded, pg.ListDecoder(plain, 2).decode(llr))
    assert not (code.generator_matrix() @ code.parity_check_matrix().T % 2).any()
    assert pg.PolarCode.from_dict(code.to_dict()) == code


def test_5gs_interleaver_is_the_uplinks():
    uplink = pg.nr_code("uplink", 20, 54)
    bare = uplink.with_interleaver(None)
    assert (uplink.interleaver, bare.interleaver, uplink.to_dict()["format_version"]) == (
        "5g",
        None,
        3,
    )
    assert np.array_equal(bare.with_interleaver("5g").sent_positions, uplink.sent_positions)
    # Eight bits fill the rows 0 1 2 3, 4 5 6 and 7, and leave by columns.
    assert pg.PolarCode(8, [7], interleaver="5g").sent_positions.tolist() == [
        0,
        4,
        7,
        1,
        5,
        2,
        6,
        3,
    ]


def test_a_seed_names_one_order_for_ever():
    """It ranks SplitMix64's outputs, which from 0 begin with e220, 6e78, 06c4 and f88b."""
    code = pg.PolarCode(4, [3], interleaver="Random:0")
    assert (code.interleaver, code.sent_positions.tolist()) == ("random:0", [2, 1, 0, 3])


def test_an_order_that_moves_nothing_is_none():
    assert PLAIN.with_interleaver(range(16)) == PLAIN.with_interleaver("none") == PLAIN


@pytest.mark.parametrize(
    ("interleaver", "message"),
    [
        ("random", "random:SEED"),
        (7, "or a permutation"),
        (range(8), "has 8 entries, but the code sends 16"),
        (range(1, 17), "subtract 1"),
        ([0] * 16, "lacks the index 1"),
        (np.arange(16) + 0.5, "use an integer"),
    ],
)
def test_a_bad_one_is_refused(interleaver, message):
    with pytest.raises(pg.InputError, match=message):
        PLAIN.with_interleaver(interleaver)
