"""Files of gains and of permutations."""

import numpy as np
import pytest
from scipy.io import savemat

import polar_gym as pg
from polar_gym.frames.vectors import read_permutation, read_profile

COMPLEX = np.array([0.3 + 0.4j, -1, 1.5j, 1.2 - 1.6j])
AMPLITUDES = pytest.approx((0.5, 1, 1.5, 2))


def written(tmp_path, text):
    (tmp_path / "file.csv").write_text(text)
    return tmp_path / "file.csv"


@pytest.mark.parametrize(
    "text",
    [
        "0.5 1 1.5 2",
        "gain\n0,5\n1\n1,5\n2\n",
        "Gains at 3 dB\n0.5\n1\n1.5\n2\n",
        "carrier;gain\n1;0,5\n2;1\n3;1,5\n4;2\n",
        "h = [0.3 + 0.4i, -1, 1.5i, 1.2 - 1.6i];",
        " (3e-01+4e-01j)\n (-1+0j)\n (0+1.5j)\n (1.2-1.6j)\n",
        "k,re,im\n0,0.3,0.4\n1,-1,0\n2,0,1.5\n3,1.2,-1.6\n",
    ],
)
def test_gains_in_text(text, tmp_path):
    assert read_profile(written(tmp_path, text)).gains == AMPLITUDES


def test_gains_in_arrays_and_named_columns(tmp_path):
    np.save(tmp_path / "h.npy", COMPLEX)
    np.savez(tmp_path / "h.npz", gains=COMPLEX, taps=[1, 2])
    savemat(tmp_path / "h.mat", {"H": COMPLEX, "f": np.arange(4)})
    table = written(tmp_path, "MHz,H\n10,0.5\n20,1\n30,1.5\n40,2\n")
    for name, variable in [("h.npy", None), ("h.npz", None), ("h.mat", "H"), (table, "H")]:
        assert read_profile(tmp_path / name, variable).gains == AMPLITUDES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gain_dB\n3\n1\n2\n0\n", "names no amplitudes"),
        ("0.3 0.4\n1 0\n0 1.5\n1.2 1.6\n", "4 × 2 numbers.* re and im"),
        ("MHz,H\n10,0.5\n20,1\n30,1.5\n", "choose among MHz, H"),
        ("carrier\n0\n1\n2\n3\n4\n", "only count up"),
        ("re\n0.5\n1\n", "one part of complex gains"),
        ("0.5\n-3\n1\n", "never negative"),
        ("0.5\nNaN\n1\n", "Line 2"),
    ],
)
def test_what_may_be_no_amplitudes_is_refused(text, message, tmp_path):
    with pytest.raises(pg.InputError, match=message):
        read_profile(written(tmp_path, text))


@pytest.mark.parametrize("text", ["2,0,3,1", "[3 1 4 2]", "sent,bit\n0,2\n1,0\n2,3\n3,1\n"])
def test_a_permutation_counts_from_0_or_from_1(text, tmp_path):
    assert read_permutation(written(tmp_path, text)) == (2, 0, 3, 1)


@pytest.mark.parametrize(
    ("text", "message"), [("2 0 2 1", "2 twice"), ("2 0 7 1", "holds 7"), ("2 0 4 1", "lacks")]
)
def test_a_list_that_is_no_permutation_is_refused(text, message, tmp_path):
    with pytest.raises(pg.InputError, match=message):
        read_permutation(written(tmp_path, text))
