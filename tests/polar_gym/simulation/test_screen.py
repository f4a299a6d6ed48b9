import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import polar_gym as pg
import reference
from polar_gym.channel.noise import NoiseSettings
from polar_gym.decoding.packed import pack_code
from polar_gym.simulation.reception import received
from polar_gym.simulation.screen import unsettled_frames
from polar_gym.simulation.trials import failed_frames, failures_of_each


def unsettled(code, ebn0_db, frames, list_size=8):
    scenario = pg.Scenario.of(code, list_size=list_size, ebn0_db=ebn0_db)
    return unsettled_frames(scenario, pack_code(code), 5, np.arange(frames))


@given(st.data())
@settings(max_examples=120)
def test_the_screen_changes_no_failure(data):
    n = data.draw(st.sampled_from([2, 8, 32, 64, 256]))
    k = data.draw(st.integers(1, n))
    crc = data.draw(st.sampled_from([None, "CRC4"] if k > 4 else [None]))
    codes = [pg.construct(method, n, k, crc=crc) for method in ("5g", "reed-muller")]
    codes.append(pg.PolarCode(n, data.draw(st.permutations(range(n)))[:k], crc))
    scenario = pg.Scenario.of(
        codes[0],
        list_size=data.draw(st.sampled_from([2, 3, 8])),
        decoder=data.draw(st.sampled_from(["scl", "genie"])),
        channel=data.draw(st.sampled_from(["awgn", "rayleigh"])),
        ebn0_db=data.draw(st.floats(0, 9)),
    )
    packed, frames = [*map(pack_code, codes)], range(2**32 - 1000, 2**32 + 1003)
    for code, shared in zip(packed, failures_of_each(scenario, packed, 1, frames), strict=True):
        plain = failed_frames(scenario, code, 1, frames, screen=False).tolist()
        assert failed_frames(scenario, code, 1, frames).tolist() == shared.tolist() == plain


def test_it_settles_just_the_frames_that_the_plain_rule_does():
    code = pg.construct("5g", 32, 16)
    llr = received(32, NoiseSettings.of(pg.Scenario.of(code, ebn0_db=2.5).noise, 32), 5, range(300))
    leaves = np.array([[reference.next_llr(row, (0,) * i) for i in range(32)] for row in llr])
    paid = np.cumsum(np.maximum(0, -leaves) * ~code.info_mask, axis=1)
    rivals = (paid + leaves)[:, code.info_mask].min(axis=1)
    expected = np.flatnonzero(rivals <= paid[:, -1] * (1 + 2**-7))
    assert 10 < len(expected) < 150
    assert unsettled(code, 2.5, 300).tolist() == expected.tolist()


def test_it_settles_most_frames_and_stops_where_it_does_not_pay():
    code = pg.construct("5g", 128, 64)
    assert len(unsettled(code, 3.5, 10_000)) == pytest.approx(350, abs=70)
    assert len(unsettled(code, 1.5, 10_000)) < 8000
    assert len(unsettled(code, 1.5, 10_000, list_size=2)) > 9900
