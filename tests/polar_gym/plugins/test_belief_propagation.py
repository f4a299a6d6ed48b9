from pathlib import Path

import numpy as np
import pytest

import polar_gym as pg
from plain_decoders import belief_propagation, noisy_frames

SIONNA = Path(__file__).parents[2] / "data" / "sionna_bp.npz"
CODES = {
    "plain": pg.construct("5g", 64, 32),
    "shortened": pg.nr_code("uplink", 24, 56),
    "masked": pg.nr_code("downlink", 20, 108, rnti=77),
}


@pytest.mark.parametrize("code", CODES.values(), ids=CODES)
@pytest.mark.parametrize("iterations", [1, 3, 20])
def test_it_fails_on_the_same_frames_as_plain_numpy(code, iterations):
    payloads, llr = noisy_frames(code, 4 if code.crc else 2, 150)
    ours = pg.BeliefPropagation(code, iterations).decode(llr)
    plain = belief_propagation(code, llr, iterations)
    is_right = (plain == payloads).all(axis=1)
    assert 0 < is_right.sum() < len(llr)
    assert np.array_equal((ours == payloads).all(axis=1), is_right)
    assert (ours == plain).all(axis=1).mean() > 0.95  # rounding decides bits that are near a tie


@pytest.mark.parametrize("iterations", [2, 20])
def test_it_agrees_with_sionna(iterations):
    with np.load(SIONNA) as stored:
        code = pg.PolarCode(128, stored["info_set"].tolist())
        ours = pg.BeliefPropagation(code, iterations).decode(stored["llr"])
        theirs = stored[f"decoded_{iterations}"]
        sent = stored["sent"]
    is_right = (theirs == sent).all(axis=1)
    assert 0 < is_right.sum() < len(sent)
    assert np.array_equal((ours == sent).all(axis=1), is_right)
    assert (ours == theirs).all(axis=1).mean() > 0.97


def test_the_crc_rejects_the_wrong_frames():
    code = CODES["masked"]
    payloads, llr = noisy_frames(code, 4, 500)
    decoded, accepted = pg.BeliefPropagation(code).decode_with_crc(llr)
    assert 0.3 < accepted.mean() < 0.95
    assert np.array_equal(decoded[accepted], payloads[accepted])
