import itertools

import pytest

import polar_gym as pg


def is_at_least_as_reliable(bit, other):
    """Whether `bit` has as many ones as `other` among its highest digits, however many are read."""
    return all((bit >> low).bit_count() >= (other >> low).bit_count() for low in range(8))


def test_the_published_code():
    code = pg.code_from_minimal_set(128, [27], "CRC6")
    assert (code.k, code.crc, code.info_set[:6]) == (60, "CRC6", (27, 29, 30, 31, 43, 45))
    assert pg.minimal_info_set(code) == (27,)


def test_every_pair_of_bits_gives_its_upper_set_and_comes_back():
    for low, high in itertools.combinations(range(32), 2):
        code = pg.code_from_minimal_set(32, [high, low])
        assert code.info_set == tuple(
            bit
            for bit in range(32)
            if is_at_least_as_reliable(bit, low) or is_at_least_as_reliable(bit, high)
        )
        expected = (low,) if is_at_least_as_reliable(high, low) else (low, high)
        assert pg.minimal_info_set(code) == expected


def test_other_parts_reach_the_code():
    code = pg.code_from_minimal_set(32, [7], precoder="pac:1011011", length=40)
    assert code == pg.PolarCode(32, code.info_set, precoder="pac:1011011", length=40)


@pytest.mark.parametrize("minimal_set", [[], 27, [128], [-1], [2.5], "27"])
def test_a_bad_set_is_refused(minimal_set):
    with pytest.raises(pg.InputError, match="minimal_set"):
        pg.code_from_minimal_set(128, minimal_set)


def test_a_set_outside_the_partial_order_has_no_minimal_set():
    with pytest.raises(pg.InputError, match="bit 5 is frozen"):
        pg.minimal_info_set(pg.PolarCode(8, [3, 6, 7]))
