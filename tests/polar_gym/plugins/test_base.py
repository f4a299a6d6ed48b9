"""What both plug-in decoders promise about their input and their output."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import polar_gym as pg
from plain_decoders import noisy_frames

pytestmark = pytest.mark.parametrize("kind", [pg.BeliefPropagation, pg.AutomorphismEnsemble])

CODE = pg.code_from_minimal_set(64, [14], "CRC6")
CODES = {
    "shortest": pg.PolarCode(2, [1]),
    "no frozen bit": pg.PolarCode(8, range(8)),
    "32-bit CRC": pg.construct("5g", 128, 64, crc="CRC32"),
    "punctured": pg.nr_code("uplink", 24, 100),
    "shortened": pg.nr_code("uplink", 60, 100),
    "repeated": pg.nr_code("uplink", 20, 270),
    "masked": pg.nr_code("downlink", 30, 108, rnti=0xBEEF),
}


@pytest.mark.parametrize("code", CODES.values(), ids=CODES)
@pytest.mark.parametrize("magnitude", [8.0, 1e300, np.inf])
def test_clean_frames_decode_and_pass(kind, code, magnitude):
    payloads, _ = noisy_frames(code, 0, 40)
    llr = np.where(code.encode(payloads), -magnitude, magnitude)
    decoded, accepted = kind(code).decode_with_crc(llr)
    assert decoded.dtype == np.uint8
    assert np.array_equal(decoded, payloads)
    assert accepted.all()


def test_another_users_frames_fail_the_crc(kind):
    _, llr = noisy_frames(CODES["masked"], 9, 40)
    _, accepted = kind(pg.nr_code("downlink", 30, 108, rnti=1)).decode_with_crc(llr)
    assert not accepted.any()


def test_erasures_are_filled_in(kind):
    payloads, _ = noisy_frames(CODE, 0, 40)
    llr = np.where(CODE.encode(payloads), -np.inf, np.inf)
    llr[:, [3, 17, 40]] = 0
    assert np.array_equal(kind(CODE).decode(llr), payloads)


def test_a_frame_decodes_alike_in_any_batch_and_on_any_thread(kind):
    _, llr = noisy_frames(CODE, 1, 9000)
    decoder = pickle.loads(pickle.dumps(kind(CODE)))
    whole = decoder.decode(llr)
    with ThreadPoolExecutor(2) as pool:
        parts = pool.map(decoder.decode, np.split(llr, [1, 32, 65, 4000]))
    assert np.array_equal(np.vstack(list(parts)), whole)
    assert np.array_equal(decoder.decode(np.asfortranarray(llr)[::-1]), whole[::-1])


@pytest.mark.parametrize("shape", [(64,), (0, 64), (1, 64)])
def test_shapes_are_those_of_the_list_decoder(kind, shape):
    payloads, accepted = kind(CODE).decode_with_crc(np.ones(shape, np.int8))
    assert payloads.shape == (*shape[:-1], CODE.payload_bits)
    assert accepted.shape == shape[:-1]


def test_the_input_is_never_changed(kind):
    _, llr = noisy_frames(CODE, 1, 5)
    llr[:, 0] = np.inf
    before = llr.copy()
    llr.flags.writeable = False
    kind(CODE).decode(llr)
    assert np.array_equal(llr, before)


def test_bad_input_is_refused(kind):
    llr = np.ones((9000, 64), np.float32)
    llr[8999, 5] = np.nan
    with pytest.raises(pg.InputError, match="NaN at frame 8999, bit 5"):
        kind(CODE).decode(llr)
    with pytest.raises(pg.InputError, match=r"shape \(2, 63\)"):
        kind(CODE).decode(np.ones((2, 63)))
    with pytest.raises(pg.InputError, match=f"precoder, but {kind.__name__}"):
        kind(pg.PolarCode(64, CODE.info_set, precoder="pac:1011011"))
    with pytest.raises(pg.InputError, match="make a PolarCode"):
        kind(64)
    with pytest.raises(pg.InputError, match="is 0; use an integer"):
        kind(CODE, 0)
