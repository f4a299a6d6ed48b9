import os
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import polar_gym as pg
import reference
from helpers import DATA
from polar_gym.simd.cpu import register_lanes

CODE = pg.construct("5g", 64, 32, crc="CRC6")
PAYLOADS = np.random.default_rng(0).integers(0, 2, (37, CODE.payload_bits))
SIGNS = 1.0 - 2 * CODE.encode(PAYLOADS)


@pytest.mark.parametrize(
    "path", sorted((DATA / "decoded").glob("*.npz")), ids=lambda path: path.stem
)
def test_reproduces_another_decoders_frames(path):
    n, _, list_size, crc_bits = map(int, re.findall(r"\d+", path.stem)[:4])
    frames = np.load(path)
    code = pg.PolarCode(n, frames["info_set"], "CRC11" if crc_bits else None)
    payloads, passed = pg.ListDecoder(code, list_size).decode_with_crc(frames["llr"])
    assert (payloads == frames["decoded"][:, : code.payload_bits]).all()
    assert not crc_bits or (passed == frames["crc_ok"]).all()


@pytest.mark.parametrize("list_size", [1, 2, 3, 4, 8, 11, 32])
@settings(max_examples=40)
@given(st.integers(1, 7), st.integers(0, 2**32), st.booleans(), st.booleans())
def test_matches_the_plain_decoder(list_size, depth, seed, with_crc, by_reliability):
    n, rng = 2**depth, np.random.default_rng(seed)
    k = int(rng.integers(1, n + 1))
    # Ranked sets have the frozen, repetition and full subtrees that the decoder takes whole.
    ranked = pg.construct("beta", n, k).info_set
    crc = (4, 0x3) if with_crc and k > 4 else None
    code = pg.PolarCode(n, ranked if by_reliability else rng.permutation(n)[:k], crc and "CRC4")
    sent = code.encode(rng.integers(0, 2, (3, code.payload_bits)))
    noisy = 1.0 - 2 * sent + rng.normal(0, rng.uniform(0.3, 1.2), sent.shape)
    llr = np.round(noisy * 2**14)  # whole numbers, so that float32 sums are exact
    expected = reference.decode(llr[-1], code.info_set, list_size, crc)
    assume(not expected.tied)
    decoded = pg.ListDecoder(code, list_size).decode(llr)
    assert decoded[-1].tolist() == expected.output[: code.payload_bits]
    payloads, metrics, passed = pg.ListDecoder(code, list_size).decode_list(llr)
    assert (payloads[:, 0] == decoded).all()
    listed = zip(metrics[-1].tolist(), payloads[-1].tolist(), passed[-1].tolist(), strict=True)
    assert sorted(path for path in listed if path[0] < np.inf or path[2]) == sorted(
        (metric, bits[: code.payload_bits], not (crc and reference.crc_remainder(bits, *crc)))
        for metric, bits in expected.paths
    )


@pytest.mark.parametrize("list_size", [1, 3, 8])
@pytest.mark.parametrize("size", [1e-30, 1, 1e38, 1e300, np.inf])
def test_clean_words_decode_at_any_magnitude_and_punctured(list_size, size):
    llr = SIGNS * size
    llr[:, :6] = 0
    assert (pg.ListDecoder(CODE, list_size).decode(llr) == PAYLOADS).all()


def test_bits_in_place_of_llrs_draw_a_warning():
    with pytest.warns(pg.InputWarning, match="only 0s and 1s"):
        assert not pg.ListDecoder(CODE).decode(CODE.encode(PAYLOADS)).any()


def test_ties_favour_the_zero_word():
    code, rng = pg.construct("5g", 128, 64), np.random.default_rng(0)
    fers = []
    for payloads in (np.zeros((4000, 64), int), rng.integers(0, 2, (4000, 64))):
        hard = np.sign(pg.transmit(code, code.encode(payloads), ebn0_db=2.0, seed=1))
        fers.append((pg.ListDecoder(code, 1).decode(hard) != payloads).any(axis=1).mean())
    assert fers[0] < 0.8 * fers[1]


def test_contradicting_certainties_are_outvoted():
    llr = SIGNS * np.inf
    llr[:, 5] *= -1
    assert (pg.ListDecoder(CODE, 8).decode(llr) == PAYLOADS).all()


@pytest.mark.parametrize("list_size", [1, 2, 3, 8])
def test_a_frame_does_not_depend_on_its_neighbours_even_with_ties(list_size):
    llr = np.round(SIGNS + np.random.default_rng(1).normal(0, 1, SIGNS.shape))
    decoder = pg.ListDecoder(CODE, list_size)
    assert (decoder.decode(llr) == [decoder.decode(frame) for frame in llr]).all()
    assert (decoder.decode(np.asfortranarray(llr)) == decoder.decode(llr.astype(np.int8))).all()
    assert decoder.decode(llr[:0]).shape == (0, CODE.payload_bits)


def test_the_longest_code_decodes():
    code = pg.construct("beta", 65536, 32768, crc="CRC24C")
    payloads = np.random.default_rng(0).integers(0, 2, (2, code.payload_bits))
    llr = pg.transmit(code, code.encode(payloads), ebn0_db=2.5, seed=0)
    assert (pg.ListDecoder(code, 8).decode(llr) == payloads).all()


@pytest.mark.parametrize(
    ("llr", "message"),
    [
        (np.where(np.arange(64) == 9, np.nan, SIGNS), "NaN at frame 0, bit 9"),
        (SIGNS.T, r"shape \(64, 37\)"),
        (SIGNS[None], "shape"),
        (SIGNS * 1j, "complex"),
    ],
)
def test_bad_llrs_are_refused(llr, message):
    with pytest.raises(pg.InputError, match=message):
        pg.ListDecoder(CODE).decode(llr)


@pytest.mark.parametrize("list_size", [0, 257, 2.0, True])
def test_bad_list_sizes_are_refused(list_size):
    with pytest.raises(pg.InputError, match="list_size is"):
        pg.ListDecoder(CODE, list_size)


FINGERPRINT = """
import hashlib, numpy as np, polar_gym as pg
code = pg.construct("5g", 128, 64, crc="CRC4")
llr = np.random.default_rng(0).normal(1, 1, (300, 128)).round()  # full of ties
print([hashlib.sha256(pg.ListDecoder(code, size).decode(llr)).hexdigest() for size in (3, 32)])
print(pg.simulate(code, 8, 3.0, channel="rayleigh"))
"""


@pytest.mark.parametrize("features", ["", "+avx,+avx2,+fma"], ids=["generic", "avx2"])
def test_other_cpus_give_the_same_results(features, capsys):
    if features and register_lanes() < 16:
        pytest.skip("AVX2 is this machine's own, or beyond it")
    other = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    there = subprocess.check_output([sys.executable, "-c", FINGERPRINT], env=other, text=True)
    exec(FINGERPRINT, {})
    assert there == capsys.readouterr().out
