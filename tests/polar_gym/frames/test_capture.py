"""`Recorded` on files."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import polar_gym as pg

RNG = np.random.default_rng(0)
SENT = RNG.integers(0, 2, (40, 16))
STEPS = np.round(4 * (1 - 2 * SENT + 0.7 * RNG.standard_normal(SENT.shape))).astype(int)
LLR = STEPS / 2
EXPECTED = pg.Recorded(LLR, SENT)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("llr.csv", np.column_stack([range(40), LLR]), "%g", ",")
    np.savetxt("words.txt", STEPS % 64, "%02x")
    LLR.astype("<f4").tofile("llr.f32")
    STEPS.astype("i1").tofile("steps.bin")
    np.savetxt("sent.txt", SENT, "%d", "")
    SENT.astype("i1").tofile("sent.i8")
    np.packbits(SENT, axis=1, bitorder="little").tofile("sent.bin")
    np.savez_compressed("both.npz", llr=LLR, sent=SENT, time=np.arange(40))
    np.savez("alone.npz", LLR)
    savemat("both.mat", {"rx": LLR.T, "tx": SENT.T, "h": np.ones(16) * 1j})


@pytest.mark.parametrize(
    ("given", "options"),
    [
        (["llr.csv", "sent.txt"], {}),
        ([Path("llr.f32"), "sent.txt"], {}),
        (["llr.csv", "sent.i8"], {}),
        (["llr.f32", SENT], {}),
        (["llr.f32", "sent.i8"], {"length": 16}),
        ([LLR, "sent.bin"], {"sent_format": "packed", "bit_order": "low"}),
        (["steps.bin", "sent.txt"], {"llr_format": "int8", "scale": 0.5}),
        (["words.txt", "sent.txt"], {"signed_bits": 6, "scale": 0.5}),
        (["both.npz"], {}),
        (["alone.npz", "both.npz"], {}),
        (["both.mat"], {"variable": "rx", "sent_variable": "tx", "in_columns": True}),
        ([STEPS.T % 64, SENT.T], {"signed_bits": 6, "scale": 0.5, "in_columns": True}),
    ],
)
def test_every_layout_gives_the_same_recording(given, options):
    assert pg.Recorded(*given, **options).record() == EXPECTED.record()


def test_one_row_of_bits_shows_the_length_of_a_stream():
    np.savetxt("pilot.txt", SENT[:1], "%d")
    (LLR * (1 - 2 * (SENT ^ SENT[0]))).astype("<f4").tofile("pilot.f32")
    read = pg.Recorded("pilot.f32", "pilot.txt")
    assert (read.frames, read.length, read.esn0_db) == (40, 16, EXPECTED.esn0_db)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (["llr.f32", "sent.i8"], {}, "where a frame ends"),
        (["llr.f32", "sent.i8"], {"length": 17}, "a frame has 17"),
        (["llr.csv"], {}, "needs the bits that were sent"),
        (["alone.npz"], {}, "no array called sent"),
        (["both.mat"], {}, "arrays rx, tx; choose one with --llr-variable"),
        (["llr.csv", "sent.bin"], {"sent_format": "packed"}, "--sent-bit-order"),
        (["steps.bin", "sent.txt"], {}, "--llr-format"),
        (["llr.csv", "sent.txt"], {"scale": -1}, "wrong sign"),
        (["llr.csv", "llr.f32"], {}, "only the bits 0 and 1"),
    ],
)
def test_what_is_unclear_is_refused(given, options, message):
    with pytest.raises(pg.InputError, match=message):
        pg.Recorded(*given, **options)


def test_steps_without_a_scale_and_idle_options_are_warned_of():
    with pytest.warns(pg.InputWarning, match="only whole numbers"):
        pg.Recorded("words.txt", "sent.txt", signed_bits=6)
    with pytest.warns(pg.InputWarning, match="bit_order=. has no effect"):
        pg.Recorded("llr.csv", "sent.txt", bit_order="high")
